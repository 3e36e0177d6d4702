import math
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from tailcast.models.numerics import compiled, elementary, fourier
from tailcast.models.numerics.newton_step import bounded_step
from tailcast.models.numerics.optimiser import WARM_TOLERANCE, minimise, search, unknown
from tailcast.models.numerics.special import digamma


@given(st.floats(1e-300, 1e300))
def test_log_matches_the_c_library(x):
    assert elementary.log(x) == pytest.approx(np.log(x), rel=5e-16, abs=1e-300)


@given(st.floats(-700, 700))
def test_exp_matches_the_c_library(x):
    assert elementary.exp(x) == pytest.approx(np.exp(x), rel=5e-16, abs=0)


def test_what_is_not_a_number_stays_so():
    assert np.isnan(
        [elementary.log(-1.0), elementary.log(np.nan), elementary.log(np.inf), elementary.exp(np.nan)]
    ).all()


@given(st.floats(-760, 760))
def test_the_factors_of_exp_match_the_c_library(x):
    steps = x * elementary.STEPS_PER_UNIT
    with np.errstate(over="ignore"):
        expected = np.exp(steps / elementary.STEPS_PER_UNIT)
    # Rounding the argument moves the result by so much.
    assert math.prod(elementary.exp_factors(steps)) == pytest.approx(expected, rel=4e-16 * (1 + abs(x)), abs=0)


def test_the_factors_of_exp_keep_what_is_not_finite():
    products = [math.prod(elementary.exp_factors(steps)) for steps in (np.nan, np.inf, -np.inf, 1e300, -1e300)]
    np.testing.assert_array_equal(products, [np.nan, np.inf, 0, np.inf, 0])


@pytest.mark.parametrize("size", [0, 1, 7, 512, 513, 30_000])
@pytest.mark.parametrize("logs", [(-700, 700), (700, 709.7), (-708, -700), (0.693, 0.6931), (0, 1e-9)])
def test_a_sum_of_logs_neither_overflows_nor_loses_digits(size, logs):
    values = np.exp(np.random.default_rng(size).uniform(*logs, size))
    assert elementary.sum_of_logs(values) == pytest.approx(math.fsum(np.log(values)), rel=1e-14, abs=2e-12)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf, -1.0])
@pytest.mark.parametrize("places", [[0], [700], [1000], [3, 4]])
def test_a_sum_of_logs_is_not_a_number_if_one_is_not(bad, places):
    values = np.ones(1001)
    values[places] = bad
    assert np.isnan(elementary.sum_of_logs(values))


def test_a_spectrum_is_the_polynomial_at_the_roots():
    values, (spectrum, back) = np.random.default_rng(0).normal(size=fourier.SIZE), fourier.blank_spectra(2)
    fourier.transform(values.copy(), spectrum)
    real, imaginary = spectrum.reshape(2, -1)
    roots = np.exp(2j * np.pi * (np.arange(fourier.SIZE // 2) + 0.25) / (fourier.SIZE // 2))
    np.testing.assert_allclose(np.sort(real + 1j * imaginary), np.sort(np.polyval(values[::-1], roots)), atol=1e-9)
    fourier.transform_back(spectrum, back)
    np.testing.assert_allclose(back / (fourier.SIZE // 2), values, atol=1e-14)


@given(st.floats(0.01, 1e4))
def test_digamma_matches_scipy(x):
    assert digamma(x) == pytest.approx(special.digamma(x), abs=1e-12)


@given(st.integers(0, 10_000))
def test_the_bounded_step_solves_its_quadratic_programme(seed):
    random = np.random.default_rng(seed)
    root, gradient, step = random.normal(size=(8, 5)), 3 * random.normal(size=5), np.empty(5)
    x, lower, upper = random.choice([0.0, 0.4, 1.0], 5), np.zeros(5), np.ones(5)
    bounded_step(x, gradient, root.T @ root, lower, upper, step)
    exact = optimize.lsq_linear(root, -np.linalg.pinv(root.T) @ gradient, (lower - x, upper - x), method="bvls")
    np.testing.assert_allclose(step, exact.x, atol=1e-7)


@compiled.kernel
def valley(x, centre, gradient):
    """Rosenbrock's function, undefined above a line that a long step crosses."""
    gradient[0] = -2 * (centre - x[0]) - 400 * x[0] * (x[1] - x[0] ** 2)
    gradient[1] = 200 * (x[1] - x[0] ** 2)
    return (centre - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2 + 0.0 * elementary.log(1.3 - x[1])


@compiled.kernel
def minimise_valley(data, x, curvature, lower, upper, tolerance):
    return minimise(valley, data, x, curvature, lower, upper, tolerance, unknown(x))


def solve(centre, upper, start=(-1.1, 1.0), previous=None):
    return search(minimise_valley, centre, np.full(2, -5.0), np.array(upper), lambda: [np.array(start)], previous)


def test_the_optimiser_backs_away_from_nan_and_lands_exactly_on_a_bound():
    assert solve(1.0, [5.0, 5.0]).x == pytest.approx([1, 1], abs=1e-3)
    bounded = solve(1.0, [0.5, 5.0])
    assert bounded.converged
    assert bounded.x[0] == 0.5
    assert bounded.x[1] == pytest.approx(0.25, abs=1e-5)


def test_a_warm_start_is_cheap_and_can_leave_a_bound():
    bounded = solve(0.52, [0.5, 5.0])
    warm = solve(0.45, [0.5, 5.0], previous=bounded)
    assert warm.x[0] < 0.5
    assert warm.value < 3 * WARM_TOLERANCE
    assert warm.evaluations < 8
    assert bounded.x[0] == 0.5


def test_a_search_that_goes_on_from_what_is_known_spares_one_evaluation_and_changes_nothing():
    def in_stages(remember):
        x, curvature, bounds = np.array([-1.1, 1.0]), np.zeros((2, 2)), np.array([[-5.0, -5.0], [5.0, 5.0]])
        known, evaluations = unknown(x), 0
        for tolerance in (np.inf, 0.1, 1e-6):
            known = known if remember else unknown(x)
            evaluations += minimise.py_func(valley, 1.0, x, curvature, *bounds, tolerance, known)[2]
        return x.tolist(), evaluations

    (x, evaluations), (plain_x, plain_evaluations) = in_stages(True), in_stages(False)
    assert (x, evaluations) == (plain_x, plain_evaluations - 2)


def test_an_infeasible_start_does_not_count_as_converged():
    assert not solve(1.0, [5.0, 5.0], start=(0.0, 2.0)).converged


@pytest.mark.parametrize(
    ("middle", "reached"),
    [
        ("from .. import (\n    callee,\n)", True),
        ("from ..callee import g as f", True),
        ("from .caller import k\nfrom ..callee import g", True),
        ("from ..other import g", False),
    ],
)
def test_the_cache_folder_changes_with_a_callee_in_another_file(tmp_path, middle, reached):
    (tmp_path / "family").mkdir()
    (tmp_path / "family" / "caller.py").write_text("from .middle import f")
    (tmp_path / "family" / "middle.py").write_text(middle)
    digests = []
    for version in ("old", "old", "new"):
        (tmp_path / "callee.py").write_text(f"def g(): return '{version}'")
        compiled.source_digest.cache_clear()
        digests.append(compiled.source_digest(tmp_path / "family" / "caller.py"))
    assert digests[0] == digests[1]
    assert (digests[1] != digests[2]) == reached


def test_a_kernel_holds_its_own_copy_of_every_kernel_that_it_calls():
    # Compiled afresh, since numba does not show the code of a cached kernel.
    fresh = numba.jit(**bounded_step.targetoptions)(bounded_step.py_func)
    fresh(np.zeros(2), np.ones(2), np.eye(2), -np.ones(2), np.ones(2), np.empty(2))
    (code,) = fresh.inspect_llvm().values()
    assert set(re.findall(r"^define .*newton_step\d+([a-z_]+)", code, re.MULTILINE)) == {"bounded_step"}


def test_a_result_does_not_depend_on_which_kernel_a_process_loaded_first():
    script = """
import sys
import numpy as np
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.window import Window
from tailcast.models.engine.checkpoint import pack, unpack, Checkpoint

random, model = np.random.default_rng(0), parse_model("har-t-evt")
series = Window(random.standard_t(5, 700)).with_inputs(ranges=random.uniform(0.5, 2, (700, 3)) * [0.1, 1, -1])
saved = sys.stdin.buffer.read()
first = unpack(saved).estimate if saved else model.estimate(series[:600], Target(), None)
last = model.estimate_batch(series, np.array([(0, end) for end in range(601, 700)]), first).estimate(98)
sys.stdout.buffer.write(last.params.tobytes().hex().encode() + b" " + pack(Checkpoint(b"", 1, first, 0, False, False)))
"""

    def run(saved):
        return subprocess.check_output([sys.executable, "-P", "-c", script], input=saved).split(b" ", 1)

    from_cold, saved = run(b"")
    assert run(saved)[0] == from_cold

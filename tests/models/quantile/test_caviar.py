"""CAViaR against Engle and Manganelli's figures, a linear program, and the equations written plainly."""

import math

import numpy as np
import polars as pl
import pytest
from samples import reference, shared, simulate_gjr, sp500
from scipy import sparse
from scipy.optimize import linprog
from scipy.signal import lfilter

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.quantile.caviar.recursions import SPECS
from tailcast.models.quantile.caviar.regression import FREE, WORK_ROWS, regress
from tailcast.models.window import Window

SPEC_OF = {"SAV": "sav", "AS": "as", "INDGARCH": "igarch", "ADAPTIVE": "adaptive"}
EQUATIONS = {
    "adaptive": lambda b, v, r, s: v + b[0] * (1 / (1 + math.exp(10 * (r + v) / s)) - 0.05),
    "sav": lambda b, v, r, s: b[0] + b[1] * v + b[2] * abs(r),
    "as": lambda b, v, r, s: b[0] + b[1] * v + b[2] * max(r, 0) + b[3] * max(-r, 0),
    "igarch": lambda b, v, r, s: math.sqrt(b[0] + b[1] * v**2 + b[2] * r**2),
    "artgarch": lambda b, v, r, s: b[0] * r + math.sqrt(b[1] + b[2] * v**2 + b[3] * r**2 + b[4] * r**2 * (r < 0)),
}


def linear_program(design, response, tail):
    size, count = design.shape
    costs = np.concatenate([np.zeros(size), np.full(count, 1 - tail), np.full(count, tail)])
    equations = sparse.hstack([design.T, sparse.eye(count), -sparse.eye(count)])
    solved = linprog(costs, A_eq=equations, b_eq=response, bounds=[(None, None)] * size + [(0, None)] * 2 * count)
    return solved.x[:size], solved.fun


def test_the_24_minima_of_engle_and_manganelli_are_reached_with_their_errors():
    data, figures = pl.read_csv(shared("data/benchmarks/caviar_returns.csv")), reference("caviar")
    cases = [case for case in figures["published"]["values"] if case["usable_as_target"]]
    cases += [case for case in figures["rerun_of_authors_code"]["values"] if case["model"] == "SAV"]
    assert len(cases) == 24
    for case in cases:
        spec = SPEC_OF[case["model"]]
        options = {"scale": 1} if spec == "adaptive" else {}
        fit = tc.fit(data[case["series"]].to_numpy()[:2892], f"caviar-{spec}", level=1 - case["theta"], **options)
        assert fit.objective == pytest.approx(case["rq"], rel=1e-4), case
        # The printed errors of igarch are not those of its gradient; a simulation below tests ours.
        if spec != "igarch":
            assert list(fit.std_errors.values()) == pytest.approx(case["standard_errors"], rel=0.08), case


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("side", ["long", "short"])
def test_the_parameters_give_the_loss_and_the_forecast_by_the_plain_equation(spec, side):
    returns = 3 * sp500()[1500:2300]
    fit = tc.fit(returns, f"caviar-{spec}", level=0.95, side=side)
    own = returns if side == "long" else -returns
    var, loss = -np.sort(own[:300])[14], 0.0
    for r in own:
        loss += (0.05 - (r < -var)) * (r + var)
        var = EQUATIONS[spec](fit.estimate.params, var, r, returns.std())
    assert fit.objective == pytest.approx(loss, rel=1e-9)
    risk = fit.spec.forecast(fit.estimate, Window(returns), np.array([0.95]))
    assert risk.var[0] == pytest.approx(var, rel=1e-9)
    assert np.isnan(risk.es[0])


@pytest.mark.parametrize("spec", ["sav", "as"])
@pytest.mark.parametrize(("level", "decimals"), [(0.99, 9), (0.925, 9), (0.95, 0)])
def test_linear_recursions_equal_a_linear_program_at_the_fitted_persistence(spec, level, decimals):
    # Rounded to whole percents, half of the returns are zero and the rest tie.
    r, tail = sp500()[:1000].round(decimals), 1 - level
    fit = tc.fit(r, f"caviar-{spec}", level=level)
    beta2, first = fit.params["beta2"], -np.sort(r[:300])[round(300 * tail) - 1]
    news = [np.abs(r)] if spec == "sav" else [np.maximum(r, 0), np.maximum(-r, 0)]
    design = lfilter([1], [1, -beta2], np.array([np.ones(r.size), *news]))[:, :-1]
    slopes, loss = linear_program(design, -r[1:] - first * beta2 ** np.arange(1, r.size), tail)
    assert fit.objective == pytest.approx(loss + (tail - (r[0] < -first)) * (r[0] + first), rel=1e-8)
    if decimals:
        assert np.delete(fit.estimate.params, 1) == pytest.approx(slopes, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_finds_the_minimum_from_any_start(seed):
    random = np.random.default_rng(seed)
    size, count, tail = random.integers(1, 5), random.integers(20, 200), random.uniform(0.001, 0.5)
    design, response = random.standard_t(3, (size, count)), random.standard_t(3, count)
    if seed % 4 == 0:
        design[-1] = design[0] * (seed % 8)  # A regressor that is zero, or repeats another.
    basis = random.integers(FREE, 3, size)
    loss = regress(design, response, tail, random.normal(size=size), basis, np.empty((WORK_ROWS, count)))
    assert loss == pytest.approx(linear_program(design, response, tail)[1], rel=1e-8)


def test_the_simplex_can_start_from_its_own_minimum():
    # There the residuals are exactly zero outside the basis, on which it once went round in a circle.
    for seed in range(1500):
        random = np.random.default_rng(seed)
        problem, work = (random.random((3, 60)), random.normal(size=60), 0.075), np.empty((WORK_ROWS, 60))
        coefficients = np.zeros(3)
        first, again = (regress(*problem, coefficients, np.full(3, FREE), work) for _ in range(2))
        assert again == pytest.approx(first)


def test_the_threshold_recursion_is_no_worse_than_the_one_it_contains():
    returns = sp500()[:2000]
    assert tc.fit(returns, "caviar-artgarch").objective < tc.fit(returns, "caviar-igarch").objective


@pytest.mark.parametrize("spec", SPECS)
def test_a_chain_of_warm_fits_is_as_good_as_a_cold_one(spec):
    model, returns, target, warm = parse_model(f"caviar-{spec}"), sp500(), Target("long", 0.95), None
    for end in range(2430, 2480):
        warm = model.estimate(Window(returns[end - 1000 : end]), target, warm)
    assert warm.objective < 1.001 * model.estimate(Window(returns[end - 1000 : end]), target, None).objective


def test_errors_match_the_spread_of_estimates_and_a_right_model_passes_its_test():
    samples = (simulate_gjr(3000, seed, mu=0, omega=0.2, alpha=0.2, gamma=0, beta=0.6)[0] for seed in range(60))
    fits = [tc.fit(sample, "caviar-igarch", level=0.95) for sample in samples]
    estimates = np.array([fit.estimate.params for fit in fits])
    errors = np.array([list(fit.std_errors.values()) for fit in fits], dtype=float)
    assert np.median(estimates[:, 1]) == pytest.approx(0.6, abs=0.05)
    assert np.nanmedian(errors, axis=0) == pytest.approx(estimates.std(axis=0), rel=0.35)
    assert np.mean([fit.tests["p_value"][0] < 0.05 for fit in fits]) < 0.15


def test_the_in_sample_test_rejects_a_recursion_that_is_too_slow():
    returns = simulate_gjr(4000, 1, mu=0, omega=0.3, alpha=0.6, gamma=0, beta=0.1)[0]
    assert tc.fit(returns, "caviar-adaptive", level=0.95).tests["p_value"][0] < 0.01

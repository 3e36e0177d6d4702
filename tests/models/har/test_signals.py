"""Events, implied volatility and `steady`, on series whose true σ is known."""

from functools import cache

import numpy as np
import pytest
from gradients import assert_gradient_matches
from samples import weekdays

from tailcast.models.catalogue import parse_model
from tailcast.models.engine.checkpoint import pack, unpack
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.har import likelihood
from tailcast.models.har.signals import pooled_signals
from tailcast.models.interface import Target
from tailcast.models.window import Window
from tailcast.schemas.dated import DatedValues

DAYS, LEVELS = 1500, np.array([0.99])
DATES = weekdays(DAYS + 20)
REPORTS, MEETINGS = np.arange(40, DAYS + 20, 63), np.arange(10, DAYS + 20, 30)
LAST = np.arange(DAYS - 260, DAYS - 1)


def calendar(*columns):
    """Return events from the rows of each column: reports with a time, those without and their next days, others."""
    marked = [np.isin(np.arange(DATES.size), rows) for rows in (*columns, [], [])[: max(len(columns), 3)]]
    return DatedValues(DATES, np.where(marked, 1.0, np.nan).T)


EVENTS = calendar(REPORTS, [], [], MEETINGS)


@cache
def truth():
    """Return the returns and an index that knows tomorrow's σ, but for reports (4 times) and meetings (twice)."""
    random, logs = np.random.default_rng(1), np.zeros(DAYS + 1)
    for day in range(DAYS):
        logs[day + 1] = 0.97 * logs[day] + 0.08 * random.normal()
    rows = np.arange(DAYS)
    sigma = np.exp(logs[:-1]) * np.where(np.isin(rows, REPORTS), 4, np.where(np.isin(rows, MEETINGS), 2, 1))
    shocks, reports = random.normal(size=DAYS), REPORTS[REPORTS < DAYS]
    # Two dozen draws can be far from their σ.
    shocks[reports] /= shocks[reports].std()
    return sigma * shocks, 20 * np.exp(logs[1:]), sigma


def series(events=None, implied=None, size=DAYS):
    inputs = {} if implied is None else {"implied": implied[:size]}
    return Window(truth()[0][:size], DATES[:size], inputs, {} if events is None else {"events": events})


def rolled(window, origins=LAST, model="default", horizons=(1,), refit_every=63, saved=None):
    recipe = Recipe(parse_model(model), 1200, refit_every).for_series(window)
    return roll(recipe, window, np.asarray(origins), "long", LEVELS, horizons, saved)


def var_of(*arguments, **keywords):
    return rolled(*arguments, **keywords).var.squeeze()


def fitted(name="default", size=DAYS):
    model = parse_model(name)
    window = series(EVENTS, truth()[1], size).for_model(model.inputs, 1)
    return model, window, model.estimate(window, Target(), None)


def test_the_gradient_with_both_inputs():
    model, window, estimate = fitted()
    design, prior = estimate.state.design(window), model.prior("long", window)
    penalty = prior.centres[0], prior.spreads[0]
    data = likelihood.Penalised(design.shocks, design.terms, design.calendar, prior.distribution, *penalty)
    assert_gradient_matches(likelihood.objective, np.append(estimate.state.optimum.x[:-2] + 0.03, [0.2, 0.1]), data)
    assert model.standard_errors(estimate, window)[0].size == len(estimate.names)


@pytest.mark.parametrize("model", ["default", "steady"])
def test_the_size_of_each_kind_is_learnt_and_stays_out_of_the_next_days(model):
    found = rolled(series(EVENTS), model=model)
    ratio, report = found.var.squeeze() / truth()[2][LAST + 1], np.isin(LAST + 1, REPORTS)
    for days in (report, np.isin(LAST + 1, MEETINGS), np.isin(LAST - 1, REPORTS)):
        assert np.median(ratio[days]) == pytest.approx(np.median(ratio), rel=0.25)
    assert {found.flags[row] for row in np.flatnonzero(report)} == {"note:event_day; note:events"}


def test_a_report_without_a_time_finds_its_day():
    var = var_of(series(calendar([], REPORTS - 1, REPORTS)))
    assert var[np.isin(LAST + 1, REPORTS)].mean() > 2 * var[np.isin(LAST + 2, REPORTS)].mean()


def test_dates_on_which_nothing_happens_come_to_count_for_nothing():
    false = np.setdiff1d(REPORTS + 25, MEETINGS)
    np.testing.assert_allclose(var_of(series(calendar(false))), var_of(series()), rtol=0.1)


def test_inputs_without_a_value_change_nothing():
    empty = series(calendar([]), np.full(DAYS, np.nan))
    np.testing.assert_allclose(var_of(empty), var_of(series()), rtol=1e-5)


@pytest.mark.parametrize("model", ["default", "steady"])
def test_a_report_counts_from_the_horizon_that_reaches_it(model):
    report = REPORTS[-2]
    given, without = (
        var_of(series(calendar(rows)), [report - 5], model, (4, 5)) for rows in (REPORTS, REPORTS[report != REPORTS])
    )
    assert given[0] == pytest.approx(without[0])
    # Four ordinary days and one of four times their σ have twice the σ of five ordinary ones.
    assert given[1] / without[1] == pytest.approx(2, rel=0.25)


def test_an_index_brings_the_var_nearer_the_truth():
    errors = [np.std(np.log(var_of(series(EVENTS, index)) / truth()[2][LAST + 1])) for index in (None, truth()[1])]
    assert errors[1] < 0.75 * errors[0]


@pytest.mark.parametrize("horizons", [(1,), (1, 2)])
def test_an_index_that_is_late_stale_or_missing_is_flagged(horizons):
    index, start = truth()[1].copy(), DAYS - 30
    index[start + 1], index[start + 3], index[start + 5] = np.nan, 0.0, index[start + 5] / 100
    index[start + 8 : start + 11] = index[start + 7]
    index[start + 12 : start + 19] = np.nan
    found = rolled(series(implied=index), start + np.arange(20), horizons=horizons)
    states = [
        flag.partition("warning:implied_")[2][:1] or "." for flag in found.flags[len(horizons) - 1 :: len(horizons)]
    ]
    assert "".join(states) == ".l.l.l...ss.lllllmm."


def test_later_index_values_change_no_earlier_forecast():
    origins, changed = np.arange(DAYS - 12, DAYS), truth()[1] * np.where(np.arange(DAYS) > DAYS - 6, 1.5, 1)
    plain, other = (var_of(series(EVENTS, index), origins, refit_every=1) for index in (truth()[1], changed))
    assert ((plain == other) == (origins <= DAYS - 6)).all()


@pytest.mark.parametrize(
    ("model", "refit_every", "horizons"), [("default", 1, (1,)), ("steady", 3, (1,)), ("steady", 1, (1, 3))]
)
def test_evenings_from_checkpoints_equal_a_backfill(model, refit_every, horizons):
    origins, index, saved = REPORTS[-2] + np.arange(-4, 4), truth()[1].copy(), {}
    index[origins[2]] = np.nan
    at_once = rolled(series(EVENTS, index), origins, model, horizons, refit_every)
    for row, origin in enumerate(origins):
        evening = rolled(series(EVENTS, index, origin + 1), [origin], model, horizons, refit_every, saved)
        saved = {level: unpack(pack(checkpoint)) for level, checkpoint in evening.checkpoints.items()}
        np.testing.assert_allclose([evening.var[0], evening.es[0]], [at_once.var[row], at_once.es[row]], 0, 1e-9)
        assert evening.flags[0] == at_once.flags[row * len(horizons)]


@pytest.mark.parametrize("name", ["default", "steady"])
def test_the_parts_add_up_to_the_forecast(name):
    model, _, estimate = fitted(name, REPORTS[-2] - 3)
    quantiles = []
    for size in REPORTS[-2] + np.arange(-3, 1):
        window = series(EVENTS, truth()[1], size).for_model(model.inputs, 1)
        parts, var = model.sigma_parts(estimate, window), model.forecast(estimate, window, LEVELS).var.item()
        quantiles.append((var + estimate.params[0]) / np.exp(sum(parts.values())))
    assert quantiles == pytest.approx([quantiles[0]] * 4)
    assert parts["event"] == pytest.approx(np.log(4), abs=0.4)


def test_steady_moves_less_at_the_same_level():
    default, steady = (np.log(var_of(series(), model=model)) for model in ("default", "steady"))
    assert np.median(abs(np.diff(steady))) < 0.6 * np.median(abs(np.diff(default)))
    assert steady.mean() == pytest.approx(default.mean(), abs=0.05)


def test_a_holdings_factors():
    dated = series(EVENTS).for_model({"events"}, 10).input("events")
    dated = np.vstack([dated[:, 0], dated[-1, 1:]])
    events, implied, kept = pooled_signals(series(EVENTS, truth()[1]), dated, 10)
    assert events[REPORTS[REPORTS < DAYS + 10]] == pytest.approx(4, rel=0.25)
    assert set(np.flatnonzero(kept < 1)) == {row for row in (*REPORTS, *MEETINGS) if row < DAYS + 10}
    risen = truth()[1] * np.where(np.arange(DAYS) == DAYS - 1, 1.5, 1)
    rise = pooled_signals(series(EVENTS, risen), dated, 10)[1] / implied
    powers = np.append(np.zeros(DAYS), (0.33 * 0.985 + 0.37 * 0.95) * 0.85 ** np.arange(10))
    assert rise == pytest.approx(1.5**powers)
    assert (np.array(pooled_signals(series(), dated[:0], 10)) == 1).all()


def test_an_index_that_says_nothing_comes_to_count_for_little():
    useless, plain = var_of(series(EVENTS, truth()[1][::-1])), var_of(series(EVENTS))
    assert np.std(np.log(useless / plain)) < 0.25 * np.std(np.log(var_of(series(EVENTS, truth()[1])) / plain))

from itertools import pairwise

import numpy as np
import pytest
from samples import simulate_gjr, weekdays
from scipy import optimize, signal, stats

from tailcast.models.book import filters
from tailcast.models.book.factors import Scenarios
from tailcast.models.book.history.calendar import common_days, moves_between
from tailcast.models.book.history.extension import extend
from tailcast.models.book.history.ridge import fit_ridge, predict_moves
from tailcast.models.book.instruments import Linear
from tailcast.models.book.measures import forecast_book, marginal_risks, shapley, worst_period
from tailcast.models.book.results import BookWindow, ResultMatrix
from tailcast.models.book.scenarios import spread_shocks

SIGMAS = np.array([0.01, 0.015, 0.02, 0.008])
COVARIANCE = np.outer(SIGMAS, SIGMAS) * [[1, 0.6, 0.4, -0.2], [0.6, 1, 0.5, 0], [0.4, 0.5, 1, 0.1], [-0.2, 0, 0.1, 1]]
BOOKS = {"long": [400.0, 300, 200, 100], "neutral": [500.0, -400, 200, -300], "short": [-400.0, -300, -200, 100]}
DAYS, LEVEL = weekdays(2000), 0.975
SHARES = [Linear(((f"s{number}", 1),), ()) for number in range(30)]


def log_returns(returns):
    return {share.price: np.log1p(row) for share, row in zip(SHARES, returns, strict=False)}


def window_of(returns):
    return BookWindow(DAYS, log_returns(returns), DAYS[:0])


def in_shares(exposures):
    return dict(zip(SHARES, exposures, strict=False))


def elliptical(seed, freedom=None):
    random = np.random.default_rng(seed)
    returns = np.linalg.cholesky(COVARIANCE) @ random.normal(size=(4, DAYS.size))
    return returns * np.sqrt((freedom - 2) / random.chisquare(freedom, DAYS.size)) if freedom else returns


def closed_form(exposures, freedom=None):
    """Return each holding's part of the VaR and of the ES."""
    law = stats.t(freedom, scale=np.sqrt(1 - 2 / freedom)) if freedom else stats.norm()
    parts, quantile = exposures * (COVARIANCE @ exposures) / np.sqrt(exposures @ COVARIANCE @ exposures), law.ppf(LEVEL)
    return np.outer([quantile, law.expect(lb=quantile, conditional=True)], parts)


def compounded_shares(exposures, horizon):
    """Simulate each holding's share of the VaR and ES. Compounding adds to a short's loss and takes from a long's."""
    logs = np.random.default_rng(0).multivariate_normal(-horizon * SIGMAS**2 / 2, horizon * COVARIANCE, 400_000)
    losses = -exposures * np.expm1(logs)
    tail = losses[np.argsort(losses.sum(axis=1))][round(LEVEL * len(logs)) - 2000 :]
    parts = np.array([tail[:4000].mean(axis=0), tail[2000:].mean(axis=0)])
    return parts / parts.sum(axis=1, keepdims=True)


def estimates(returns, exposures, horizon=1):
    """Return each holding's part of the headline's VaR and ES, and the bottom-up VaR and ES."""
    window = window_of(returns)
    forecast = forecast_book(window, in_shares(exposures), np.array([LEVEL]), (horizon,))[0]
    assert forecast.top_down is not None
    units = marginal_risks(window.filtered(horizon), in_shares(exposures), LEVEL, *forecast.var, *forecast.es)
    return exposures * np.array([*units.values()]).T, np.ravel(forecast.bottom_up[:2])


@pytest.mark.parametrize(
    ("book", "freedom", "horizon", "samples"),
    [*((book, freedom, 1, 30) for book in BOOKS for freedom in (None, 5)), ("neutral", None, 10, 10)],
)
def test_figures_and_contributions_meet_the_closed_forms(book, freedom, horizon, samples):
    exposures = np.array(BOOKS[book])
    truth = np.sqrt(horizon) * closed_form(exposures, freedom)
    found = [estimates(elliptical(seed, freedom), exposures, horizon) for seed in range(samples)]
    parts, bottom_up = map(np.array, zip(*found, strict=True))
    totals = truth.sum(axis=1)
    assert bottom_up.mean(axis=0) == pytest.approx(totals, rel=0.05)
    # The default model holds its tail near that of markets, so on these returns the headline errs a little high.
    ratios = parts.sum(axis=2) / totals
    assert ratios.mean(axis=0) == pytest.approx(1.02, abs=0.06)
    assert ratios.std(axis=0).max() < 0.1
    shares = parts / parts.sum(axis=2, keepdims=True)
    true_shares = truth / totals[:, None] if horizon == 1 else compounded_shares(exposures, horizon)
    assert shares.mean(axis=0) == pytest.approx(true_shares, abs=0.03)


def test_several_days_keep_what_one_market_does_a_day_after_another():
    news = np.random.default_rng(0).normal(0, 0.01, DAYS.size + 1)
    window = window_of(np.array([news[1:], news[:-1]]))
    one, ten = forecast_book(window, in_shares([1.0, 1.0]), np.array([LEVEL]), (1, 10))
    # Independent days would give √10, and the truth is √19.
    assert ten.bottom_up.var / one.bottom_up.var == pytest.approx(np.sqrt(19), rel=0.1)


def test_the_scenarios_follow_a_known_volatility():
    pairs = [simulate_gjr(DAYS.size + 1, seed) for seed in range(30)]
    window = window_of(np.expm1(np.array([returns[:-1] for returns, _ in pairs]) / 100))
    errors = np.log(
        100 * np.std([window.filtered(1)[share] for share in SHARES], axis=1) / [sigma[-1] for _, sigma in pairs]
    )
    assert abs(errors.mean()) < 0.05
    assert errors.std() < 0.5 * np.log([sigma[-1] for _, sigma in pairs]).std()


def test_a_holding_that_crashes_alone_gets_its_part_of_the_tail():
    random = np.random.default_rng(1)
    moves = random.normal(0, [[0.01], [0.002]], (2, 20_000))
    moves[1] -= 0.06 * (random.random(20_000) < 0.015)
    parts = marginal_risks(ResultMatrix(Scenarios(20_000, log_returns(moves))), in_shares([1, 1]), 0.99, 1.0, 1.0)
    assert np.cov(moves)[1].sum() / np.cov(moves).sum() < 0.4
    assert parts[SHARES[1]][1] > 0.85


def test_an_extended_history_keeps_the_covariance_and_the_known_days():
    found = []
    for seed in range(20):
        whole = elliptical(seed)
        returns = whole.copy()
        returns[1, :-150] = returns[2, :-400] = np.nan
        known = np.isfinite(returns)
        extend(returns, int)
        assert np.array_equal(returns[known], whole[known])
        found.append(np.cov(returns))
    assert (np.mean(found, axis=0) - COVARIANCE) / np.outer(SIGMAS, SIGMAS) == pytest.approx(0, abs=0.08)


def plain_ridge(regressors, target):
    """Return the slopes and the residuals at the penalty that is best when each day is left out of a fit of its own."""
    scales, days = np.sqrt(np.mean(regressors**2, axis=1)), np.arange(target.size)

    def slopes(penalty, kept):
        own = regressors[:, kept] / scales[:, None]
        return np.linalg.solve(own @ own.T + days.size * penalty * np.eye(len(own)), own @ target[kept]) / scales

    def residuals(penalty):
        return target - [slopes(penalty, days != day) @ regressors[:, day] for day in days]

    best = min((1e-4, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100), key=lambda penalty: np.sum(residuals(penalty) ** 2))
    return slopes(best, days), residuals(best)


@pytest.mark.parametrize("rows", [8, 45])
def test_ridge_predicts_as_plain_refits_without_each_day_choose(rows):
    random = np.random.default_rng(rows)
    returns = random.uniform(0.5, 2, (rows + 6, 1)) * (random.normal(size=30) + random.normal(size=(rows + 6, 30)))
    returns[:3] = returns[-3:] + [[0.01], [1], [9]] * random.normal(size=(3, 30))
    moves = random.normal(size=(4, len(returns)))
    moves[0, :6] = moves[1, :3] = moves[2, 2:5] = np.nan
    for own, filled in zip(moves, predict_moves(returns, moves), strict=True):
        known, expected = np.isfinite(own), own.copy()
        expected[~known] = [plain_ridge(returns[known], target)[0] @ own[known] for target in returns[~known]]
        assert filled == pytest.approx(expected, rel=1e-7)
    for found, expected in zip(fit_ridge(returns[-5:], returns[1]), plain_ridge(returns[-5:], returns[1]), strict=True):
        assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_a_filter_is_three_rounds_of_plain_weighted_least_squares(seed):
    random = np.random.default_rng(seed)
    # Sizes that alternate push the fastest weight onto its bound.
    returns = 0.01 * random.standard_t(4, 1500) * (np.resize([0.2, 3], 1500) if seed % 2 else 1)
    shocks = (returns - returns.mean()) / np.abs(returns - returns.mean()).mean()
    terms, start = [np.ones(1501)], np.abs(shocks[:60]).mean()
    for rate, fed, first in zip(
        filters._RATES[:5], [np.abs(shocks)] * 3 + [-shocks] * 2, [start] * 3 + [0, 0], strict=True
    ):
        terms.append(np.append(first, signal.lfilter([rate], [1, rate - 1], fed, zi=[(1 - rate) * first])[0]))
    terms, weights, prior = np.array(terms).T, filters._CENTRE, np.linalg.cholesky(filters._PRECISION).T

    def sizes():
        return np.maximum(np.maximum(terms @ weights, 0.5 * terms[:, :4] @ weights[:4]), 0.1)

    for _ in range(3):
        rows = np.vstack([terms[:-1] / sizes()[:-1, None] / 0.8**0.5, prior])
        targets = np.append(np.minimum(np.abs(shocks) / sizes()[:-1], 6) / 0.8**0.5, prior @ filters._CENTRE)
        weights = optimize.lsq_linear(rows, targets, ([0, 0, 0, 0, -1, -1], np.inf), method="bvls").x
    found = filters.filter_returns(returns)
    assert (weights[1] == 0) or not seed % 2
    assert found.weights == pytest.approx(weights, abs=1e-7)
    assert [*found.residuals, found.size] == pytest.approx([*(shocks / sizes()[:-1]), sizes()[-1]], rel=1e-6)


def test_moves_between_a_books_days_are_sums_of_a_series_own():
    random = np.random.default_rng(0)
    for _ in range(300):
        edges = np.sort(random.choice(30, 12, replace=False))
        days = edges[random.integers(12) :] if random.random() < 0.3 else np.sort(random.choice(34, 20, replace=False))
        returns = random.normal(size=random.integers(days.size))
        ends = days[1 : returns.size + 1]
        plain = [returns[(a < ends) & (ends <= b)].sum() if a >= days[0] else np.nan for a, b in pairwise(edges)]
        np.testing.assert_allclose(100 * moves_between(days, returns, edges), plain, atol=1e-12)


def test_a_shock_spreads_by_the_regression():
    returns = elliptical(0)
    expected = COVARIANCE[2:, :2] @ np.linalg.solve(COVARIANCE[:2, :2], [-0.2, 0.1])
    assert spread_shocks(returns[:2], np.array([-0.2, 0.1]), returns[2:]) == pytest.approx(expected, abs=0.02)


def test_the_worst_period_is_that_of_a_plain_search():
    losses = np.random.default_rng(2).standard_t(3, 700)
    period, var, es = worst_period(losses, 0.99)
    assert var == pytest.approx(max(np.quantile(losses[first : first + 250], 0.99) for first in range(451)))
    assert var == pytest.approx(np.quantile(losses[period], 0.99))
    assert es == pytest.approx(np.sort(losses[period])[-3:] @ [0.5, 1, 1] / 2.5)


def test_causes_share_what_they_do_together_equally():
    parts = shapley(lambda a, b, c: np.array([2.0 * a + 6 * a * b + 3 * a * b * c]), 3)
    assert parts[:, 0] == pytest.approx([6, 4, 1])


def test_weekends_count_only_if_every_holding_trades():
    every_day = np.arange("2024-01-01", "2024-01-15", dtype="datetime64[D]")
    share = every_day[np.is_busday(every_day)]
    assert np.array_equal(common_days([every_day, share[1:]]), share)
    assert np.array_equal(common_days([every_day, every_day[7:]]), every_day)

"""Finding halts and bad ticks."""

import numpy as np
import pytest
from samples import arch_returns, weekdays

from tailcast.models.engine.cleaning import Defect, _reversals, clean, views
from tailcast.models.window import Window


def noise(size=800, seed=0):
    return np.random.default_rng(seed).standard_t(5, size)


@pytest.mark.parametrize("length", [6, 30, 200])
@pytest.mark.parametrize("first", [300, 500])
def test_a_halt_is_left_out_and_the_reopening_stays(first, length):
    returns = np.insert(noise(), first, [0.0] * length + [-5.0])
    cleaned = clean(returns)
    assert cleaned.defects == (Defect("halt", first, first + length - 1, first + 4),)
    np.testing.assert_array_equal(cleaned.returns, np.insert(noise(), first, -5.0))


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.8])
def test_the_zeros_of_holidays_and_penny_shares_stay(share):
    returns = noise(5000)
    returns[100:][np.random.default_rng(1).random(4900) < share * np.minimum(np.arange(4900) / 200, 1)] = 0
    assert not clean(returns).defects


def test_monthly_prices_filled_in_daily_are_not_halts_for_ever():
    returns = np.zeros(2100)
    returns[20::21] = noise(100)
    assert len(clean(returns).defects) == 1


@pytest.mark.parametrize(("size", "days"), [(-30, 1), (-230, 1), (460, 1), (20, 1), (-230, 3)])
@pytest.mark.parametrize("first", [5, 400])
def test_a_tick_is_repaired_and_the_total_is_kept(first, size, days):
    returns = noise()
    returns[[first, first + days]] += size, -size
    cleaned = clean(returns)
    assert [defect[:3] for defect in cleaned.defects] == [("tick", first, first + days)]
    assert cleaned.returns.sum() == pytest.approx(returns.sum())
    assert np.abs(cleaned.returns).max() <= np.abs(noise()).max()


@pytest.mark.parametrize(
    "moves",
    [
        [-3.0, -2.4, -5.3, -22.9, 5.2, 8.7, -4.0],  # The S&P 500 in October 1987
        [-4.5, -0.8, 4.5, -2.9, 4.1, -3.5, -1.7, -7.9, 4.8, -5.0, -10.0, 8.9, -12.8, 5.8],  # and in March 2020
        [-2.5, -6.0, -13.2, 9.7, 1.2],  # The Nikkei in August 2024
    ],
)
def test_a_real_crash_and_its_rebound_stay(moves):
    assert not clean(np.append(0.6 * noise(), moves)).defects


def test_twenty_years_of_an_index_have_no_defect():
    assert not clean(arch_returns()["ret"].to_numpy()).defects


@pytest.mark.parametrize("seed", range(5))
def test_each_origin_sees_what_it_would_have_seen_that_evening(seed):
    random, returns = np.random.default_rng(seed), noise(300, seed)
    for first in random.integers(0, 280, 3):
        returns[first : first + random.integers(3, 20)] = 0
    for first in random.integers(0, 298, 3):
        returns[first : first + 2] += 40, -40
    origins = np.arange(returns.size)
    for chosen, cleaned in views(returns, origins):
        for origin, position in zip(origins[chosen], cleaned.positions(origins[chosen]), strict=True):
            np.testing.assert_array_equal(cleaned.returns[: position + 1], clean(returns[: origin + 1]).returns)


@pytest.mark.parametrize("size", [30, 31, 400])
@pytest.mark.parametrize("seed", range(5))
def test_the_reversals_are_those_of_a_plain_search(size, seed):
    random, moves = np.random.default_rng(seed), noise(size, seed)
    for first in [*random.integers(0, size - 6, size // 25), size - 6]:
        moves[[first, first + random.integers(1, 6)]] = random.uniform(3, 25) * np.array(
            [1, random.uniform(-1.4, -0.7)]
        )
    moves[-2:] = 50, -50
    rows, sizes, expected = np.cumsum(random.choice([1, 1, 1, 2], size)), np.abs(moves), []
    for j in range(size):
        for i in range(j - 1, max(j - 6, -1), -1):
            usual = np.median(sizes[:30]) if i < 30 else sizes[i - 30 : i].reshape(5, 6).mean(axis=1).min()
            smaller = min(sizes[i], sizes[j])
            large = smaller > (7 if j == i + 1 else 15) * usual
            if large and abs(moves[i] + moves[j]) <= 0.35 * smaller and rows[j] - rows[i] <= 5:
                expected.append((i, j))
    assert expected
    assert _reversals(moves, rows) == expected


def test_a_cleaned_window_lacks_the_halts_and_the_ranges_of_ticks():
    returns = np.insert(noise(), 100, np.zeros(20))
    returns[[400, 402]] += 90, -90
    series = Window(returns, weekdays(820, "2021-01-01"), {"ranges": np.arange(820.0)[:, None] + np.zeros(3)})
    window, rows = clean(returns[:700]).window(series), np.r_[:100, 120:700]
    np.testing.assert_array_equal(window.days, series.days[rows])
    np.testing.assert_array_equal(window.input("ranges")[:, 1], np.where((rows >= 400) & (rows <= 402), np.nan, rows))
    assert np.isfinite(series.input("ranges")).all()

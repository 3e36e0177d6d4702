from datetime import date

import numpy as np
import polars as pl
import pytest
from exchange_calendars import get_calendar
from samples import arch_returns, shared

import tailcast as tc
from tailcast.models.book.history.calendar import common_days, common_sessions
from tailcast.models.calendar import matching_exchange, missed_days, next_days, next_sessions, sessions_ahead
from tailcast.schemas.errors import DataWarning, InputError
from tailcast.store.periods import within_period


def sessions(name, last, first="2019-01-01"):
    return get_calendar(name, first, last).sessions.to_numpy().astype("datetime64[D]")


def all_days(last, week="1111100"):
    days = np.arange(np.datetime64("2019-01-01"), np.datetime64(last) + np.timedelta64(1, "D"))
    return days[np.is_busday(days, weekmask=week)]


def texts(days):
    return [str(day) for day in days]


def returns_on(days, name="a"):
    return pl.DataFrame({"series": name, "date": days, "ret": arch_returns()["ret"].head(days.size)})


@pytest.mark.parametrize(
    ("week", "last", "following"),
    [
        ("1111100", date(2024, 3, 1), date(2024, 3, 4)),
        ("1111111", date(2024, 3, 1), date(2024, 3, 2)),
        ("1111001", date(2024, 2, 29), date(2024, 3, 3)),
        ("1111100", date(2024, 3, 2), date(2024, 3, 4)),
    ],
)
def test_forecasts_and_exports_agree_on_the_next_trading_day(week, last, following):
    days = np.arange(np.datetime64("2023-10-01"), np.datetime64(last))
    days = np.append(days[np.is_busday(days, weekmask=week)], np.datetime64(last))
    assert next_days(days).tolist() == [*days[1:].tolist(), following]
    returns = pl.DataFrame({"series": "a", "date": days})
    assert within_period(returns.rename({"date": "origin"}), returns, following, following, {}).rows() == [("a", last)]


def test_the_next_day_of_the_sp500_is_known_on_every_day():
    days = arch_returns()["date"].to_numpy()
    origins = np.arange(250, days.size - 1)
    assert (sessions_ahead(days, origins, 1)[:, 0] == days[origins + 1]).all()


@pytest.mark.parametrize(
    ("name", "last", "following"),
    [
        ("XNYS", "2023-06-16", ["2023-06-20", "2023-06-21"]),
        ("XLON", "2023-05-05", ["2023-05-09", "2023-05-10"]),
        ("XTKS", "2023-05-02", ["2023-05-08", "2023-05-09"]),
        ("XSHG", "2024-02-08", ["2024-02-19", "2024-02-20"]),
        ("XHKG", "2023-04-04", ["2023-04-06", "2023-04-11"]),
        ("XETR", "2023-07-03", ["2023-07-04", "2023-07-05"]),
    ],
)
def test_a_series_keeps_the_holidays_of_the_exchange_that_it_matches(name, last, following):
    days = sessions(name, last)
    assert matching_exchange(days) == name
    assert texts(next_sessions(days, 2)) == following
    first, second = map(date.fromisoformat, following)
    eve = (np.datetime64(first) - np.timedelta64(1, "D")).item()
    assert [missed_days(days, day) for day in (eve, first, second)] == [0, 1, 2]


def test_five_differences_match_and_six_do_not():
    days = sessions("XNYS", "2023-07-03")
    assert texts(next_sessions(np.delete(days, np.arange(5) * -50 - 20), 1)) == ["2023-07-05"]
    assert texts(next_sessions(np.delete(days, np.arange(6) * -50 - 20), 1)) == ["2023-07-04"]


@pytest.mark.parametrize(
    "days",
    [
        all_days("2023-07-03"),
        all_days("2023-07-03", "1111111"),
        # One missing day is no evidence, though it is a holiday in New York.
        sessions("XNYS", "2023-07-03", "2023-06-01"),
        np.setdiff1d(all_days("2023-07-03"), np.array(["2019-07-04", "2022-07-04"], dtype="datetime64[D]")),
    ],
)
def test_without_a_match_there_is_no_holiday(days):
    assert matching_exchange(days) is None
    assert texts(next_sessions(days, 1)) == ["2023-07-04"]
    assert texts(next_sessions(days, 1, "XNYS")) == ["2023-07-05"]


@pytest.mark.parametrize("first", ["1890-01-01", "1949-06-01", "2059-06-01", "2200-01-01"])
@pytest.mark.parametrize("calendar", [None, "XSHG"])
def test_years_that_no_calendar_covers_have_their_weekdays(first, calendar):
    days = np.busday_offset(first, np.arange(600), roll="forward")
    expected = np.busday_offset(days[:, None], np.arange(1, 251))
    assert (sessions_ahead(days, np.arange(20, 600), 250, calendar) == expected[20:]).all()
    assert missed_days(days, expected[-1, 9].item(), calendar) == 10


def test_no_later_day_reaches_a_rows_answer():
    """The series moves from Tokyo to New York, gains weekends, and loses rows at random."""
    parts = sessions("XTKS", "2020-06-30"), sessions("XNYS", "2023-06-30", "2020-07-01")
    days = np.concatenate([*parts, all_days("2023-12-31", "1111111")[-184:]])
    days = days[np.random.default_rng(1).random(days.size) > 0.004]
    together, rows = sessions_ahead(days, np.arange(days.size), 3), range(0, days.size, 7)
    assert all((together[row] == next_sessions(days[: row + 1], 3)).all() for row in rows)
    assert {matching_exchange(days[: row + 1]) for row in rows} >= {None, "XTKS", "XNYS"}


def test_a_book_trades_when_any_holding_does_and_at_weekends_when_all_do():
    def ahead(*holdings):
        days = common_days([own for own, _ in holdings])
        return texts(common_sessions(days, holdings, np.datetime64("2023-01-04")))

    tokyo, new_york = ((sessions(name, "2022-12-30"), None) for name in ("XTKS", "XNYS"))
    coin = all_days("2022-12-30", "1111111"), None
    assert ahead(tokyo) == ahead((all_days("2022-12-30"), "XTKS")) == ["2023-01-04"]
    assert ahead(tokyo, new_york) == ["2023-01-03", "2023-01-04"]
    assert ahead(tokyo, coin) == ["2023-01-02", "2023-01-03", "2023-01-04"]
    assert ahead(coin)[0] == "2022-12-31"
    assert ahead(tokyo, (tokyo[0][-10:], None)) == ["2023-01-04"]
    assert ahead(tokyo, (coin[0][-10:], None))[0] == "2023-01-02"


def test_a_book_of_one_holding_is_for_the_day_that_its_series_is():
    days = sessions("XTKS", "2023-05-02")
    prices = returns_on(days).select("series", "date", close=(pl.col("ret").cum_sum() / 100).exp())
    held = pl.DataFrame({"symbol": ["a"], "quantity": [100.0]})
    assert tc.book_risk(held, prices, window=100).for_date == date(2023, 5, 8)
    rolled = tc.roll_book(held, prices, "2023-05-08", levels=[0.99], horizons=[1, 2])
    assert texts(rolled["for_date"]) == ["2023-05-08", "2023-05-09"]
    alone = tc.fit(tc.log_returns(prices), "default").forecast(0.99)["var"].item()
    risk = tc.book_risk(held, prices)
    assert risk.top_down.var == pytest.approx(-risk.value * np.expm1(-alone / 100))


def test_a_calendar_that_the_days_contradict_is_warned_of():
    with pytest.warns(DataWarning, match="a has prices on .* days on which XTKS is closed"):
        tc.roll(returns_on(sessions("XNYS", "2023-05-02")), "ewma", "2023-05-01", calendar="XTKS")


def test_a_row_of_years_ago_invents_no_holiday():
    returns = arch_returns().filter(pl.col("date").is_between(date(2014, 1, 1), date(2018, 12, 28)))
    moved = returns.with_columns(pl.col("date").replace(date(2016, 12, 27), date(2016, 12, 26)))
    ours, theirs = (tc.fit(each, "default").forecast(0.99) for each in (returns, moved))
    assert ours["date"].item() == theirs["date"].item() == date(2018, 12, 31)
    assert ours["var"].item() == pytest.approx(theirs["var"].item(), rel=0.01)


def test_each_series_can_be_given_its_calendar():
    days = all_days("2023-05-02")
    both = pl.concat([returns_on(days, "a"), returns_on(days, "b")])
    rolled = tc.roll(both, "ewma", "2023-05-03", levels=0.99, horizons=[1, 2], calendar={"a": "jpx"})
    assert texts(rolled.sort("series", "horizon")["for_date"]) == [
        "2023-05-08",
        "2023-05-09",
        "2023-05-03",
        "2023-05-04",
    ]
    with pytest.raises(InputError, match="names 'c'"):
        tc.roll(both, "ewma", calendar={"c": "XTKS"})
    with pytest.raises(InputError, match=r"no calendar 'XTKZ'.*XTKS"):
        tc.fit(returns_on(days), "ewma", calendar="XTKZ")
    assert tc.fit(both["ret"].to_numpy(), "ewma").forecast(0.99)["date"].to_list() == [None]


def test_the_day_that_is_forecast_is_seldom_wrong_on_real_series():
    wrong = 0
    for path in shared("data/panel").glob("*.csv"):
        days = pl.read_csv(path, columns=["date"], try_parse_dates=True)["date"].to_numpy()
        origins = np.arange(days.size - 1)[-2000:]
        wrong += np.sum(sessions_ahead(days, origins, 1)[:, 0] != days[origins + 1])
    assert 0 < wrong <= 60

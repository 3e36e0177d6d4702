"""Days at another zone's midnight, broken adjusted closes, and files with no rows."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailcast as tc

WEEKS = {"Monday to Friday": "Mon Tue Wed Thu Fri", "Sunday to Thursday": "Sun Mon Tue Wed Thu", "all": "1111111"}


def closes(week="Monday to Friday", days=400, start="2021-01-03"):
    index = pd.bdate_range(start, periods=days, freq="C", weekmask=WEEKS[week], name="Date")
    return pd.Series(80 * np.exp(np.random.default_rng(1).normal(0, 0.01, days).cumsum()), index, name="Close").round(2)


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        data.to_csv(tmp_path / "x.csv")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            prices = tc.read_prices(tmp_path / "x.csv", **options)
        return prices, " ".join(str(warning.message) for warning in said)

    return read


@pytest.mark.parametrize("spelling", ["UTC", "America/Los_Angeles", "unix"])
@pytest.mark.parametrize(
    ("zone", "week"),
    [
        *[(zone, "Monday to Friday") for zone in ("Europe/London", "Europe/Berlin", "Australia/Sydney")],
        *[(zone, "Monday to Friday") for zone in ("Pacific/Auckland", "America/New_York", "Europe/Moscow")],
        ("Asia/Riyadh", "Sunday to Thursday"),
        ("Asia/Jerusalem", "Sunday to Thursday"),
        ("Europe/London", "all"),
        ("Europe/Paris", "all"),
    ],
)
def test_midnights_written_in_another_zone_keep_their_day(read, zone, week, spelling):
    close = closes(week)
    stamped = close.tz_localize(zone)
    written = stamped.set_axis(stamped.index.as_unit("s").asi8) if spelling == "unix" else stamped.tz_convert(spelling)
    prices, said = read(written.rename_axis("Date"))
    assert (prices["date"].to_list(), said) == (list(close.index.date), "")


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata", "Asia/Shanghai"])
@pytest.mark.parametrize("days", [5, 400])
def test_sundays_show_a_zone_without_summer_time(read, zone, days):
    prices, said = read((close := closes(days=days)).tz_localize(zone).tz_convert("UTC"))
    assert (prices["date"].to_list(), said) == (list(close.index.date), "")


@pytest.mark.parametrize("in_utc", [False, True])
@pytest.mark.parametrize(
    ("zone", "hours", "week"),
    [
        ("America/New_York", 16, "Monday to Friday"),
        ("Europe/London", 16, "Monday to Friday"),
        ("Asia/Tokyo", 15, "Monday to Friday"),
        ("Asia/Jerusalem", 17.5, "Sunday to Thursday"),
        ("Asia/Riyadh", 15, "Sunday to Thursday"),
        ("America/New_York", 18, "all"),
    ],
)
def test_the_time_of_a_close_moves_no_day(read, zone, hours, week, in_utc):
    close = closes(week)
    stamped = close.set_axis(close.index + pd.Timedelta(hours=hours)).tz_localize(zone)
    assert read(stamped.tz_convert("UTC") if in_utc else stamped)[0]["date"].to_list() == list(close.index.date)


def test_a_bar_that_opens_on_the_evening_before_is_of_the_next_day(read):
    close = closes()
    opened = close.set_axis(close.index - pd.Timedelta(hours=7)).tz_localize("America/New_York").tz_convert("UTC")
    assert read(opened)[0]["date"].to_list() == list(close.index.date)


def test_each_market_of_a_long_table_has_its_own_zone(read):
    close, zones = closes(), {"N225": "Asia/Tokyo", "SPX": "America/New_York", "UKX": "Europe/London"}
    parts = [close.tz_localize(zone).tz_convert("UTC").to_frame().assign(Ticker=name) for name, zone in zones.items()]
    assert read(pd.concat(parts))[0]["date"].to_list() == 3 * list(close.index.date)


@pytest.mark.parametrize("close", [closes("all"), closes()[1:4]], ids=["no weekend", "three days"])
def test_where_nothing_shows_the_day_the_zone_is_asked_for(read, close):
    stamped = close.tz_localize("Asia/Shanghai").tz_convert("UTC")
    assert "--timezone" in read(stamped)[1]
    prices, said = read(stamped, timezone="Asia/Shanghai")
    assert (prices["date"].to_list(), said) == (list(close.index.date), "")


@pytest.mark.parametrize("factor", [np.inf, -np.inf, -1, -1e20])
@pytest.mark.parametrize(("days", "first", "end"), [(400, 0, 100), (400, 0, 350), (5000, 0, 3000), (400, 50, 100)])
@pytest.mark.parametrize("has_range", [False, True])
def test_the_rows_after_a_broken_adjustment_are_read(read, factor, days, first, end, has_range):
    close = closes(days=days, start="2001-01-01")
    factors = np.repeat([7, factor, 0.9], [first, end - first, days - end])
    ranges = {"High": close * np.linspace(1.01, 1.03, days), "Low": close * 0.98} if has_range else {}
    prices, said = read(pd.DataFrame({**ranges, "Close": close, "Adj Close": close * factors}), ranges=True)
    assert prices["close"].to_numpy() == pytest.approx(0.9 * close[end:])
    assert prices["high"].null_count() == (0 if has_range else prices.height)
    assert f"on {end:,} days" in said


def test_a_lone_infinite_adjusted_close_costs_only_its_day(read):
    close = closes().rename("Adj Close")
    assert read(close.mask(close.index == close.index[200], np.inf))[0].height == 399


def test_an_adjusted_close_that_is_all_broken_is_refused(read):
    with pytest.raises(tc.InputError, match="infinite or negative"):
        read(pd.DataFrame({"Close": closes(), "Adj Close": -closes()}))


@pytest.mark.parametrize(
    "text",
    ["Date,Open,High,Low,Close\n", "Datum;Schluss", "Price,Close\nTicker,X\nDate,\n", "Prices of X\n\nDate,Close\n,\n"],
)
def test_a_header_alone_is_called_so(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(tc.InputError, match="a header and no rows"):
        tc.read_prices(tmp_path / "x.csv")

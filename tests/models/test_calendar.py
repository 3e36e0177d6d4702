from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import arch_returns

from tailcast.models.calendar import expected_days, next_days
from tailcast.store.periods import within_period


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
    assert within_period(returns.rename({"date": "origin"}), returns, following, following).rows() == [("a", last)]


def test_the_past_foretells_the_exchanges_holidays():
    days = arch_returns()["date"].to_numpy()
    origins = np.flatnonzero(days >= np.datetime64("2016-01-01"))[:-1]
    missed = [str(days[row + 1]) for row in origins if expected_days(days[: row + 1], 1)[0] != days[row + 1]]
    by_weekdays = np.sum(np.busday_offset(days[origins], 1) != days[origins + 1])
    assert len(missed) < by_weekdays / 3
    assert {"2018-04-02", "2018-05-29", "2018-07-05", "2018-11-23", "2018-12-26"}.isdisjoint(missed)

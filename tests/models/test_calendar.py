from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import arch_returns

from tailcast.models.calendar import next_days, sessions_ahead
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
    assert within_period(returns.rename({"date": "origin"}), returns, following, following, {}).rows() == [("a", last)]


def test_the_next_day_of_the_sp500_is_known_on_every_day():
    days = arch_returns()["date"].to_numpy()
    origins = np.arange(250, days.size - 1)
    assert (sessions_ahead(days, origins, 1)[:, 0] == days[origins + 1]).all()

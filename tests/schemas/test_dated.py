"""Placing dated values on days, against plain loops."""

import numpy as np
import pytest

from tailcast.schemas.dated import DatedValues


@pytest.mark.parametrize("seed", range(20))
def test_values_land_where_a_plain_loop_puts_them(seed):
    random, calendar = np.random.default_rng(seed), np.arange("2024-01-01", "2024-02-01", dtype="datetime64[D]")
    days = calendar[random.random(31) < 0.7]
    dates = days[3:9] if seed == 0 else calendar[random.random(31) < seed // 2 / 10]
    values = np.where(random.random((dates.size, 2)) < 0.3, np.nan, random.random((dates.size, 2)))
    same, following = np.full((2, days.size, 2), np.nan)
    for day, row in zip(dates, values, strict=True):
        same[days == day] = row
        if days[0] <= day <= days[-1]:
            following[np.argmax(days >= day), ~np.isnan(row)] = row[~np.isnan(row)]
    np.testing.assert_array_equal(DatedValues(dates, values).on_same_day(days), same)
    np.testing.assert_array_equal(DatedValues(dates, values).on_next_day(days), following)

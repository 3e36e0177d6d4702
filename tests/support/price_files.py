"""Made-up daily bars, and text files of them."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl


def weekdays(count):
    days = (date(2023, 1, 2) + timedelta(step) for step in range(2 * count + 7))
    return [day for day in days if day.weekday() < 5][:count]


@dataclass
class Bars:
    open: np.ndarray
    high: np.ndarray
    low: np.ndarray
    close: np.ndarray
    volume: np.ndarray

    @property
    def prices(self):
        return [self.open, self.high, self.low, self.close]


def bars(rng, days, start=100.0, volatility=0.015, decimals=2):
    """A random walk of 30 steps a day, of which the first four pass overnight."""
    path = start * np.exp(rng.normal(0, volatility / np.sqrt(30), 30 * days).cumsum()).reshape(days, 30)[:, 4:]
    prices = (part.round(decimals) for part in (path[:, 0], path.max(1), path.min(1), path[:, -1]))
    return Bars(*prices, rng.lognormal(13, 0.5, days).astype(int))


def csv_of(header, *columns):
    """A column that is one value is repeated in every row."""
    height = max(len(column) for column in columns if not np.isscalar(column))
    rows = zip(*([column] * height if np.isscalar(column) else column for column in columns), strict=True)
    return (f"{header}\n" if header else "") + "".join(",".join(map(str, row)) + "\n" for row in rows)


def vendor_bars(days, seed=1, start=80):
    """Return date, open, high, low and close in whole cents."""
    random = np.random.default_rng(seed)
    close = start * np.exp(random.normal(0, 0.012, days).cumsum())
    opens = close * np.exp(random.normal(0, 0.005, days))
    high = np.maximum(opens, close) * (1.004 + 0.01 * random.random(days))
    low = np.minimum(opens, close) / (1.004 + 0.01 * random.random(days))
    prices = {"open": opens, "high": high, "low": low, "close": close}
    return pl.DataFrame({"date": weekdays(days)} | {name: values.round(2) for name, values in prices.items()})

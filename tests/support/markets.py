"""Simulated prices and holdings for the tests of books."""

from datetime import date

import numpy as np
import polars as pl
from samples import weekdays

DAYS = weekdays(801)
LAST = DAYS[-1].item()


def day(row) -> date:
    return DAYS[row].item()


def priced(closes, days=None):
    """Return series, date and close from arrays of closes. A NaN is a day without a row."""
    frames = [
        pl.DataFrame({"series": name, "date": weekdays(len(own)) if days is None else days, "close": own})
        for name, own in closes.items()
    ]
    return pl.concat(frames).drop_nans("close")


def market(seed=0):
    """Return the closes of three shares with one factor, and of three exchange rates."""
    random = np.random.default_rng(seed)
    shocks = random.standard_t(6, (7, DAYS.size)) * 0.008
    moves = {
        "a": shocks[0] + shocks[1],
        "b": 0.7 * shocks[0] + shocks[2],
        "c": 1.5 * shocks[0] + 1.2 * shocks[3],
        "eurusd": 0.4 * shocks[4],
        "gbpusd": 0.4 * shocks[5],
        "usdjpy": 0.4 * shocks[6],
    }
    lasts = (100, 50, 20, 1.1, 1.6, 140)
    return {
        name: last * np.exp(own.cumsum() - own.sum()) for (name, own), last in zip(moves.items(), lasts, strict=True)
    }


def held(*rows, columns="date symbol quantity currency price"):
    return pl.DataFrame(list(rows), columns.split(), orient="row", strict=False)

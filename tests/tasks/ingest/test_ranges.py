"""Real ranges from a file to the default's forecast: one answer by every path, and none from ranges out of step."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from arch.data import nasdaq, sp500
from samples import shared, window_of

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.checkpoint import pack, unpack
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.readers.prices.checks.ranges import checked_ranges
from tailcast.schemas.settings.root import Settings
from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.tasks.fit.history import stored_histories
from tailcast.tasks.ingest.merge.storing import ingest

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
RANGE = ["open", "high", "low"]
PRICES = [*RANGE, "close"]
RECIPE, LEVELS = Recipe(parse_model("default"), 2000, 1), np.array([0.99])
FILES = ["sp500", "nasdaq", "ohlc/bitcoin", "ohlc/gold", "ohlc/eurusd", "ohlc2/wheat", "shares/MRK"]


@cache
def bars(name):
    if "/" in name:
        floats = dict.fromkeys(PRICES, pl.Float64)
        return pl.read_csv(shared(f"data/{name}.csv"), try_parse_dates=True, schema_overrides=floats).tail(2300)
    table = {"sp500": sp500, "nasdaq": nasdaq}[name].load().loc[:"2010"]
    return pl.DataFrame({"date": list(table.index.date)} | {each: table[each.title()].to_numpy() for each in PRICES})


def stored(folder, frame):
    """Ingest a download, and return the window that a run would read."""
    frame.write_csv(folder / "x.csv")
    store = Store(folder / "tailcast.duckdb")
    assert not ingest(store, Source(path="x.csv"), folder).errors
    with store.reading() as reader:
        return stored_histories(reader, Settings(), ["x"])["x"].window


def read(folder):
    return window_of(tc.log_returns(tc.read_prices(folder / "x.csv", ranges=True)))


def last_figures(window, days=150):
    found = roll(RECIPE, window, np.arange(window.size - days, window.size), "long", LEVELS, (1,))
    return np.array([found.var, found.es])


def with_dividend(frame, row, factor):
    """Add the adjusted close of a payout on this row."""
    scale = pl.when(pl.int_range(pl.len()) < row).then(factor).otherwise(1)
    return frame.with_columns((pl.col("close") * scale).alias("adj close"))


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_the_store_a_file_and_a_frame_give_one_answer(tmp_path, name, adjusted):
    frame = with_dividend(bars(name), 2200, 0.9731) if adjusted else bars(name)
    backfill = last_figures(stored(tmp_path, frame))
    for window in (read(tmp_path), window_of(tc.log_returns(frame))):
        np.testing.assert_allclose(last_figures(window), backfill, 0, 1e-9)


@pytest.mark.parametrize("name", FILES)
def test_evenings_through_a_dividend_equal_the_last_file(tmp_path, name):
    frame, saved, evenings = bars(name), {}, []
    payout = frame.height - 3
    for days in range(frame.height - 5, frame.height + 1):
        window = stored(tmp_path, with_dividend(frame.head(days), payout, 0.9731 if days > payout else 1.0))
        evening = roll(RECIPE, window, np.array([window.size - 1]), "long", LEVELS, (1,), saved)
        saved = {level: unpack(pack(checkpoint)) for level, checkpoint in evening.checkpoints.items()}
        evenings.append([evening.var[0], evening.es[0]])
    np.testing.assert_allclose(np.swapaxes(evenings, 0, 1), last_figures(read(tmp_path), 6), 0, 1e-9)


@pytest.mark.parametrize("name", FILES)
def test_rounding_errors_in_the_inputs_do_not_move_the_default(name):
    returns, random = tc.log_returns(bars(name)), np.random.default_rng(0)
    noisy = returns.with_columns(pl.col(each) + random.normal(0, 2e-14, returns.height) for each in RANGE)
    np.testing.assert_allclose(last_figures(window_of(noisy)), last_figures(window_of(returns)), 0, 1e-9)
    noisy = noisy.with_columns(pl.col("ret") + random.normal(0, 2e-14, returns.height))
    np.testing.assert_allclose(last_figures(window_of(noisy)), last_figures(window_of(returns)), 1e-8)


def spoilt(frame, kind, first, end):
    wrong = {
        "late": lambda price: price.shift(),
        "early": lambda price: price.shift(-1),
        "frozen": lambda price: price.get(first - 1),
        "scaled": lambda price: price * 1.015,
    }[kind]
    inside = pl.int_range(pl.len()).is_between(first, end - 1)
    return frame.with_columns(
        pl.when(inside).then(wrong(pl.col(name))).otherwise(pl.col(name)).alias(name) for name in RANGE
    )


def checked(frame):
    return checked_ranges(frame.select(pl.lit("x").alias("series"), "date", *RANGE, value="close"))[0]


def var(frame):
    return tc.fit(tc.log_returns(frame).tail(2000), "default").forecast(0.99)["var"].item()


@pytest.mark.parametrize("kind", ["late", "frozen"])
@pytest.mark.parametrize(("days", "ago"), [(1, 0), (3, 0), (10, 0), (200, 0), (30, 5), (2000, 0)])
def test_ranges_of_an_earlier_day_leave_the_var_between_those_with_and_without_ranges(kind, days, ago):
    frame = bars("nasdaq")
    low, high = sorted([var(frame), var(frame.drop(RANGE))])
    assert 0.97 * low < var(spoilt(frame, kind, frame.height - ago - days, frame.height - ago)) < 1.03 * high


@pytest.mark.parametrize("kind", ["late", "early", "frozen", "scaled"])
def test_ranges_out_of_step_are_dropped_and_sound_ones_return_within_a_month(kind):
    dropped = checked(spoilt(bars("nasdaq"), kind, 1500, 1800))["high"].is_null().to_numpy()
    assert dropped[1500:1800].mean() > 0.9
    assert not dropped[:1500].any()
    assert not dropped[1800 + 21 :].any()


@pytest.mark.parametrize("kind", ["late", "early", "scaled", "stale open"])
def test_later_rows_change_no_earlier_range(kind):
    frame = bars("nasdaq").head(60)
    frame = frame.with_columns(open="close") if kind == "stale open" else spoilt(frame, kind, 10, 55)
    whole = checked(frame)
    assert whole["open"].null_count() > 20
    assert all(checked(frame.head(days)).equals(whole.head(days)) for days in range(2, 60))

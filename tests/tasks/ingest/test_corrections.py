"""A store that meets a vendor's corrections one by one ends where a new store of the corrected history does."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from price_files import vendor_bars

import tailcast as tc
from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.tasks.ingest.merge.storing import ingest

STAMPS = ("stored_at", "run_id", "version")
OPEN, HIGH, LOW, CLOSE = range(4)


def deliver(folder, frame, file="x.csv", accept=False, **options):
    folder.mkdir(exist_ok=True)
    frame.write_csv(folder / file)
    done = ingest(Store(folder / "tailcast.duckdb"), Source(path=file, name="x", **options), folder, accept=accept)
    assert not done.errors
    return {issue.kind for issue in done.issues if issue.severity != "note"}


def stored(folder, table):
    with Store(folder / "tailcast.duckdb").reading() as reader:
        return reader.rows(table).drop(STAMPS, strict=False).sort("date")


def assert_same(folder, other, within=1e-9):
    for table in ("prices", "levels", "returns", "ranges"):
        assert_frame_equal(stored(folder, table), stored(other, table), rel_tol=0, abs_tol=within)


def without(frame, rows):
    return frame.filter(~pl.int_range(pl.len()).is_in(list(rows)))


def spoil(prices, is_listed, rows, random):
    """Make one of the changes that vendors make, in some rows."""
    match random.integers(8):
        case 0:
            prices[rows, random.integers(4)] += 0.01
        case 1:
            prices[rows[0] : rows[0] + 6, CLOSE] -= 0.01
        case 2:
            prices[rows, random.integers(4)] *= random.uniform(0.97, 1.03, rows.size)
        case 3:
            prices[rows, :CLOSE] = np.nan
        case 4:
            prices[rows, random.integers(3)] = random.choice([np.nan, 0, -1, 1e7])
        case 5:
            prices[rows, HIGH], prices[rows, LOW] = prices[rows, LOW], prices[rows, HIGH]
        case 6:
            prices[rows[:2], CLOSE] = np.nan
        case 7:
            is_listed[rows[:2]] = False


@pytest.mark.parametrize(("seed", "start"), list(enumerate([3, 80, 24_000] * 2 + [3, 80, 80, 500])))
def test_corrections_met_one_by_one_end_as_a_new_store_does(tmp_path, seed, start):
    random, truth = np.random.default_rng(seed), vendor_bars(260, seed, start=start)
    is_rolling, pays_dividends, factors = seed % 2, seed >= 6, np.ones(260)
    for days in range(254, 260):
        prices, is_listed = truth.drop("date").to_numpy().copy(), np.arange(260) < days
        for _ in range(2):
            spoil(prices, is_listed, random.choice(np.arange(180, 244), 5, replace=False), random)
        history = truth.with_columns(pl.DataFrame(prices.round(2), truth.columns[1:], nan_to_null=True))
        if pays_dividends:
            factors[: days - 1] *= 0.99 if days % 2 else 1
            history = history.with_columns(adj_close=pl.col("close") * pl.Series(factors))
        history = history.filter(is_listed)
        deliver(tmp_path / "old", history[150:] if is_rolling and days > 254 else history)
    deliver(tmp_path / "new", history)
    # Adjusted closes keep their stored values within the noise of single precision, which is 5e-4 of a percent.
    assert_same(tmp_path / "old", tmp_path / "new", 1e-3 if pays_dividends else 1e-9)


@pytest.mark.parametrize("rows", [range(5), range(295, 300), range(10, 290, 2), range(300)])
def test_any_number_of_cents_is_corrected(tmp_path, rows):
    frame = vendor_bars(300).select("date", "close")
    corrected = frame.with_columns((pl.col("close") + 0.01 * pl.int_range(300).is_in(list(rows))).round(2))
    deliver(tmp_path / "old", frame)
    deliver(tmp_path / "old", corrected)
    deliver(tmp_path / "new", corrected)
    assert_same(tmp_path / "old", tmp_path / "new")
    assert stored(tmp_path / "old", "price_revisions")["close"].equals(frame["close"][list(rows)])


def test_a_dividend_two_days_into_the_overlap_leaves_no_false_return(tmp_path):
    frame = vendor_bars(300).select("date", "close")
    paid = frame.with_columns(pl.col("close") * pl.when(pl.int_range(300) < 272).then(0.97).otherwise(1))
    deliver(tmp_path / "old", frame)
    deliver(tmp_path / "old", paid[270:])
    deliver(tmp_path / "new", paid)
    assert_same(tmp_path / "old", tmp_path / "new")


@pytest.mark.parametrize(
    ("options", "revisions"),
    [({}, "price"), ({"differences": True}, "level"), ({"returns": "percent"}, "return")],
    ids=["prices", "levels", "returns"],
)
def test_a_deleted_day_moves_to_the_revisions(tmp_path, options, revisions):
    frame = vendor_bars(100).select("date", "close")
    frame = frame.select("date", ret=pl.col("close").diff()).drop_nulls() if "returns" in options else frame
    deliver(tmp_path / "old", frame, **options)
    assert deliver(tmp_path / "old", without(frame, [50]), "later.csv", **options) == {"days_withdrawn"}
    deliver(tmp_path / "new", without(frame, [50]), **options)
    assert_same(tmp_path / "old", tmp_path / "new")
    assert stored(tmp_path / "old", f"{revisions}_revisions")["date"].to_list() == [frame["date"][50]]


def test_a_range_outlives_the_day_before_it_in_a_file_of_closes(tmp_path):
    frame = vendor_bars(100)
    deliver(tmp_path / "old", frame)
    deliver(tmp_path / "old", without(frame, [50, 51]).select("date", "close"))
    deliver(tmp_path / "new", without(frame, [50, 51]))
    assert_same(tmp_path / "old", tmp_path / "new")


def test_filled_in_holidays_go_however_many(tmp_path):
    is_holiday = pl.int_range(pl.len()) % 10 == 5
    frame = vendor_bars(200).select("date", close=pl.when(~is_holiday).then("close").forward_fill())
    deliver(tmp_path, frame)
    deliver(tmp_path, frame.filter(~is_holiday))
    assert stored(tmp_path, "prices").height == 180


@pytest.mark.parametrize("rows", [range(100, 106), range(3, 290, 5)], ids=["a hole", "no Thursdays"])
def test_many_lacking_days_are_kept_until_accepted(tmp_path, rows):
    frame = vendor_bars(300)
    deliver(tmp_path, frame)
    assert deliver(tmp_path, without(frame, rows)) == {"days_kept"}
    assert stored(tmp_path, "prices").height == 300
    deliver(tmp_path, without(frame, rows), accept=True)
    assert stored(tmp_path, "prices").height == 300 - len(rows)


def test_a_list_of_corrections_deletes_nothing_even_if_accepted(tmp_path):
    frame = vendor_bars(300)
    deliver(tmp_path, frame)
    deliver(tmp_path, frame[[20, 22, 250]], "fixes.csv", accept=True)
    assert stored(tmp_path, "prices").height == 300


def test_a_day_from_another_file_stays_and_a_later_one_may_go(tmp_path):
    frame = vendor_bars(300)
    deliver(tmp_path, without(frame, [100])[:-1])
    deliver(tmp_path, frame[[100]], "patch.csv")
    assert deliver(tmp_path, without(frame, [100])) == {"days_kept"}
    assert deliver(tmp_path, without(frame, [280])[250:]) == {"days_withdrawn"}
    assert stored(tmp_path, "prices")["date"].to_list() == without(frame, [280])["date"].to_list()


def test_many_lacking_ranges_are_kept_until_accepted(tmp_path):
    frame = vendor_bars(300)
    recent = frame.with_columns(pl.when(pl.int_range(300) >= 200).then(pl.col("open", "high", "low")))
    deliver(tmp_path, frame)
    assert deliver(tmp_path, recent) == {"ranges_kept"}
    assert stored(tmp_path, "ranges").height == 299
    assert deliver(tmp_path, recent, accept=True) == {"ranges_withdrawn"}
    assert (stored(tmp_path, "ranges").height, stored(tmp_path, "range_revisions").height) == (100, 199)


def test_read_prices_follows_a_deletion_as_the_store_does(tmp_path):
    frame = vendor_bars(100)
    for number, download in enumerate([frame[:90], without(frame, [50, 70])[:95], without(frame, [50])[60:]]):
        deliver(tmp_path, download, f"{number}.csv")
    with pytest.warns(tc.DataWarning, match="has deleted"):
        read = tc.read_prices(tmp_path / "*.csv", name="x")
    assert read.height == 99
    assert_frame_equal(read, stored(tmp_path, "prices"))


def test_a_mistyped_year_never_becomes_the_last_day(tmp_path):
    frame = vendor_bars(100)
    frame[99, "date"] = frame["date"][99].replace(year=2203)
    assert deliver(tmp_path, frame) == {"future_date"}
    assert stored(tmp_path, "prices")["date"].equals(frame["date"][:99])

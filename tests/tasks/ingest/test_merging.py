"""Ranges, rounding and rescaling on their way into the store, and batches of files."""

import numpy as np
import polars as pl
import pytest
from samples import weekdays

import tailcast as tc
from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.tasks.ingest.merge.files import StoredFiles, deliveries, read_batch
from tailcast.tasks.ingest.merge.returns import log_returns
from tailcast.tasks.ingest.merge.storing import Ingested, ingest, store_batch

PRICES = ["open", "high", "low", "close"]


def bars(days=300, seed=1):
    random = np.random.default_rng(seed)
    close = 80 * np.exp(random.normal(0, 0.012, days).cumsum())
    opens = close * np.exp(random.normal(0, 0.005, days))
    high = np.maximum(opens, close) * (1.004 + 0.01 * random.random(days))
    low = np.minimum(opens, close) / (1.004 + 0.01 * random.random(days))
    return pl.DataFrame({"date": weekdays(days), "open": opens, "high": high, "low": low, "close": close})


def edited(frame, row, column, factor):
    return frame.with_columns(pl.col(column) * pl.when(pl.int_range(pl.len()) == row).then(factor).otherwise(1))


class Desk:
    def __init__(self, folder):
        self.folder, self.store = folder, Store(folder / "tailcast.duckdb")

    def ingest(self, frame, name="x.csv"):
        frame.write_csv(self.folder / name)
        done = ingest(self.store, Source(path=name), self.folder)
        assert not done.errors
        return done

    def __getitem__(self, table):
        with self.store.reading() as reader:
            return reader.rows(table)

    def revisions(self):
        return tuple(self[f"{table}_revisions"].height for table in ("price", "return", "range"))

    def assert_ranges_of(self, frame, within=1e-9):
        wanted = log_returns(frame.with_columns(series=pl.lit("x"))).drop_nulls("high")
        assert self["ranges"]["date"].equals(wanted["date"])
        assert self["ranges"][PRICES[:3]].to_numpy() == pytest.approx(wanted[PRICES[:3]].to_numpy(), abs=within)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_ranges_are_added_revised_and_never_deleted_by_their_absence(desk):
    frame = bars()
    desk.ingest(frame[:250].select("date", "close"))
    assert "ranges: 299 new" in desk.ingest(frame).account[-1]
    desk.ingest(frame.select("date", "close"))
    desk.ingest(frame.drop("open"))
    desk.assert_ranges_of(frame)
    assert desk.revisions() == (0, 0, 0)
    desk.ingest((frame := edited(frame, 200, "high", 1.001))[200:])
    desk.assert_ranges_of(frame)
    assert desk.revisions() == (0, 0, 1)


def test_a_range_follows_a_corrected_close_or_an_inserted_day(desk):
    frame = bars()
    desk.ingest(frame.filter(pl.int_range(pl.len()) != 50))
    frame = edited(edited(frame, 100, "close", 1.002), 200, "close", 1.06)
    desk.ingest(frame.select("date", pl.col("close") / 4))
    desk.assert_ranges_of(edited(frame, 50, "high", None))
    assert (desk["ranges"].height, desk.revisions(), desk["rescalings"].height) == (297, (2, 5, 4), 1)


@pytest.mark.parametrize("vendor", ["yahoo", "cents"])
def test_twenty_nights_of_rounding_and_dividends_revise_nothing(desk, vendor):
    # Rounded to cents, this day's range would repeat the one before by chance, and count as stale.
    frame = edited(bars(), 283, "high", 1.005)
    random, dividends = np.random.default_rng(2), {285: 0.9931, 290: 0.25, 296: 0.9978}
    nights = []
    for days in range(280, 301):
        scaled = pl.col(PRICES) * np.prod([dividend for day, dividend in dividends.items() if day < days])
        noisy = (scaled * pl.Series(1 + random.uniform(-6e-7, 6e-7, days))).cast(pl.Float32).cast(pl.Float64)
        tonight = frame[:days].with_columns(noisy if vendor == "yahoo" else scaled.round(2))
        assert not [issue for issue in desk.ingest(tonight).issues if issue.severity != "note"]
        nights.append(tonight)
    within = 2e-6 if vendor == "yahoo" else 1e-3
    assert desk.revisions() == (0, 0, 0)
    assert desk["rescalings"]["factor"].to_list() == pytest.approx(list(dividends.values()), rel=within)
    assert desk["prices"]["close"].to_numpy() == pytest.approx(tonight["close"].to_numpy(), rel=within)
    undone = desk["prices"]["close"][:280] / desk["rescalings"]["factor"].product()
    assert undone.to_numpy() == pytest.approx(nights[0]["close"].to_numpy(), rel=1e-14)
    desk.assert_ranges_of(frame, 200 * within)
    corrected = edited(tonight, 150, "close", 1 + 3 * within)
    desk.ingest(corrected if vendor == "yahoo" else corrected.with_columns(pl.col("close").round(2)))
    assert desk.revisions()[:2] == (1, 2)


def test_short_files_reach_as_far_back_as_they_must(desk):
    """Only the store's last months are read at first, but a dividend, or a file after a long gap, needs more."""
    frame = bars(900)
    desk.ingest(frame[:500])
    desk.ingest(edited(frame, 20, "close", 1.001)[10:30])
    for night, factor in ((500, 0.98), (501, 0.98 * 0.97)):
        desk.ingest(frame[night - 9 : night + 1].with_columns(pl.col(PRICES) * factor))
    desk.ingest(frame[899:].with_columns(pl.col(PRICES) * factor))
    wanted = pl.concat([edited(frame, 20, "close", 1.001)[:502], frame[899:]])
    assert desk["prices"]["close"].to_numpy() == pytest.approx(factor * wanted["close"].to_numpy())
    assert desk["returns"]["ret"].to_numpy() == pytest.approx(tc.log_returns(wanted)["ret"].to_numpy())
    assert (desk["rescalings"]["start"].to_list(), desk.revisions()[0]) == (2 * [frame["date"][0]], 1)
    desk.assert_ranges_of(wanted)


@pytest.mark.parametrize("fault", [{"high": 1.0}, {"low": 0.0}, {"low": 900.0}, {"high": "n/a"}, {"open": -5.0}])
def test_a_bad_range_never_costs_the_close(desk, fault):
    frame = bars().cast(dict.fromkeys(PRICES, pl.String))
    ((column, value),) = fault.items()
    frame[150, column] = str(value)
    desk.ingest(frame)
    assert desk["prices"]["close"].equals(bars()["close"])
    assert desk["ranges"].drop_nulls("open").height == 298


def test_one_cent_is_a_correction_where_all_else_agrees(desk):
    frame = bars().select("date", (pl.col("close") * 300).round(2))
    desk.ingest(frame)
    desk.ingest(frame.with_columns((pl.col("close") + 0.01 * (pl.int_range(pl.len()) == 100)).round(2)))
    assert (desk.revisions(), desk["rescalings"].height) == ((1, 2, 0), 0)


def test_a_file_known_from_format_1_adds_its_ranges_and_undoes_no_correction(desk):
    frame, source = bars(), Source(path="x.csv")
    desk.ingest(edited(frame, 100, "close", 1.002).select("date", "close"))
    frame.write_csv(desk.folder / "x.csv")
    (file,) = deliveries([source], desk.folder)
    known = StoredFiles({file.source_file.digest(file.file, source)})
    store_batch(desk.store, read_batch(deliveries([source], desk.folder, known)), Ingested())
    assert (desk["ranges"].height, desk.revisions()) == (297, (0, 0, 0))
    with desk.store.reading() as reader:
        assert not list(deliveries([source], desk.folder, StoredFiles.of(reader)))


def test_a_bad_file_of_a_batch_costs_only_itself(desk):
    desk.ingest(bars(seed=1), "b.csv")
    for name, seed in {"a": 2, "b": 3, "d": 4, "e": 2}.items():
        bars(seed=seed).write_csv(desk.folder / f"{name}.csv")
    (desk.folder / "c.csv").write_text("no prices today")
    batch, done = read_batch(deliveries([Source(path="*.csv")], desk.folder)), Ingested()
    batch[3].reading.rows = edited(batch[3].reading.rows, 299, "value", float("inf"))
    with np.errstate(all="ignore"):
        store_batch(desk.store, batch, done, accept=False)
    assert len(done.errors) + sum(issue.severity == "error" for issue in done.issues) == 3
    assert desk["prices"]["series"].unique().sort().to_list() == ["a", "b", "e"]
    assert ("e", "same_as_stored") in desk["data_issues"].select("series", "kind").rows()


def test_files_of_one_series_correct_each_other_in_order(desk):
    frame = bars()
    frame.write_csv(desk.folder / "1.csv")
    edited(frame, 100, "close", 1.002).write_csv(desk.folder / "2.csv")
    ingest(desk.store, Source(path="*.csv", name="x"), desk.folder)
    assert desk["price_revisions"]["close"].to_list() == [frame["close"][100]]

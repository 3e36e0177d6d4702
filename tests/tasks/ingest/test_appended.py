"""A file that has had lines added is read by its end, and stores just what reading all of it would."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import weekdays

from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.store.reader import STAMPS
from tailcast.tasks.ingest.merge.files import StoredFiles, deliveries, read_batch
from tailcast.tasks.ingest.merge.storing import Ingested, ingest, store_batch

DAYS, OLD = weekdays(603), 600
CLOSES = 80 * np.exp(np.random.default_rng(1).normal(0, 0.012, (603, 3)).cumsum(axis=0))
TABLES = ("prices", "returns", "ranges", "price_revisions", "return_revisions", "data_issues")


def german(value):
    return f"{value:.4f}".replace(".", ",")


FORMS = {
    "plain": ("date,close\n", lambda day, a, *_: f"{day},{a:.4f}\n"),
    "bars": ("Date,High,Low,Close\r\n", lambda day, a, *_: f"{day:%m/%d/%Y},{a * 1.02:.3f},{a / 1.03:.3f},{a:.3f}\r\n"),
    "wide": ("Kurse\n\nDatum;AA;BB\n", lambda day, a, b, _: f"{day:%d.%m.%Y};{german(a)};{german(b)}\n"),
    "long": ("date,ticker,close\n", lambda day, a, b, _: f"{day},AA,{a:.4f}\n{day},BB,{b:.4f}\n"),
    "json lines": ("", lambda day, a, *_: f'{{"date": "{day}", "close": {a:.4f}}}\n'),
}


def lines(form, rows):
    return "".join(FORMS[form][1](pl.Series(DAYS)[row], *CLOSES[row]) for row in rows)


class Desks:
    """Two stores of one file. One is fed as a run feeds it, and the other always reads all of it."""

    def __init__(self, folder, text):
        self.folder, self.source = folder, Source(path="x.csv")
        self.run, self.whole = Store(folder / "run.duckdb"), Store(folder / "whole.duckdb")
        (folder / "x.csv").write_bytes(text.encode())
        for store in (self.run, self.whole):
            assert not ingest(store, self.source, folder).errors

    def add(self, text):
        """Return how many rows the run read, or its error."""
        with (self.folder / "x.csv").open("ab") as file:
            file.write(text.encode())
        with self.run.reading() as reader:
            known = StoredFiles.of(reader)
        (file,), done = read_batch(deliveries([self.source], self.folder, known)), Ingested()
        store_batch(self.run, [file], done)
        expected = ingest(self.whole, self.source, self.folder)
        assert (list(map(str, done.errors)), done.issues) == (list(map(str, expected.errors)), expected.issues)
        for table in TABLES:
            with self.run.reading() as one, self.whole.reading() as other:
                unstamped = pl.exclude(*STAMPS, "replaced_at", "replaced_by")
                assert_frame_equal(
                    *(each.rows(table).select(unstamped) for each in (one, other)),
                    check_exact=True,
                    check_row_order=False,
                )
        return file.reading.rows.height if file.reading else str(file.error)


def begun(folder, form="plain"):
    return Desks(folder, FORMS[form][0] + lines(form, range(OLD)))


@pytest.mark.parametrize("form", FORMS)
def test_evening_after_evening_only_the_end_is_read(tmp_path, form):
    desks, series = begun(tmp_path, form), 2 if form in ("wide", "long") else 1
    assert desks.add(lines(form, [600])) == 21 * series
    assert desks.add(lines(form, [601, 602])) == 22 * series


@pytest.mark.parametrize("form", ["plain", "wide", "long"])
@pytest.mark.parametrize("row", [50, 300, 590, 599])
@pytest.mark.parametrize("with_a_new_day", [False, True])
def test_a_correction_at_the_end_has_all_of_it_read(tmp_path, form, row, with_a_new_day):
    correction = FORMS[form][1](pl.Series(DAYS)[row], *1.01 * CLOSES[row])
    assert begun(tmp_path, form).add(correction + lines(form, [600] * with_a_new_day)) >= OLD


@pytest.mark.parametrize("cell", ["0\n", "-3\n", "\n", "n/a\n", "7"])
def test_so_has_a_doubtful_price(tmp_path, cell):
    desks = begun(tmp_path)
    assert desks.add(f"{DAYS[600]},{cell}") == OLD
    desks.add("\n" * (cell == "7") + lines("plain", [601]))


def test_an_error_names_its_true_line(tmp_path):
    assert "line 602" in begun(tmp_path).add(f"{DAYS[600]},eighty\n")


def test_the_checks_of_a_new_price_still_see_the_days_before(tmp_path):
    desks = begun(tmp_path)
    assert desks.add(f"{DAYS[600]},{CLOSES[599, 0] / 4:.4f}\n") == 21
    with desks.run.reading() as reader:
        assert reader.rows("data_issues")["kind"].to_list() == ["split"]


def test_earlier_days_added_to_a_file_that_runs_backwards_are_stored(tmp_path):
    desks = Desks(tmp_path, "date,close\n" + lines("plain", range(602, 2, -1)))
    assert desks.add(lines("plain", [2, 1, 0])) == 603


def test_a_change_in_the_middle_is_seen(tmp_path):
    desks, path = begun(tmp_path), tmp_path / "x.csv"
    wrong = FORMS["plain"][1](pl.Series(DAYS)[300], CLOSES[300, 0] + 0.1)
    path.write_bytes(path.read_bytes().replace(lines("plain", [300]).encode(), wrong.encode()))
    assert desks.add(lines("plain", [600])) == 601


def test_a_series_that_another_file_feeds_too_is_read_whole(tmp_path):
    desks = begun(tmp_path)
    (tmp_path / "y.csv").write_text(
        "date,close\n" + lines("plain", range(290, 300)) + f"{DAYS[300]},{CLOSES[300, 0] * 1.01}\n"
    )
    for store in (desks.run, desks.whole):
        assert not ingest(store, Source(path="y.csv", name="x"), tmp_path).errors
    assert desks.add(lines("plain", [600])) == 601


def test_an_end_that_reads_another_way_by_itself_does_not_count(tmp_path):
    """Only the middle shows that the points group thousands."""
    closes = [1500 + row % 7 for row in range(603)]
    text = [f"{day:%Y-%m-%d}\t{close / 1000:.3f}\n" for day, close in zip(pl.Series(DAYS), closes, strict=True)]
    text[300] = text[300].replace("\n", ",5\n")
    assert Desks(tmp_path, "date\tclose\n" + "".join(text[:600])).add(text[600]) == 601

"""A file that has had lines added is read by its end, and stores just what reading all of it would."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import weekdays

from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.store.reader import STAMPS
from tailcast.tasks.ingest.merge import files
from tailcast.tasks.ingest.merge.files import StoredFiles, deliveries, read_batch, with_ends_read
from tailcast.tasks.ingest.merge.storing import Ingested, ingest, store_batch

DAYS, OLD = weekdays(603), 600
DATES = DAYS.tolist()
CLOSES = 80 * np.exp(np.random.default_rng(1).normal(0, 0.012, (603, 3)).cumsum(axis=0))
TABLES = ("prices", "returns", "ranges", "price_revisions", "return_revisions", "data_issues")


def german(value):
    return f"{value:.4f}".replace(".", ",")


FORMS = {
    "plain": ("date,close\n", lambda day, a, *_: f"{day},{a:.4f}\n"),
    "bars": ("Date,High,Low,Close\r\n", lambda day, a, *_: f"{day:%m/%d/%Y},{a * 1.02:.3f},{a / 1.03:.3f},{a:.3f}\r\n"),
    "german": ("\ufeffDatum;Schluss\n", lambda day, a, *_: f"{day:%d.%m.%Y};{german(a)}\n"),
    "wide": ("Kurse\n\nDatum;AA;BB\n", lambda day, a, b, _: f"{day:%d.%m.%Y};{german(a)};{german(b)}\n"),
    "long": ("date,ticker,close\n", lambda day, a, b, _: f"{day},AA,{a:.4f}\n{day},BB,{b:.4f}\n"),
    "json lines": ("", lambda day, a, *_: f'{{"date": "{day}", "close": {a:.4f}}}\n'),
}


def lines(form, rows, first=0):
    return "".join(FORMS[form][1](DATES[row], *np.roll(CLOSES[row], -first)) for row in rows)


class Desks:
    """Two stores of the same files. One is fed as a run feeds it, and the other always reads all of each file."""

    def __init__(self, folder, *texts):
        self.folder, self.source = folder, Source(path="x*.csv")
        self.run, self.whole = Store(folder / "run.duckdb"), Store(folder / "whole.duckdb")
        self.paths = [folder / f"x{number or ''}.csv" for number in range(len(texts))]
        for path, text in zip(self.paths, texts, strict=True):
            path.write_bytes(text.encode())
        for store in (self.run, self.whole):
            assert not ingest(store, self.source, folder).errors

    def add(self, text):
        """Return how many rows the run read, or its error."""
        (file,) = self.add_to_each(text)
        return file.reading.rows.height if file.reading else str(file.error)

    def add_to_each(self, *texts):
        for path, text in zip(self.paths, texts, strict=True):
            with path.open("ab") as file:
                file.write(text.encode())
        with self.run.reading() as reader:
            known = StoredFiles.of(reader)
        read, done = read_batch(with_ends_read(deliveries([self.source], self.folder, known))), Ingested()
        store_batch(self.run, read, done)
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
        return read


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
    correction = FORMS[form][1](DATES[row], *1.01 * CLOSES[row])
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
    wrong = FORMS["plain"][1](DATES[300], CLOSES[300, 0] + 0.1)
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


@pytest.fixture
def read_alone(monkeypatch):
    """The names of the files whose ends were not read in one table with others."""
    names, read_end = [], files.read_end
    monkeypatch.setattr(files, "read_end", lambda grown, read: names.append(grown.name) or read_end(grown, read))
    return names


def three_begun(folder, form):
    return Desks(folder, *(FORMS[form][0] + lines(form, range(OLD), first) for first in range(3)))


@pytest.mark.parametrize("form", ["plain", "bars", "german", "json lines"])
def test_files_with_one_header_are_read_in_one_table(tmp_path, form, read_alone):
    desks = three_begun(tmp_path, form)
    desks.add_to_each(lines(form, [600]), lines(form, [600, 601], 1), lines(form, [600], 2))
    read = desks.add_to_each(lines(form, [601]), lines(form, [602], 1), lines(form, [601, 602], 2))
    assert [file.reading.rows.height for file in read] == [21, 21, 22]
    assert len(read_alone) == (6 if form == "json lines" else 0)


@pytest.mark.parametrize(
    ("added", "alone"),
    [
        *((f"{DAYS[600]},{cell}", 1) for cell in ("0\n", "-3\n", "\n", "n/a\n", "7")),
        *((lines("plain", rows, 1), 1) for rows in ([599, 600], [601, 600])),
        (lines("plain", [300]) + lines("plain", [600], 1), 1),
        (f"{DAYS[600]},eighty\n", 3),
        (f"{DAYS[600]},1,234.5\n", 3),
        (",80.1\n", 3),
    ],
)
def test_a_doubt_about_one_file_of_a_table_has_it_read_alone(tmp_path, added, alone, read_alone):
    three_begun(tmp_path, "plain").add_to_each(lines("plain", [600]), added, lines("plain", [600], 2))
    assert "x1" in read_alone
    assert len(read_alone) == alone


def test_a_file_that_is_written_unlike_the_others_with_its_header_keeps_its_own_reading(tmp_path):
    def dated(spelling, rows, column):
        return "".join(f"{DATES[row]:{spelling}},{CLOSES[row, column]:.2f}\n" for row in rows)

    spellings = list(enumerate(["%m/%d/%Y", "%d/%m/%Y", "%m/%d/%Y"]))
    desks = Desks(tmp_path, *("date,close\n" + dated(spelling, range(OLD), column) for column, spelling in spellings))
    read = desks.add_to_each(*(dated(spelling, [600], column) for column, spelling in spellings))
    assert [file.reading.rows["date"].max() for file in read] == [DATES[600]] * 3


def test_a_second_ticker_in_a_file_is_not_taken_for_its_first(tmp_path):
    def quoted(ticker, rows, column):
        return "".join(f"{DAYS[row]},{ticker},{CLOSES[row, column]:.4f}\n" for row in rows)

    desks = Desks(tmp_path, *("date,code,close\n" + quoted(7203 + column, range(OLD), column) for column in (0, 1)))
    first, _ = desks.add_to_each(quoted(6758, [600], 0), quoted(7204, [600], 1))
    assert "6758" in first.reading.names

"""Which holdings stand for each day, as the files come and go."""

from datetime import date

from polars.testing import assert_frame_equal

from tailcast.schemas.settings.books import BookSettings
from tailcast.schemas.tables.books import Holdings
from tailcast.tasks.book.runs.keeping import KnownFiles, keep, read_files


def evenings(folder, *contents):
    """Overwrite one file each day from 10 January 2024, and return the quantity that is kept for each day."""
    stored = Holdings.frame()
    for day, content in enumerate(contents, 10):
        (folder / "held.csv").write_text(content)
        stored = keep(stored, read_files("fund", BookSettings(holdings="held.csv"), folder), date(2024, 1, day)).rows
    return {day.day: quantity for day, quantity in stored.filter(symbol="AAPL")["date", "quantity"].rows()}


def test_an_undated_file_counts_from_the_day_on_which_it_changes(tmp_path):
    files = [f"symbol,quantity\nAAPL,{quantity}\n" for quantity in (5, 5, 7, 5)]
    assert evenings(tmp_path, *files) == {10: 5, 12: 7, 13: 5}


def test_dated_positions_stay_unless_their_day_lay_ahead(tmp_path):
    files = [f"date,symbol,quantity\n2024-01-{day},AAPL,{day}\n" for day in (10, 31, 12, 11)]
    assert evenings(tmp_path, *files) == {10: 10, 11: 11, 12: 12}


def test_a_ledger_is_the_whole_history(tmp_path):
    files = [f"date,symbol,side,quantity,price\n2024-01-0{day},AAPL,buy,5,180\n" for day in (2, 3)]
    assert evenings(tmp_path, *files) == {3: 5}


def test_reading_only_the_changed_days_gives_what_reading_all_does(tmp_path):
    def write(name, account, quantity):
        (tmp_path / f"{name}.csv").write_text(f"account,symbol,quantity\n{account},AAPL,{quantity}\n")

    settings = BookSettings(holdings="*.csv")
    write("a 2024-01-10", "A", 1)
    write("a 2024-01-11", "A", 2)
    files = read_files("fund", settings, tmp_path)
    steps = [("b 2024-01-11", "B", 10), ("a 2024-01-12", "A", 3), ("b 2024-01-11", "B", 20), ("c 2024-01-12", "A", 4)]
    for step in [*steps, None]:
        write(*step) if step else (tmp_path / "c 2024-01-12.csv").unlink()
        files = read_files("fund", settings, tmp_path, KnownFiles(files.days, files.rows))
        assert_frame_equal(files.rows, read_files("fund", settings, tmp_path).rows, check_row_order=False)
    assert files.rows.sort("date")["quantity"].to_list() == [1, 22, 3]
    # Files that are as they were are not read again: their days come from the store.
    marked = KnownFiles(files.days, files.rows.with_columns(quantity=99.0))
    assert set(read_files("fund", settings, tmp_path, marked).rows["quantity"]) == {99}

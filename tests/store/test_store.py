import shutil
import subprocess
import sys
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest
from operating import until

from tailcast.schemas.errors import InputError, StoreError
from tailcast.schemas.tables.prices import Prices, Returns
from tailcast.store import migrations
from tailcast.store.database import Store
from tailcast.store.returns import days_up_to


def prices(*closes, series="a"):
    return pl.DataFrame(
        {"series": series, "date": [date(2020, 1, day + 1) for day in range(len(closes))], "close": closes}
    )


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "tailcast.duckdb", run_id="first")
    with store.writing() as writer:
        writer.upsert(Prices, prices(1.0, 2.0))
    return store


def test_a_replaced_value_moves_to_the_revisions_and_an_equal_one_keeps_its_stamps(store):
    with Store(store.path, run_id="second").writing() as writer:
        assert writer.upsert(Prices, prices(1.0 + 1e-12, 2.5, 3.0)) == 2
        assert writer.rows("prices", ["date", "close", "run_id"]).drop("date").rows() == [
            (1.0, "first"),
            (2.5, "second"),
            (3.0, "second"),
        ]
        assert writer.rows("price_revisions", ["close", "run_id", "replaced_by"]).rows() == [(2.0, "first", "second")]


def test_a_write_that_fails_half_way_leaves_nothing(store):
    def write():
        with store.writing() as writer:
            writer.upsert(Prices, prices(5.0, 6.0))
            writer.upsert(Prices, prices(-1.0, series="b"))

    with pytest.raises(InputError):
        write()
    with store.reading() as reader:
        assert reader.rows("prices")["close"].to_list() == [1.0, 2.0]
        assert reader.rows("price_revisions").is_empty()


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (prices(1.0, -3.0), r"(?s)close must be greater than.*date=2020-01-02, close=-3.0"),
        (prices(1.0, float("inf")), r"(?s)close must be finite.*close=inf"),
        (prices(1.0, float("nan")), r"(?s)close must be.*close=nan"),
        (pl.concat([prices(1.0), prices(2.0)]), r"(?s)same series, date.*close=2.0"),
        (prices(1.0).drop("close"), "close"),
    ],
)
def test_a_schema_failure_shows_the_rule_and_the_rows(frame, words):
    with pytest.raises(InputError, match=words):
        Prices.checked(frame)


@pytest.mark.parametrize("name", ["x'); DROP TABLE prices; --", 'a"b\\', "{model}?$1", "日経\0"])
def test_a_name_stays_text(store, name):
    with store.writing() as writer:
        writer.upsert(Prices, prices(7.0, series=name))
        assert writer.rows("prices", ["series", "close"], series=name).rows() == [(name, 7.0)]
        assert writer.rows("prices").height == 3


def test_a_store_from_a_newer_version_is_refused_untouched(store):
    with duckdb.connect(store.path) as connection:
        connection.execute("INSERT INTO store_format VALUES (999)")
    before = store.path.read_bytes()
    for opening in (Store(store.path).reading, Store(store.path).writing):
        with pytest.raises(StoreError, match=r"format 999.*Upgrade"), opening():
            pass
    assert store.path.read_bytes() == before


@pytest.mark.parametrize("script", ["ALTER TABLE prices ADD COLUMN extra INT;", "DELETE FROM prices; SELECT nonsense;"])
def test_a_migration_runs_whole_or_not_at_all(store, tmp_path, monkeypatch, script):
    formats, following = tmp_path / "formats", migrations.latest_version() + 1
    shutil.copytree(migrations.FORMATS, formats)
    (formats / str(following)).mkdir()
    (formats / str(following) / "step.sql").write_text(script)
    monkeypatch.setattr(migrations, "FORMATS", formats)
    if "nonsense" in script:
        with pytest.raises(duckdb.Error), Store(store.path).reading():
            pass
        monkeypatch.undo()
    with Store(store.path).reading() as reader:
        assert reader.rows("prices")["close"].to_list() == [1.0, 2.0]
        assert ("extra" in reader.columns("prices")) == ("extra" in script)


def test_a_file_that_is_no_store_is_refused_untouched(tmp_path):
    path = tmp_path / "tailcast.duckdb"
    path.write_text("my notes")
    with pytest.raises(StoreError, match="cannot be opened"), Store(path).writing():
        pass
    assert path.read_text() == "my notes"


def test_shared_reads_see_every_write_and_let_another_process_write(store):
    adding = (
        "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(\"UPDATE prices SET series = 'c' WHERE series = 'b'\")"
    )

    def series():
        with store.reading() as reader:
            return reader.series()

    with store.sharing_reads():
        assert series() == series() == ["a"]
        with store.writing() as writer:
            assert writer.series() == ["a"]
            writer.upsert(Prices, prices(3.0, series="b"))
            assert writer.series() == ["a", "b"]
        assert series() == ["a", "b"]
        command = [sys.executable, "-c", adding, store.path]
        until(lambda: subprocess.run(command, capture_output=True, check=False).returncode == 0, "its turn", 60)
        assert series() == ["a", "c"]
    duckdb.connect(store.path).close()


def test_the_last_days_are_found_however_far_apart_they_lie(store):
    days = {"daily": np.arange(0, 900), "monthly": np.arange(0, 900, 30), "young": np.arange(895, 900)}
    days = {name: np.datetime64("2020-01-01") + own for name, own in days.items()}
    with store.writing() as writer:
        for name, own in days.items():
            writer.upsert(Returns, pl.DataFrame({"series": name, "date": own, "ret": 1.0}))
        for end in (date(2019, 1, 1), date(2021, 6, 1), date(2030, 1, 1)):
            found = days_up_to(writer, dict.fromkeys([*days, "unknown"], end), 10)
            expected = {name: own[own <= np.datetime64(end)][-10:].tolist() for name, own in days.items()}
            assert {name: own.tolist() for name, own in found.items()} == expected | {"unknown": []}


@pytest.mark.parametrize("method", ["query", "execute"])
def test_a_signal_during_a_query_is_no_error_that_a_run_would_pass_over(store, method):
    script = f"""
import pathlib, signal, sys, threading
from tailcast.store.database import Store
signal.signal(signal.SIGINT, signal.default_int_handler)
with Store(pathlib.Path(sys.argv[1])).writing() as writer:
    writer.execute("DELETE FROM prices")
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    try:
        while True:
            writer.{method}("SELECT count(*) FROM range(200000000) t(i) WHERE hash(i) % 7 = 0")
    except Exception:
        print("passed over")
"""
    done = subprocess.run([sys.executable, "-c", script, store.path], capture_output=True, timeout=120, check=False)
    assert (done.stdout, done.stderr.splitlines()[-1]) == (b"", b"KeyboardInterrupt")
    with store.reading() as reader:
        assert reader.rows("prices").height == 2

"""What differs between systems, as far as one of them can show it."""

import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from workspaces import tailcast_process, write_prices

from tailcast.schemas import system
from tailcast.schemas.errors import InputError, SettingsError, StoreError
from tailcast.schemas.files import write_whole
from tailcast.schemas.settings.root import _read_file
from tailcast.schemas.workspace import Workspace
from tailcast.store.database import Store, StoreHeldError

# The forms of DuckDB's messages.
ON_A_MAC = 'Could not set lock on file "/a.db": Conflicting lock is held in /opt/bin/python (PID 44) by user me.'
ON_WINDOWS = 'Cannot open file "C:\\a.db": Cannot access the file because it is being used by another process.'
IN_GERMAN = 'Cannot open file "C:\\a.db": Kein Zugriff.\r\n\nFile is already open in \nC:\\R (x86)\\R.exe (PID 82)'


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "PLATFORM", "win32")
    monkeypatch.setattr(system, "_PAUSES", (0, 0, 0))


@pytest.mark.parametrize(
    ("message", "holder"),
    [
        (ON_A_MAC, "/opt/bin/python (PID 44)"),
        (ON_WINDOWS, "another process"),
        ('Cannot open file "C:\\a.db": Fichier utilisé.\r\n', "another process"),
        (IN_GERMAN, "C:\\R (x86)\\R.exe (PID 82)"),
    ],
)
def test_the_store_waits_for_a_lock_and_then_names_its_holder(tmp_path, monkeypatch, message, holder):
    with Store(tmp_path / "a.db").writing():
        pass
    connect, errors = duckdb.connect, []

    def held(*arguments, **options):
        if errors:
            raise duckdb.IOException(errors.pop())
        return connect(*arguments, **options)

    def series(patience, *failures):
        errors[:] = failures
        with Store(tmp_path / "a.db", patience=patience).reading() as reader:
            return reader.series()

    monkeypatch.setattr(duckdb, "connect", held)
    monkeypatch.setattr(ctypes, "FormatError", {32: "Fichier utilisé.", 33: "Fichier verrouillé."}.get, raising=False)
    assert series(60, message, message) == []
    with pytest.raises(StoreHeldError) as refusal:
        series(-1, message)
    assert f"is held by {holder}." in str(refusal.value)
    with pytest.raises(StoreError, match="cannot be opened"):
        series(60, 'Cannot open file "C:\\a.db": Access is denied.')


@pytest.mark.usefixtures("windows")
def test_windows_waits_for_an_open_file_and_then_says_to_close_it(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")] * 2

    def refusing(draft, path):
        if refusals:
            raise refusals.pop()
        replace(draft, path)

    monkeypatch.setattr(Path, "replace", refusing)
    write_whole(tmp_path / "risk.csv", "first")
    refusals += [PermissionError(13, "Access is denied")] * 9
    with pytest.raises(InputError, match="open in Excel"):
        write_whole(tmp_path / "risk.csv", "second")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


@pytest.mark.parametrize(
    ("platform", "cache", "option"),
    [
        ("win32", "AppData/Local", "creationflags"),
        ("darwin", "Library/Caches", "start_new_session"),
        ("linux", ".cache", "start_new_session"),
    ],
)
def test_each_system_has_its_cache_and_its_process_groups(monkeypatch, platform, cache, option):
    monkeypatch.setattr(system, "PLATFORM", platform)
    for name in ("LOCALAPPDATA", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert system.user_cache() == Path.home() / cache / "tailcast"
    assert list(system.own_process_group()) == [option]
    assert system.core_count() == os.cpu_count()


def test_a_child_ends_with_its_parent_and_leaves_standard_input_free():
    code = """
import os, sys, time
from tailcast.schemas.system import when_parent_ends
when_parent_ends(lambda: os._exit(7))
print(repr(sys.stdin.read()), flush=True)
time.sleep(300)"""
    with subprocess.Popen([sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"''"
        child.stdin.close()
        assert child.wait(100) == 7


def test_a_code_page_costs_no_output_and_json_keeps_every_letter(tmp_path):
    name, options = (
        "σ−日経é😀",
        {"cwd": tmp_path, "encoding": "cp1252", "env": os.environ | {"PYTHONIOENCODING": "cp1252"}},
    )
    path = write_prices(tmp_path / f"{name}.csv", 300)
    assert "Value-at-Risk" in tailcast_process("--help", **options).out
    ingested = tailcast_process("ingest", path, **options)
    assert (ingested.code, "sigma-\\u65e5\\u7d4cé" in ingested.out) == (0, True), ingested.err
    status = tailcast_process("status", "--json", **options)
    assert name in json.dumps(json.loads(status.out), ensure_ascii=False)


@pytest.mark.parametrize("path", ["C:\\Users\\me\\dax.csv", "D:\\prices.csv"])
def test_a_windows_path_in_double_quotes_gets_its_remedy(tmp_path, path):
    (tmp_path / "tailcast.toml").write_text(f'sources = ["{path}"]')
    with pytest.raises(SettingsError, match="single quotes"):
        _read_file(Workspace(tmp_path))

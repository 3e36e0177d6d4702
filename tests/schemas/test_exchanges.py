import sys

import numpy as np
import pytest

from tailcast.schemas import exchanges
from tailcast.schemas.errors import SettingsError
from tailcast.schemas.settings.root import load_settings
from tailcast.schemas.workspace import Workspace

open_days = exchanges.open_days.__wrapped__


def is_open(table, day):
    return table[(np.datetime64(day) - exchanges.FIRST_DAY).astype(int)]


def test_sessions_are_kept_and_a_damaged_file_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setattr(exchanges, "user_cache", lambda: tmp_path)
    built = open_days("XTKS")
    # The library's calendar of Tokyo begins in 1997.
    assert [is_open(built, day) for day in ("1996-05-03", "2023-05-02", "2023-05-03")] == [True, True, False]
    (file,) = tmp_path.glob("calendars/*/*")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "exchange_calendars", None)
        assert (open_days("XTKS") == built).all()
    file.write_bytes(file.read_bytes()[:-9])
    assert (open_days("XTKS") == built).all()


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(exchanges, "user_cache", lambda: tmp_path / "file")
    assert open_days("24/7").all()


def test_the_settings_take_aliases_and_refuse_an_unknown_calendar(tmp_path):
    file = tmp_path / "tailcast.toml"
    file.write_text('[series.a]\ncalendar = "nasdaq"\n[series.b]')
    assert load_settings(Workspace.find(tmp_path)).calendars == {"a": "XNYS"}
    file.write_text('[series.a]\ncalendar = "XLOM"')
    with pytest.raises(SettingsError, match=r"series\.a\.calendar: There is no calendar 'XLOM'.*XLON"):
        load_settings(Workspace.find(tmp_path))

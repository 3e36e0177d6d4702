"""Real exports, read against readings that were made without tailcast."""

import json

import pytest
from samples import shared
from workspaces import table, tailcast

import tailcast as tc


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
def test_vendors_files_read_as_expected():
    for name, expected in json.loads(shared("data/vendor/expected.json").read_bytes()).items():
        path = shared(f"data/vendor/{name}")
        frame = tc.read_prices(path) if expected["kind"] == "prices" else tc.read_returns(path)
        count = expected.get("series_count", len(expected["series"]))
        assert frame["series"].n_unique() == count, name
        for series in expected["series"]:
            rows = frame.filter(series=series["column"] if count > 1 else path.stem).drop("series").rows()
            ends = [[str(day), value] for day, value in (rows[0], rows[-1])]
            assert (len(rows), ends) == (series["rows"], [series["first"], series["last"]]), name


def test_a_real_crash_is_neither_held_back_nor_called_a_split(tmp_path):
    assert tailcast("ingest", shared("data/panel/brent.csv"), "--workspace", tmp_path).code == 0
    assert table(tmp_path, "data_issues").is_empty()

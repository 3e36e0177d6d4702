"""What an evening keeps, or leaves alone, must be what it would have read or written afresh."""

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal
from samples import weekdays

from tailcast.flows.returns import KeptReturns
from tailcast.schemas.settings.declustering import Declustering
from tailcast.store.database import Store
from tailcast.store.history import write_returns
from tailcast.store.maxima import write_maxima
from tailcast.tasks.decluster.maxima import stored_maxima
from tailcast.tasks.decluster.panel import Panel


def test_returns_that_another_command_has_revised_are_read_again(tmp_path):
    store, kept = Store(tmp_path / "s.duckdb"), KeptReturns()
    rows = pl.DataFrame({"series": ["a", "b"], "date": weekdays(2), "ret": [1.0, 2.0]})
    with store.writing() as writer:
        write_returns(writer, rows)
        kept.digests(writer)
        first = kept.read(writer, ["a", "b"])
        write_returns(writer, rows.filter(series="b").with_columns(ret=3.0))
        kept.digests(writer)
        second = kept.take(writer, ["a", "b"])
    assert second["a"] is first["a"]
    assert second["b"][1].item() == 3


def test_maxima_written_day_by_day_are_those_of_the_whole_history(tmp_path):
    days, returns = weekdays(1100), np.random.default_rng(0).standard_t(4, (2, 1100))
    rule = Declustering()
    with Store(tmp_path / "s.duckdb").writing() as writer:
        for size in range(1020, 1100, 2):
            if size == 1060:
                returns[0, 100] = -20
            rule = Declustering(block="month") if size == 1080 else rule
            panels = {
                name: Panel.of_one(name, days[:size], own[:size]) for name, own in zip("ab", returns, strict=True)
            }
            maxima = stored_maxima(panels, rule, {})
            write_maxima(writer, ["a", "b"], maxima)
            assert_frame_equal(writer.rows("maxima", maxima.columns), maxima, check_row_order=False, check_exact=True)

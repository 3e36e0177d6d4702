"""The sterling portfolio against what Herrera and Schipp print."""

import pytest
from samples import shared

from tailcast.studies.replication import sterling


def test_the_rebuilt_series_is_the_papers_and_its_backtest_is_close(monkeypatch):
    # One model of each table keeps the test short.
    monkeypatch.setattr(sterling, "_TABLES_B2_B5", {"gACD2": sterling._TABLES_B2_B5["gACD2"]})
    monkeypatch.setattr(sterling, "_TABLE_B6", {"gACD4": sterling._TABLE_B6["gACD4"]})
    data, fits, backtest = (next(iter(sheet.tables.values())) for sheet in sterling.sheets(shared("data/papers")))
    assert data["rebuilt"].to_list() == pytest.approx(data["paper"].to_list(), rel=0.03)
    assert fits["xi"][0] == pytest.approx(fits["paper_xi"][0], abs=0.005)
    assert backtest["rebuilt"].to_list() == pytest.approx(backtest["paper"].to_list(), abs=2)
    assert backtest["exact_kupiec_p"].min() > 0.05

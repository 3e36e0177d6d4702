"""Two throw-away inputs, one of past days and one published ahead, through real runs and the API."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from workspaces import table, tailcast, write_prices

import tailcast as tc
from tailcast.models.baselines.historical import HistoricalSimulation
from tailcast.models.interface import Risk
from tailcast.schemas.dated import DatedValues
from tailcast.schemas.settings.series import SeriesSettings
from tailcast.tasks.fit.inputs import INPUTS, Input

SETTINGS = 'models = ["hs"]\nlevels = [0.99]\nhorizons = [1, 5]\nstale_after = 100000\n[series.share]\n'


def read_gauge(source):
    return {series: source.closes(given) for series, given in source.given("gauge").items()}


def read_meetings(source):
    return {series: DatedValues.of(dict.fromkeys(days, 1.0)) for series, days in source.given("meetings").items()}


def forecast(self, estimate, window, levels):
    """A VaR that shows its inputs: 2, plus the origin's gauge over 10,000, plus 1 before a meeting."""
    gauge, meetings = window.input("gauge"), window.input("meetings")
    var = 2 + (np.nan_to_num(gauge[-1]) / 1e4 + (meetings[-1, 1] == 1) if gauge.size else 0)
    return Risk(np.full(levels.size, var), np.full(levels.size, 2 * var))


@pytest.fixture(autouse=True)
def throw_away_inputs(monkeypatch):
    monkeypatch.setitem(INPUTS, "gauge", Input(read_gauge, DatedValues.on_same_day))
    monkeypatch.setitem(INPUTS, "meetings", Input(read_meetings, None))
    monkeypatch.setattr(HistoricalSimulation, "inputs", frozenset({"gauge", "meetings"}))
    monkeypatch.setattr(HistoricalSimulation, "forecast", forecast)
    monkeypatch.setattr(HistoricalSimulation, "estimate_batch", lambda *_: None)


def test_an_input_applies_from_the_next_origin_and_restates_what_it_reaches(tmp_path, monkeypatch, prefect_api):
    def evening(days, gauge_days, meetings=None):
        if meetings is not None:
            monkeypatch.setattr(SeriesSettings, "gauge", "index", raising=False)
            monkeypatch.setattr(SeriesSettings, "meetings", meetings, raising=False)
        files = write_prices(tmp_path / "share.csv", days), write_prices(tmp_path / "index.csv", gauge_days, "nasdaq")
        assert tailcast("run", *files, "--workspace", tmp_path).code == 0
        return table(tmp_path, "forecasts", series="share").sort("origin", "horizon")

    (tmp_path / "tailcast.toml").write_text(SETTINGS)
    plain = evening(270, 270)
    # The index lacks the share's last day, Friday 2000-02-04.
    late = evening(276, 275, [date(2000, 2, 3)])
    assert late["origin"][-1] == date(2000, 2, 4)
    assert late.head(plain.height).select("var", "inputs").equals(plain.select("var", "inputs"))
    meetings = [date(2000, 2, 3), date(2000, 2, 11)]
    announced = evening(276, 275, meetings)
    reached = announced.filter(announced["inputs"] != late["inputs"])
    assert reached.select("origin", "horizon").rows() == [(date(2000, 2, 4), 5)]
    final = evening(276, 276, meetings).slice(plain.height)
    assert set(table(tmp_path, "forecast_revisions", series="share")["origin"]) == {date(2000, 2, 4)}

    returns, index = tc.log_returns(tc.read_prices(tmp_path / "share.csv")), tc.read_prices(tmp_path / "index.csv")
    expected = 2 + index["close"].tail(6) / 1e4 + (index["date"].tail(6) == date(2000, 2, 2))
    assert final.filter(horizon=1)["var"].to_list() == pytest.approx(expected.to_list())
    rolled = tc.roll(returns, "hs", levels=0.99, horizons=[1, 5], gauge=index, meetings=meetings)
    assert rolled.sort("origin", "horizon")["var"].tail(12).to_list() == pytest.approx(final["var"].to_list(), abs=1e-9)
    fit = tc.fit(returns.filter(pl.col("date") <= date(2000, 2, 2)), "hs", gauge=index, meetings=meetings)
    assert fit.forecast(0.99)["var"].item() == pytest.approx(expected[3])

"""Portfolios, maxima and joint tails in the daily flow."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import table, tailcast, write_prices

from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError

pytestmark = pytest.mark.usefixtures("prefect_api")
MIX = '{ series = "spx", weight = 0.6 }, { series = "ndx", weight = 0.4 }'


def configure(folder, **portfolios):
    text = 'models = ["hs"]\nlevels = [0.99]\n[[sources]]\npath = "spx.csv"\n[[sources]]\npath = "ndx.csv"\n'
    for name, holdings in portfolios.items():
        text += f'[[portfolios]]\nname = "{name}"\nholdings = [{holdings}]\n'
    (folder / "tailcast.toml").write_text(text)
    return str(folder)


@pytest.fixture(autouse=True)
def prices(tmp_path):
    write_prices(tmp_path / "spx.csv", 1400)
    write_prices(tmp_path / "ndx.csv", 1400, "nasdaq")


def test_a_portfolio_is_a_series_from_its_first_run_and_follows_its_definition(tmp_path):
    first = daily(series=["mix"], workspace=configure(tmp_path, mix=MIX))
    assert first.series == ["mix"]
    names = ["returns", "maxima", "joint_tails", "forecasts", "backtests"]
    before = {name: table(tmp_path, name, series="mix") for name in names}
    assert set(before["maxima"]["method"]) == {"quarter", "runs", "joint quarter", "joint runs"}
    assert set(before["joint_tails"].select("event", "method").rows()) == {("weighted", "month"), ("all", "month")}
    for as_of in (None, date(2004, 6, 1)):
        again = daily(series=["mix"], as_of=as_of, workspace=str(tmp_path))
        assert (again.computed, again.cached, again.stored) == (0, 0, 0)
    for name in names:
        assert before[name].height
        assert_frame_equal(table(tmp_path, name, series="mix"), before[name])

    for old, new in (("spx", "us"), ("us", "spx")):
        assert tailcast("rename", old, new, "--workspace", tmp_path).code == 0
        assert set(table(tmp_path, "maxima")["holding"]) == {new, "ndx", None}

    young = pl.read_csv(tmp_path / "ndx.csv")[100:]
    young.write_csv(tmp_path / "young.csv")
    short = '{ series = "spx", weight = 1.5 }, { series = "young", weight = -0.5 }'
    daily(series=["mix"], files=["young.csv"], workspace=configure(tmp_path, mix=short))
    assert table(tmp_path, "returns", series="mix").height == young.height - 1
    assert table(tmp_path, "return_revisions", series="mix").height == before["returns"].height
    assert table(tmp_path, "forecast_revisions", series="mix").height == before["forecasts"].height
    assert table(tmp_path, "joint_tails").is_empty()
    assert set(table(tmp_path, "maxima")["method"]) == {"quarter", "runs"}
    assert "mix is no longer among" in " ".join(daily(series=["mix"], workspace=configure(tmp_path)).warnings)


def test_a_bad_portfolio_fails_alone(tmp_path):
    configure(
        tmp_path,
        heavy=MIX.replace("0.6", "60").replace("0.4", "40"),
        partly=MIX.replace("0.6", "0.2"),
        lost=MIX.replace("ndx", "ndq"),
        spx='{ series = "ndx", weight = 1 }',
        mix=MIX,
        nested='{ series = "mix", weight = 1 }',
        unsound='{ series = "heavy", weight = 1 }',
    )
    outcome = tailcast("run", "--workspace", tmp_path)
    assert outcome.code == 1
    for words in ("heavy: The weights add to 100", "Did you mean 'ndx'", "is named spx too", "the portfolio heavy"):
        assert words in outcome.err
    assert set(table(tmp_path, "forecasts")["series"]) == {"spx", "ndx", "mix", "nested", "partly"}
    assert "partly add to 0.6, so 40 % of its value is cash" in outcome.err
    assert table(tmp_path, "return_revisions").is_empty()
    nested, mix = (table(tmp_path, "returns", series=name)["ret"].to_numpy() for name in ("nested", "mix"))
    assert nested == pytest.approx(mix)
    with pytest.raises(PartlyFailedError, match="weights add to"):
        daily(series=["heavy"], workspace=str(tmp_path))


def test_cash_scales_the_joint_tail(tmp_path):
    workspace = configure(tmp_path, mix=MIX, half=MIX.replace("0.6", "0.3").replace("0.4", "0.2"))
    daily(series=["mix", "half"], workspace=workspace)
    whole, half = (table(tmp_path, "joint_tails", series=n, event="weighted", record=True) for n in ("mix", "half"))
    assert half["loss"].item() == pytest.approx(whole["loss"].item() / 2)
    for column in ("probability", "adjusted_probability"):
        assert half[column].item() == pytest.approx(whole[column].item(), rel=1e-3)
    outcome = tailcast("joint", "half", "--block", "month", "--bootstrap", 0, "--workspace", tmp_path)
    assert outcome.code == 0
    assert "multiply a weighted loss by 0.5" in outcome.err


def test_every_run_and_the_report_name_a_holding_that_cuts_the_history(tmp_path):
    pl.read_csv(tmp_path / "ndx.csv")[-600:].write_csv(tmp_path / "ndx.csv")
    words = "mix has a short history of 599 returns, as ndx begins on"
    for _ in range(2):
        assert words in " ".join(daily(series=["mix"], workspace=configure(tmp_path, mix=MIX)).warnings)
    assert words in (tmp_path / "reports" / "index.html").read_text()


def test_stored_weekend_rows_are_withdrawn_and_kept_as_revisions(tmp_path, monkeypatch):
    prices = pl.read_csv(tmp_path / "ndx.csv", try_parse_dates=True)
    prices.upsample("date", every="1d").interpolate().write_csv(tmp_path / "ndx.csv")
    order = {"series": ["mix"], "workspace": configure(tmp_path, mix=MIX)}
    with monkeypatch.context() as earlier:
        earlier.setattr("tailcast.flows.stages.portfolios.VALUATION_RULES", 1)
        earlier.setattr("tailcast.tasks.portfolio.valuing.common_days", lambda own: np.unique(np.concatenate(own)))
        daily(**order)
    # The cache is keyed on the source, which an upgrade changes and a patch does not.
    shutil.rmtree(tmp_path / ".tailcast" / "cache")
    weekend = pl.col("date").dt.weekday() > 5
    before = table(tmp_path, "returns", series="mix").filter(weekend)
    daily(**order)
    assert before.height > 500
    assert table(tmp_path, "returns", series="mix").filter(weekend).is_empty()
    assert table(tmp_path, "return_revisions", series="mix").filter(weekend).height == before.height


def test_a_stopped_holding_is_reported_by_every_run_until_it_resumes(tmp_path):
    last = pl.read_csv(write_prices(tmp_path / "ndx.csv", 1380, "nasdaq"), try_parse_dates=True)["date"][-1]
    workspace = configure(tmp_path, mix=MIX)
    for _ in range(2):
        assert f"ndx has no price after {last}" in " ".join(daily(series=["mix"], workspace=workspace).warnings)
    assert table(tmp_path, "returns", series="mix")["date"][-1] == last
    assert table(tmp_path, "data_issues", series="mix").select("kind", "date").rows() == [("stopped", last)]
    write_prices(tmp_path / "ndx.csv", 1400, "nasdaq")
    assert "ndx has no price" not in " ".join(daily(series=["mix"], workspace=workspace).warnings)
    assert table(tmp_path, "returns", series="mix").height == 1399
    assert table(tmp_path, "data_issues", series="mix").is_empty()

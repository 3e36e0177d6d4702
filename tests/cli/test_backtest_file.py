import polars as pl
import pytest
from forecasts import cash_fund, normal_forecasts
from workspaces import tailcast

import tailcast as tc

TRUTH = normal_forecasts(300, scale=0.8)
LOSS, VAR, ES = pl.col("loss"), pl.col("var"), pl.col("es")
AT_99 = ("--level", 0.99)


def judge(folder, columns, *options):
    TRUTH.select("date", **columns).reverse().write_csv(folder / "desk.csv")
    return tailcast("backtest", folder / "desk.csv", *options)


@pytest.mark.parametrize(
    ("columns", "options", "said"),
    [
        ({"P&L": -1e5 * LOSS, "VaR": 1e5 * VAR, "ES": 1e5 * ES}, AT_99, "'VaR' is VaR at 99 %, written as a positive"),
        ({"Return": -LOSS / 100, "VaR (1%)": -VAR / 100, "CVaR": -ES / 100}, (), "written as a negative number"),
        ({"loss": LOSS, "var": VAR, "es": ES, "level": "level"}, (), "'loss' is the loss"),
        ({"ret": LOSS, "var99": VAR, "es99": ES, "var95": VAR / 2}, (*AT_99, "--side", "short"), "'es99' is ES"),
        ({"ret": -LOSS / 100, "var99": VAR, "es99": ES}, ("--var-scale", 0.01), "'ret' is a return"),
        (
            {"a": LOSS, "b": VAR, "c": ES},
            (*AT_99, "--outcome-column", "a", "--outcome", "loss", "--var-column", "b", "--es-column", "c"),
            "'c' is ES",
        ),
    ],
)
def test_every_convention_gives_the_same_verdicts(tmp_path, columns, options, said):
    outcome = judge(tmp_path, columns, *options, "--json")
    found = {(row["period"], row["test"]): row["p_value"] for row in outcome.json()}
    expected = {(period, test): p for period, test, p in tc.backtest(TRUTH).select("period", "test", "p_value").rows()}
    assert found == pytest.approx(expected)
    assert said in outcome.err


@pytest.mark.parametrize(
    ("columns", "options", "asked"),
    [
        ({"pnl": -LOSS, "var": VAR}, (), "--level"),
        ({"pnl": -LOSS, "var95": VAR}, AT_99, "--level fits none"),
        ({"pnl": -LOSS, "var99": VAR - 1.5}, (), "--var-sign"),
        ({"loss": LOSS, "var99": -VAR}, (), "--outcome loss"),
        ({"result": LOSS, "var99": VAR}, (), "--outcome-column"),
        ({"result": LOSS, "var99": VAR}, ("--outcome-column", "result"), "--outcome loss"),
        ({"actual pnl": LOSS, "clean pnl": LOSS, "var99": VAR}, (), "--outcome-column"),
        ({"return": LOSS / 100, "var99": VAR}, (), "--var-scale"),
        ({"pnl": LOSS * 1e4, "var99": VAR}, (), "--var-scale"),
    ],
)
def test_what_cannot_be_told_is_asked_for(tmp_path, columns, options, asked):
    outcome = judge(tmp_path, columns, *options)
    assert (outcome.code, asked in outcome.err, "desk.csv" in outcome.err) == (2, True, True), outcome.err


def test_var_for_the_next_row_and_es_at_another_level(tmp_path):
    columns = {"pnl": -LOSS, "VaR 99%": VAR.shift(-1), "ES 97.5%": ES}
    outcome = judge(tmp_path, columns, "--next-day", "--violations", "--json")
    expected = TRUTH.tail(-1).filter(LOSS > VAR)
    assert [row["excess"] for row in outcome.json()] == pytest.approx(expected["loss"] - expected["var"])
    assert "No column is ES" in outcome.err


@pytest.mark.parametrize("gain", [0.012, 0.0025], ids=["always a gain", "of both signs"])
@pytest.mark.parametrize(
    "columns",
    [
        {"loss": LOSS, "var99": VAR, "es99": ES},
        {"pnl": -LOSS, "var99": VAR},
        {"pnl": -LOSS, "var99": -VAR},
        {"return": -LOSS, "var99": -VAR, "es99": -ES},
    ],
)
def test_the_convention_of_a_cash_fund_is_found(tmp_path, columns, gain):
    fund = cash_fund(gain, days=1000)
    fund.select("date", **columns).write_csv(tmp_path / "fund.csv")
    outcome = tailcast("backtest", tmp_path / "fund.csv", "--violations", "--json")
    assert "is a gain" in outcome.err
    assert [row["var"] for row in outcome.json()] == pytest.approx(fund.filter(LOSS > VAR)["var"].to_list())

import re
from pathlib import Path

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


HITS = TRUTH.filter(LOSS > VAR).height
TEN_DAYS = LOSS.rolling_sum(10, min_samples=1)


def lines(outcome, *labels):
    assert outcome.code == 0, outcome.err
    rows = [row for row in outcome.json() if (row["test"], row["period"]) == ("kupiec", "all")]
    return sorted(tuple(row[label] for label in labels) for row in rows)


@pytest.mark.parametrize(
    ("columns", "labels", "expected"),
    [
        ({"P&L 10d": -TEN_DAYS, "VaR 99% 10d": 3 * VAR}, ("horizon", "days"), [(10, 30)]),
        ({"pnl": -TEN_DAYS, "ten-day VaR99": 3 * VAR}, ("horizon",), [(10,)]),
        ({"pnl": -LOSS, "pnl_10d": -TEN_DAYS, "var99": VAR, "var99_10d": 3 * VAR}, ("horizon",), [(1,), (10,)]),
        ({"pnl": -LOSS, "VaR99 250d": VAR, "VaR99 change": VAR.diff()}, ("horizon", "violations"), [(1, HITS)]),
        (
            {"ret": -LOSS, "VaR99_HS": VAR, "ES99_HS": ES, "EWMA94 VaR99": 9 * VAR},
            ("model", "level", "violations"),
            [("EWMA94", 0.99, 0), ("HS", 0.99, HITS)],
        ),
        (
            {"PnL A": -LOSS, "VaR99 A": VAR, "PnL B": -LOSS / 9, "VaR99 B": VAR},
            ("series", "violations"),
            [("A", HITS), ("B", 0)],
        ),
        (
            {"alpha(1%)": -VAR, "alpha(99%)": 9 * VAR, "realized": -LOSS},
            ("side", "level", "violations"),
            [("long", 0.99, HITS), ("short", 0.99, 0)],
        ),
        ({"ret": -LOSS, "VaR_0.01": -VAR, "VaR_0.025": -VAR}, ("level",), [(0.975,), (0.99,)]),
        ({"ret": -LOSS, "VaR": VAR, "alpha": pl.lit(0.01)}, ("level", "violations"), [(0.99, HITS)]),
    ],
)
def test_headers_give_the_labels(tmp_path, columns, labels, expected):
    assert lines(judge(tmp_path, columns, "--json"), *labels) == expected


def desks(header, names):
    parts = (
        TRUTH.select("date", pl.lit(name).alias(header), pnl=-LOSS, var99=VAR * n)
        for n, name in zip((1, 9), names, strict=True)
    )
    return pl.concat(parts).write_csv()


@pytest.mark.parametrize(("header", "names"), [("Desk", "AB"), ("Abteilung", "AB"), ("Book ID", (101, 102))])
def test_a_column_of_desks_names_the_series(tmp_path, header, names):
    (tmp_path / "v.csv").write_text(desks(header, names))
    found = lines(tailcast("backtest", tmp_path / "v.csv", "--json"), "series", "violations")
    assert found == [(str(names[0]), HITS), (str(names[1]), 0)]


@pytest.mark.parametrize(("dash", "loss", "days"), [(" $-   ", "$(9.50)", 4), ("-", "(9.50)", 4), ("-", "-9.50", 3)])
def test_a_dash_is_zero_in_an_accounting_format(tmp_path, dash, loss, days):
    rows = (f"2024-01-1{day},{cell},8.25" for day, cell in enumerate([dash, loss, "1.50", "2.50"]))
    (tmp_path / "v.csv").write_text("\n".join(["Date,P&L,VaR 99%", *rows]))
    assert lines(tailcast("backtest", tmp_path / "v.csv", "--json"), "days", "violations") == [(days, 1)]


def written(**columns):
    return TRUTH.select("date", **columns).write_csv()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (written(pnl=-LOSS, var=VAR), ["--level", 0.99]),
        (written(pnl=-LOSS, clean_pnl=LOSS, var99=VAR), ["--outcome-column", "pnl"]),
        (written(pnl=-LOSS, var99=VAR, var=VAR), ["--var-column", "var99"]),
        (written(pnl=-LOSS, var99=VAR, es_a=ES, es_b=ES), ["--es-column", "es_a"]),
        (written(realized=LOSS, var99=VAR), ["--outcome", "loss"]),
        (written(ret=-LOSS / 100, var99=VAR), ["--var-scale", 0.01]),
        (written(pnl=-LOSS, var99_10d=VAR * 10**0.5), ["--horizon", 1, "--var-scale", 0.316228]),
        (written(pnl_1d=-LOSS, var99_10d=VAR), ["--horizon", 1]),
        (desks("Nr", (1, 2)), ["--series-column", "Nr"]),
        ("date,pnl,var99\n" + "".join(f"{d}.01.2024,{d - 15}.500,1.750\n" for d in range(10, 15)), ["--decimal", "."]),
        ("date,pnl,var99\n01/02/2024,-3.5,2.5\n02/01/2024,1.5,2.5\n", ["--date-format", "%d/%m/%Y"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_an_option_that_is_advised_cures_the_case(tmp_path, text, options):
    (tmp_path / "v.csv").write_text(text)
    violations = {"--decimal": 4, "--date-format": 1}.get(options[0], HITS)
    refusal = tailcast("backtest", tmp_path / "v.csv")
    assert (refusal.code, options[0] in refusal.err) == (2, True), refusal.err
    assert lines(tailcast("backtest", tmp_path / "v.csv", *options, "--json"), "violations")[-1] == (violations,)


def test_every_option_that_the_reading_of_a_file_advises_exists():
    root = Path(__file__).parents[2]
    files = [*root.glob("readers/forecasts/*.py"), *root.glob("readers/tables/*.py")]
    advised = {flag for file in files for flag in re.findall(r"(?<= )--[a-z][a-z-]+[a-z]", file.read_text())}
    offered = set(re.findall(r"--[a-z-]+", tailcast("backtest", "--help").out))
    assert "--decimal" in advised <= offered

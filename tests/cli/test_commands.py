import io

import numpy as np
import polars as pl
import pytest
from workspaces import table, tailcast, write_prices


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("commands")
    models = ("--model", "ewma", "--model", "gLog-ACD2", "--side", "long", "--side", "short")
    outcome = tailcast("run", write_prices(folder / "=spx.csv"), *models, "--workspace", folder)
    assert outcome.code == 0, outcome.err
    assert "headline model ewma" in outcome.out
    assert "stale" in outcome.err
    return folder


def test_forecast_gives_money_for_each_side_and_a_past_day(workspace):
    options = ("--level", 0.99, "--model", "ewma", "--value", 1000, "--as-of", "2002-06-02", "--json")
    long, short = tailcast("forecast", *options, "--workspace", workspace).json()
    assert (long["origin"], long["age_days"]) == ("2002-05-31", 2)
    assert long["var_money"] == pytest.approx(1000 * (1 - np.exp(-long["var"] / 100)))
    assert short["es_money"] == pytest.approx(1000 * (np.exp(short["es"] / 100) - 1))


def test_an_alias_is_stored_and_found_under_the_full_name(workspace):
    rows = tailcast("--workspace", workspace, "forecast", "--model", "gLog-ACD2", "--json").json()
    assert {row["model"] for row in rows} == {"acdpot-log-gengamma-linear"}


def test_export_keeps_every_digit_and_disarms_formulas_in_csv(workspace, tmp_path):
    stored = table(workspace, "forecasts")
    rows = tailcast("export", "forecasts", "--format", "json", "--workspace", workspace).json()
    assert [(row["series"], row["origin"], row["var"]) for row in rows] == stored.select(
        "series", pl.col("origin").cast(pl.String), "var"
    ).rows()
    tailcast("export", "forecasts", "--output", tmp_path / "f.parquet", "--workspace", workspace)
    assert pl.read_parquet(tmp_path / "f.parquet").equals(stored)
    period = ("--start", "2002-06-03", "--end", "2002-06-03")
    csv = pl.read_csv(io.StringIO(tailcast("export", "forecasts", *period, "--workspace", workspace).out))
    assert set(csv.select("series", "origin").rows()) == {("'=spx", "2002-05-31")}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("export forecasts --output", "x.ods"),
        ("workbook --output", "x.csv"),
        ("export forecasts --format csv --output", "x.XLS"),
        ("export forecasts --output", "x.csv.gz"),
        ("export forecasts --output", "x.html"),
        ("describe =spx --output", "x.xlsx"),
        ("fit =spx --html", "x.pdf"),
        ("decluster =spx --output", "x.csv"),
    ],
)
def test_a_file_name_that_promises_another_format_is_refused(workspace, tmp_path, command, name):
    (tmp_path / name).write_text("kept")
    outcome = tailcast(*command.split(), tmp_path / name, "--workspace", workspace)
    assert (outcome.code, outcome.out, (tmp_path / name).read_text()) == (2, "", "kept")
    assert "does not write" in outcome.err


@pytest.mark.parametrize("name", ["x", "x.txt", "x.2002-06-03", "x.CSV"])
def test_export_writes_csv_unless_the_name_says_otherwise(workspace, tmp_path, name):
    tailcast("export", "returns", "--output", tmp_path / name, "--workspace", workspace)
    assert pl.read_csv(tmp_path / name).height == table(workspace, "returns").height


def test_fit_prints_its_tables_and_writes_a_page_that_draws_offline(workspace, tmp_path, page):
    fitted = tailcast(
        "fit",
        "=spx",
        "--model",
        "pot",
        "--option",
        "quantile=0.85",
        "--json",
        "--html",
        tmp_path / "fit.html",
        "--workspace",
        workspace,
    ).json()
    assert fitted["parameters"][2]["estimate"] == pytest.approx(np.quantile(-table(workspace, "returns")["ret"], 0.85))
    assert {row["side"] for row in fitted["in_sample_var"]} == {"long", "short"}
    page.goto((tmp_path / "fit.html").as_uri())
    page.wait_for_selector(".scatterlayer .trace")
    assert (page.problems, page.requests_out) == ([], [])


def test_models_lists_the_catalogue():
    assert {"hs", "gjr-t-evt"} <= {row["model"] for row in tailcast("models", "--json").json()}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nowhere.csv"], "nowhere.csv"),
        (["ingest", "{words}"], "words.csv"),
        (["run", "--model", "gjr-t-etv"], "Did you mean 'gjr-t-evt'"),
        (["run", "--series", "spx"], "Did you mean '=spx'"),
        (["forecast", "--series", "dax"], "no series 'dax'"),
        (["run", "--level", "99"], "Did you mean 0.99"),
        (["run", "--window", "100"], "needs a window of at least 500"),
        (["backfill", "--start", "2002-02-01", "--end", "2002-01-01"], "before the start"),
        (["backfill", "--start", "2030-01-01"], "nothing to forecast"),
        (["backfill", "--start", "01/02/2002"], "YYYY-MM-DD"),
        (["export", "forecast"], "Did you mean 'forecasts'"),
        (["fit", "=spx", "--model", "ewma", "--option", "decy=0.9"], "Did you mean 'decay'"),
        (["demo"], "already has its own"),
    ],
)
def test_bad_input_exits_2_says_what_to_do_and_harms_nothing(workspace, tmp_path, arguments, words):
    (tmp_path / "words.csv").write_text("date,comment\n2020-01-02,calm\n2020-01-03,busy\n")
    before = [table(workspace, name) for name in ("prices", "forecasts")]
    outcome = tailcast(*(word.format(words=tmp_path / "words.csv") for word in arguments), "--workspace", workspace)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert all(old.equals(table(workspace, name)) for old, name in zip(before, ("prices", "forecasts"), strict=True))


@pytest.mark.usefixtures("prefect_api")
def test_a_history_too_short_for_any_model_is_stored_and_refused(tmp_path):
    outcome = tailcast("run", write_prices(tmp_path / "new.csv", 25), "--workspace", tmp_path)
    assert outcome.code == 2
    assert "har-t-evt needs 30" in outcome.err
    assert table(tmp_path, "prices").height == 25


@pytest.mark.usefixtures("prefect_api")
def test_a_position_is_forecast_on_its_own_side_and_level_and_held_against_its_limit(tmp_path):
    position = 'value = 2e6\ncurrency = "EUR"\nside = "short"\nlimit = 50_000\nlevel = 0.98'
    (tmp_path / "tailcast.toml").write_text(f'models = ["ewma"]\nlevels = [0.99]\n[positions.spx]\n{position}')
    assert "% of the limit" in tailcast("run", write_prices(tmp_path / "spx.csv"), "--workspace", tmp_path).out
    rows = tailcast("forecast", "--json", "--workspace", tmp_path).json()
    (limited,) = [row for row in rows if row["limit_used"]]
    assert (limited["side"], limited["level"], limited["currency"]) == ("short", 0.98, "EUR")
    assert limited["limit_used"] == pytest.approx(2e6 * np.expm1(limited["var"] / 100) / 50_000)
    assert {row["side"] for row in rows if row["var_money"]} == {"short"}

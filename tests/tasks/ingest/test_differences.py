"""Yields and spreads, whose returns are their changes."""

import numpy as np
import polars as pl
import pytest
from operating import artifacts_of, last_run
from workspaces import table, tailcast

import tailcast as tc

DAYS = np.busday_offset("2021-01-04", np.arange(420))
LEVELS = np.append(0, np.random.default_rng(3).normal(-0.01, 0.05, 419).cumsum()).round(3)


def write(path, rows=slice(None), levels=LEVELS):
    pl.DataFrame({"date": DAYS[rows], "value": levels[rows]}).write_csv(path)
    return path


def ingest(folder, *options, **part):
    return tailcast("ingest", write(folder / "bund.csv", **part), *options, "--workspace", folder)


def test_the_refusal_advises_what_works(tmp_path):
    refusal = ingest(tmp_path)
    assert (refusal.code, "--differences" in refusal.err) == (2, True)
    assert ingest(tmp_path, "--differences").code == 0
    assert table(tmp_path, "returns")["ret"].to_numpy() == pytest.approx(np.diff(LEVELS))
    assert tc.read_differences(tmp_path / "bund.csv")["ret"].to_numpy() == pytest.approx(np.diff(LEVELS))


def test_levels_that_are_given_as_returns_are_doubted(tmp_path):
    assert "--differences" in ingest(tmp_path, "--returns", "percent", "--dry-run", levels=LEVELS + 2).err
    assert "--differences" not in ingest(tmp_path, "--returns", "percent", levels=np.diff(9 * LEVELS, prepend=0)).err


def test_files_that_do_not_overlap_are_joined_and_a_correction_moves_two_days(tmp_path):
    for rows in (slice(200, 419), slice(419, None), slice(200)):
        assert ingest(tmp_path, "--differences", rows=rows).code == 0
    corrected = LEVELS + 0.01 * (np.arange(420) == 300)
    assert ingest(tmp_path, "--differences", rows=slice(290, 301), levels=corrected).code == 0
    assert table(tmp_path, "returns").sort("date")["ret"].to_numpy() == pytest.approx(np.diff(corrected))
    assert (table(tmp_path, "return_revisions").height, table(tmp_path, "level_revisions").height) == (2, 1)
    assert "Check its unit" in ingest(tmp_path, "--differences", rows=slice(419, None), levels=100 * LEVELS).err


@pytest.mark.parametrize(("first", "second"), [((), ("--differences",)), (("--differences",), ())])
def test_a_series_keeps_its_unit(tmp_path, first, second):
    assert ingest(tmp_path, *first, levels=LEVELS + 50).code == 0
    outcome = ingest(tmp_path, *second, levels=LEVELS + 50)
    assert (outcome.code, "is stored" in outcome.err) == (2, True)


def test_var_is_in_the_series_units_and_money_is_linear(tmp_path, prefect_api, request):
    levels = np.append(100 * LEVELS[:-1], 100 * LEVELS[-2] - 25)
    write(tmp_path / "bund.csv", slice(419), levels)
    (tmp_path / "tailcast.toml").write_text(
        'models = ["ewma"]\nsources = [{path = "bund.csv", differences = true}]\n'
        'portfolios = [{name = "book", holdings = [{series = "bund", weight = 1.0}]}]\n[positions.bund]\nvalue = 8500'
    )
    outcome = tailcast("run", "--workspace", tmp_path)
    assert "bund is measured in differences" in outcome.err
    assert " units (" in outcome.out
    write(tmp_path / "bund.csv", levels=levels)
    assert "bund lost 25 units by the close" in tailcast("run", "--workspace", tmp_path).err
    assert "own units" in str(artifacts_of(prefect_api, last_run(tmp_path)["id"]))
    row = next(row for row in tailcast("forecast", "--json", "--workspace", tmp_path).json() if row["level"] == 0.99)
    variance = np.average(np.diff(levels) ** 2, weights=0.94 ** np.arange(419)[::-1])
    assert (row["unit"], row["var"]) == ("differences", pytest.approx(2.3263 * variance**0.5, rel=1e-3))
    assert row["var_money"] == pytest.approx(8500 * row["var"])
    # The browser's event loop must not be running while a flow is.
    page = request.getfixturevalue("page")
    for name in ("index.html", "series/bund.html"):
        page.goto((tmp_path / "reports" / name).as_uri(), timeout=120_000)
        shown = page.inner_text("main")
        assert (f"{row['var']:.2f}\u00a0units" in shown, f"{row['var_money']:,.0f}" in shown) == (True, True)
        assert f"{row['var']:.2f}%" not in shown
    assert not page.problems


@pytest.mark.parametrize("command", [["describe"], ["fit", "--model", "garch-t"], ["decluster"]])
def test_a_study_never_calls_a_difference_a_percentage(tmp_path, monkeypatch, command):
    sheets = []
    monkeypatch.setattr("tailcast.render.study_page.write_page", lambda sheet, _: sheets.append(sheet))
    ingest(tmp_path, "--differences")
    outcome = tailcast(*command, "bund", "--html", tmp_path / "page.html", "--workspace", tmp_path)
    assert ("own units" in outcome.out, "percent" in outcome.out) == (True, False), outcome.err
    labels = " ".join(f"{chart.x_label} {chart.y_label}" for chart in sheets[0].charts)
    assert ("units" in labels, "%" in labels) == (True, False)


def test_an_export_says_which_rows_are_differences(tmp_path):
    tailcast("ingest", write(tmp_path / "share.csv", levels=LEVELS + 50), "--workspace", tmp_path)
    assert "unit" not in tailcast("export", "returns", "--json", "--workspace", tmp_path).json()[0]
    ingest(tmp_path, "--differences")
    rows = tailcast("export", "returns", "--json", "--workspace", tmp_path).json()
    assert {(row["series"], row["unit"]) for row in rows} == {("bund", "differences"), ("share", "log_percent")}

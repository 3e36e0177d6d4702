"""`tailcast validate` on stores with planted faults. The VaR is the known truth, so no model is fitted."""

import shutil
from datetime import date
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from markets import priced
from samples import weekdays
from scipy import stats
from workspaces import table, tailcast

from tailcast.flows.stages.books import _keep_actuals
from tailcast.readers.actuals import read_comments, read_pnl
from tailcast.schemas.errors import InputError
from tailcast.schemas.settings.root import load_settings
from tailcast.schemas.settings.sources import Source
from tailcast.schemas.tables.books import BookForecasts, BookLimits
from tailcast.schemas.tables.forecasts import Fits, Forecasts
from tailcast.schemas.tables.prices import Prices, Returns
from tailcast.schemas.workspace import Workspace
from tailcast.store.books import writing
from tailcast.store.database import Store
from tailcast.tasks.book.runs.figures import outcomes_of
from tailcast.tasks.book.runs.keeping import read_files
from tailcast.tasks.book.runs.loading import load_inputs

DAYS = weekdays(300).tolist()
FIRST, CRASHES = 45, (120, 280)
PERIOD = ("--start", DAYS[240], "--end", DAYS[-1])
COMMENT = '=HYPERLINK("x") <script>alert(1)</script>, & more'
# Each share moves by 1 % a day and is within 2 % but for the crashes, in which only `a` falls.
MOVES = np.random.default_rng(0).normal(0, 0.01, (2, len(DAYS))).clip(-0.02, 0.02)
MOVES[:, CRASHES] = [[-0.04, -0.06], [0.0, 0.0]]
A, B = 100 * np.exp(MOVES.cumsum(axis=1))
PNL = np.diff(1000 * A + 100 * B, prepend=np.nan)
VAR = 0.0233 * 1000 * A


def make(folder, holdings, settings=""):
    """Store a book's prices, holdings, VaR and hypothetical losses, as runs would."""
    holdings.write_csv(folder / "held.csv")
    (folder / "tailcast.toml").write_text(f'[books.fund]\nholdings = "held.csv"\n{settings}')
    book = load_settings(Workspace.find(folder)).books["fund"]
    with Store(folder / "tailcast.duckdb").writing() as writer:
        writer.upsert(Prices, priced({"a": A, "b": B}))
        inputs, changed = load_inputs(writer, "fund", book, 2000, read_files("fund", book, folder), None, {})
        writing.write_holdings(writer, "fund", inputs.holdings, changed)
        origins = DAYS[FIRST:-1]
        same = {"series": "fund", "level": 0.99, "horizon": 1, "value": 1e5, "currency": "USD", "uncovered": 0}
        same |= {"days": 2000, "settings": inputs.settings_digest}
        rows = [
            same | {"origin": day, "var": var, "es": 2.4 * var, "inputs": digest}
            for day, var, digest in zip(origins, VAR[FIRST:], inputs.digests(origins), strict=False)
        ]
        writer.upsert(BookForecasts, BookForecasts.frame(rows))
        outcomes = outcomes_of(inputs.name, inputs, dict.fromkeys(origins, (1,)))
        writing.write_outcomes(writer, "fund", outcomes.with_columns(outcome_inputs=pl.lit("")))
    return folder


def report(folder, pnl, header="P&L"):
    pl.DataFrame({"Date": DAYS, header: pnl}).drop_nans().write_csv(folder / "pnl.csv")


def validated(folder, name="fund"):
    return tailcast("validate", name, *PERIOD, "--json", "--workspace", folder).json()


def reasons(found, zone):
    return " ".join(reason["text"] for reason in found["reasons"] if reason["zone"] == zone)


@pytest.fixture(scope="module")
def shares(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validation")
    report(folder, PNL - 5)
    pl.DataFrame({"date": [DAYS[280]], "comment": [COMMENT]}).write_csv(folder / "comments.csv")
    held = pl.DataFrame({"date": DAYS[0], "symbol": ["a", "b"], "quantity": [1000, 100], "currency": "USD"})
    return make(folder, held, 'pnl = "pnl.csv"\ncomments = "comments.csv"\n')


@pytest.fixture
def folder(shares, tmp_path):
    return shutil.copytree(shares, tmp_path / "copy")


def test_a_right_model_passes_and_each_exception_has_its_causes(shares):
    found = validated(shares)
    assert (found["verdict"], found["traffic_light"]["exceptions"], found["restated"]) == ("pass", 2, 0)
    hypothetical, actual = found["exceptions"]
    assert (hypothetical["date"], hypothetical["basis"], actual["basis"]) == (str(DAYS[280]), "hypothetical", "actual")
    assert (hypothetical["loss"], actual["loss"]) == pytest.approx((-PNL[280], 5 - PNL[280]))
    assert hypothetical["times_var"] == pytest.approx(-PNL[280] / VAR[279])
    assert hypothetical["holdings"] == [{"symbol": "a", "loss": pytest.approx(-PNL[280])}]
    assert hypothetical["factors"] == [{"factor": "prices", "loss": pytest.approx(-PNL[280])}]
    assert actual["comment"] == COMMENT


def test_the_light_takes_the_greater_count_of_the_250_days_to_the_end(folder):
    pnl = PNL.copy()
    pnl[[47, *range(60, 220, 20)]] = -2 * VAR.max()
    report(folder, pnl)
    found = validated(folder)
    light = found["traffic_light"]
    assert (light["hypothetical"], light["actual"], light["zone"], light["plus_factor"]) == (2, 9, "amber", 0.85)
    early = tailcast("validate", "fund", "--end", DAYS[295], "--json", "--workspace", folder).json()
    assert (early["traffic_light"]["exceptions"], early["verdict"]) == (10, "fail")
    assert early["start"] == str(date(DAYS[295].year, (DAYS[295].month - 1) // 3 * 3 + 1, 1))


def test_a_restated_var_hides_no_exception_and_breaches_have_their_length(folder):
    row = table(folder, "book_forecasts", origin=DAYS[279])
    held, _ = row["inputs"][0].split(".")
    limit = {"series": "fund", "limit": "cap", "measure": "var", "level": 0.99, "horizon": 1, "allowed": 1.0}
    over = {*range(238, 243), 260}
    states = [(DAYS[at], 1.5 if at in over else 0.5, "over" if at in over else "within") for at in range(200, 299)]
    with Store(folder / "tailcast.duckdb").writing() as writer:
        writer.upsert(BookForecasts, row.with_columns(var=pl.col("var") * 9, inputs=pl.lit(f"{held}.ff")))
        rows = [limit | {"origin": day, "figure": used, "used": used, "state": state} for day, used, state in states]
        writer.upsert(BookLimits, BookLimits.frame(rows))
    found = validated(folder)
    assert found["exceptions"][0]["var"] == pytest.approx(VAR[279])
    assert [(row["date"], row["why"]) for row in found["restatements"]] == [
        (str(DAYS[280]), "revised prices or other market data")
    ]
    assert "Today's figures give 1 exception on those 250 days, and the issued ones 2" in reasons(found, "note")
    breaches = [(row["first_day"], row["days"]) for row in found["limit_breaches"]]
    assert breaches == [(str(DAYS[238]), 5), (str(DAYS[260]), 1)]


def test_a_day_without_figures_is_no_pass(folder):
    with Store(folder / "tailcast.duckdb").writing() as writer:
        writing.withdraw_origins(writer, "fund", [DAYS[279]])
    assert f"those after {DAYS[279]} up to {DAYS[280]}" in reasons(validated(folder), "amber")


@pytest.mark.parametrize(
    ("pnl", "said"),
    [
        (-PNL, ("wrong sign", "scale = -1 ")),
        (PNL / 1000, ("another unit", "scale = 1000 ")),
        (np.append(PNL[:260], -PNL[260:]), ("wrong sign from",)),
        (np.roll(PNL, 1), ("a day late",)),
        (np.nancumsum(PNL), ("running totals",)),
    ],
)
def test_actual_results_that_cannot_be_right_are_named_and_not_counted(folder, pnl, said):
    report(folder, pnl)
    found = validated(folder)
    assert (found["verdict"], [row["basis"] for row in found["exceptions"]]) == ("review", ["hypothetical"])
    assert all(text in reasons(found, "amber") for text in said)


def test_a_run_keeps_the_results_that_pass_and_their_corrections(folder):
    workspace, warnings = Workspace.find(folder), []
    run = SimpleNamespace(
        settings=load_settings(workspace),
        workspace=workspace,
        store=Store(workspace.store_file),
        summary=SimpleNamespace(warnings=warnings),
    )
    for pnl in (PNL, -PNL, np.append(PNL[:-1], 7)):
        report(folder, pnl)
        _keep_actuals(run, "fund")
    assert ["wrong sign" in text for text in warnings] == [True]
    assert table(folder, "book_pnl")["pnl"].to_list() == pytest.approx([*PNL[1:-1], 7])
    assert table(folder, "book_pnl_revisions")["pnl"].to_list() == pytest.approx(PNL[-1:])
    assert (table(folder, "book_comments")["comment"].to_list(), table(folder, "book_comment_revisions").height) == (
        [COMMENT],
        0,
    )
    (folder / "pnl.csv").unlink()
    assert [row["basis"] for row in validated(folder)["exceptions"]] == ["hypothetical", "actual"]


def test_attribution_finds_a_factor_that_the_model_leaves_out(tmp_path):
    """The hedged option's volatility moves by itself in the files, and by its underlying alone in the model."""
    volatility = 0.2 * np.exp(np.random.default_rng(1).normal(0, 0.1, len(DAYS)))
    expiry = date(DAYS[-1].year + 2, 1, 15)
    spread = volatility * np.sqrt([(expiry - day).days / 365 for day in DAYS])
    upper = np.log(A / 100) / spread + spread / 2
    calls = A * stats.norm.cdf(upper) - 100 * stats.norm.cdf(upper - spread)
    terms = {"kind": "option", "underlying": "a", "right": "call", "strike": 100, "expiry": expiry, "multiplier": 100}
    options = pl.DataFrame({"date": DAYS, "symbol": "call", "quantity": 10.0, "price": calls, **terms})
    hedges = pl.DataFrame({"date": DAYS, "symbol": "a", "quantity": -1000 * stats.norm.cdf(upper), "kind": "security"})
    found = validated(make(tmp_path, pl.concat([options, hedges], how="diagonal").with_columns(currency=pl.lit("USD"))))
    days, (row,) = pl.DataFrame(found["days"]), found["attribution"]
    assert (found["verdict"], row["zone"]) == ("fail", "red")
    assert "P&L attribution is red" in reasons(found, "red")
    assert row["spearman"] == pytest.approx(stats.spearmanr(days["model_loss"], days["loss"]).statistic)
    assert row["ks_distance"] == pytest.approx(stats.ks_2samp(days["model_loss"], days["loss"]).statistic)
    for each in found["exceptions"]:
        assert each["factors"][0]["factor"] == "not in the model"
        assert sum(part["loss"] for part in each["factors"]) == pytest.approx(each["loss"], abs=0.05)
    assert found["exceptions"]


def test_a_series_is_ranked_and_its_parameters_are_followed(folder):
    losses = -100 * MOVES[0]
    same = {"series": "a", "side": "long", "level": 0.99, "horizon": 1, "loss_days": 1, "live": True, "settings": "s"}
    forecasts = [
        same | {"model": model, "origin": DAYS[at - 1], "date": DAYS[at], "loss": losses[at], "var": var, "es": 6.0}
        for model, var in (("ewma", 0.5), ("hs", 2.33))
        for at in range(FIRST, len(DAYS))
    ]
    fit = {"series": "a", "model": "ewma", "side": "long", "converged": True, "settings": "s"}
    params = {100: '{"mu": -1, "nu": 5}', 200: '{"mu": 2, "nu": 5.5}'}
    with Store(folder / "tailcast.duckdb").writing() as writer:
        writer.upsert(Returns, pl.DataFrame({"series": "a", "date": DAYS, "ret": -losses}))
        writer.upsert(Forecasts, Forecasts.frame([row | {"inputs": 1} for row in forecasts]))
        writer.upsert(Fits, Fits.frame([fit | {"origin": DAYS[at], "params": text} for at, text in params.items()]))
    found = validated(folder, "a")
    assert (found["model"], found["verdict"]) == ("ewma", "fail")
    assert [row["model"] for row in found["challengers"]] == ["hs", "ewma"]
    assert "ewma is clearly beaten" in reasons(found, "note")
    assert "1 of 2 parameters kept within a range of a quarter of their median, and mu changed" in reasons(
        found, "note"
    )


def test_comments_stay_text_on_the_screen_the_page_and_in_the_workbook(shares, tmp_path, page):
    import openpyxl

    files = ("--html", tmp_path / "v.html", "--xlsx", tmp_path / "v.xlsx")
    outcome = tailcast("validate", "fund", *PERIOD, *files, "--workspace", shares)
    assert "Verdict: The model held." in outcome.lines
    assert len(outcome.lines) <= 45
    assert max(map(len, outcome.out.splitlines())) <= 120
    cell = openpyxl.load_workbook(files[3])["Exceptions"][2][-1]
    assert (cell.value, cell.data_type) == (COMMENT, "s")
    page.goto(files[1].as_uri())
    assert COMMENT in page.inner_text("body")
    assert (page.locator("script").count(), page.problems, page.requests_out) == (0, [], [])


@pytest.mark.parametrize(
    "text",
    [
        "Desk report\n\nCOB;Hypothetical P&L;Actual P&L;P&L YTD\n14.03.2024;1,0;-1.500,00;5\n15.03.2024;2,0;250,00;6\n",
        'Date,Book,Total P&L,Unrealised P&L\n3/14/2024,Fund,"($1,500.00)",1\n3/14/2024,x,9,1\n3/15/2024,Fund,$250,1\n',
        "date,Loss (000s),VaR\n2024-03-15,-0.25,3\n2024-03-14,1.5,3\n",
    ],
)
def test_a_desks_file_is_read_as_it_comes(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    rows = read_pnl(Source(path="p.csv"), tmp_path, "fund").rows()
    assert rows == [(date(2024, 3, 14), -1500), (date(2024, 3, 15), 250)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("date,Rates P&L,FX P&L\n2024-03-14,1,2\n2024-03-15,1,2\n", "Name the column"),
        ("date,pnl\n2024-03-14,1\n2024-03-14,2\n2024-03-15,2\n", "several results for 2024-03-14"),
        ("date,P&L (EUR)\n2024-03-14,1\n2024-03-15,2\n", "results in EUR"),
    ],
)
def test_an_unclear_file_of_results_is_refused(tmp_path, text, said):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        read_pnl(Source(path="p.csv"), tmp_path, "fund", "USD")


def test_comments_may_hold_commas_and_lines(tmp_path):
    text = 'Date,Comment\n14/03/2024,Oil fell, then rose\n14/03/2024,"two\nlines"\n15/03/2024,\n18/03/2024,1e3\n'
    (tmp_path / "c.csv").write_text(text)
    rows = read_comments(Source(path="c.csv"), tmp_path, "fund").rows()
    assert rows == [(date(2024, 3, 14), "Oil fell, then rose\ntwo\nlines"), (date(2024, 3, 18), "1e3")]

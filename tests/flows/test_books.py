"""Books in the daily flow and in backfills."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from operating import artifacts_of, ask, last_run, until
from polars.testing import assert_frame_equal
from workspaces import table, tailcast

import tailcast as tc
from tailcast.flows import workers
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError
from tailcast.flows.stages import books as books_stage
from tailcast.schemas.digests import price_hashes
from tailcast.schemas.tables.books import BookUncovered
from tailcast.store.books.reading import book_models
from tailcast.store.database import Store
from tailcast.studies.demo import arch_prices
from tailcast.tasks.book.runs import figures as book_figures
from tailcast.tasks.book.runs.keeping import format_2_day_digests

pytestmark = pytest.mark.usefixtures("prefect_api")
PRICES = pl.concat(
    arch_prices(name).filter(pl.col("date") <= date(2008, 10, 15)).tail(300).with_columns(series=pl.lit(name))
    for name in ("sp500", "nasdaq")
)
DAYS = PRICES["date"].unique().sort().to_list()[-8:]
LIMITS = 'limits = [{ money = 30_000 }, { measure = "es", horizon = 2, percent = 90, warn_at = 0.05 }]'
OPTION = "<i>SPX 15MAR19 2300 P"


def prepare(folder, through, extra=LIMITS):
    """Write the prices up to a day, and the settings."""
    (folder / "held").mkdir(parents=True, exist_ok=True)
    PRICES.filter(pl.col("date") <= through).write_csv(folder / "prices.csv")
    settings = 'models = ["hs"]\nlevels = [0.99]\nstale_after = 99999\n[[sources]]\npath = "prices.csv"\n'
    (folder / "tailcast.toml").write_text(f'{settings}[books.fund]\nholdings = "held/*.csv"\n{extra}\n')
    return str(folder)


def hold(folder, day, sp500):
    rows = f"sp500,{sp500},USD,security,\nnasdaq,-20,USD,security,\nUSD,50000,USD,cash,\n{OPTION},1,USD,option,700\n"
    (folder / "held" / f"{day}.csv").write_text(f"symbol,quantity,currency,kind,value\n{rows}")


def figures(folder, name="book_forecasts"):
    return table(folder, name, series="fund").drop("stored_at", "run_id")


@pytest.fixture(scope="module")
def evenings(tmp_path_factory, prefect_api):
    """Two evenings with six days missed between them. The first file is gone by the second, and two days are over."""
    folder = tmp_path_factory.mktemp("evenings")
    prepare(folder, DAYS[1])
    hold(folder, DAYS[0], 100)
    first = daily(workspace=str(folder), series=["fund"])
    (folder / "held" / f"{DAYS[0]}.csv").unlink()
    hold(folder, DAYS[3], 2000)
    hold(folder, DAYS[5], 120)
    second = daily(workspace=prepare(folder, DAYS[-1]))
    return folder, first, second, last_run(folder)["id"]


@pytest.fixture
def copy(evenings, tmp_path):
    return shutil.copytree(evenings[0], tmp_path / "copy", ignore=shutil.ignore_patterns(".tailcast"))


def test_evenings_equal_a_backfill_and_the_function_that_rolls_a_book(evenings, tmp_path):
    prepare(tmp_path, DAYS[-1])
    for day, quantity in ((DAYS[0], 100), (DAYS[3], 2000), (DAYS[5], 120)):
        hold(tmp_path, day, quantity)
    backfill(start=DAYS[0], workspace=str(tmp_path), series=["fund"])
    for name in ("holdings", "book_forecasts", "book_contributions", "book_limits", "book_uncovered"):
        assert_frame_equal(figures(tmp_path, name), figures(evenings[0], name), check_row_order=False, rel_tol=1e-12)

    with pytest.warns(tc.DataWarning):
        rolled = tc.roll_book(tc.read_holdings(tmp_path / "held"), PRICES, levels=[0.99], horizons=[1, 2])
    columns = ["origin", "horizon", "var", "es", "date", "loss"]
    stored = figures(tmp_path)
    assert_frame_equal(stored[columns], rolled[columns], check_row_order=False, rel_tol=1e-12)
    # The day before the large purchase is judged by its own quantities.
    moves = dict(
        PRICES.filter(pl.col("date").is_in(DAYS[2:4])).group_by("series").agg(pl.col("close").diff().last()).rows()
    )
    loss = stored.filter(origin=DAYS[2], horizon=1)["loss"].item()
    assert loss == pytest.approx(20 * moves["nasdaq"] - 100 * moves["sp500"])


@pytest.mark.parametrize("where", ["processes", "dask"])
def test_a_backfill_in_other_processes_equals_the_evenings(evenings, tmp_path, monkeypatch, where):
    monkeypatch.setattr(books_stage, "_WORK_IN_A_TASK", 10)
    monkeypatch.setattr(books_stage, "_WORK_FOR_PROCESSES", 0)
    monkeypatch.setattr(workers, "THREADS", 2)
    monkeypatch.setattr(book_figures, "figures_of", None)  # So only another process can compute them.
    prepare(tmp_path, DAYS[-1])
    for day, quantity in ((DAYS[0], 100), (DAYS[3], 2000), (DAYS[5], 120)):
        hold(tmp_path, day, quantity)
    backfill(start=DAYS[0], workspace=str(tmp_path), series=["fund"], dask="local" if where == "dask" else "off")
    for name in ("book_forecasts", "book_contributions", "book_limits"):
        assert_frame_equal(figures(tmp_path, name), figures(evenings[0], name), check_row_order=False, rel_tol=1e-12)


def test_compare_ranks_the_challengers_and_as_issued_keeps_the_first_figures(copy):
    def ranking(*options):
        rows = tailcast("compare", "--series", "fund", "--horizon", 1, "--json", "--workspace", copy, *options).json()
        return {row["model"]: row["pinball"] for row in rows}

    stored, first = figures(copy).filter(horizon=1).drop_nulls("loss"), ranking()
    assert set(first) == {"book", "top-down", "bottom-up", "hs-250", "ewma"}
    excess = stored["loss"] - stored["ewma_var"]
    assert first["ewma"] == pytest.approx((excess * (0.99 - (excess <= 0).cast(float))).mean())
    assert "The headline, book," in tailcast("compare", "--series", "fund", "--workspace", copy).out
    hold(copy, DAYS[3], 200)
    daily(workspace=str(copy), series=["fund"])
    with Store(copy / "tailcast.duckdb").reading() as reader:
        issued = book_models(reader, "fund", as_issued=True, model="hs-250", horizon=1).drop_nulls("loss")
    restated = figures(copy).filter(horizon=1).drop_nulls("loss")
    assert issued["var"].to_list() == stored["hs_var"].to_list() != restated["hs_var"].to_list()
    assert issued["loss"].to_list() == restated["loss"].to_list()
    assert ranking("--as-issued")["book"] > ranking()["book"]


def test_each_day_over_a_limit_raises_one_event_with_its_causes(evenings, prefect_api, copy):
    folder, first, second, run_id = evenings
    over = figures(folder, "book_limits").filter(state="over")
    assert over["origin"].to_list() == DAYS[3:5]
    assert not any("over its limit" in alert for alert in first.alerts)

    def raised():
        wanted = {"event": {"name": ["tailcast.limit.passed"]}, "related": {"id": [f"prefect.flow-run.{run_id}"]}}
        events = ask(prefect_api, "events/filter", filter=wanted)["events"]
        return len(events) >= 2 and sorted((event["payload"] for event in events), key=lambda each: each["date"])

    for payload, row in zip(until(raised, "the events"), over.to_dicts(), strict=True):
        assert (payload["date"], payload["money"], payload["limit"]) == (str(row["origin"]), row["figure"], 30_000)
        assert payload["limit_used"] == pytest.approx(row["figure"] / 30_000)
        assert (payload["contributors"][0]["symbol"], payload["uncovered"]) == ("sp500", [OPTION])
    assert sum("near its limit" in alert for alert in second.alerts) == 6
    # These are the keys in a store of version 0.2, whose events must not be raised again.
    limits = ("over: 1-day VaR at 99 % up to 30,000", "near: 2-day ES at 99 % up to 90 % of value")
    assert {"book", "checked", *limits} <= set(table(folder, "watches", series="fund")["subject"])
    again = daily(workspace=str(copy), series=["fund"])
    assert (again.alerts, again.computed, again.cached, again.stored) == ([], 0, 0, 0)


def test_edits_put_the_figures_out_of_date_and_what_they_replace_is_kept(copy):
    def reason():
        rows = tailcast("forecast", "--series", "fund", "--json", "--workspace", copy).json()
        return rows[0]["out_of_date_reason"] or ""

    before = figures(copy)
    assert reason() == ""
    prepare(copy, DAYS[-1], LIMITS.replace("30_000", "1_000"))
    assert "its settings have changed" in reason()
    hold(copy, DAYS[3], 200)
    hold(copy, DAYS[-1], 130)
    prepare(copy, DAYS[-1])
    assert "its holdings have changed" in reason()
    status = tailcast("status", "--workspace", copy)
    assert (status.code, "fund (OUT OF DATE)" in status.out) == (1, True)
    asked = ("forecast", "--series", "fund", "--level", 0.99, "--workspace", copy)
    assert f"{tailcast(*asked, '--json').json()[0]['es_money']:,.0f}" in tailcast(*asked).out

    prepare(copy, DAYS[-1], LIMITS.replace("30_000", "1_000"))
    summary = daily(workspace=str(copy), series=["fund"])
    assert reason() == ""
    assert sum("is over its limit" in alert for alert in summary.alerts) == 1
    replaced = table(copy, "book_forecast_revisions")
    assert_frame_equal(
        replaced["origin", "var"], before.filter(pl.col("origin").is_in([*DAYS[3:5], DAYS[-1]]))["origin", "var"]
    )
    assert table(copy, "holding_revisions", symbol="sp500")["date", "quantity"].rows() == [(DAYS[3], 2000)]
    # The new limit does not reach back to days that nothing restated.
    assert figures(copy, "book_limits").filter(origin=DAYS[5], measure="var")["allowed"].item() == 30_000


def test_past_figures_keep_the_prices_of_their_day_after_a_dividend_and_follow_a_correction(copy):
    before, paid_on = figures(copy), date(2008, 10, 16)
    closes = dict(PRICES.filter(date=DAYS[-1])["series", "close"].rows())
    new = pl.DataFrame({"series": list(closes), "date": paid_on, "close": [closes["sp500"] * 0.97, closes["nasdaq"]]})
    adjusted = PRICES.with_columns(pl.col("close") * pl.when(series="sp500").then(0.98).otherwise(1))
    adjusted = pl.concat([adjusted.select(new.columns), new])
    adjusted.write_csv(copy / "prices.csv")
    daily(workspace=str(copy), series=["fund"])
    after, kept = figures(copy), ["origin", "horizon", "var", "es", "value", "inputs"]
    assert table(copy, "rescalings")["series"].to_list() == ["sp500"]
    assert_frame_equal(after.remove(origin=paid_on)[kept], before[kept], check_row_order=False, check_exact=True)
    # The 120 units lose what the price fell beyond the dividend, from what they were worth that evening.
    loss = after.filter(origin=DAYS[-1], horizon=1)["loss"].item()
    assert loss == pytest.approx(120 * closes["sp500"] * (1 - 0.97 / 0.98))

    is_wrong = (pl.col("series") == "nasdaq") & (pl.col("date") == DAYS[-2])
    adjusted.with_columns(pl.col("close") + 5 * is_wrong).write_csv(copy / "prices.csv")
    daily(workspace=str(copy), series=["fund"])
    assert set(table(copy, "book_forecast_revisions")["origin"]) == {*DAYS[-2:], paid_on}
    restated = figures(copy, "book_contributions").filter(origin=DAYS[-1], symbol="sp500")
    assert restated["value"][0] == pytest.approx(120 * closes["sp500"])


def corrected(folder, day):
    is_wrong = (pl.col("series") == "sp500") & (pl.col("date") == day)
    pl.read_csv(folder / "prices.csv", try_parse_dates=True).with_columns(pl.col("close") + 5 * is_wrong).write_csv(
        folder / "prices.csv"
    )


@pytest.mark.parametrize("setting", ['model = "steady"', 'symbols.nasdaq = { series = "sp500", multiplier = 2 }'])
def test_a_correction_restates_the_past_under_the_settings_that_it_had(copy, tmp_path, setting):
    unchanged, before = shutil.copytree(copy, tmp_path / "unchanged"), figures(copy)
    prepare(copy, DAYS[-1], f"{LIMITS}\n{setting}")
    for day in (DAYS[5], DAYS[2]):
        for folder in (copy, unchanged):
            corrected(folder, day)
            assert not any("backfill" in text for text in daily(workspace=str(folder), series=["fund"]).warnings)
        past, expected = (figures(folder).remove(origin=DAYS[-1]) for folder in (copy, unchanged))
        assert_frame_equal(past, expected, check_row_order=False, rel_tol=1e-12)
        assert past.filter(origin=day)["var"].sum() != before.filter(origin=day)["var"].sum()
    assert figures(copy).filter(origin=DAYS[-1])["var"].sum() != figures(unchanged).filter(origin=DAYS[-1])["var"].sum()
    assert daily(workspace=str(copy), series=["fund"]).stored == 0


def test_corrected_days_whose_settings_are_not_known_ask_for_a_backfill(copy):
    with Store(copy / "tailcast.duckdb").writing() as writer:
        writer.execute("DELETE FROM stages WHERE stage = 'book recipes'")
    prepare(copy, DAYS[-1], f'{LIMITS}\nmodel = "steady"')
    corrected(copy, DAYS[5])
    (warning,) = (text for text in daily(workspace=str(copy), series=["fund"]).warnings if "backfill" in text)
    assert warning.endswith(f"`tailcast backfill --series fund --start {DAYS[3]}`.")
    backfill(start=DAYS[3], workspace=str(copy), series=["fund"])
    assert not any("backfill" in text for text in daily(workspace=str(copy), series=["fund"]).warnings)


def test_a_loss_is_of_the_holdings_that_its_var_covered(tmp_path):
    """An earlier version left out the future."""
    workspace = prepare(tmp_path, DAYS[-2], "")
    rows = "ESZ8,1,USD,future,1000\nnasdaq,10,USD,security,\n"
    (tmp_path / "held" / f"{DAYS[-2]}.csv").write_text(f"symbol,quantity,currency,kind,price\n{rows}")
    daily(workspace=workspace, series=["fund"])
    with Store(tmp_path / "tailcast.duckdb").writing() as writer:
        row = {"series": "fund", "origin": DAYS[-2], "symbol": "ESZ8", "kind": "future", "reason": "no series"}
        writer.append(BookUncovered, BookUncovered.frame([row]))
        # That version's digest has the nasdaq's closes alone.
        closes = PRICES.filter(pl.col("date") <= DAYS[-2], series="nasdaq")
        total = price_hashes("nasdaq", *(closes[name].to_numpy().view(np.uint64) for name in ("date", "close"))).sum()
        digest = f"{format_2_day_digests(writer.rows('holdings'))[DAYS[-2]]}.{total:x}"
        writer.execute(f"UPDATE book_forecasts SET uncovered = 1, var = 1, version = '0.2.0', inputs = '{digest}'")
    daily(workspace=prepare(tmp_path, DAYS[-1], ""), series=["fund"])
    fall = -PRICES.filter(series="nasdaq")["close"].diff()[-1]
    assert figures(tmp_path).filter(origin=DAYS[-2])["loss"].item() == pytest.approx(10 * fall)

    backfill(start=DAYS[-1], workspace=workspace, series=["fund"])
    assert figures(tmp_path).filter(origin=DAYS[-2])["loss"].item() > 10 * fall + 1000
    with Store(tmp_path / "tailcast.duckdb").reading() as reader:
        issued = book_models(reader, "fund", as_issued=True, model="book", origin=DAYS[-2])
    assert issued["loss"].item() == pytest.approx(10 * fall)
    exceptions = tailcast("validate", "fund", "--json", "--workspace", tmp_path).json()["exceptions"]
    assert [row["loss"] for row in exceptions] == pytest.approx([10 * fall])


def test_an_undated_files_option_keeps_the_price_of_the_evening_that_first_saw_it(tmp_path):
    losses = []
    for folder, name in ((tmp_path / "dated", DAYS[-2]), (tmp_path / "undated", "book")):
        prepare(folder, DAYS[-2], "")
        (folder / "held" / f"{name}.csv").write_text("symbol,quantity,currency,price\nSPX 20DEC08 900 P,2,USD,35\n")
        for day in DAYS[-2:]:
            daily(workspace=prepare(folder, day, ""), series=["fund"])
        losses.append(figures(folder).filter(pl.col("origin") >= DAYS[-2])["origin", "var", "loss"])
    assert_frame_equal(*losses, check_row_order=False)


def test_a_backfill_that_ends_before_a_holdings_first_price_leaves_it_out_as_a_longer_one_does(tmp_path):
    young = PRICES.filter(pl.col("date") >= DAYS[5], series="nasdaq").with_columns(series=pl.lit("young"))
    for folder, end in ((tmp_path / "short", DAYS[3]), (tmp_path / "long", None)):
        prepare(folder, DAYS[-1], "")
        pl.concat([PRICES, young]).write_csv(folder / "prices.csv")
        (folder / "held" / "book.csv").write_text("symbol,quantity\nsp500,10\nyoung,5\n")
        backfill(start=DAYS[2], end=end, workspace=str(folder), series=["fund"])
    for name, columns in (("book_forecasts", ["origin", "var", "inputs"]), ("book_uncovered", ["origin", "reason"])):
        short, long = (figures(tmp_path / each, name)[columns].sort("origin") for each in ("short", "long"))
        assert_frame_equal(short, long.filter(pl.col("origin") < DAYS[3]))
    assert set(short["reason"]) == {f"the prices of young begin on {DAYS[5]}"}
    asked = tailcast("book", "fund", "--as-of", DAYS[3], "--json", "--workspace", folder).json()
    assert [row["symbol"] for row in asked["uncovered"]] == ["young"]


def test_a_bad_book_stops_nothing_else_and_shows_everywhere(copy, prefect_api):
    (copy / "bad.csv").write_text("symbol,quantity\nNOSUCH,5\n")
    prepare(copy, DAYS[-1], f'{LIMITS}\n[books.bad]\nholdings = "bad.csv"\n[books.lost]\nholdings = "prices.csv"')
    hold(copy, DAYS[-1], 130)
    with pytest.raises(PartlyFailedError) as raised:
        daily(workspace=str(copy), series=["bad", "lost", "fund"])
    assert figures(copy)["held_on"].max() == DAYS[-1]
    assert table(copy, "holdings", series="bad").is_empty()
    told = [str(raised.value), (copy / "reports" / "index.html").read_text(encoding="utf-8")]
    told += [tailcast("status", "--all", "--workspace", copy).out, tailcast("forecast", "--workspace", copy).err]
    for text in (*told, artifacts_of(prefect_api, last_run(copy)["id"])["books"]):
        assert "no series for NOSUCH" in text
        assert "looks like daily prices" in text


def test_the_commands_and_the_page_agree(evenings, page):
    folder = evenings[0]
    last = figures(folder).filter(origin=DAYS[-1], horizon=1).row(0, named=True)
    asked = tailcast("book", "fund", "--json", "--workspace", folder).json()
    assert (asked["var"], asked["value"]) == pytest.approx((last["var"], last["value"]))
    before = figures(folder).filter(origin=DAYS[-2], horizon=1)["var"].item()
    assert sum(row["var"] for row in asked["changes"]) == pytest.approx(last["var"] - before)
    exported = tailcast(
        "export", "book_forecasts", "--series", "fund", "--start", DAYS[-1], "--json", "--workspace", folder
    )
    assert {row["origin"] for row in exported.json()} == {str(day) for day in DAYS[-2:]}
    violations = tailcast("backtest", "--series", "fund", "--violations", "--json", "--workspace", folder).json()
    assert len(violations) == figures(folder).filter(pl.col("loss") > pl.col("var")).height

    page.goto((folder / "reports" / "index.html").as_uri())
    page.click("#books a:text('fund')")
    assert f"{last['var']:,.0f}" in page.inner_text("#figures")
    assert f"{before:,.0f}" in page.text_content("#change")
    assert OPTION in page.inner_text("#notices")
    assert "near the limit" in page.inner_text("#limits")
    assert page.problems == page.requests_out == []


def test_a_limit_waits_for_its_net_assets_and_follows_their_corrections(tmp_path):
    workspace = prepare(tmp_path, DAYS[-1], 'limits = [{ percent = 3 }]\nnet_assets = "nav.csv"')
    hold(tmp_path, DAYS[-3], 100)
    (tmp_path / "nav.csv").write_text(f"date,net assets\n{DAYS[-2]},100000\n{DAYS[-1]},9000000\n")
    daily(workspace=workspace, series=["fund"])
    limits = figures(tmp_path, "book_limits").sort("origin")
    assert limits["allowed", "state"].rows() == [(None, "unknown"), (3000, "over"), (270_000, "within")]

    (tmp_path / "nav.csv").write_text(f"date,net assets\n{DAYS[-3]},200000\n{DAYS[-1]},90000\n")
    assert "net assets have changed" in " ".join(tailcast("forecast", "--workspace", workspace).out.split())
    daily(workspace=workspace, series=["fund"])
    assert figures(tmp_path, "book_limits").sort("origin")["allowed"].to_list() == [6000, 6000, 2700]
    assert figures(tmp_path, "book_limit_revisions").height == 3


def test_a_contracts_loss_is_the_models_until_the_next_file_has_its_price(tmp_path):
    def hold_contracts(day, put, future):
        rows = f"SPX 20DEC08 900 P,2,USD,option,{put}\nESZ8,1,USD,future,{future}\nnasdaq,10,USD,security,\n"
        (tmp_path / "held" / f"{day}.csv").write_text(f"symbol,quantity,currency,kind,price\n{rows}")

    workspace = prepare(tmp_path, DAYS[-1], "")
    hold_contracts(DAYS[-2], 55, 1000)
    daily(workspace=workspace, series=["fund"])
    by_model = figures(tmp_path).row(0, named=True)
    assert (by_model["loss_prices"], by_model["model_loss"], by_model["uncovered"]) == ("model", by_model["loss"], 0)
    hold_contracts(DAYS[-1], 100, 905)
    daily(workspace=workspace, series=["fund"])
    by_files, last = figures(tmp_path).sort("origin").to_dicts()
    fall = -PRICES.filter(series="nasdaq")["close"].diff()[-1]
    assert (by_files["loss_prices"], by_files["model_loss"]) == ("files", by_model["loss"])
    assert by_files["loss"] == pytest.approx(200 * (55 - 100) + 50 * (1000 - 905) + 10 * fall, rel=1e-6)
    assert figures(tmp_path, "book_factors")["var"].sum() == pytest.approx(last["var"])
    page = (tmp_path / "reports" / "books" / "fund.html").read_text(encoding="utf-8")
    assert 'id="grid"' in page

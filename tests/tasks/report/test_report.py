import math
import shutil
from datetime import date

import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts
from samples import weekdays
from workspaces import tailcast

from tailcast.schemas.tables.prices import DataIssues
from tailcast.store.database import Store
from tailcast.tasks.report import pages

LAST_DAY = weekdays(600)[-1].item()
AWKWARD = ["<script>alert(1)</script>", "../x", "=1+1", "X", "x", "index", "con", "{{ 7*7 }}", "日経"]


def report(folder, as_of=LAST_DAY):
    outcome = tailcast("report", "--as-of", as_of, "--workspace", folder)
    assert (outcome.code, outcome.err) == (0, "")
    return (folder / "reports" / "index.html").as_uri()


def written(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "reports").rglob("*") if path.is_file()}


def words(page, selector):
    return " ".join(page.locator(selector).inner_text().split())


def test_the_overview_puts_the_worst_first_and_says_why(tmp_path, page):
    store, truth = fill_store(tmp_path, "calm", flag="note:sqrt_time"), normal_forecasts(601)["var"]
    fill_store(tmp_path, "doubtful", flag="warning:refit_failed")
    fill_store(tmp_path, "held")
    fill_store(tmp_path, "reckless", models={"ewma": 0.5})
    fill_store(tmp_path, "stale", days=590)
    (tmp_path / "tailcast.toml").write_text('[positions.held]\nvalue = 1e6\ncurrency = "EUR"\nlimit = 10000')
    issue = {"series": "never", "kind": "jump", "severity": "error", "message": "<b>a jump</b>"}
    with store.writing() as writer:
        writer.upsert(DataIssues, DataIssues.frame([issue]))
    page.goto(report(tmp_path))
    assert page.locator("tbody th a").all_inner_texts() == ["held", "never", "stale", "reckless", "doubtful", "calm"]
    rows = {name: words(page, f"tr[data-series={name}]") for name in ("never", "held", "stale", "doubtful", "calm")}
    assert f"{truth[-1]:.2f}% ↓ {truth[-2] - truth[-1]:.2f} from {truth[-2]:.2f}%" in rows["calm"]
    assert words(page, "tr[data-series=calm] .attention") == ""
    in_money = 1e6 * (1 - (-truth / 100).exp()[-1])
    assert f"{in_money:,.0f} EUR" in rows["held"]
    assert f"{in_money / 100:.0f}% of 10,000 EUR" in rows["held"]
    assert "(10 trading days)" in rows["stale"]
    assert "a refit failed" in rows["doubtful"]
    assert "<b>a jump</b>" in rows["never"]
    page.click("text=never >> nth=-1")
    assert "<b>a jump</b>" in words(page, "#problems")
    assert page.problems == page.requests_out == []


def test_a_past_days_report_knows_nothing_later(tmp_path, page):
    fill_store(tmp_path)
    truth = normal_forecasts().with_row_index().filter(pl.col("loss") > pl.col("var")).row(-1, named=True)
    page.goto(report(tmp_path, truth["date"]))
    lost = f"Lost {100 - 100 * math.exp(-truth['loss'] / 100):.2f}% ({truth['loss']:.2f}% in log terms)"
    assert f"{lost}, past a VaR of {truth['var']:.2f}%" in words(page, ".attention")
    page.click("tbody th a")
    assert f"{truth['index']} days" in words(page, "#tests thead")
    assert page.evaluate("losses.data[2].x.at(-1)") == str(truth["date"])


def test_the_controls_choose_the_track_that_is_shown(tmp_path, page):
    fill_store(tmp_path, sides=("long", "short"))
    page.goto(report(tmp_path))
    page.click("tbody th a[href$=short]")
    page.select_option("[name=model]", "ewma")
    page.select_option("[name=level]", "0.975")
    low = normal_forecasts(level=0.975, scale=0.6).tail(599)
    hits = low.filter(-pl.col("loss") > pl.col("var"))
    assert page.evaluate("losses.data.find(trace => trace.name == 'violation').x") == list(map(str, hits["date"]))
    assert page.evaluate("losses.data.find(trace => trace.name == 'ES').y") == pytest.approx(low["es"], rel=1e-6)
    assert f"Too many violations: {hits.height}, where 15 were expected." in words(page, "#tests")
    page.reload()
    assert words(page, "#chosen").startswith("ewma at 97.5%, for a short position")
    page.click("#ranking button:text('blend')")
    assert page.input_value("[name=model]") == "blend"
    page.select_option("#year", "2011")
    assert page.evaluate("losses.layout.xaxis.range.map(edge => edge.slice(0, 7))") == ["2010-12", "2012-01"]
    page.locator("#losses").scroll_into_view_if_needed()
    box = page.locator("#losses").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.4, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.6, box["y"] + 150, steps=4)
    page.mouse.up()
    page.wait_for_function("losses.layout.xaxis.range.every(edge => edge.startsWith('2011'))")
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")
    assert page.pdf()
    assert page.problems == page.requests_out == []


def test_awkward_names_stay_text_and_inside_the_folder(tmp_path, page):
    for days, name in enumerate(AWKWARD, 1):
        fill_store(tmp_path, name, days, {"ewma": 1.0}, levels=[0.99], es=None)
    page.on("dialog", lambda dialog: page.problems.append(dialog.message))
    page.goto(report(tmp_path, date(2010, 1, 20)))
    links = page.eval_on_selector_all("tbody th a", "links => links.map(link => [link.textContent, link.href])")
    assert sorted(name for name, _ in links) == sorted(AWKWARD)
    assert len({path.name.lower() for path in tmp_path.glob("reports/series/*")}) == len(AWKWARD)
    assert {path.name for path in tmp_path.iterdir()} == {"tailcast.duckdb", "reports"}
    for name in AWKWARD[:3]:
        page.goto(dict(links)[name])
        assert page.inner_text("h1") == name
    assert page.problems == page.requests_out == []


def test_only_pages_that_changed_are_written_again(tmp_path):
    for name in ("a", "b", "c"):
        fill_store(tmp_path, name, 300, {"ewma": 1.0}, levels=[0.99])
    last_day = weekdays(301)[-1].item()

    def rewritten(as_of=last_day):
        before = written(tmp_path)
        report(tmp_path, as_of)
        return {name for name, time in written(tmp_path).items() if before.get(name) != time} - {
            "pages.json",
            "rows.js",
        }

    whole = rewritten()
    assert rewritten() == {"index.html"}
    fill_store(tmp_path, "a", 301, {"ewma": 1.0}, levels=[0.99])
    (tmp_path / "tailcast.toml").write_text("[positions.b]\nvalue = 100")
    assert rewritten() == {"index.html", "a.html", "a.js", "b.html"}
    (tmp_path / "reports" / "series" / "c.html").unlink()
    (tmp_path / "reports" / "assets" / "plotly.min.js").write_text("")
    assert rewritten() == {"index.html", "c.html", "c.js", "plotly.min.js"}
    assert rewritten(date(2020, 1, 1)) == {"index.html", "a.html", "b.html", "c.html"}
    shutil.rmtree(tmp_path / "reports")
    assert rewritten() == whole
    (tmp_path / "reports" / "series" / "mine.html").write_text("notes")
    with Store(tmp_path / "tailcast.duckdb").writing() as writer:
        writer.execute("INSERT INTO retired VALUES ('c', now(), '', '')")
    rewritten()
    assert {path.name for path in tmp_path.glob("reports/series/*")} == {"a.html", "b.html", "mine.html"}


def test_a_page_that_fails_costs_no_other_and_is_tried_again(tmp_path, monkeypatch):
    for name in ("a", "b"):
        fill_store(tmp_path, name, 30, {"ewma": 1.0}, levels=[0.99])
    real, overview = pages.gather, tmp_path / "reports" / "index.html"
    with monkeypatch.context() as patched:
        patched.setattr(
            pages,
            "gather",
            lambda reader, batch, *rest: 1 / 0 if batch[0].series == "a" else real(reader, batch, *rest),
        )
        assert "'a' could not be made" in tailcast("report", "--workspace", tmp_path).err
    assert overview.read_text().count("could not be made") == overview.read_text().count('class="spark"') == 1
    report(tmp_path)
    assert "could not be made" not in overview.read_text()

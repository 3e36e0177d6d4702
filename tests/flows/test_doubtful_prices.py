"""Splits, failed sources and carried prices in the daily flow, and wherever its figures are shown."""

import numpy as np
import pytest
from markets import DAYS, day, priced
from operating import artifacts_of, last_run
from polars.testing import assert_frame_equal
from workspaces import table, tailcast

import tailcast as tc
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError

pytestmark = [pytest.mark.usefixtures("prefect_api"), pytest.mark.filterwarnings("ignore::tailcast.DataWarning")]

ROW = 790
CLOSES = dict(zip("xy", 100 * np.exp(np.random.default_rng(3).normal(0, 0.01, (2, DAYS.size)).cumsum(1)), strict=True))
SETTINGS = """models = ["ewma"]
levels = [0.99]
stale_after = 99999
sources = ["x.csv", "y.csv"]
portfolios = [{ name = "mix", holdings = [{ series = "x", weight = 0.5 }, { series = "y", weight = 0.5 }] }]
books.fund.holdings = "held.csv"
"""


def evening(folder, last, ratios=(1, 1), settings=""):
    (folder / "tailcast.toml").write_text(SETTINGS + settings)
    (folder / "held.csv").write_text("symbol,quantity\nx,100\ny,100\n")
    for (name, closes), ratio in zip(CLOSES.items(), ratios, strict=True):
        unadjusted = closes * np.where(np.arange(DAYS.size) < ROW, ratio, 1)
        priced({name: unadjusted[: last + 1]}).drop("series").write_csv(folder / f"{name}.csv")
    return daily(workspace=str(folder))


def test_a_split_that_is_borne_out_or_declared_later_leaves_no_loss(tmp_path):
    def lines(name="forecasts", **filters):
        return table(tmp_path, name, **filters).sort("origin").select("origin", "var", "flag", "loss")

    evening(tmp_path, ROW, (1.5, 1.25))
    assert lines(series="x", origin=day(ROW - 1))["loss"].item() > 35
    evening(tmp_path, ROW + 7, (1.5, 1.25))
    assert table(tmp_path, "splits")["series", "date"].rows() == [("x", day(ROW))]
    assert "possible_split" in lines(series="y")["flag"][-1]

    answers = {"x": {day(ROW): 1.5}, "y": {day(ROW): 1.25}}
    evening(
        tmp_path,
        ROW + 7,
        (1.5, 1.25),
        "".join(f"series.{k}.splits.{day(ROW)} = {v[day(ROW)]}\n" for k, v in answers.items()),
    )
    prices = table(tmp_path, "prices").select("series", "date", "close")
    for name in answers:
        rolled = tc.roll(tc.log_returns(prices), "ewma", start=day(ROW), levels=0.99, splits=answers).filter(
            series=name
        )
        assert_frame_equal(
            lines(series=name).tail(rolled.height), rolled["origin", "var", "flag", "loss"], abs_tol=1e-9
        )
        assert rolled["loss"][0] == pytest.approx(100 * np.log(CLOSES[name][ROW - 1] / CLOSES[name][ROW]))
    book = tc.roll_book({"x": 100, "y": 100}, prices, start=day(ROW), levels=0.99, splits=answers)
    assert_frame_equal(lines("book_forecasts").tail(book.height), book["origin", "var", "flag", "loss"])
    assert lines(series="mix")["loss"].abs().max() < 5
    assert not any(row["out_of_date"] for row in tailcast("forecast", "--json", "--workspace", tmp_path).json())


def test_a_failed_source_and_a_carried_price_stand_beside_the_figures(tmp_path, prefect_api):
    evening(tmp_path, ROW)
    (tmp_path / "y.csv").unlink()
    priced({"x": CLOSES["x"][: ROW + 2]}).drop("series").write_csv(tmp_path / "x.csv")
    with pytest.raises(PartlyFailedError):
        daily(workspace=str(tmp_path))
    failed, carried = "The source of y failed, so its prices may be stale.", "Valued at an earlier price or rate"

    artifacts = artifacts_of(prefect_api, last_run(tmp_path)["id"])
    watched = artifacts["forecasts"].partition("Every model")[0].splitlines()
    rows = {name: next(line for line in watched if f"| {name} |" in line) for name in ("x", "y", "mix")}
    assert [failed in row for row in rows.values()] == [False, True, True]
    assert "y is held at its price of" in rows["mix"]

    page = (tmp_path / "reports" / "books" / "fund.html").read_text(encoding="utf-8")
    overview = (tmp_path / "reports" / "index.html").read_text(encoding="utf-8")
    screens = [
        " ".join(tailcast(*words, "--workspace", tmp_path).out.split()) for words in (["book", "fund"], ["forecast"])
    ]
    for text in (artifacts["books"], page, overview, *screens):
        assert failed in text
        assert carried in text
        assert "price_carried" not in text
    assert screens[1].count(failed) == 3
    assert "y is held at its price of" in overview

"""Declustering and joint tails as users meet them: the functions, the commands and the pages."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import arch_returns, dated, shared, shared_returns
from workspaces import tailcast, write_prices

import tailcast as tc
from tailcast.extremes import decluster, joint_tail, portfolio_returns
from tailcast.studies.replication import dias

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
NAMES = ("sp500", "nasdaq", "wti")
PAPER = {"lags": {"sp500": 1}, "start": "1984-04-01", "end": "2007-03-31", "loss": 20}


def approx_rows(frame):
    return [
        {name: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value for name, value in row.items()}
        for row in frame.to_dicts()
    ]


@pytest.fixture(scope="module")
def indices():
    return pl.concat(shared_returns(f"papers/{name}.csv") for name in ("ftse100", "nikkei225", "sp500"))


@pytest.fixture(scope="module")
def three():
    return pl.concat(map(arch_returns, NAMES))


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extremes")
    files = [write_prices(folder / f"{name}.csv", 10_000, name) for name in NAMES]
    assert tailcast("ingest", *files, "--workspace", folder).code == 0
    holdings = '{ series = "sp500", weight = 0.7, lag = 1 }, { series = "wti", weight = 0.3 }'
    (folder / "tailcast.toml").write_text(f'[[portfolios]]\nname = "mix"\nholdings = [{holdings}]\n')
    return folder


def test_the_quarters_of_dias(indices):
    tail = joint_tail(indices, k=19, **PAPER)
    assert (tail.probability, tail.scaling, tail.points) == pytest.approx((0.001278, 144.5, 17), rel=1e-3)
    assert (tail.rate, tail.return_period) == pytest.approx((4 * 0.001278, 195.6), rel=1e-3)
    expected = [[0.459, 0.52, 3.0], [0.236, 1.35, 4.32], [0.446, 1.46, 3.07]]
    assert tail.margins.select("gamma", "a", "b").to_numpy() == pytest.approx(np.array(expected), rel=0.01)
    for shares, probability in (((0.1, 0.8, 0.1), 0.000844), ((0.1, 0.1, 0.8), 0.002827)):
        weights = dict(zip(tail.weights, shares, strict=True))
        assert joint_tail(indices, weights, k=19, **PAPER).probability == pytest.approx(probability, rel=1e-3)
    with pytest.raises(tc.TailcastError, match=r"k = 7, the scale of nikkei225 is undefined.*such as \d"):
        joint_tail(indices, k=7, **PAPER)


@pytest.mark.parametrize(("size", "count", "c", "p"), [(1, 337, 463.4, 0.000231), (2, 185, 567.7, 0.000428)])
def test_the_clusters_of_dias(indices, size, count, c, p):
    thresholds = {"ftse100": 1.3, "nikkei225": 2.39, "sp500": 1.1}
    tail = joint_tail(indices, k=53, thresholds=thresholds, min_size=size, **PAPER)
    assert tail.maxima.height == 3 * count
    assert (tail.scaling, tail.probability) == pytest.approx((c, p), rel=3e-3)


def test_the_replication_is_close_to_the_printed_quarters():
    other = (
        dias.sheets(shared("data/papers"))[-1].tables["Other weights"].filter(maxima="quarter", loss=20).drop_nulls()
    )
    assert other.height == 9
    assert other["percent"].to_list() == pytest.approx(other["paper"].to_list(), rel=0.1)


def test_maxima_equal_a_plain_grouping(three):
    maxima = decluster(three, block="month", start="2000-01-01", end="2009-12-31").maxima
    plain = three.filter(pl.col("date").dt.year().is_between(2000, 2009))
    plain = plain.group_by("series", month=pl.col("date").dt.truncate("1mo")).agg(-pl.col("ret").min())
    assert maxima["loss"].to_list() == plain.sort("series", "month")["ret"].to_list()
    assert maxima.join(three, on=["series", "date"]).select((pl.col("loss") == -pl.col("ret")).all()).item()


def test_a_lag_joins_a_crash_to_the_next_days_and_a_closed_market_loses_nothing():
    early, late = np.full(40, 0.1), np.full(40, 0.1)
    late[10], early[11], late[30] = -5, -4, -3
    returns = pl.concat([dated(early, "early").filter(pl.int_range(40) != 31), dated(late, "late")])
    maxima = decluster(returns, thresholds=1, lags={"late": 1}).maxima
    assert maxima["loss"].to_list() == [4, 0, 5, 3]
    assert maxima["size"].to_list() == [1] * 4


def test_the_unit_of_the_returns_does_not_matter(three):
    small = joint_tail(three.with_columns(pl.col("ret") / 100), loss=0.15)
    assert small.probability == pytest.approx(joint_tail(three, loss=15).probability)


def test_independent_series_bring_a_warning_that_the_risk_is_overstated():
    random = np.random.default_rng(0)
    returns = pl.concat(dated(random.standard_t(3, 6000), name) for name in "ab")
    with pytest.warns(tc.DataWarning, match=r"a with b.*overstates the risk"):
        tail = joint_tail(returns, block="week", bootstrap=0)
    assert "overstates the risk" in tail.summary()


def test_a_bounded_tail_gives_zero_and_says_what_that_means():
    tail = joint_tail(dated(np.random.default_rng(0).uniform(-1, 1, 3000)), loss=5, block="week")
    assert (tail.probability, tail.return_period) == (0, np.inf)
    assert "does not make the loss impossible" in tail.summary()
    assert "may be far too low" in " ".join(tail.warnings)


def test_a_series_that_stops_is_named(three):
    with pytest.warns(tc.DataWarning, match="wti stops on 2015-12-31"):
        joint_tail(three.filter((pl.col("series") != "wti") | (pl.col("date") < date(2016, 1, 1))))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights": {"sp500": 0.5, "wti": 0.6}}, "add to 1.1"),
        ({"weights": {"sp500": 1.5, "wti": -0.5}}, "wti is negative"),
        ({"weights": {"sp500": float("nan"), "wti": 1}}, "sp500 is nan"),
        ({"weights": {"sp50": 1}}, "no series 'sp50'.*Did you mean 'sp500'"),
        ({"weights": [0.5, 0.5]}, "Give a dict"),
        ({"lags": {"dax": 1}}, "no series 'dax'"),
        ({"lags": {"wti": -1}}, "lag of wti is -1"),
        ({"k": 80}, "k is 80, and there are only 80 quarters"),
        ({"k": 1}, "With k = 1"),
        ({"k": 0}, "k is 0"),
        ({"loss": 0.2}, "0.2 % is too small to be in the tail"),
        ({"loss": -20}, "loss is -20"),
        ({"start": "2017-01-01"}, "at least 20 maxima"),
        ({"start": "2030-01-01"}, "no returns in that period"),
        ({"block": "quater"}, "Did you mean 'quarter'"),
        ({"block": "year", "runs": True}, "Leave one out"),
        ({"thresholds": 50}, "0 clusters"),
        ({"quantile": 90}, "quantile is 90"),
        ({"bootstrap": 5}, "too few"),
    ],
)
def test_bad_input_is_named(three, options, words):
    with pytest.raises(tc.TailcastError, match=words):
        joint_tail(three, **options)


def test_series_that_never_meet_or_never_move_are_refused():
    with pytest.raises(tc.InputError, match=r"no common period: sp500 ends on 1999.* nasdaq begins on 2018"):
        joint_tail(pl.concat([arch_returns("sp500").head(200), arch_returns("nasdaq").tail(200)]))
    with pytest.raises(tc.FitError, match="no tail can be fitted to flat"):
        joint_tail(dated(np.zeros(3000), "flat"))


@pytest.mark.parametrize("returns", [[-1.0], np.zeros(500), np.sin(np.arange(90))])
def test_a_study_of_too_little_says_why_it_has_no_fit(returns):
    study = decluster(dated(returns))
    assert study.fits["note"].null_count() == 0
    assert "Maxima of simulated" in study.summary()


def test_the_command_equals_the_function_and_takes_a_portfolio(workspace, three):
    tail = joint_tail(three, {"sp500": 0.7, "wti": 0.3}, 15, lags={"sp500": 1}, k=15)
    spellings = (
        ["sp500", "wti", "--weights", "0.7,3/10", "--lag", "sp500"],
        ["sp500", "wti", "--weights", "wti=0.3", "--weights", "sp500=0.7", "--lag", "sp500=1"],
        ["mix"],
    )
    for words in spellings:
        shown = tailcast("joint", *words, "--loss", 15, "--k", 15, "--json", "--workspace", workspace).json()
        assert shown["probability"] == approx_rows(tail.events.drop("note"))
        assert "not the portfolio's loss over the quarter" in shown["notes"][1]
    assert tail.interval[0] < tail.probability < tail.interval[1]


def test_the_order_of_the_series_changes_no_digit_of_the_adjusted_estimate(workspace):
    options = ("--start", "2009-01-01", "--loss", 15, "--json", "--workspace", workspace)
    one, other = (tailcast("joint", *names, *options).json() for names in (NAMES, NAMES[::-1]))
    assert one["adjusted_var_and_es"] == other["adjusted_var_and_es"]


def test_the_weighted_maxima_bound_the_portfolios_worst_day(three):
    weights, period = {"sp500": 0.7, "wti": 0.3}, {"start": "2000-01-01", "end": "2017-12-31"}
    sums = joint_tail(three, weights, **period).maxima.group_by("start", maintain_order=True)
    bound = sums.agg((pl.col("loss") * pl.col("series").replace_strict(weights)).sum())["loss"]
    assert (decluster(portfolio_returns(three, weights), **period).maxima["loss"] <= bound + 1e-12).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("joint sp500 wti --weights 1", "1 values for 2 series"),
        ("joint sp500 wti --weights sp500=1", "no weight for wti"),
        ("joint sp500 wti --weights half,half", "'half', which is not a number"),
        ("joint sp500 wti --weights=-0.5,1.5", "sp500 is negative"),
        ("joint sp500 wti --lag sp501", "no series 'sp501'"),
        ("joint sp500 sp500", "named twice"),
        ("joint sp500 dax", "no series 'dax'"),
        ("decluster sp500 --threshold 50", "no cluster"),
        ("decluster sp500 --block 0", "The block is 0"),
    ],
)
def test_a_command_names_bad_input(workspace, words, message):
    outcome = tailcast(*words.split(), "--workspace", workspace)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("words", "titles"),
    [
        ("joint sp500 nasdaq wti", ["Survival curves", "over the weights", "Stărică", "Normalised", "Tail shape"]),
        ("decluster sp500 wti --runs", ["worst day of each cluster", "Return levels", "Gaps", "Extremal index"]),
    ],
)
def test_the_pages_draw(workspace, page, tmp_path, words, titles):
    shown = tailcast(*words.split(), "--json", "--html", tmp_path / "page.html", "--workspace", workspace).json()
    page.goto((tmp_path / "page.html").as_uri())
    assert page.locator(".chart.js-plotly-plot").count() == page.locator(".chart").count() > 0
    assert all(title in page.inner_text("body") for title in titles)
    if words.startswith("joint"):
        in_percent = page.inner_text("section:has(h2:text-is('Adjusted probability')) td >> nth=2")
        assert float(in_percent) == pytest.approx(100 * shown["adjusted_probability"][0]["probability"], rel=1e-4)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})
    for section in page.locator(".charts section").all():
        drawn, room = section.locator(".main-svg").first.bounding_box(), section.locator(".chart").bounding_box()
        assert drawn["height"] <= room["height"]
        assert drawn["x"] + drawn["width"] <= 688
    assert not page.problems + page.requests_out


def test_the_command_and_the_function_share_their_defaults_and_lead_with_the_adjusted_estimate(workspace, three):
    tail = joint_tail(three, start="2009-01-01", loss=15)
    shown = tailcast("joint", *NAMES, "--start", "2009-01-01", "--loss", 15, "--json", "--workspace", workspace).json()
    assert list(shown)[2] == "adjusted_probability"
    assert shown["adjusted_probability"] == approx_rows(tail.adjusted_events)
    assert shown["adjusted_var_and_es"] == approx_rows(tail.adjusted_risk)
    assert f"{100 * tail.adjusted_probability:.4g} % in a quarter" in shown["notes"][0].split("Dias")[0]
    assert tail.adjusted_interval[0] < tail.adjusted_probability < tail.adjusted_interval[1]
    assert tail.adjusted_return_period == pytest.approx(1 / (4 * tail.adjusted_probability), rel=0.01)

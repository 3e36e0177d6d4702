"""Results in a notebook, and returns as pandas users make them."""

import warnings
from contextlib import suppress

import numpy as np
import polars as pl
import pytest

import tailcast as tc
from tailcast.return_units import looks_like_fractions
from tailcast.studies.demo import arch_prices

NAME = "<b>S&P</b>"
PRICES = pl.concat(
    arch_prices(name).head(1500).with_columns(series=pl.lit(label))
    for name, label in (("sp500", NAME), ("nasdaq", "nasdaq"))
)
BOTH = tc.log_returns(PRICES)
ONE = BOTH.filter(series=NAME)


@pytest.fixture(scope="module")
def risk():
    return tc.book_risk({NAME: 10, "nasdaq": -2}, PRICES)


@pytest.mark.parametrize(
    ("make", "column", "draws"),
    [
        (lambda _: tc.fit(ONE, "pot"), "std_error", True),
        (lambda _: tc.describe(ONE), "measure", True),
        (lambda _: tc.decluster(BOTH), "loss", True),
        (lambda _: tc.joint_tail(BOTH, block="month", bootstrap=0), "probability", True),
        (lambda risk: risk, "exposure", True),
        (lambda risk: risk.stress(shocks={"nasdaq": -10}), "move", True),
        (lambda risk: risk.stressed(), "start", False),
        (lambda _: tc.gph(ONE["ret"].abs()), "d", False),
        (lambda _: tc.rescaled_variance(ONE["ret"].abs()), "p_value", False),
    ],
)
@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
def test_a_result_shows_its_tables_and_its_charts(make, column, draws, risk):
    result = make(risk)
    shown = result._repr_html_()
    assert f">{column}</th>" in shown.replace(", %", "")
    assert column in result.to_pandas().columns
    assert NAME not in shown
    if draws:
        figure = result.plot()
        assert len(figure.data) == sum(len(chart.curves) for chart in result.sheet().charts) > 0
        assert NAME not in str(figure.to_dict())


def test_the_tables_and_the_bars_hold_the_results_own_numbers(risk):
    assert risk.to_pandas()["var"].sum() == pytest.approx(risk.var)
    assert [sum(bars.y) for bars in risk.plot().data] == pytest.approx([risk.var, risk.es])
    fit = tc.fit(ONE, "pot")
    assert fit.to_pandas().set_index("parameter")["estimate"].to_dict() == fit.params
    assert fit.to_pandas("goodness_of_fit")["test"].tolist() == fit.tests["test"].to_list()
    assert list(fit.plot("losses and in-sample VaR").data[0].y) == (-ONE["ret"]).to_list()
    with pytest.raises(tc.InputError, match="There are: 'Parameters'"):
        fit.to_pandas("nothing")


def test_frames_go_to_pandas_and_come_back():
    forecasts = tc.roll(ONE, "hs", start="2004-01-01", levels=0.99)
    assert forecasts.to_pandas()["origin"].dtype.kind == "M"
    assert tc.roll(ONE.to_pandas(), "hs", start="2004-01-01", levels=0.99).equals(forecasts)


@pytest.mark.parametrize(
    "call",
    [
        lambda wide: tc.fit(wide[NAME], "hs"),
        lambda wide: tc.fit(wide[NAME].to_numpy(), "hs"),
        lambda wide: tc.roll(wide, "hs", start="2004-12-01"),
        lambda wide: tc.describe(wide[NAME]),
        lambda wide: tc.select(wide[NAME], "no-such-family"),
        lambda wide: tc.thresholds(wide[NAME], "no-such-model"),
        lambda wide: tc.decluster(wide),
        lambda wide: tc.joint_tail(wide, block="month"),
        lambda wide: tc.portfolio_returns(wide, {NAME: 1}),
    ],
)
def test_pct_change_gets_one_warning_at_the_users_line_and_percent_gets_none(call):
    fractions = PRICES.to_pandas().pivot(index="date", columns="series", values="close").pct_change().dropna()
    for returns, expected in ((fractions, [__file__]), (100 * np.log1p(fractions), [])):
        # The two slow studies are stopped by a wrong name, once they have taken the returns in.
        with warnings.catch_warnings(record=True, action="always") as caught, suppress(tc.InputError):
            call(returns)
        assert [each.filename for each in caught if "look like fractions" in str(each.message)] == expected


def test_cash_funds_and_yields_are_not_taken_for_fractions_but_a_wild_coin_is():
    rng = np.random.default_rng(1)
    rates = {"high": [5.0], "tiny": [0.05], "negative": [-0.5], "none": [0.0], "cut": [2.0, 0.0, 0.0, 0.0]}
    for name, years in rates.items():
        for noise in (0.0, 0.002):
            accrued = np.cumsum(np.repeat(years, 1000 // len(years)) / 250) + rng.normal(0, noise, 1000)
            price = (100 * np.exp(accrued / 100)).round(3)
            assert not looks_like_fractions(100 * np.diff(np.log(price))), (name, noise)
    assert not looks_like_fractions(np.diff((4 + np.cumsum(rng.normal(0, 0.04, 1000))).round(2)))
    assert looks_like_fractions(np.append(0.035 * rng.standard_t(3, 1000), [-0.5, 1.2]))

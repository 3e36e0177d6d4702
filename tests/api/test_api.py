from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from samples import arch_returns, sp500

import tailcast as tc

RETURNS = arch_returns().head(700)


def test_polars_pandas_and_arrays_give_one_fit():
    series = pd.Series(RETURNS["ret"].to_numpy(), pd.DatetimeIndex(RETURNS["date"].to_numpy()), name="spx")
    frame = pd.DataFrame({"date": series.index, "ret": series.to_numpy()})
    forms = [
        series,
        series.tz_localize("Asia/Tokyo"),
        frame,
        series.to_frame(),
        RETURNS.reverse(),
        sp500()[:700],
        list(series),
        RETURNS["ret"],
    ]
    assert {tc.fit(form, "garch-t").loglik for form in forms} == {tc.fit(RETURNS, "garch-t").loglik}
    assert tc.roll(series.tz_localize("Asia/Tokyo"), "hs")["origin"].equals(tc.roll(RETURNS, "hs")["origin"])


def test_log_returns_of_a_wide_frame_skip_a_gap_with_a_warning():
    prices = pd.DataFrame({"a": [100, np.nan, 110], "b": [np.nan, 50, 25]}, pd.date_range("2020-01-01", periods=3))
    with pytest.warns(tc.DataWarning, match="1 missing"):
        returns = tc.log_returns(prices)
    assert returns["series"].to_list() == ["a", "b"]
    assert returns["ret"].to_list() == pytest.approx([100 * np.log(1.1), 100 * np.log(0.5)])


def test_the_period_selects_by_the_day_after_the_origin_and_losses_are_summed():
    rolled = tc.roll(RETURNS, "ewma", "2001-06-04", "2001-06-04", levels=0.99, sides=["long", "short"], horizons=3)
    gain = RETURNS.filter(pl.col("date").is_between(date(2001, 6, 4), date(2001, 6, 6)))["ret"].sum()
    assert set(rolled.select("origin", "date").rows()) == {(date(2001, 6, 1), date(2001, 6, 6))}
    assert rolled["loss"].to_list() == pytest.approx([-gain, gain])


def test_backtest_needs_only_four_columns():
    rolled = tc.roll(RETURNS, "ewma", levels=[0.99])
    kupiec = tc.backtest(rolled.select("date", "level", "loss", "var")).filter(test="kupiec", period="all")
    assert kupiec.select("days", "violations").row(0) == (600, (rolled["loss"] > rolled["var"]).sum())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tc.roll(RETURNS, "hs", levels=[0.01]), "Did you mean 0.99"),
        (lambda: tc.roll(RETURNS, "hs", sides=["both"]), "'long' or 'short'"),
        (lambda: tc.roll(RETURNS, "hs", horizons=[0]), "horizon is 0"),
        (lambda: tc.roll(RETURNS, "hs", refit_every=1.5), "refit_every is 1.5"),
        (lambda: tc.roll(RETURNS.head(300), "gjr-t"), "has 300 returns, and gjr-t needs 500"),
        (lambda: tc.roll(RETURNS, "hs", start="2030-01-01"), "nothing for hs"),
        (lambda: tc.roll(RETURNS.select("date", close=(pl.col("ret").cum_sum() / 100).exp()), "hs"), "log_returns"),
        (lambda: tc.roll(pl.concat([RETURNS, RETURNS]), "hs"), "more than once"),
        (lambda: tc.fit(100 + sp500(), "gjr-t"), "look like prices"),
        (lambda: tc.fit(np.append(sp500(), np.nan), "gjr-t"), "position 5030"),
        (lambda: tc.fit(np.zeros(600), "gjr-t"), "are zero"),
        (lambda: tc.fit(np.full(600, 0.1), "gjr-t"), "constant"),
        (lambda: tc.fit(pl.concat([RETURNS, arch_returns("wti")]), "hs"), "One series"),
    ],
)
def test_bad_input_is_a_tailcast_error_that_names_the_cause(call, words):
    with pytest.raises(tc.TailcastError, match=words):
        call()


def test_a_fit_warns_of_what_its_forecast_would_flag():
    with pytest.warns(tc.DataWarning, match="use caviar-sav-evt"):
        assert "too few to fit" in tc.fit(RETURNS, "caviar-sav", level=0.999).summary()

"""A book's challengers, and its steady model."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import tailcast as tc
from tailcast.studies.demo import arch_prices

HELD = {"sp500": 100, "nasdaq": -20}
PRICES = pl.concat(arch_prices(name).tail(700).with_columns(series=pl.lit(name)) for name in HELD)


def test_the_desks_methods_equal_their_textbook_forms():
    closes = PRICES.pivot("series", index="date", values="close").select(*HELD).to_numpy()
    returns, exposures = closes[1:] / closes[:-1] - 1, closes[-1] * list(HELD.values())
    covariance = np.zeros((2, 2))
    for day in returns:
        covariance = 0.94 * covariance + 0.06 * np.outer(day, day)
    sigma, risk = np.sqrt(exposures @ covariance @ exposures), tc.book_risk(HELD, PRICES)
    found, quantile = risk.challengers, norm.ppf(0.99)
    assert found["ewma"] == pytest.approx((sigma * quantile, sigma * norm.pdf(quantile) / 0.01))
    assert found["hs-250"].var == pytest.approx(np.quantile(-returns[-250:] @ exposures, 0.99))
    assert (found["top-down"].es + found["bottom-up"].es) / 2 == pytest.approx(risk.es)
    assert risk.at(horizon=4).challengers["hs-250"].es == pytest.approx(2 * found["hs-250"].es)
    assert set(tc.book_risk({"USD": 5}, PRICES).challengers.values()) == {(0, 0)}


def test_steady_calms_both_halves_and_keeps_the_size_of_the_figure():
    def figures(model):
        risks = [tc.book_risk(HELD, PRICES, day, model=model) for day in PRICES["date"][-25:]]
        assert risks[-1].holdings["var"].sum() == pytest.approx(risks[-1].explain()["var"].sum())
        rolled = tc.roll_book(HELD, PRICES, start=risks[-1].as_of, levels=0.99, model=model)
        assert rolled["var"][-1] == pytest.approx(risks[-1].var)
        return np.log([(risk.var, risk.top_down.var, risk.bottom_up.var) for risk in risks])

    usual, steady = figures("default"), figures("steady")
    moves = [np.median(np.abs(np.diff(each, axis=0)), axis=0) for each in (usual, steady)]
    assert (moves[1] < 0.7 * moves[0]).all()
    assert np.abs((steady - usual).mean(axis=0)).max() < 0.1
    with pytest.raises(tc.InputError, match="no model 'hs'"):
        tc.book_risk(HELD, PRICES, model="hs")

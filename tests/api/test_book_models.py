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

import numpy as np
import polars as pl
import pytest

import tailcast as tc
from tailcast.schemas.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.schemas.errors.DataWarning")

DAYS = np.busday_offset("2018-01-01", np.arange(901))
INTEREST = np.diff(DAYS).astype(float) / 365
STEPS = np.repeat([2, 3, 4, 5, 5.25, 5.25, 5, 4.5, 4], 100)
LOSING = np.isin(np.arange(900), [100, 300, 620, 700, 810])
FUNDS = {
    "constant": (np.full(900, 0.016), 12),
    "constant, in cents": (np.full(900, 0.016), 2),
    "weekends accrue": (4 * INTEREST, 4),
    "steps, in cents": (STEPS * INTEREST, 2),
    "five losing days": (np.where(LOSING, -0.02, STEPS * INTEREST), 4),
}
MODELS = ["hs", "ewma", "pot", "gjr-t-evt", "acdpot-log-gengamma-linear", "caviar-as-evt", "dkll"]


def fund(name):
    accruals, decimals = FUNDS[name]
    closes = 100 * np.exp(np.append(0, np.cumsum(accruals)) / 100)
    return tc.log_returns(pl.DataFrame({"date": DAYS, "close": closes.round(decimals)}))


@pytest.mark.parametrize("name", FUNDS)
def test_each_family_gives_a_sensible_var_or_says_that_it_has_none(name):
    forecasts = tc.roll(fund(name), MODELS, str(DAYS[600]), levels=0.99, refit_every=20)
    assert forecasts.filter(pl.col("var").is_null())["flag"].fill_null("").str.contains("warning:").all()
    assert forecasts.filter(pl.col("model").is_in(["hs", "ewma"]))["var"].null_count() == 0
    assert forecasts.filter(pl.col("var").abs() > 0.1)["flag"].fill_null("").str.contains("warning:").all()
    violations = forecasts.group_by("model").agg((pl.col("loss") > pl.col("var")).sum())
    assert violations["loss"].max() <= 6, violations


def test_ten_days_of_a_constant_accrual_are_ten_times_one():
    forecasts = tc.roll(fund("constant"), ["hs", "ewma"], str(DAYS[890]), levels=0.99, horizons=[1, 10])
    assert forecasts["var"].to_numpy() == pytest.approx(-0.016 * forecasts["horizon"].to_numpy(), rel=0.05)


def test_a_cheap_price_is_not_taken_for_a_fund_in_silence():
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, 600).cumsum())
    with pytest.raises(InputError, match="look like prices"):
        tc.fit(0.1 * walk, "ewma")
    with pytest.warns(DataWarning, match="cash fund"):
        tc.fit(0.01 * walk, "ewma")

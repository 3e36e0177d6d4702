"""Herrera and Schipp's portfolio of three indices in sterling: our figures beside the printed ones."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

from ...models.backtests.coverage import conditional_coverage, kupiec
from ...models.backtests.in_sample import IN_SAMPLE_LEVELS
from ...models.catalogue import parse_model
from ...models.engine.schedule import Recipe
from ...models.findings import SIGNIFICANCE
from ...models.statistics.classical import ljung_box
from ...models.window import Window
from ...render.sheet import Sheet
from ...schemas.errors import ShortHistoryError
from ...schemas.limits import is_violation
from ...schemas.settings.portfolios import Holding, Portfolio
from ...schemas.wording import listing
from ...store.outcomes import with_outcomes
from ...tasks.fit.history import History
from ...tasks.fit.jobs import Batch, Job
from ...tasks.ingest.merge.returns import log_returns
from ...tasks.portfolio.valuing import revalue
from ..fit import fit_sample
from ..rolling import forecast_jobs
from .files import file_prices
from .wording import by_level, percent_off, span, verdict

PORTFOLIO = Portfolio(
    name="sterling",
    holdings=(
        Holding(series="qrm_ftse100", weight=0.3),
        Holding(series="qrm_sp500", weight=0.4, fx="qrm_gbp_per_usd"),
        Holding(series="qrm_smi", weight=0.3, fx="qrm_gbp_per_chf"),
    ),
)
# The weights that give the printed Table B.1, although they add to 1.1.
_WEIGHTS_USED = (0.3, 0.4, 0.4)
_START, _FIT_END, _TEST_START, _END = date(1991, 1, 3), date(2000, 12, 29), date(2001, 1, 3), date(2001, 12, 28)

_MEASURES = ("mean", "sd", "min", "max", "skewness", "excess_kurtosis", "ljung_box", "ljung_box_of_squares")
_TABLE_B1 = (0.072, 0.966, -6.558, 6.110, -0.165, 4.03, 42.90, 222.48)
# The log-likelihood and ξ of Table B.2, and Table B.5's violations at 95, 99 and 99.9 %.
_TABLES_B2_B5 = {
    "bACD2": (-894.858, 0.093, "119/26/5"),
    "bACD4": (-893.091, 0.087, "114/23/4"),
    "bLog-ACD4": (-893.339, 0.087, "113/23/4"),
    "gACD2": (-887.878, 0.093, "113/30/3"),
    "gACD4": (-886.505, 0.088, "114/22/4"),
    "gLog-ACD4": (-886.966, 0.087, "110/22/4"),
}
# Violations at the three levels, and the p-values of conditional coverage.
_TABLE_B6 = {
    "gACD4": ((14, 1, 0), (0.36, 0.62, 0.79)),
    "gLog-ACD4": ((13, 2, 0), (0.34, 0.96, 0.79)),
    "arma22-garch-t-evt": ((22, 4, 0), (0.0, 0.56, 0.79)),
    "arma11-aparch-skewt-evt": ((18, 1, 0), (0.03, 0.61, 0.79)),
    "caviar-adaptive": ((28, 7, 0), (0.0, 0.04, 0.79)),
    "caviar-igarch": ((29, 4, 0), (0.0, 0.56, 0.79)),
}


def sheets(folder: Path) -> list[Sheet]:
    """Read the five qrm_ files that PORTFOLIO names from the folder, and redo the paper's tables of the portfolio."""
    prices = pl.concat(file_prices(folder, name) for name in PORTFOLIO.inputs)
    built = {"rebuilt": _as_in_the_paper(prices), "exact": revalue(PORTFOLIO, log_returns(prices), 3).returns}
    days = built["rebuilt"]["date"]
    if days.is_empty() or days[0] > _START or days[-1] < _END:
        raise ShortHistoryError(f"The five qrm_ files in {folder} must all run from before {_START} to {_END}.")
    whole = {name: rows.filter(pl.col("date").is_between(_START, _END)) for name, rows in built.items()}
    fitted = {name: rows.filter(pl.col("date") <= _FIT_END) for name, rows in whole.items()}
    title = "Herrera and Schipp, the sterling portfolio"
    data, fits, backtest = _summary_table(fitted), _fits_table(fitted["rebuilt"]), _backtest_table(whole)
    return [
        Sheet(f"{title}, Table B.1: the data", _on_data(data), {"Returns": data}),
        Sheet(f"{title}, Tables B.2 and B.5: 1991 to 2000", _on_fits(fits), {"Fits": fits}),
        Sheet(f"{title}, Table B.6: the backtest of 2001", _on_backtest(backtest), {"Violations": backtest}),
    ]


def _as_in_the_paper(prices: pl.DataFrame) -> pl.DataFrame:
    """Weight the log returns between the days that all five files share."""
    shared = log_returns(prices.filter(pl.len().over("date") == len(PORTFOLIO.inputs)))
    pairs = zip(PORTFOLIO.holdings, _WEIGHTS_USED, strict=True)
    weights = {name: weight for held, weight in pairs for name in (held.series, held.fx) if name}
    weighted = pl.col("ret") * pl.col("series").replace_strict(weights)
    return shared.group_by("date").agg(weighted.sum()).sort("date").with_columns(series=pl.lit(PORTFOLIO.name))


def _summary_table(samples: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    columns: dict[str, object] = {"measure": _MEASURES, "paper": _TABLE_B1}
    for name, rows in samples.items():
        r = rows["ret"].to_numpy()
        tests = [ljung_box(values, 5).statistic for values in (r, r**2)]
        columns[name] = np.round(
            [r.mean(), r.std(ddof=1), r.min(), r.max(), stats.skew(r), stats.kurtosis(r), *tests], 3
        )
    return pl.DataFrame(columns)


def _fits_table(returns: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for name, (loglik, shape, violations) in _TABLES_B2_B5.items():
        fit = fit_sample(PORTFOLIO.name, Window(returns["ret"].to_numpy()), parse_model(name))
        counts = by_level(fit.var_tests.filter(test="kupiec")["violations"])
        rows.append((name, fit.loglik, loglik, fit.params["xi"], shape, counts, violations))
    columns = ["model", "loglik", "paper_loglik", "xi", "paper_xi", "violations", "paper_violations"]
    return pl.DataFrame(rows, columns, orient="row")


def _backtest_table(samples: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    rows = []
    for name, (counts, p_values) in _TABLE_B6.items():
        forecasts = {sample: _forecasts(returns, name) for sample, returns in samples.items()}
        for level, count, p_value in zip(IN_SAMPLE_LEVELS, counts, p_values, strict=True):
            row = {"model": name, "level": level, "paper": count, "paper_cc_p": p_value}
            for sample, made in forecasts.items():
                track = made.filter(level=level).drop_nulls("var")
                hits = is_violation(track["loss"], track["var"]).to_numpy()
                row |= {
                    sample: int(hits.sum()),
                    f"{sample}_days": hits.size,
                    f"{sample}_kupiec_p": kupiec(int(hits.sum()), hits.size, level).p_value,
                    f"{sample}_cc_p": conditional_coverage(hits, level).p_value,
                }
            rows.append(row)
    return pl.DataFrame(rows)


def _forecasts(returns: pl.DataFrame, model: str) -> pl.DataFrame:
    """Refit each day on all the returns so far."""
    history = History(returns["series"][0], Window(returns["ret"].to_numpy(), returns["date"].to_numpy()))
    recipe = Recipe(parse_model(model), "expanding")
    batch = Batch(recipe, "long", IN_SAMPLE_LEVELS, (1,), recipe.origins(history.days, _TEST_START, _END))
    return with_outcomes(forecast_jobs([Job(history, recipe.model.name, (batch,))]), returns)


def _on_data(data: pl.DataFrame) -> list[str]:
    exact, rebuilt = (percent_off(data[column], data["paper"]) for column in ("exact", "rebuilt"))
    return [
        'The paper states weights of 30 % FTSE, 40 % S&P 500 and 30 % SMI. The column "exact" is that portfolio as '
        f"tailcast values it, on every day on which a market is open. It differs from the printed figures by {exact}.",
        'The column "rebuilt" gives the SMI 40 %, so that the weights add to 1.1; it adds up log returns; and it keeps '
        "only the days that all five files share, which joins several days' moves into one. It differs from the "
        f"printed figures by {rebuilt}.",
    ]


def _on_fits(fits: pl.DataFrame) -> list[str]:
    loglik = dict(fits.select("model", "loglik").drop_nulls().rows())
    leads = [loglik[name] - loglik[f"b{name[1:]}"] for name in loglik if name[0] == "g" and f"b{name[1:]}" in loglik]
    return [
        "Fits to the rebuilt series, above its 90 % loss quantile, with the violations in sample at 95, 99 and 99.9 %. "
        f"The tail's shape is {span(fits['xi'], '.3f')}, and the paper's {span(fits['paper_xi'], '.3f')}. "
        + verdict(
            "the generalized gamma fits better than the Burr",
            min(leads) > 0 if leads else None,
            f"its lead in log-likelihood is {span(leads, '.1f')}",
        ),
        f"Our log-likelihoods less the printed ones are {span(fits['loglik'] - fits['paper_loglik'], '.1f')}. Ours are "
        "conditional on the first exceedance. The linear scale is fitted with β2/ψ where the paper prints β2·ψ.",
    ]


def _on_backtest(backtest: pl.DataFrame) -> list[str]:
    tracks = backtest.filter(level=0.95)
    passing, exact = (
        tracks.filter(pl.col(f"{sample}_kupiec_p") >= SIGNIFICANCE)["model"].to_list()
        for sample in ("rebuilt", "exact")
    )
    return [
        "Violations from 3 January to 28 December 2001, with a daily refit on all the returns so far, and the p-values "
        "of Kupiec's test and of conditional coverage. The two volatility models are the paper's CondT and CondST.",
        "On the rebuilt series the counts differ from the printed ones by "
        f"{span((backtest['rebuilt'] - backtest['paper']).abs())}.",
        verdict(
            "ACD-POT, and no other model, gets the 95 % VaR right",
            passing == [name for name in tracks["model"] if "ACD" in name],
            f"those that pass Kupiec's test are {listing(passing, 8) or 'none'}",
        )
        + f" On the exact portfolio they are {listing(exact, 8) or 'none'}."
        + " At 99.9 %, one year can tell no model from another.",
    ]

"""Ranking a family's models on one sample, by Herrera and Schipp's modified AIC."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from ..models.arrays import Floats
from ..models.catalogue import families, parse_model
from ..models.interface import AnyModel
from ..models.numerics.threads import in_threads
from ..models.window import Window
from ..render.charts.studies import ranking_charts
from ..render.sheet import Sheet
from ..schemas.arguments import Side
from ..schemas.errors import FitError, no_such
from .fit import fit_sample

_COLUMNS = {
    "model": pl.String,
    "likelihood": pl.String,
    "maic": pl.Float64,
    "aic": pl.Float64,
    "bic": pl.Float64,
    "loglik": pl.Float64,
    "passed": pl.Int64,
    "tests": pl.Int64,
    "converged": pl.Boolean,
    "note": pl.String,
}


def family_grid(name: str, options: dict[str, Any]) -> list[AnyModel]:
    grids = {family.title.lower().replace("-", ""): family.grid for family in families() if family.grid}
    key = name.lower().replace("-", "")
    if key not in grids:
        raise no_such("family", name, grids)
    return [parse_model(model, options) for model in grids[key]]


def score_models(series: str, returns: Floats, models: Sequence[AnyModel], side: Side) -> Iterator[dict[str, Any]]:
    """Fit the models on all cores, and yield a row for each. One that fails is a row that says so."""

    def score(model: AnyModel) -> dict[str, Any]:
        row: dict[str, Any] = {"model": model.name, "likelihood": model.likelihood_kind, "converged": False}
        try:
            fit = fit_sample(series, Window(returns), model, side)
        except FitError as error:
            return row | {"note": str(error)}
        if not fit.converged or fit.aic is None:
            return row | {"note": "The fit did not converge."}
        tests = [*model.goodness_of_fit(fit.estimate, fit.window).values()]
        tests += [test for level in fit.var_results.values() for test in level.values()]
        passed = sum(test.passed for test in tests)
        measures = {"maic": fit.aic - 2 * passed, "aic": fit.aic, "bic": fit.bic, "loglik": fit.loglik}
        return row | measures | {"passed": passed, "tests": len(tests), "converged": True}

    return in_threads(score, models)


def ranking(rows: Iterable[dict[str, Any]]) -> pl.DataFrame:
    """Order scored models by mAIC within each kind of likelihood. If none could be fitted, say why."""
    table = pl.DataFrame(list(rows), schema=_COLUMNS)
    if not table["converged"].any():
        raise FitError(f"No model could be fitted. {table['note'][0]}")
    rank = pl.col("maic").rank("ordinal").over("likelihood").cast(pl.Int64).alias("rank")
    return table.select(rank, pl.all()).sort("likelihood", "rank", nulls_last=True)


def ranking_sheet(title: str, table: pl.DataFrame) -> Sheet:
    notes = [
        "mAIC is AIC less twice the number of goodness-of-fit and in-sample VaR tests passed at 5 %; lower is better. "
        "Kinds of likelihood are ranked apart. A good fit in sample does not promise good forecasts: backfill the best "
        "few, and compare them."
    ]
    findings = [
        f"{model} ranks first by the {kind} likelihood, and passes {passed} of {tests} tests."
        for model, kind, passed, tests in table.filter(rank=1).select("model", "likelihood", "passed", "tests").rows()
    ]
    return Sheet(title, notes, {"Ranking": table}, ranking_charts(table), findings)

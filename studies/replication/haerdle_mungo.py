"""Härdle and Mungo (2008), on VaR under long memory: our figures beside the printed ones."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.coverage import kupiec
from ...models.catalogue import parse_model
from ...models.engine.rolling import roll
from ...models.engine.schedule import Recipe
from ...models.window import Window
from ...render.sheet import Sheet
from ...schemas.arguments import Side
from ...schemas.limits import is_violation
from ...schemas.wording import listing
from ...tasks.fit.history import History
from ..description import memory_table
from ..fit import Fit, fit_sample
from .files import file_returns
from .wording import percent_off, rejected, rejections, span, verdict

_SERIES = ("ftse", "bayer", "siemens", "vw")
_SIDES_AND_LEVELS: tuple[tuple[Side, float], ...] = (("long", 0.95), ("long", 0.99), ("short", 0.95), ("short", 0.99))
# The paper does not say how many days it holds out. Its Kupiec statistics are those of 252.
_HELD_OUT, _HORIZON = 252, 5

# Of absolute returns: V/S at five lags, GPH at three bandwidths, and local Whittle at three.
_TABLES_2_AND_3 = {
    "ftse": (2.41, 1.33, 0.56, 0.47, 0.21, 0.66, 0.58, 0.35, 0.67, 0.45, 0.33),
    "bayer": (1.90, 1.31, 0.58, 0.48, 0.23, 0.67, 0.54, 0.22, 0.24, 0.44, 0.65),
    "siemens": (3.27, 2.09, 0.83, 0.69, 0.31, 0.71, 0.60, 0.25, 0.30, 0.53, 0.74),
    "vw": (1.86, 1.25, 0.58, 0.49, 0.25, 0.58, 0.48, 0.25, 0.25, 0.46, 0.66),
}
# The log-likelihood, d and ν of each series.
_TABLES_4_AND_5 = {
    "ar2-fiaparch-t": (
        (-2292.49, 0.42, 119.2),
        (-3580.33, 0.41, 6.70),
        (-3750.44, 0.61, 12.46),
        (-3631.49, 0.46, 7.12),
    ),
    "ar2-fiaparch-skewt": (
        (-2291.27, 0.38, 132.89),
        (-3580.12, 0.41, 6.67),
        (-3750.44, 0.61, 12.45),
        (-3628.60, 0.47, 6.95),
    ),
    "ar2-hygarch-t": ((-2319.74, 0.60, 33.97), (-3599.01, 1.13, 5.84), (-3765.05, 0.65, 11.13), (-3636.06, 0.48, 6.76)),
    "ar2-hygarch-skewt": (
        (-2310.46, 0.60, 58.97),
        (-3598.57, 1.14, 5.80),
        (-3764.93, 0.65, 11.12),
        (-3633.42, 0.46, 6.56),
    ),
}
# For each of _SIDES_AND_LEVELS, the violations in percent of the days and their mean loss.
_TABLES_7_TO_10 = {
    "ftse": ((5.5, 2.241), (0.8, 2.587), (5.2, 1.915), (1.0, 2.409)),
    "bayer": ((5.2, 4.531), (0.8, 7.131), (4.9, 4.556), (0.8, 7.916)),
    "siemens": ((5.3, 4.468), (0.8, 5.075), (4.8, 4.737), (0.8, 5.781)),
    "vw": ((5.2, 4.359), (1.1, 5.738), (4.9, 4.087), (0.8, 6.166)),
}
# For each series and each of _SIDES_AND_LEVELS, Kupiec's p-value.
_TABLES_11_AND_12 = {
    "ewma-skewt-ahead": (
        (0.30, 0.05, 0.68, 0.75),
        (0.91, 0.15, 0.47, 0.36),
        (0.47, 0.74, 0.91, 0.15),
        (0.00, 0.28, 0.19, 0.00),
    ),
    "ar2-fiaparch-skewt-ahead": (
        (0.85, 0.74, 0.91, 0.74),
        (0.47, 0.74, 0.45, 0.75),
        (0.85, 0.74, 0.45, 0.15),
        (0.09, 0.28, 0.07, 0.01),
    ),
}

# A fitted d this near to 0 or 1 is no long memory.
_EDGE = 0.01
# How far, as a share of what is expected, a rate of violations may be off and still count as right.
_RATE_TOLERANCE = 0.5


def sheets(folder: Path) -> list[Sheet]:
    files = {name: file_returns(folder, f"{name}_2000_2006") for name in _SERIES}
    samples = [History(name, Window(rows["ret"].to_numpy(), rows["date"].to_numpy())) for name, rows in files.items()]
    tables = {
        "Tables 2 and 3: long memory in absolute returns": pl.concat(map(_memory, samples)),
        "Tables 4 and 5: fits": pl.DataFrame(list(_fits(samples))),
        "Tables 7 to 10: one-day VaR in sample, ar2-fiaparch-skewt": pl.DataFrame(list(_in_sample(samples))),
        "Tables 11 and 12: the fifth day ahead, out of sample": pl.DataFrame(list(_out_of_sample(samples))),
    }
    return [Sheet("Härdle and Mungo (2008)", _notes(*tables.values()), tables)]


def _notes(memory: pl.DataFrame, fits: pl.DataFrame, within: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    vs, d = memory.filter(method="v/s"), memory.filter(pl.col("method") != "v/s")
    gph = d.filter(method="gph").group_by("series").agg(pl.col("ours").median())["ours"]
    edge = fits.filter(~pl.col("d").is_between(_EDGE, 1 - _EDGE, closed="none"))
    off = (within["percent"] / (100 * (1 - within["level"])) - 1).abs()
    ewma, fiaparch = (after.filter(model=model)["kupiec_p"] for model in _TABLES_11_AND_12)
    # Of so few tests, one or two more may reject by chance.
    clearly_fewer = rejections(fiaparch)[0] + 2 < rejections(ewma)[0]
    return [
        f"V/S differs from the printed values by {percent_off(vs['ours'], vs['paper'])}. Of the {d.height} estimates "
        f"of d from GPH and local Whittle, {(d['ours'] < d['paper']).sum()} are lower than the paper's, whose formula "
        "(16) is misprinted. Its local Whittle column for the FTSE looks printed in reverse order. "
        + verdict(
            "absolute returns have long memory",
            (gph > 0.2).all(),
            f"the series' median GPH estimates of d are {span(gph, '.2f')}, and we ask for more than 0.2",
        ),
        f"Our log-likelihoods less the printed ones are {span(fits['loglik'] - fits['paper_loglik'], '.1f')}; the "
        "paper does not say how it starts its recursions. "
        + verdict(
            "the fitted d lies between 0 and 1",
            edge.is_empty(),
            f"{edge.height} of the {fits.height} fits put it at or beyond an end, which is no long memory (series: "
            f"{listing(edge['series'].unique(maintain_order=True), 8) or 'none'})",
        ),
        verdict(
            "the in-sample VaR is violated about as often as it should be",
            (off <= _RATE_TOLERANCE).all(),
            f"the rates are off by {span(100 * off, '.0f')} % of what is expected, where we allow "
            f"{100 * _RATE_TOLERANCE:.0f} %, and differ from the printed ones by "
            f"{span((within['percent'] - within['paper_percent']).abs(), '.1f')} points",
        ),
        f"Out of sample we hold out the last {_HELD_OUT} days, which the paper's Kupiec statistics imply, and refit "
        "every 50 days and at each quarter. "
        + verdict(
            "FIAPARCH forecasts clearly better than EWMA",
            clearly_fewer,
            f"Kupiec's test rejects it in {rejected(fiaparch)} cases, and EWMA in {rejected(ewma)}",
        ),
    ]


def _fit(sample: History, model: str, side: Side = "long") -> Fit:
    return fit_sample(sample.series, sample.window, parse_model(model), side)


def _memory(sample: History) -> pl.DataFrame:
    rows = memory_table(sample.returns).filter(of="abs")
    paper = pl.Series(_TABLES_2_AND_3[sample.series])
    return rows.select(
        pl.lit(sample.series).alias("series"), "method", "bandwidth", ours=pl.col("value").round(2), paper=paper
    )


def _fits(samples: list[History]) -> Iterator[dict[str, Any]]:
    for model, printed in _TABLES_4_AND_5.items():
        for sample, figures in zip(samples, printed, strict=True):
            fit = _fit(sample, model)
            row: dict[str, Any] = {"series": sample.series, "model": model}
            for name, ours, paper in zip(
                ("loglik", "d", "nu"), (fit.loglik, fit.params["d"], fit.params["nu"]), figures, strict=True
            ):
                row |= {name: ours and round(ours, 2), f"paper_{name}": paper}
            yield row


def _in_sample(samples: list[History]) -> Iterator[dict[str, Any]]:
    for sample in samples:
        fits = {side: _fit(sample, "ar2-fiaparch-skewt", side) for side in dict(_SIDES_AND_LEVELS)}
        for (side, level), (share, shortfall) in zip(_SIDES_AND_LEVELS, _TABLES_7_TO_10[sample.series], strict=True):
            fit = fits[side]
            losses = fit.estimate.target.losses(fit.returns)
            hits = is_violation(losses, fit.spec.fitted_var(fit.estimate, fit.window, np.array([level]))[:, 0])
            yield {
                "series": sample.series,
                "side": side,
                "level": level,
                "percent": round(100 * float(hits.mean()), 1),
                "paper_percent": share,
                "mean_loss": round(float(losses[hits].mean()), 3) if hits.any() else None,
                "paper_mean_loss": shortfall,
            }


def _out_of_sample(samples: list[History]) -> Iterator[dict[str, Any]]:
    for model, printed in _TABLES_11_AND_12.items():
        for sample, p_values in zip(samples, printed, strict=True):
            origins = np.arange(sample.returns.size - _HELD_OUT, sample.returns.size) - _HORIZON
            recipe = Recipe(parse_model(model), int(origins[0]) + 1, refit_every=50)
            papers = iter(p_values)
            for side in dict(_SIDES_AND_LEVELS):
                levels = np.array([level for held, level in _SIDES_AND_LEVELS if held == side])
                var = roll(recipe, sample.window, origins, side, levels, (_HORIZON,)).var[:, 0]
                losses = sample.returns[origins + _HORIZON] * (-1 if side == "long" else 1)
                for level, count in zip(
                    levels.tolist(), is_violation(losses[:, None], var).sum(axis=0).tolist(), strict=True
                ):
                    p_value = kupiec(count, _HELD_OUT, level).p_value
                    labels = {"series": sample.series, "model": model, "side": side, "level": level}
                    yield labels | {
                        "violations": count,
                        "kupiec_p": p_value and round(p_value, 2),
                        "paper_kupiec_p": next(papers),
                    }

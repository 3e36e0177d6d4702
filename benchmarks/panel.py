"""Score models on a folder of price files: `python benchmarks/panel.py FOLDER`.

Long side, one day, a 2,000-day window, scored on every day after the first 2,000. A score is 100 × (mean FZ0 loss −
that of garch-t), averaged over the series; lower is better. The halves are the odd and the even series by name.
"""

import argparse
import sys
import warnings
from pathlib import Path

import polars as pl

import tailcast as tc
from tailcast.models.backtests.coverage import kupiec
from tailcast.models.catalogue import parse_model
from tailcast.render.text import text_table
from tailcast.schemas.wording import level_name

WINDOW, LEVELS = 2000, (0.95, 0.975, 0.99)
OTHERS = [
    "garch-t",
    "gjr-t-evt",
    "dkll-evt",
    "acdpot-log-gengamma-linear",
    "acdpot-log-gengamma-linear-discrete",
    "pot",
    "ewma",
    "hs",
]


def mean_losses(forecasts):
    """Return each model's mean FZ0 loss and count of violations, on the days on which all have a forecast."""
    shared = forecasts.filter(
        pl.all_horizontal(pl.col("loss", "var", "es").is_not_null()).all().over("origin", "level")
    )
    loss, var, es = pl.col("loss"), pl.col("var"), pl.col("es")
    fz0 = (loss - var).clip(0) / ((1 - pl.col("level")) * es) + var / es + es.log() - 1
    return shared.group_by("series", "model", "level").agg(fz0=fz0.mean(), violations=(loss > var).sum(), days=pl.len())


def with_wider_blends(forecasts, extras):
    wider = [
        forecasts.filter(pl.col("model").is_in([*parse_model("blend").members, extra]))
        .group_by("series", "origin", "level")
        .agg(pl.col("loss", "var", "es").mean(), model=pl.lit(f"blend + {extra}"))
        for extra in (parse_model(name).name for name in extras)
    ]
    return pl.concat([forecasts, *wider], how="diagonal")


def score_table(losses):
    def less(model):
        return 100 * (pl.col("fz0") - pl.col("fz0").filter(model=model).first().over("series", "level"))

    passed = [kupiec(*row).passed for row in losses.select("violations", "days", "level").rows()]
    scored = losses.with_columns(
        score=less("garch-t"),
        wins=less("gjr-t-evt") < 0,
        passed=pl.Series(passed),
        half=pl.col("series").rank("dense") % 2,
    )
    middle = pl.col("level") == 0.975
    return (
        scored.group_by("model")
        .agg(
            *(pl.col("score").filter(level=level).mean().round(2).alias(f"{level_name(level)}") for level in LEVELS),
            *(pl.col("score").filter(middle, half=half).mean().round(2).alias(f"half {2 - half}") for half in (1, 0)),
            pl.col("wins").filter(middle).sum().alias("beats gjr-t-evt"),
            pl.col("passed").sum().alias("Kupiec passed"),
        )
        .sort("97.5 %")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--refit-every", type=int, default=1)
    parser.add_argument("--model", action="append", help="in place of the usual ones; may be repeated")
    parser.add_argument("--member", action="append", default=[], help="also score the blend with this model added")
    arguments = parser.parse_args()
    models = [*(arguments.model or ["blend", *parse_model("blend").members, *OTHERS]), "garch-t", "gjr-t-evt"]
    models += [*parse_model("blend").members, *arguments.member] if arguments.member else []
    warnings.simplefilter("ignore", tc.DataWarning)
    losses, rows, missing = [], 0, 0
    for path in sorted(arguments.folder.iterdir()):
        returns = tc.log_returns(tc.read_prices(path))
        for one in returns.filter(pl.len().over("series") > WINDOW + 250).partition_by("series"):
            print(one["series"][0], file=sys.stderr)
            forecasts = tc.roll(one, models, one["date"][WINDOW], None, WINDOW, arguments.refit_every, LEVELS)
            rows, missing = rows + forecasts.height, missing + forecasts["var"].null_count()
            losses.append(mean_losses(with_wider_blends(forecasts, arguments.member)))
    print(text_table(score_table(pl.concat(losses))))
    print(f"\n{len(losses)} series, {len(losses) * len(LEVELS)} Kupiec tests; {missing} of {rows:,} forecasts missing.")


if __name__ == "__main__":
    main()

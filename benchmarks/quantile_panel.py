"""Backfill the default quantile models on every file of a folder: `python benchmarks/quantile_panel.py FOLDER`.

Both sides, a daily refit, every day with enough history. Exits 1 if a forecast is missing or a level crosses another.
"""

import argparse
import sys
import warnings
from pathlib import Path

import polars as pl

import tailcast as tc
from tailcast.render.text import text_table

MODELS, LEVELS = ("caviar-as-evt", "dkll-evt"), (0.95, 0.975, 0.99, 0.999, 0.9999)


def tally(forecasts):
    var, es = pl.col("var"), pl.col("es")
    return (
        forecasts.sort("level")
        .with_columns(rise=var.diff().over("origin", "side"))
        .group_by("model", "level")
        .agg(
            forecasts=pl.len(),
            missing=(~(var.is_finite() & es.is_finite())).fill_null(True).sum(),
            crossings=(pl.col("rise") <= 0).sum(),
            warned=pl.col("flag").str.contains("warning:").sum(),
            violations=(pl.col("loss") > var).sum(),
        )
    )


def main(folder):
    warnings.simplefilter("ignore", tc.DataWarning)
    tallies = []
    for path in sorted(folder.glob("*.csv")):
        returns = tc.log_returns(tc.read_prices(path))
        for model in MODELS:
            forecasts = tc.roll(returns, model, levels=LEVELS, sides=["long", "short"])
            tallies.append(tally(forecasts))
            marks = forecasts.filter(level=0.99)["flag"].str.extract_all(r"warning:\w+").explode().drop_nulls()
            print(path.stem, model, dict(marks.value_counts().rows()), file=sys.stderr)
    total = pl.concat(tallies).group_by("model", "level").sum().sort("model", "level")
    print(text_table(total.with_columns(percent=100 * pl.col("violations") / pl.col("forecasts"))))
    sys.exit(int(total["missing"].sum() + total["crossings"].sum() > 0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)

"""The data behind a page's pictures and tables, which its script draws."""

import base64
import json
import math
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.line import Labels, Line
from ...models.backtests.traffic_light import (
    LIGHT_DAYS,
    PLUS_FACTOR_LEVEL,
    PLUS_FACTORS,
    rolling_violations,
    zone_limits,
)
from ...schemas.arguments import LINE
from ..backtests import TITLES

_VERDICT = ("test", "verdict", "statistic", "p_value", "p_value_mc", "finding")
_SPARK_WIDTH, _SPARK_HEIGHT = 250, 40


class Pool:
    """Arrays as base64, each kept once however many lines share it. A page refers to one by its number."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, bytes], int] = {}

    def add(self, values: Any) -> int:
        """Keep floats in four bytes, dates as days since 1970, and counts under 256 in one byte."""
        kind = "<f4" if values.dtype.kind == "f" else "u1" if values.dtype == np.uint8 else "<i4"
        return self._numbers.setdefault((kind, values.astype(kind).tobytes()), len(self._numbers))

    def encoded(self) -> list[tuple[str, str]]:
        return [(kind[-2:], base64.b64encode(data).decode()) for kind, data in self._numbers]


def page_data(
    lines: Mapping[Labels, Line],
    found: Mapping[Labels, Mapping[str, Any]],
    verdicts: pl.DataFrame,
    ranking: pl.DataFrame,
    fits: pl.DataFrame,
    maxima: pl.DataFrame,
) -> dict[str, Any]:
    pool = Pool()
    tests, ranks = _tests(verdicts), {tuple(row[n] for n in LINE): row for row in ranking.to_dicts()}
    drawn = [
        {"now": found[labels], "rank": ranks[labels], "periods": tests[labels], **_curves(line, pool)}
        for labels, line in lines.items()
    ]
    return {
        "lines": drawn,
        "titles": list(TITLES.items()),
        "plus_factors": PLUS_FACTORS,
        "fits": list(_parameters(fits, pool)),
        "clusters": _clusters(maxima, pool),
        "pool": pool.encoded(),
    }


def spans_of(maxima: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Part the clusters from the blocks, whose length is a setting."""
    return {"runs": maxima.filter(method="runs"), "blocks": maxima.filter(pl.col("method") != "runs")}


def sparkline(line: Line) -> dict[str, str]:
    """Return SVG paths of the last 250 days' losses, VaR and violations."""
    line = line[-LIGHT_DAYS:]
    top = float(np.nanmax(np.concatenate([line.losses, line.var, [1e-12]])))
    x = np.arange(_SPARK_WIDTH - line.dates.size, _SPARK_WIDTH)
    losses, var = (np.round(_SPARK_HEIGHT * (1 - np.maximum(values, 0) / top), 1) for values in (line.losses, line.var))
    moves = np.where(np.append(True, line.gaps)[:-1], "M", "L")
    return {
        "losses": "".join(f"M{at} {_SPARK_HEIGHT}V{y:g}" for at, y in zip(x, losses, strict=True) if y < _SPARK_HEIGHT),
        "var": "".join(f"{move}{at} {y:g}" for move, at, y in zip(moves, x, var, strict=True) if not math.isnan(y)),
        "violations": "".join(f"M{at} {y:g}h.01" for at, y in zip(x[line.hits], losses[line.hits], strict=True)),
    }


def _curves(line: Line, pool: Pool) -> dict[str, Any]:
    apart = line.apart()
    counts = rolling_violations(apart.hits | apart.gaps)
    arrays = {
        "dates": line.dates,
        "losses": line.losses,
        "var": line.var,
        "es": line.es,
        "hits": np.flatnonzero(line.hits),
        "light_dates": apart.dates[LIGHT_DAYS - 1 :],
        "light_counts": counts.astype(np.uint8),
    }
    return {
        "arrays": {name: pool.add(values) for name, values in arrays.items()},
        "zones": zone_limits(line.labels.level),
        "has_plus": (line.labels.level, line.labels.horizon) == (PLUS_FACTOR_LEVEL, 1),
    }


def _tests(verdicts: pl.DataFrame) -> dict[tuple[Any, ...], dict[str, Any]]:
    periods: dict[tuple[Any, ...], dict[str, Any]] = {}
    summary = verdicts.group_by(*LINE, "period").agg(
        pl.max("days", "last_day", "settings_count"),
        pl.min("first_day"),
        *(
            pl.col(name) if name in ("test", "verdict", "finding") else pl.col(name).round_sig_figs(4)
            for name in _VERDICT
        ),
    )
    for row in summary.sort(*LINE, "period").to_dicts():
        key, tests = tuple(row.pop(name) for name in LINE), zip(*(row.pop(name) for name in _VERDICT), strict=True)
        periods.setdefault(key, {})[row.pop("period")] = row | {"tests": {name: rest for name, *rest in tests}}
    return periods


def _parameters(fits: pl.DataFrame, pool: Pool) -> Iterator[dict[str, Any]]:
    for (model, side, level), rows in fits.group_by("model", "side", "level", maintain_order=True):
        params = json.loads(f"[{','.join(rows['params'].to_list())}]")
        names = dict.fromkeys(chain.from_iterable(params))
        yield {
            "model": model,
            "side": side,
            "level": level,
            "refits": rows["refits"][0],
            "dates": pool.add(rows["origin"].to_numpy()),
            "failed": pool.add(np.flatnonzero(~rows["converged"].to_numpy())),
            "params": [(name, pool.add(np.array([fit.get(name) for fit in params], dtype=float))) for name in names],
        }


def _clusters(maxima: pl.DataFrame, pool: Pool) -> dict[str, dict[str, int]]:
    return {
        kind: {name: pool.add(rows[name].to_numpy()) for name in ("start", "end", "date", "loss", "size")}
        for kind, rows in spans_of(maxima).items()
        if rows.height
    }

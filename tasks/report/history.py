"""The long part of a series' page, which is written seldom."""

import json
from typing import Any

import polars as pl

from ...render.report.chart_data import history_data, spans_of
from ...render.templating import compact_json, render
from ...schemas.digests import short_digest
from ..backtest.ranking import compare
from ..backtest.tracks import tracks_of
from ..forecast.flag_messages import describe_warnings
from .planning import PagePlan
from .series_data import PastData

_LARGEST_SHOWN = 8


def history_script(page: PagePlan, past: PastData, tests: dict[tuple[Any, ...], str]) -> str:
    """Write the script that holds a series' curves, fits, clusters, ranking and sources, and its costly tests."""
    forecasts, fits, sources, maxima, returns = (rows.filter(series=page.series) for rows in vars(past).values())
    tracks, maxima = list(tracks_of(forecasts)), maxima.sort("method", "start")
    shown = {
        "rate": bool(page.converts),
        "unit": page.unit,
        "through": forecasts["origin"].max(),
        "last_day": page.returns.last,
        "digest": _digest(returns.sort("date")) if returns.height else None,
        "extremes": _extremes(maxima),
        "warnings": [warning.removeprefix(f"{page.series} ") for warning in describe_warnings(forecasts)],
        "sources": [row | {"recipe": _recipe(row["recipe"])} for row in sources.to_dicts()],
    }
    data = history_data(tracks, tests, compare(tracks), fits, maxima) | {
        "id": page.history_id,
        "parts": {part: render("history.html", part=part, **shown) for part in ("clusters", "warnings", "recipes")},
    }
    return f"// tailcast\nconst HISTORY = {compact_json(data)};\n"


def _digest(returns: pl.DataFrame) -> str:
    days, values = returns["date"].to_numpy().astype("<i8"), returns["ret"].to_numpy().astype("<f8")
    return short_digest(days.tobytes() + values.tobytes(), 12)


def _extremes(maxima: pl.DataFrame) -> dict[str, Any]:
    runs, blocks = spans_of(maxima).values()
    return {
        "clusters": runs.height,
        "exceedances": runs["size"].sum(),
        "threshold": runs["threshold"].max(),
        "runs": runs.sort("loss", "start", descending=True).head(_LARGEST_SHOWN).to_dicts(),
        "blocks": blocks.sort("loss", "start", descending=True).head(_LARGEST_SHOWN).to_dicts(),
    }


def _recipe(text: str | None) -> str:
    """Write a stored recipe in words.

    >>> _recipe('{"model": "ewma", "options": {"decay": 0.94}, "refit_every": 5, "window": 2000}')
    'refit every 5, window 2000, decay 0.94'
    """
    recipe = json.loads(text or "{}")
    members, options = recipe.pop("members", []), recipe.pop("options", {})
    parts = [
        f"{key} {value}".replace("_", " ")
        for key, value in (recipe | options).items()
        if key not in ("model", "members") and value is not None
    ]
    return ", ".join(parts) + (f"; the mean of {', '.join(member['model'] for member in members)}" if members else "")

"""A series' page, and its rows of the overview."""

import hashlib
import json
from typing import Any

import polars as pl

from ...models.flags import WARNING_PREFIX
from ...schemas.settings.root import Settings
from ..backtest.lines import LINE, Labels, lines_of
from ..forecast.doubts import describe_doubts
from ..forecast.headline import headline_lines
from .charts import page_data, spans_of, sparkline
from .gathering import Material
from .standing import alerts, latest_of, standings
from .templating import render

_LARGEST_SHOWN = 8
_ISSUES_SHOWN = 200
_SEVERITIES = {"error": 0, "warning": 1, "note": 2}


def series_page(material: Material, settings: Settings) -> tuple[str, list[dict[str, Any]]]:
    """Return the page's HTML, and a row of the overview for each side."""
    if material.forecasts["flag"].str.contains(WARNING_PREFIX, literal=True).any():
        from ...models.catalogue import families

        list(families())  # Each family declares the meanings of its warnings as it is imported.
    lines = {line.labels: line for line in lines_of(material.forecasts)}
    latest = latest_of(material, settings)
    found = standings(material, lines, latest)
    rows: list[dict[str, Any]] = [
        {"now": found[labels], "alerts": alerts(material, found[labels], found), "spark": sparkline(lines[labels])}
        for labels in map(Labels._make, headline_lines(latest).select(LINE).rows())
    ]
    rows = rows or [{"now": None, "alerts": alerts(material, None, found), "spark": None}]
    issues = material.issues.sort(pl.col("severity").replace_strict(_SEVERITIES), "date", descending=[False, True])
    html = render(
        "series.html",
        series=material.subject.series,
        cut=material.subject.cut,
        rows=rows,
        data=page_data(material, lines, found) | {"headline": rows[0]["now"]},
        extremes=_extremes(material.maxima),
        joint_tails=material.joint_tails.sort("event", "loss", descending=[True, False]).to_dicts(),
        issues=issues.head(_ISSUES_SHOWN).to_dicts(),
        issue_count=issues.height,
        doubts=[doubt.removeprefix(f"{material.subject.series} ") for doubt in describe_doubts(material.forecasts)],
        returns=_returns(material),
        sources=[row | {"recipe": _recipe(row["recipe"])} for row in material.sources.to_dicts()],
    )
    return html, rows


def _extremes(maxima: pl.DataFrame) -> dict[str, Any]:
    runs, blocks = spans_of(maxima).values()
    return {
        "clusters": runs.height,
        "exceedances": runs["size"].sum(),
        "threshold": runs["threshold"].max(),
        "runs": runs.sort("loss", "start", descending=True).head(_LARGEST_SHOWN).to_dicts(),
        "blocks": blocks.sort("loss", "start", descending=True).head(_LARGEST_SHOWN).to_dicts(),
    }


def _returns(material: Material) -> dict[str, Any]:
    returns = material.returns
    content = returns["date"].to_numpy().astype("<i8").tobytes() + returns["ret"].to_numpy().astype("<f8").tobytes()
    return {
        "count": returns.height,
        "first": returns["date"].min(),
        "last": returns["date"].max(),
        "stored_at": returns["stored_at"].max(),
        "digest": hashlib.sha256(content).hexdigest()[:12],
        "revised": material.revised_prices,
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

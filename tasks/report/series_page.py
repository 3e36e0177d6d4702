"""A series' page, and its rows of the overview."""

import hashlib
import json
from typing import Any

import polars as pl

from ...models.backtests.line import Labels
from ...models.flags import WARNING_PREFIX
from ...render.report.chart_data import page_data, spans_of, sparkline
from ...render.templating import render
from ...schemas.arguments import LINE
from ...schemas.settings.root import Settings
from ..backtest.lines import lines_of
from ..backtest.ranking import compare
from ..backtest.verdicts import backtest
from ..forecast.flag_messages import describe_warnings
from ..forecast.headline import headline_lines
from .series_data import SeriesData
from .summaries import alerts, latest_of, summarise_lines

_LARGEST_SHOWN = 8
_ISSUES_SHOWN = 200
_SEVERITIES = {"error": 0, "warning": 1, "note": 2}


def series_page(stored: SeriesData, settings: Settings) -> tuple[str, list[dict[str, Any]]]:
    """Return the page's HTML, and a row of the overview for each side."""
    if stored.forecasts["flag"].str.contains(WARNING_PREFIX, literal=True).any():
        from ...models.catalogue import families

        list(families())  # Each family declares the meanings of its warnings as it is imported.
    lines = {line.labels: line for line in lines_of(stored.forecasts)}
    latest = latest_of(stored, settings)
    found = summarise_lines(stored, lines, latest)
    rows: list[dict[str, Any]] = [
        {"now": found[labels], "alerts": alerts(stored, found[labels], found), "spark": sparkline(lines[labels])}
        for labels in map(Labels._make, headline_lines(latest).select(LINE).rows())
    ]
    rows = rows or [{"now": None, "alerts": alerts(stored, None, found), "spark": None}]
    issues = stored.issues.sort(pl.col("severity").replace_strict(_SEVERITIES), "date", descending=[False, True])
    verdicts = backtest(stored.forecasts) if stored.verdicts is None else stored.verdicts
    data = page_data(lines, found, verdicts, compare(lines.values()), stored.fits, stored.maxima)
    html = render(
        "series.html",
        series=stored.page.series,
        cut=stored.page.cut,
        rows=rows,
        data=data | {"headline": rows[0]["now"]},
        extremes=_extremes(stored.maxima),
        joint_tails=stored.joint_tails.sort("event", "loss", descending=[True, False]).to_dicts(),
        issues=issues.head(_ISSUES_SHOWN).to_dicts(),
        issue_count=issues.height,
        warnings=[warning.removeprefix(f"{stored.page.series} ") for warning in describe_warnings(stored.forecasts)],
        returns=_returns(stored),
        sources=[row | {"recipe": _recipe(row["recipe"])} for row in stored.sources.to_dicts()],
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


def _returns(stored: SeriesData) -> dict[str, Any]:
    returns = stored.returns
    content = returns["date"].to_numpy().astype("<i8").tobytes() + returns["ret"].to_numpy().astype("<f8").tobytes()
    return {
        "count": returns.height,
        "first": returns["date"].min(),
        "last": returns["date"].max(),
        "stored_at": returns["stored_at"].max(),
        "digest": hashlib.sha256(content).hexdigest()[:12],
        "revised": stored.revised_prices,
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

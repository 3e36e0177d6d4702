"""Writing the report from the store."""

from datetime import date
from pathlib import Path

import polars as pl

from ...models.findings import Chart, Curve
from ...schemas.settings.root import Settings
from ...schemas.workspace import Workspace
from ..forecast.latest import with_headline
from ..store.database import Store
from ..study.page import write_page
from ..study.sheet import Sheet


def build_report(store: Store, workspace: Workspace, settings: Settings, as_of: date | None = None) -> Path:
    """Write the report, and return the path of its first page."""
    with store.reading() as reader:
        latest = with_headline(reader.latest_forecasts(as_of, series=reader.series()), settings.models)
        verdicts = reader.rows("backtests", test=["kupiec", "independence", "traffic_light"])
        shown = latest.filter("headline").sort((pl.col("level") - 0.99).abs()).unique("series", maintain_order=True)
        lines = shown.select("series", "model", "side", "level", "horizon").to_dicts()
        charts = [_losses_chart(line, reader.rows("forecasts", **line).drop_nulls("loss")) for line in lines]
    tables = {
        "Latest forecasts": latest.select("series", "model", "origin", "side", "level", "horizon", "var", "es", "flag"),
        "Verdicts": verdicts.drop("stored_at", "run_id", "version"),
    }
    path = workspace.reports / "index.html"
    write_page(Sheet("tailcast", ["VaR and ES are losses in percent."], tables, charts), path)
    return path


def _losses_chart(line: dict[str, object], rows: pl.DataFrame) -> Chart:
    days = rows["date"].to_numpy()
    curves = [Curve("loss", days, rows["loss"].to_numpy(), "points"), Curve("VaR", days, rows["var"].to_numpy())]
    return Chart(" ".join(map(str, line.values())), "date", "loss, %", curves)

"""What `run`, `backfill` and `demo` share: launch a flow, and say how it went."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import typer

from ..flows.request import RunRequest, Summary
from ..schemas.workspace import Workspace
from ..server.launch import launch
from ..store.database import Store
from ..tasks.forecast.headline import with_headline
from ..tasks.ingest.sources.addresses import concealed
from ..tasks.monitor.outdated import with_out_of_date
from .latest import show_latest
from .output import tell


def run_and_show(request: RunRequest, as_json: bool) -> None:
    """Exit 1 if a part of the run failed."""
    # A flow reads relative paths from its workspace; a command, from where it was typed.
    files = [concealed(file) if "://" in file else str(Path(file).absolute()) for file in request.files or ()]
    try:
        summary = launch(replace(request, files=files))
    except OSError as error:
        summary = Summary(failures=[f"{error}. Is the disk full, or the workspace read-only? The store is unharmed."])
    if summary.series or summary.books:
        _show_forecasts(request, summary, as_json)
    told = {
        "Skipped": summary.skipped,
        "Warning": summary.warnings,
        "Alert": summary.alerts,
        "Failed": summary.failures,
    }
    for kind, messages in told.items():
        for message in dict.fromkeys(messages):
            tell(f"{kind}: {message}")
    if summary.series or summary.books or summary.stored:
        tell(summary.tally)
    if summary.report:
        (tell if as_json else print)(f"Report: {summary.report}")
    if summary.failures:
        raise typer.Exit(1)


def _show_forecasts(request: RunRequest, summary: Summary, as_json: bool) -> None:
    settings = request.settings()
    scope, last_day = request.scope(settings), request.as_of or request.end
    with Store(Workspace.find(request.workspace).store_file).reading() as reader:
        latest = reader.latest_forecasts(last_day, series=summary.series, **scope.of(*summary.series).filters)
        latest = with_out_of_date(reader, latest, settings)
        latest = with_headline(latest, request.summary_settings(settings), reader.first_headline())
    show_latest(latest, last_day or date.today(), as_json, settings, books=summary.books)

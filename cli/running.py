"""What `run`, `backfill` and `demo` share: launch a flow, and say how it went."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import typer

from ..flows.request import RunRequest, Summary
from ..readers.tables.sources.addresses import concealed
from ..render.screens.layout import Screen
from ..schemas.errors import InputError
from ..schemas.files import write_whole
from ..schemas.wording import printable
from ..schemas.workspace import Workspace
from ..server.launch import launch
from .latest import Latest
from .output import print_message
from .screen import labelled_messages, nearby, show_screen, workspace_flag

# The forecasts' progress bar stays on the screen, and in a pipe it is followed by a blank line.
_PROGRESS_LINES = 2


def run_and_show(request: RunRequest, as_json: bool, whole: bool) -> None:
    """Exit 1 if a part of the run failed."""
    # A flow reads relative paths from its workspace; a command, from where it was typed.
    named = request.files or ()
    files = [concealed(file) if "://" in file else str(Path(file).expanduser().absolute()) for file in named]
    try:
        summary = launch(replace(request, files=files))
    except OSError as error:
        summary = Summary(failures=[f"{error}. Is the disk full, or the workspace read-only? The store is unharmed."])
    today, latest = request.as_of or request.end or date.today(), None
    if summary.latest is not None and (summary.series or summary.books):
        latest = Latest(summary.latest, summary.books, today, {})
    tally = [summary.tally] if latest or summary.stored else []
    if as_json or whole:
        if latest:
            latest.print_json() if as_json else latest.print_whole()
        messages = {"Skipped": summary.skipped, "Warning": summary.warnings, "Alert": summary.alerts}
        for message in (*labelled_messages(messages | {"Failed": summary.failures}), *tally):
            print_message(message)
        if summary.report:
            (print_message if as_json else print)(f"Report: {summary.report}")
    else:
        _show_summary(request, summary, latest, tally)
    if summary.failures:
        raise typer.Exit(1)


def _show_summary(request: RunRequest, summary: Summary, latest: Latest | None, tally: list[str]) -> None:
    workspace, last_day = Workspace.find(request.workspace), request.as_of or request.end
    command = f"tailcast forecast{f' --as-of {last_day}' if last_day else ''} --all"
    asked = bool(request.series or request.models or request.levels)
    screen = latest.screen(summary.failed_series, asked, command) if latest else Screen()
    closing = [f"Report: {nearby(summary.report)}"] if summary.report else []
    if summary.failures:
        closing.append("Next: mend what failed, and run again. `tailcast status` lists what still stands.")
    elif latest:
        steps = f"`tailcast backtest` says whether the forecasts held; `{command}` gives every model."
        closing.append(f"Next: {steps}{workspace_flag(workspace.folder)}")
    # Alerts and most warnings about the data are raised only once, so a second run would not bring them back.
    kept = workspace.state / "messages.txt"
    try:
        write_whole(kept, "".join(f"{printable(text)}\n" for text in labelled_messages(summary.messages)))
        rest = f"--all prints every message. This run's are in {nearby(kept)}"
    except InputError:
        rest = "--all prints every message, and so does the run's page in the Prefect UI."
    for line in tally:
        print_message(line)
    show_screen(screen, summary.messages, rest, closing, _PROGRESS_LINES)

import typer

from ...schemas.arguments import check_day
from ...schemas.workspace import Workspace
from ..options import AsOf, Folder, Json
from ..output import rows_of, to_json


def command(as_of: AsOf = None, as_json: Json = False, workspace: Folder = None) -> None:
    """Say how fresh each series is and how the last run ended. Exit 1 if there is a problem."""
    from ...render.text import printable, text_table
    from ...schemas.settings.root import load_settings
    from ...store.database import Store
    from ...tasks.monitor.status import read_status
    from ..books import book_as_dict, show_books

    place = Workspace.find(workspace)
    settings = load_settings(place)
    store = Store(place.store_file, patience=settings.store_wait)
    status = read_status(place, store, settings, check_day(as_of, "--as-of"))
    if as_json:
        parts = {"series": rows_of(status.series), "runs": list(map(vars, status.runs)), "problems": status.problems}
        books = list(map(book_as_dict, status.books))
        print(to_json({"ok": not status.problems, **parts, "notes": status.notes, "books": books}))
    else:
        print(text_table(status.series))
        show_books(status.books)
        print()
        for run in status.runs:
            print(f"The {run.flow} run begun at {run.started_at:%Y-%m-%d %H:%M} UTC: {run.state}.")
        if not status.runs:
            print("There has been no run yet.")
        for note in status.notes:
            print(f"Note: {note}")
        print("\n".join(map(printable, status.problems)) or "All is well.")
    if status.problems:
        raise typer.Exit(1)

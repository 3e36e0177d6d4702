import typer

from ...schemas.arguments import check_day
from ...schemas.wording import printable
from ...schemas.workspace import Workspace
from ..options import All, AsOf, Folder, Json
from ..output import rows_of, to_json


def command(as_of: AsOf = None, whole: All = False, as_json: Json = False, workspace: Folder = None) -> None:
    """Say how fresh each series is and how the last run ended. Exit 1 if there is a problem."""
    from ...render.screens.layout import varied
    from ...render.screens.status import status_screen
    from ...render.text import text_table
    from ...schemas.settings.root import load_settings
    from ...store.database import Store
    from ...studies.status import read_status
    from ..books import book_as_dict, show_books
    from ..screen import show_screen

    place = Workspace.find(workspace)
    settings = load_settings(place)
    store = Store(place.store_file, patience=settings.store_wait)
    status = read_status(place, store, settings, check_day(as_of, "--as-of"))
    remarks = [f"The {run.flow} run begun at {run.started_at:%Y-%m-%d %H:%M} UTC: {run.state}." for run in status.runs]
    remarks = [*(remarks or ["There has been no run yet."]), *(f"Note: {note}" for note in status.notes)]
    if as_json:
        parts = {"series": rows_of(status.series), "runs": list(map(vars, status.runs)), "problems": status.problems}
        books = list(map(book_as_dict, status.books))
        print(to_json({"ok": not status.problems, **parts, "notes": status.notes, "books": books}))
    elif whole:
        print(text_table(status.series))
        show_books(status.books)
        found = [*status.breaches, *status.problems]
        print("", *map(printable, [*remarks, *(found or ["All is well."])]), sep="\n")
    else:
        problems = sorted(varied(status.problems), key=lambda problem: problem not in status.failures)
        step = (
            "Next: mend the causes, and then `tailcast run`." if problems else "`tailcast forecast` gives the figures."
        )
        show_screen(status_screen(status.series, status.books, status.breaches, problems, remarks), {}, "", [step])
    if status.problems:
        raise typer.Exit(1)

"""Keeping a currency's yield curve."""

from pathlib import Path

from ...models.book.rates import YieldCurve
from ...readers.curves import read_curve_source
from ...schemas.settings.root import Settings
from ...schemas.wording import counted
from ...store import intake
from ...store.books.writing import write_curve
from ...store.database import Store


def ingest_curve(store: Store, settings: Settings, folder: Path, currency: str) -> tuple[int, list[str]]:
    """Store the curve of the settings. Return how many yields were written, and the warnings."""
    name = YieldCurve(currency).name
    rows, notes = read_curve_source(settings.curves[currency], folder)
    with store.writing() as writer:
        written, replaced = write_curve(writer, currency, rows)
        intake.close_issues(writer, series=name, kind=intake.STALE_SOURCE)
    if replaced:
        notes.append(f"{counted(replaced, 'stored yield')} changed, and curve_revisions has what was replaced.")
    return written, [f"{name}: {note}" for note in notes if written or replaced]

"""What `tailcast ingest` stores besides prices, by a run's own steps and without Prefect."""

from pathlib import Path

from ..models.book.rates import YieldCurve
from ..schemas.errors import InputError
from ..schemas.settings.root import Settings
from ..schemas.wording import counted
from ..store.database import Store
from ..tasks.ingest.curves import ingest_curve
from .request import Summary
from .stages.events import ingest_events


def ingest_curves_and_events(store: Store, settings: Settings, folder: Path, summary: Summary) -> list[str]:
    """Return a line for each curve that was read. Warnings and failures go to the summary."""
    account = []
    for currency in settings.curves:
        try:
            written, warnings = ingest_curve(store, settings, folder, currency)
        except InputError as error:
            summary.failures.append(str(error))
        else:
            account.append(f"{YieldCurve(currency).name}: stored {counted(written, 'yield')}.")
            summary.warnings += warnings
    ingest_events(store, settings, folder, summary)
    return account

"""Writing the report from the store. Only the pages of series that have changed are written again."""

import json
import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

from ...render.formats import page_name
from ...render.report.overview import overview_page
from ...render.templating import compact_json, edition, render, write_assets
from ...schemas.errors import TailcastError
from ...schemas.files import write_whole
from ...schemas.settings.root import Settings
from ...schemas.workspace import Workspace
from ...store.database import Store
from ..monitor.status import problems_and_endings
from .series_data import PageKey, gather, page_keys
from .series_page import series_page

logger = logging.getLogger(__name__)


def build_report(store: Store, workspace: Workspace, settings: Settings, as_of: date | None = None) -> Path:
    """Write the report as it stood on `as_of`, or as it stands today, and return the path of its first page."""
    folder = workspace.reports
    with store.reading() as reader:
        problems = problems_and_endings(reader, workspace, settings, as_of)
        wanted = page_keys(reader, settings, as_of, edition(), problems)
    write_assets(folder / "assets")
    # For each series: the fingerprint of its page, and its rows of the overview.
    record_file = folder / "assets" / "pages.json"
    before, paths = _read_record(record_file), {one.series: folder / "series" / page_name(one.series) for one in wanted}
    record = {
        one.series: before[one.series]
        for one in wanted
        if before.get(one.series, {}).get("fingerprint") == one.fingerprint and paths[one.series].is_file()
    }
    if due := [one for one in wanted if one.series not in record]:
        # If this run is cut short, the record must not vouch for a page that it has replaced.
        write_whole(record_file, compact_json(record))
        # One thread reads the store while the other computes.
        with ThreadPoolExecutor(2) as threads:
            entries = threads.map(lambda one: _write_page(store, one, settings, paths[one.series]), due)
            record |= zip((one.series for one in due), entries, strict=True)
    for path in set((folder / "series").glob("*.html")) - set(paths.values()):
        if b'<meta name="generator" content="tailcast' in path.read_bytes()[:1000]:
            path.unlink()
    rows = {name: entry["rows"] for name, entry in record.items()}
    failures = [problem.message for problem in problems if problem.series is None]
    write_whole(folder / "index.html", overview_page(rows, failures, as_of))
    write_whole(record_file, compact_json(record))
    return folder / "index.html"


def _write_page(store: Store, page: PageKey, settings: Settings, path: Path) -> dict[str, Any]:
    fingerprint: str | None = page.fingerprint
    try:
        with store.reading() as reader:
            stored = gather(reader, page)
        html, rows = series_page(stored, settings)
    except TailcastError:
        raise
    except Exception as error:
        # One series must not cost the others their report, nor leave yesterday's page to pass for today's.
        logger.exception("The page of %r could not be made.", page.series)
        reason = f"Its page could not be made: {error!r}"
        html, fingerprint = render("failed.html", series=page.series, reason=reason), None
        rows = [{"now": None, "alerts": [("missing", reason)], "spark": None}]
    write_whole(path, html)
    return {"fingerprint": fingerprint, "rows": json.loads(compact_json(rows))}


def _read_record(path: Path) -> dict[str, dict[str, Any]]:
    try:
        return {name: dict(entry) for name, entry in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}

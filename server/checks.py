"""Refusing a bad request at once, before any server starts."""

from ..flows.request import RunRequest, check_dask_installed, no_series
from ..readers.prices.reading import read_price_file
from ..readers.tables.sources.source_files import can_preview, source_files_of
from ..schemas.errors import InputError, did_you_mean
from ..schemas.settings.root import Settings
from ..schemas.settings.sources import Source
from ..schemas.workspace import Workspace
from ..store.database import Store, StoreHeldError


def check_request(request: RunRequest, workspace: Workspace, settings: Settings) -> None:
    check_dask_installed(settings)
    named = [_series_in_file(file, workspace) for file in request.files or () if file]
    if (named or settings.sources) and not request.series:
        return
    try:
        stored = _stored_series(workspace, request.series)
    except StoreHeldError:
        # The run will wait for it, and say so.
        return
    if not (stored or named or settings.sources or (settings.curves and settings.books)):
        raise no_series(workspace)
    known = [stored, {portfolio.name for portfolio in settings.portfolios}, set(settings.books), *named]
    for name in request.series or ():
        if not any(series is None or name in series for series in known):
            try:
                known += [_series_in(source, workspace) for source in settings.sources]
            except InputError:
                # A configured source that fails may be the one with this series. That is for the run to report.
                return
            if None not in known and name not in (names := sorted(set().union(*filter(None, known)))):
                listed = ", ".join(names[:30])
                raise InputError(f"There is no series {name!r}.{did_you_mean(name, names)} There are: {listed}.")


def _stored_series(workspace: Workspace, asked: list[str] | None) -> set[str]:
    if not workspace.store_file.exists():
        return set()
    with Store(workspace.store_file, patience=1).reading() as reader:
        return {*reader.series(), *(reader.rows("retired")["series"] if asked else ())}


def _series_in_file(file: str, workspace: Workspace) -> set[str] | None:
    try:
        return _series_in(Source(path=file), workspace)
    except InputError as error:
        if " --" not in str(error):
            raise
        where = "Options for reading go to `tailcast ingest FILE`, or under [[sources]] in tailcast.toml."
        raise InputError(f"{error} {where} Then leave the file out here.") from None


def _series_in(source: Source, workspace: Workspace) -> set[str] | None:
    """Read a source on disk, and return its series; None for one that would have to be fetched, or is a pipe."""
    if not can_preview(source, workspace.folder):
        return None
    readings = (
        read_price_file(source_file, source_file.load(), source)
        for source_file in source_files_of(source, workspace.folder)
    )
    return {name for reading in readings for name in reading.rows["series"].unique()}

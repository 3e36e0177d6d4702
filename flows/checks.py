"""Refusing a bad order at once, before any server starts."""

from importlib.util import find_spec

from ..schemas.errors import InputError, SettingsError, did_you_mean
from ..schemas.settings.root import Settings
from ..schemas.settings.sources import Source
from ..schemas.workspace import Workspace
from ..tasks.ingest.origins import can_preview, origins_of
from ..tasks.ingest.reading import read_origin
from ..tasks.store.database import Store, StoreHeldError
from .order import Order


def check_order(order: Order, workspace: Workspace, settings: Settings) -> None:
    check_dask_installed(settings)
    named = [_series_in(Source(path=file), workspace) for file in order.files or () if file]
    try:
        stored = _stored_series(workspace, order.series)
    except StoreHeldError:
        # The run will wait for it, and say so.
        return
    if not (stored or named or settings.sources):
        raise no_series(workspace)
    known = [stored, {portfolio.name for portfolio in settings.portfolios}, *named]
    for name in order.series or ():
        if not any(series is None or name in series for series in known):
            try:
                known += [_series_in(source, workspace) for source in settings.sources]
            except InputError:
                # A configured source that fails may be the one with this series. That is for the run to report.
                return
            if None not in known and name not in (names := sorted(set().union(*filter(None, known)))):
                listed = ", ".join(names[:30])
                raise InputError(f"There is no series {name!r}.{did_you_mean(name, names)} There are: {listed}.")


def check_dask_installed(settings: Settings) -> None:
    if settings.dask != "off" and not find_spec("prefect_dask"):
        raise SettingsError("Dask is asked for, and not installed. Install `tailcast[dask]`, or give `--dask off`.")


def no_series(workspace: Workspace) -> InputError:
    return InputError(f"{workspace.folder} has no series yet. Give a file of prices, or add a source to tailcast.toml.")


def _stored_series(workspace: Workspace, asked: list[str] | None) -> set[str]:
    if not workspace.store_file.exists():
        return set()
    with Store(workspace.store_file, patience=1).reading() as reader:
        return {*reader.series(), *(reader.rows("retired")["series"] if asked else ())}


def _series_in(source: Source, workspace: Workspace) -> set[str] | None:
    """Read a source on disk, and return its series; None for one that would have to be fetched, or is a pipe."""
    if not can_preview(source, workspace.folder):
        return None
    readings = (read_origin(origin, origin.load(), source) for origin in origins_of(source, workspace.folder))
    return {name for reading in readings for name in reading.rows["series"].unique()}

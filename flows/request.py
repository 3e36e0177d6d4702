"""What a run is asked to do, and what came of it. Neither needs Prefect, so a command can check a request at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from ..schemas.arguments import check_period
from ..schemas.books import BookView
from ..schemas.errors import InputError, SettingsError
from ..schemas.settings.root import Settings, load_settings
from ..schemas.workspace import Workspace
from ..tasks.forecast.headline import check_headline
from ..tasks.forecast.planning import ForecastScope
from ..tasks.forecast.recipes import configured_recipes

# Every run ends with the task of this name.
LAST_TASK = "publish"


@dataclass(frozen=True)
class RunRequest:
    """The parameters of a flow. A backfill is a request with a `start`."""

    workspace: str | None = None
    files: list[str] | None = None
    series: list[str] | None = None
    models: list[str] | None = None
    levels: list[float] | None = None
    sides: Sequence[str] | None = None
    horizons: list[int] | None = None
    window: int | str | None = None
    refit_every: int | None = None
    as_of: date | None = None
    start: date | None = None
    end: date | None = None
    dask: str | None = None

    @property
    def is_live(self) -> bool:
        """Whether this is a run of the present day, and not one over history."""
        return not (self.start or self.as_of)

    def settings(self) -> Settings:
        keys = ("models", "levels", "sides", "horizons", "window", "refit_every", "dask")
        return load_settings(Workspace.find(self.workspace), **{key: getattr(self, key) for key in keys})

    def summary_settings(self, settings: Settings) -> Settings:
        """Put back the models of tailcast.toml, so that a run for other models does not move the headline."""
        if not self.models:
            return settings
        return settings.model_copy(update={"models": replace(self, models=None).settings().models})

    def scope(self, settings: Settings) -> ForecastScope:
        """Resolve the request against the settings; raise a TailcastError if anything in them is wrong."""
        start, end = check_period(self.start, self.end)
        check_headline(self.summary_settings(settings))
        held = {name: (each.side, each.level, each.horizon) for name, each in settings.positions.items()}
        return ForecastScope(
            configured_recipes(settings),
            tuple(dict.fromkeys(settings.sides)),
            tuple(sorted(set(settings.levels))),
            tuple(sorted(set(settings.horizons))),
            start,
            end,
            self.as_of,
            narrowed=bool(self.models or self.levels or self.sides or self.horizons),
            held={} if self.sides or self.levels or self.horizons else held,
            calendars=settings.calendars,
        )


@dataclass
class Summary:
    """How a run went. `computed` and `cached` count computing tasks, and `stored` new and replaced forecasts."""

    series: list[str] = field(default_factory=list)
    books: list[BookView] = field(default_factory=list)
    computed: int = 0
    cached: int = 0
    stored: int = 0
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    report: Path | None = None
    # Those of the warnings and alerts that are about a passed limit.
    breaches: set[str] = field(default_factory=set)
    # The series or book, and the model, of each of the failures that has one.
    failed: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    # Why a backfill stored nothing.
    idle: str = ""
    # The latest forecasts with their zones, if the run got as far as reading them.
    latest: pl.DataFrame | None = field(default=None, repr=False, compare=False)

    @property
    def messages(self) -> dict[str, list[str]]:
        """Every message under its label, the most pressing first."""
        alerts = [text for text in self.alerts if text not in self.breaches]
        warnings = [text for text in self.warnings if text not in self.breaches]
        limits = [text for text in (*self.warnings, *self.alerts) if text in self.breaches]
        return {"Limit": limits, "Failed": self.failures, "Alert": alerts, "Warning": warnings, "Skipped": self.skipped}

    @property
    def failed_series(self) -> set[str]:
        return {series for series, _ in self.failed.values()}

    @property
    def tally(self) -> str:
        stored = f"Stored {self.stored:,} forecasts; {self.computed} tasks computed, {self.cached} from the cache."
        return self.idle or stored


class PartlyFailedError(Exception):
    """Ends a run in which a part failed, after the rest has been done, so that the UI does not show it green."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        failures = self.summary.failures
        return " ".join(failures[:5]) + (f" And {len(failures) - 5} more." if failures[5:] else "")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


def check_dask_installed(settings: Settings) -> None:
    if settings.dask != "off" and not find_spec("prefect_dask"):
        raise SettingsError("Dask is asked for, and not installed. Install `tailcast[dask]`, or give `--dask off`.")


def no_series(workspace: Workspace) -> InputError:
    return InputError(f"{workspace.folder} has no series yet. Give a file of prices, or add a source to tailcast.toml.")

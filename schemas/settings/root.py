"""The settings, and how they are loaded."""

import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ..arguments import (
    DEFAULT_LEVELS,
    DEFAULT_MODEL,
    DEFAULT_WINDOW,
    Side,
    WindowLength,
    check_horizon,
    check_level,
    check_side,
    check_window,
)
from ..currencies import check_currency
from ..errors import SettingsError
from ..workspace import Workspace
from .alerts import Destination, check_distinct, check_tables
from .books import BookSettings
from .declustering import Declustering
from .portfolios import Portfolio, check_names
from .positions import Position
from .schedule import Schedule
from .section import Section
from .series import SeriesSettings
from .sources import CurveSource, Source
from .splits import Splits
from .workers import check_dask

Item = TypeVar("Item")
Several = Annotated[tuple[Item, ...], NoDecode, Field(min_length=1)]

DEFAULT_MODELS = (
    DEFAULT_MODEL,
    "blend",
    "gjr-t-evt",
    "fiaparch-t-evt",
    "betat2-t-evt",
    "caviar-as-evt",
    "acdpot-log-gengamma-linear",
    "dkll-evt",
    "hs",
    "ewma",
)


def _number_in_text(given: Any) -> Any:
    """Read an option that was quoted, or came from the environment. Its model then checks the type."""
    if isinstance(given, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(given)
    return given


def _several_sources(given: Any) -> Any:
    return [given] if isinstance(given, str | dict) else given


class Settings(Section, BaseSettings):
    """Each key may also be set as TAILCAST_<KEY> in the environment, with commas between the items of a list."""

    model_config = SettingsConfigDict(env_prefix="TAILCAST_", env_nested_delimiter="__", env_ignore_empty=True)

    models: Several[str] = DEFAULT_MODELS
    """The models to forecast with; `tailcast models` lists them."""
    headline: str = ""
    """The model that summaries, limits and alerts use. Without it, a store keeps the default that it began with."""
    levels: Several[Annotated[float, AfterValidator(check_level)]] = DEFAULT_LEVELS
    """Confidence levels of VaR and ES."""
    sides: Several[Annotated[Side, BeforeValidator(check_side)]] = ("long",)
    """Positions to forecast: "long", "short" or both."""
    horizons: Several[Annotated[int, AfterValidator(check_horizon)]] = (1,)
    """Days over which the loss is summed."""
    window: Annotated[WindowLength, BeforeValidator(check_window)] = DEFAULT_WINDOW
    """How many of the latest returns a model is fitted on, or "expanding" for all."""
    refit_every: int = Field(default=1, ge=1)
    """Days between refits. Each quarter also starts with one."""
    stale_after: int = Field(default=3, ge=1)
    """A series is stale when it has no price for this many of its trading days."""
    store_wait: float = Field(default=60, ge=0)
    """Seconds that a run waits for a store which another process, such as a notebook, holds."""
    dask: Annotated[str, AfterValidator(check_dask)] = "off"
    """Where models are fitted: "off" for this process's threads, "local", or a Dask scheduler's address."""
    schedule: Schedule = Schedule()
    """When the daily flow runs."""
    options: dict[str, dict[str, Annotated[Any, BeforeValidator(_number_in_text)]]] = Field(default_factory=dict)
    """Options of single models, under each model's name."""
    sources: Annotated[tuple[Source, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] = ()
    """Where every run looks for prices."""
    curves: dict[Annotated[str, AfterValidator(check_currency)], CurveSource] = Field(default_factory=dict)
    """Where every run looks for yield curves, under the code of each currency."""
    events: Annotated[tuple[Source, ...], NoDecode, BeforeValidator(_several_sources)] = ()
    """Calendars of earnings dates and other events."""
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    """What is known of single series, under the name of each."""
    portfolios: Annotated[tuple[Portfolio, ...], AfterValidator(check_names)] = ()
    """Fixed weights of stored series. Each portfolio becomes a series of its own."""
    declustering: Declustering = Declustering()
    """The blocks and clusters of the `maxima` table."""
    positions: dict[str, Position] = Field(default_factory=dict)
    """What is held, and its limit, under the name of each series or portfolio."""
    books: dict[str, BookSettings] = Field(default_factory=dict)
    """Files of holdings, and their limits, under the name of each book."""
    alerts: Annotated[tuple[Destination, ...], BeforeValidator(check_tables), AfterValidator(check_distinct)] = ()
    """Where to send alerts of passed limits, violations and failed runs."""

    def portfolios_behind(self, names: Iterable[str]) -> list[Portfolio]:
        """Return the portfolios of these names, with all the portfolios that they hold, in the order of the file."""
        needed = set(names)
        for portfolio in reversed(self.portfolios):
            if portfolio.name in needed:
                needed.update(portfolio.inputs)
        return [portfolio for portfolio in self.portfolios if portfolio.name in needed]

    @property
    def calendars(self) -> dict[str, str]:
        """The calendars that are given, under the name of each series."""
        return {name: each.calendar for name, each in self.series.items() if each.calendar}

    @property
    def splits(self) -> Splits:
        """The splits that are declared, under the name of each series."""
        return {name: each.splits for name, each in self.series.items() if each.splits}

    @field_validator("models", "levels", "sides", "horizons", mode="before")
    @classmethod
    def _split_text(cls, given: Any) -> Any:
        if isinstance(given, str):
            return [item.strip(" \"'") for item in given.strip("[] ").split(",")]
        return [given] if isinstance(given, int | float) else given

    @classmethod
    def settings_customise_sources(cls, settings_cls: type[BaseSettings], **sources: Any) -> tuple[Any, ...]:  # type: ignore[override]
        # The file arrives as the constructor's arguments, and the environment beats it.
        return sources["env_settings"], sources["init_settings"]


def load_settings(workspace: Workspace, **flags: Any) -> Settings:
    """Read the workspace's settings. A flag that is neither None nor empty beats the environment and the file."""
    given = {key: value for key, value in flags.items() if value not in (None, [], ())}
    place = f"{workspace.settings_file} or the TAILCAST_ variables"
    try:
        settings = Settings(**_read_file(workspace))
        place = "the command's options"
        # Validating into a copy applies the flags without reading the environment again.
        for key, value in given.items():
            settings = Settings.__pydantic_validator__.validate_assignment(settings.model_copy(), key, value)  # type: ignore[assignment]
    except ValidationError as error:
        raise SettingsError(f"In {place}: {describe_mistake(error)}") from None
    return settings


def describe_mistake(error: ValidationError) -> str:
    """Put the first failure of a validation in a plain sentence."""
    failure = error.errors()[0]
    where = ".".join(str(part + 1 if isinstance(part, int) else part) for part in failure["loc"])
    if failure["type"] == "value_error":
        return f"{where + ': ' if where else ''}{failure['ctx']['error']}"
    if failure["type"] == "missing":
        return f"{where} is missing."
    return f"{where} is {failure['input']!r}. {failure['msg']}."


def _read_file(workspace: Workspace) -> dict[str, Any]:
    path = workspace.settings_file
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except (tomllib.TOMLDecodeError, OSError) as error:
        escape = any(word in str(error) for word in ("hex value", "Unescaped '\\'", "Escaped character"))
        remedy = " Put a Windows path in single quotes, as in 'C:\\prices\\dax.csv'." if escape else ""
        raise SettingsError(f"{path} cannot be read as TOML: {error}.{remedy}") from None

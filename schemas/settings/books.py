"""Books of holdings, and their limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..arguments import check_book_model, check_horizon, check_level
from .section import Section
from .sources import Source

Level = Annotated[float, AfterValidator(check_level)]
Horizon = Annotated[int, AfterValidator(check_horizon)]
# What both rules set. The figures come from summaries of the rules, and not from the regulators' own texts.
_RULE = {"measure": "var", "level": 0.99, "horizon": 20}
_RULE_PERCENT = 20.0


class Limit(Section):
    """The largest VaR or ES allowed: in `money`, as a `percent` of the net assets, or by a `rule`."""

    measure: Literal["var", "es"] = "var"
    level: Level = 0.99
    horizon: Horizon = 1
    money: float | None = Field(default=None, gt=0)
    percent: float | None = Field(default=None, gt=0)
    rule: Literal["ucits", "sec-18f-4"] | None = None
    """The 20-day VaR at 99 % may be 20 % of the net assets, or twice that of the `reference`."""
    reference: str | None = None
    """With a rule: a series or portfolio, into which the net assets are put for comparison."""
    warn_at: float | None = Field(default=None, gt=0, le=1)
    """In place of the book's."""

    @model_validator(mode="before")
    @classmethod
    def _apply_rule(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("rule"):
            for key in (key for key, value in _RULE.items() if given.get(key, value) != value):
                raise ValueError(f"A rule sets its own `{key}`. Leave that out, or write a second limit.")
            return given | _RULE
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.money, self.percent, self.rule)) != 1:
            raise ValueError("A limit needs exactly one of `money`, `percent` and `rule`.")
        if self.reference and not self.rule:
            raise ValueError('A `reference` goes with a rule, such as rule = "ucits".')
        return self

    @property
    def level_and_horizon(self) -> tuple[float, int]:
        return self.level, self.horizon

    @property
    def percent_of_net_assets(self) -> float | None:
        return _RULE_PERCENT if self.rule and not self.reference else self.percent


class DeskFile(Section):
    """A book's file of comments, with how to read it."""

    path: str = Field(min_length=1)
    date_format: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def source(self) -> Source:
        return Source(**self.model_dump(exclude={"scale"}))


class PnlFile(DeskFile):
    """A book's file of actual results, with how to read it."""

    column: str | None = None
    date_column: str | None = None
    decimal: Literal[".", ","] | None = None
    scale: float | None = None
    """The factor that turns its amounts into profits in the book's currency, such as 1000 or -1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale == 0:
            raise ValueError("A `scale` of 0 would hide every loss. Give a factor such as 1000 or -1.")
        return self


def _as_table(given: Any) -> Any:
    return {"path": given} if isinstance(given, str) else given


class BookSettings(Section):
    """In `tailcast.toml`, one `[books.NAME]` table."""

    holdings: str = Field(min_length=1)
    """A file, a folder or a glob; a relative path starts from the workspace."""
    currency: str | None = None
    """The default is the one that all holdings share."""
    symbols: dict[str, str | dict[str, Any]] = Field(default_factory=dict)
    """The series of each symbol that is not named like it; or a table of series, multiplier and currency."""
    rates: dict[str, str] = Field(default_factory=dict)
    """The series of pairs such as EURUSD, where they are not named like the pair."""
    tags: dict[str, str] = Field(default_factory=dict)
    """A label for each symbol, such as its sector, by which contributions are added up."""
    model: Annotated[str, AfterValidator(check_book_model)] = "default"
    """Or "steady", whose figures move less from day to day."""
    level: Level = 0.99
    horizon: Horizon = 1
    """The level and horizon that summaries show."""
    limits: tuple[Limit, ...] = ()
    net_assets: Annotated[float, Field(gt=0, allow_inf_nan=False)] | Annotated[str, Field(min_length=1)] | None = None
    """The base of limits in percent: a number, or a file of them by day. By default the holdings' total or sum."""
    pnl: Annotated[PnlFile | None, BeforeValidator(_as_table)] = None
    """A file, a folder or a glob with the actual result of each day."""
    comments: Annotated[DeskFile | None, BeforeValidator(_as_table)] = None
    """A file of `date` and `comment`, which `tailcast validate` sets beside each exception."""
    warn_at: float = Field(default=0.8, gt=0, le=1)
    """The share of a limit from which a run warns."""
    allow_unknown: bool = False
    """List a share that has no series as not covered, and go on."""
    columns: dict[str, str] = Field(default_factory=dict)
    layout: str | None = None
    form: Literal["positions", "trades"] | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    accept: bool = False
    """This and the seven before it are the options of `read_holdings`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({limit.reference for limit in self.limits} - {None}) > 1:
            raise ValueError("The limits name several references, and a book has one. Keep one.")
        if len({limit.model_copy(update={"warn_at": None}) for limit in self.limits}) < len(self.limits):
            raise ValueError("Two limits are the same. Keep one.")
        return self

    @property
    def source(self) -> Source:
        options = self.model_dump(include={"date_format", "decimal", "encoding", "sheet"})
        return Source(path=self.holdings, **options)

    @property
    def net_assets_source(self) -> Source | None:
        options = self.model_dump(include={"date_format", "decimal", "encoding"})
        return Source(path=self.net_assets, **options) if isinstance(self.net_assets, str) else None

    @property
    def relative_limit(self) -> Limit | None:
        return next((limit for limit in self.limits if limit.reference), None)

    @property
    def levels_and_horizons(self) -> list[tuple[float, int]]:
        """The levels and horizons of the summaries and the limits, which have contributions."""
        return list(dict.fromkeys([(self.level, self.horizon), *(limit.level_and_horizon for limit in self.limits)]))

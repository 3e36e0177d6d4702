"""The format of a layout's file.

A header is given as its text, whatever the case and spacing. `|` separates alternatives, and `*` stands for any text.
A pattern is a regular expression, in which case does not count.
"""

import tomllib
from functools import cache
from pathlib import Path
from re import Pattern
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from ....schemas.errors import InputError
from ....schemas.settings.section import Section
from .actions import Action

Identifier = Literal["symbol", "ticker", "isin", "cusip", "sedol", "name"]
ColumnRole = Literal[
    Identifier,
    "exchange", "key", "class", "side", "lot", "account", "tag", "date", "quote_date",
    "quantity", "price", "value", "multiplier", "notional", "weight", "accrued",
    "currency", "price_currency", "value_currency", "rate",
    "underlying", "right", "strike", "expiry", "style", "dividend_yield",
    "coupon", "maturity", "frequency", "duration", "spread",
    "action", "amount", "amount_currency", "fee", "fee_currency", "balance",
]  # fmt: skip
RowType = Literal["security", "cash", "option", "future", "forward", "bond", "other", "total", "lot", "ignored"]
IDENTIFIERS: tuple[str, ...] = get_args(Identifier)
ROLES: tuple[str, ...] = get_args(ColumnRole)
FACTS = ("date", "cash", "currency", "value_currency", "total", "subtotal", "net_assets", "count")


class ColumnSource(Section):
    """Where a role's cells come from. A bare text is the `header`."""

    header: str | None = None
    """`heading` stands for the last line of text above the row."""
    nth: int = Field(default=1, ge=1)
    """Which of several columns with that header."""
    offset: int = 0
    """The column so many to the right of it, for one that has no header."""
    pattern: Pattern[str] | None = None
    """Take this pattern's first group from the cell, or nothing if it is not found."""
    fill: bool = False
    """An empty cell repeats the one above."""
    of_row: dict[str, Pattern[str]] | None = None
    """Every row takes the cell of the first row that fits these patterns."""
    text: str | None = None
    """A text in place of a column. A role or a header in braces stands for the row's cell, which must not be empty."""

    @model_validator(mode="wrap")
    @classmethod
    def _from_header(cls, given: Any, validate: Any) -> Any:
        return validate({"header": given} if isinstance(given, str) else given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.header is None) == (self.text is None):
            raise ValueError("A column needs exactly one of `header` and `text`.")
        return self


# Of several sources, each row takes the first that has something.
Sources = Annotated[list[ColumnSource], BeforeValidator(lambda given: given if isinstance(given, list) else [given])]


class RowRule(Section):
    """Every rule that fits a row applies, and of two that say the same thing the first counts."""

    when: dict[str, Pattern[str]] = Field(default_factory=dict)
    """Patterns for whole cells, by role or header. `heading` is the last line of text above the row, `row` is all its
    cells with spaces between, and `next `, `previous ` or `every ` before any of these looks at other rows."""
    type: RowType | None = None
    columns: dict[ColumnRole, Sources] = Field(default_factory=dict)
    """In place of the table's, for these rows."""
    scale: dict[ColumnRole, float] = Field(default_factory=dict)
    """What these rows' numbers are multiplied by."""
    unchecked: bool = False
    """The value of these rows is not their quantity times their price."""


class TableLayout(Section):
    holds: Literal["positions", "trades", "cash", "details", "ignored"] = "positions"
    """`details` fill the empty cells of the rows of other tables that have the same `key`."""
    headers: list[str] = Field(min_length=1)
    """The headers that identify the table. Any other column may be absent."""
    section: Pattern[str] | None = None
    """The first cell of each of its rows, in a statement whose sections are so marked."""
    records: str | None = None
    """In XML or JSON, the names of its records. A header is then the end of a field's path, such as `isin/value`;
    `../` and a field of an enclosing record; or `record`, for the name."""
    ends: Pattern[str] | None = None
    """The start of the first line after the table, if what follows could be taken for rows."""
    every_line: bool = False
    """Lines with no number are rows too, and not headings."""
    once: bool = False
    """Further such tables show the same holdings again, and are left out."""
    columns: dict[ColumnRole, Sources] = Field(default_factory=dict)
    add: dict[ColumnRole, Sources] = Field(default_factory=dict)
    """Further columns, whose numbers are added to a role's."""
    divide: dict[ColumnRole, Sources] = Field(default_factory=dict)
    """Columns whose numbers divide a role's."""
    rows: list[RowRule] = Field(default_factory=list)
    actions: list[Action] = Field(default_factory=list)
    lends: bool = True
    """Whether a ledger's cash can be below zero. If not, that shows one that starts late."""


class HoldingsLayout(Section):
    title: str
    checked_against: str = ""
    marks: list[Pattern[str]] = Field(default_factory=list)
    """Patterns that the file's text must all have, where its headers are not enough to know it by."""
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    """This and `decimal` settle what the file's own cells leave open."""
    currency: str | None = None
    """That of rows which name none, and what a bare $ means if it is a dollar."""
    value_currency: str | None = None
    """That of all values, where they are converted; "account" if the file does not say into which."""
    tolerance: float = Field(default=0.005, ge=0)
    """By what fraction a value may differ from quantity times price, beyond their rounding."""
    facts: list[Pattern[str]] = Field(default_factory=list)
    """Patterns for the text outside the tables, whose named groups are among `FACTS`."""
    refuse: dict[str, Pattern[str]] = Field(default_factory=dict)
    """Reasons for which a file cannot be used, each with the pattern that shows it."""
    tables: list[TableLayout] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in {name for pattern in self.facts for name in pattern.groupindex} - set(FACTS):
            raise ValueError(f"{name!r} is no fact. There are: {', '.join(FACTS)}.")
        return self


def known_layouts(workspace: Path | None = None) -> dict[str, HoldingsLayout]:
    """Return the layouts by name: those in a workspace's `layouts` folder, and then the package's."""
    own = _layouts_in(workspace / "layouts") if workspace else {}
    return own | {name: layout for name, layout in _packaged().items() if name not in own}


@cache
def _packaged() -> dict[str, HoldingsLayout]:
    return _layouts_in(Path(__file__).parent)


def _layouts_in(folder: Path) -> dict[str, HoldingsLayout]:
    return {path.stem: _load(path) for path in sorted(folder.glob("*.toml"))}


def _load(path: Path) -> HoldingsLayout:
    try:
        return HoldingsLayout.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}. Correct the layout.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a layout ({error}). Correct it.") from None

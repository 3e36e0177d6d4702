"""A validation, as a screen, a page, JSON or a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import polars as pl

from ..schemas.wording import money
from .sheet import Sheet

if TYPE_CHECKING:
    from .excel.writing import Worksheet

# The worst first. "none" is a test that lacks the days, and a "note" does not bear on the verdict.
Zone = Literal["red", "amber", "none", "green", "note"]
_VERDICTS = {
    "red": ("fail", "The model failed"),
    "amber": ("review", "The model needs review"),
    "none": ("inconclusive", "There are too few days for a verdict"),
    "green": ("pass", "The model held"),
}
_ORDER = (*_VERDICTS, "note")


class Reason(NamedTuple):
    zone: Zone
    text: str


@dataclass(frozen=True)
class Chapter:
    """The `sheet` is for people. `tables` and `facts` are for programs, under their keys in the JSON."""

    sheet: Sheet | None
    reasons: Sequence[Reason]
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Validation:
    """`labels` say what was validated, and `suffix` follows a loss on the chart's axis."""

    title: str
    subtitle: str
    labels: Mapping[str, Any]
    chapters: Sequence[Chapter]
    suffix: str

    @property
    def reasons(self) -> list[Reason]:
        found = (reason for chapter in self.chapters for reason in chapter.reasons)
        return sorted(found, key=lambda reason: _ORDER.index(reason.zone))

    @property
    def zone(self) -> Zone:
        return self.reasons[0].zone

    @property
    def headline(self) -> str:
        return _VERDICTS[self.zone][1]

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {key: table for chapter in self.chapters for key, table in chapter.tables.items()}

    @property
    def sheets(self) -> list[Sheet]:
        return [chapter.sheet for chapter in self.chapters if chapter.sheet]

    def as_dict(self) -> dict[str, Any]:
        verdict = {"verdict": _VERDICTS[self.zone][0], "reasons": [reason._asdict() for reason in self.reasons]}
        facts = {key: value for chapter in self.chapters for key, value in chapter.facts.items()}
        return {**self.labels, **verdict, **facts, **{key: table.to_dicts() for key, table in self.tables.items()}}

    def as_sheet(self, whole: bool) -> Sheet:
        """Put the reasons above all the tables, and with `whole` every other sentence too."""
        reasons = [f"{'-' if zone in ('note', 'none') else f'[{zone}]'} {text}" for zone, text in self.reasons]
        said = {reason.text for reason in self.reasons}
        rest = [text for sheet in self.sheets for text in sheet.paragraphs if whole and text not in said]
        one_line = pl.selectors.string().str.replace_all(r"\s*\n\s*", " ")
        tables = {name: rows.with_columns(one_line) for sheet in self.sheets for name, rows in sheet.tables.items()}
        return Sheet(f"{self.title}. {self.subtitle}", [f"Verdict: {self.headline}.", *reasons, *rest], tables)

    def page(self) -> str:
        from .charts.svg import losses_chart
        from .templating import asset_text, render

        days = self.tables["days"].drop_nulls("var")
        losses = {"Hypothetical loss": "loss", "Actual loss": "actual"} if "actual" in days else {"Loss": "loss"}
        charts = {
            f"{name} against the VaR as issued": losses_chart(rows, self.suffix).replace("violation", "exception")
            for name, column in losses.items()
            if (rows := days.select("date", "var", loss=column).drop_nulls()).height > 1
        }
        return render("validation.html", document=self, charts=charts, style=asset_text("report.css"), amount=money)

    def worksheets(self) -> "list[Worksheet]":
        from .excel.writing import Worksheet

        rows = [("", f"{self.title}. {self.subtitle}"), (self.zone, self.headline), *self.reasons]
        rows += [("method", text) for text in self.sheets[-1].paragraphs]
        verdict = pl.DataFrame(rows, ["zone", "finding"], orient="row")
        colours = {"zone": {zone: zone for zone in ("red", "amber", "green")}}
        sheets = [Worksheet("Verdict", verdict, colours=colours, wrapped="finding")]
        for key, table in self.tables.items():
            lists = [column for column in table if column.dtype == pl.List]
            flat = table.with_columns(pl.Series(each.name, map(_joined, each.to_list()), pl.String) for each in lists)
            wrapped = "comment" if "comment" in flat else None
            sheets.append(Worksheet(key.replace("_", " ").capitalize(), flat, colours=colours, wrapped=wrapped))
        return sheets


def _joined(items: Sequence[Any]) -> str:
    """Write a list of texts, or of names with their losses, in one cell."""
    pairs = ([item] if isinstance(item, str) else [next(iter(item.values())), money(item["loss"])] for item in items)
    return "; ".join(map(" ".join, pairs))

"""Printing why a VaR moved."""

from datetime import date
from typing import Any

from ..render.causes import book_steps, describe_book_causes, describe_causes, market_by_holding, points, text_waterfall
from ..render.flags import warnings_in
from ..render.screens.layout import wrap
from ..render.text import columns_text
from ..schemas.arguments import TRACK
from ..schemas.settings.root import Settings
from ..schemas.units import describe_units
from ..schemas.wording import money, printable
from ..schemas.workspace import Workspace
from ..store.reader import Reader
from ..studies.explanation import explain_book, explain_series
from .output import print_message, rows_of, to_json

_HOLDINGS_SHOWN = 8


def show_series(reader: Reader, settings: Settings, day: date | None, filters: dict[str, Any], as_json: bool) -> None:
    found = explain_series(reader, settings, day, filters)
    row, parts = found.forecast, list(found.parts.items())
    sentence = describe_causes(row, found.parts)
    for warning in warnings_in(row["flag"], row["model"]):
        print_message(f"Warning: {warning}")
    if as_json:
        labels = {key: row[key] for key in (*TRACK, "origin", "for_date", "var", "unit", "flag")}
        causes = [{"cause": cause, "var": var} for cause, var in parts]
        print(to_json({**labels, "since": found.since, "sentence": sentence, "causes": causes}))
        return
    title = printable(f"{row['series']}, by {row['model']}, from the close of {row['origin']}")
    bars = text_waterfall(
        parts, f"for {row['for_date']}" if row["for_date"] else "today", lambda x: points(x, row["var"])
    )
    print("\n".join([title, "", *wrap(sentence, hanging=""), "", *bars, "", *wrap(describe_units({row["unit"]}))]))


def show_book(
    name: str,
    settings: Settings,
    place: Workspace,
    day: date | None,
    level: float | None,
    horizon: int | None,
    as_json: bool,
) -> None:
    risk, since, causes = explain_book(name, settings, place, day, level, horizon)
    sentence = describe_book_causes(risk, causes)
    for warning in risk.warnings:
        print_message(f"Warning: {warning}")
    if as_json:
        labels = {key: getattr(risk, key) for key in ("level", "horizon", "for_date", "var", "currency", "flag")}
        found = {"since": since, "sentence": sentence, "causes": rows_of(causes)}
        print(to_json({"series": name, "origin": risk.as_of, **labels, **found}))
        return
    bars = text_waterfall(book_steps(causes), f"for {risk.for_date}" if risk.for_date else "today", money)
    print(
        "\n".join(
            [
                printable(f"{name}, from the close of {risk.as_of}"),
                "",
                *wrap(printable(sentence), hanging=""),
                "",
                *bars,
            ]
        )
    )
    if holdings := market_by_holding(causes, _HOLDINGS_SHOWN).rows():
        rows = {
            "holding": [symbol for symbol, _ in holdings],
            "market": [money(var, signed=True) for _, var in holdings],
        }
        print(f"\n{columns_text({key: list(map(printable, cells)) for key, cells in rows.items()}, ['market'])}")

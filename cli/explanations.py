"""Printing why a VaR moved."""

from datetime import date
from typing import Any

from ..render.causes import describe_causes, points, text_waterfall
from ..render.flags import warnings_in
from ..render.screens.layout import wrap
from ..schemas.arguments import TRACK
from ..schemas.settings.root import Settings
from ..schemas.units import describe_units
from ..schemas.wording import printable
from ..store.reader import Reader
from ..studies.explanation import explain_series
from .output import print_message, to_json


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

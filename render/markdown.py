"""A run's results as markdown, for the Prefect UI. Whatever came from a user stays text."""

import base64
import re
from collections.abc import Collection, Sequence
from functools import lru_cache

import polars as pl

from ..schemas.arguments import TRACK
from ..schemas.units import DIFFERENCES, describe_units
from ..schemas.wording import describe_track, printable
from .charts.svg import losses_chart
from .flags import warnings_in, with_flags_in_words
from .results import MOST_CHARTS, RunResults, charted_tracks, zone_rank
from .text import cells_of

# The UI is for a glance; the report has everything.
_MOST_ROWS = 400
_LIGHTS = {"red": "🔴 red", "amber": "🟡 amber", "green": "🟢 green"}


@lru_cache(maxsize=1024)
def as_text(text: str) -> str:
    r"""Put a backslash before each sign that markdown or HTML could act on.

    Character references would not do: Prefect's first UI shows them as they are written.

    >>> print(as_text("12. <b>"), as_text("-1.5 %"))
    12\. \<b\> \-1.5 %
    """
    escaped = re.sub(r"[!-$&-+/:<-@\[-`{-~]|(?<=www)\.|^-", r"\\\g<0>", printable(text).lstrip(" "))
    return re.sub(r"^(\d+)\.(?= |$)", r"\1\\.", escaped)


def forecasts(results: RunResults, failed_series: Collection[str] = ()) -> str:
    """The watched forecasts, passed limits and `failed_series` series first; then every model's at the same levels."""
    over = pl.col("limit_state").eq_missing("over")
    failed = pl.col("var").is_null() | pl.col("series").is_in(list(failed_series))
    state = pl.when(over).then(pl.lit("🔴 over the limit")).when(failed).then(pl.lit("🔴 a part failed"))
    order = (over, failed, pl.col("price_warning").is_not_null(), "out_of_date", "limit_used")
    watched = results.watched.sort(order, descending=True, nulls_last=True, maintain_order=True)
    remarks = [
        " ".join(filter(None, [of_prices, *(f"Warning: {meaning}." for meaning in warnings_in(flag, model))])) or None
        for of_prices, flag, model in watched["price_warning", "flag", "model"].rows()
    ]
    watched = watched.with_columns(remarks=pl.Series(remarks, dtype=pl.String))
    watched = watched.with_columns(state=state.when(pl.col("remarks").is_not_null()).then(pl.lit("🟡 in doubt")))
    first = ["state"] if watched["state"].count() else []
    of_positions = [name for name in ("var_money", "currency", "limit_used") if watched[name].count()]
    columns = ["series", "origin", "for_date", "model", "side", "level", "horizon", "var", "es"]
    units = set(results.latest["unit"])
    columns += ["unit"] if DIFFERENCES in units else []
    columns += ["out_of_date"] if results.latest["out_of_date"].any() else []
    others = results.latest.join(results.watched, on=["series", "side", "level", "horizon"], how="semi")
    last = ["remarks"] if any(remarks) else []
    return (
        f"{describe_units(units)}\n\n"
        f"{markdown_table(watched.select(*first, *columns, *of_positions, *last))}\n\n### Every model\n\n"
        f"{markdown_table(with_flags_in_words(others).sort(TRACK).select(*columns, 'flag'))}"
    )


def traffic_lights(results: RunResults) -> str:
    lights = results.latest.filter(pl.col("zone").is_not_null()).join(
        results.watched, on=["series", "side", "level", "horizon"], how="semi"
    )
    lights = lights.sort(~pl.col("headline"), zone_rank(), *TRACK)
    rows = lights.select(pl.col("zone").replace(_LIGHTS), *TRACK, "violations", "days", "headline")
    return f"Violations of VaR in the last 250 days.\n\n{markdown_table(rows)}"


def charts(results: RunResults) -> str:
    parts = []
    for track in charted_tracks(results.watched).to_dicts():
        rows = results.recent.filter(**{name: track[name] for name in TRACK}).drop_nulls(["var", "loss"])
        if rows.height > 1:
            svg = losses_chart(rows, "" if track["unit"] == DIFFERENCES else " %")
            title = as_text(f"{track['series']} ({describe_track(track)})")
            parts.append(f"### {title}\n\n{picture('Losses and VaR', svg)}")
    if results.watched.height > MOST_CHARTS:
        parts.append(f"The worst zones come first. The report has the other {results.watched.height - MOST_CHARTS}.")
    return "\n\n".join(parts) or "No outcome is known yet."


def picture(title: str, svg: str | None) -> str:
    return f"![{title}](data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()})" if svg else ""


def problems(sections: Sequence[tuple[str, Sequence[str]]], issues: pl.DataFrame | None) -> str:
    """List the run's own messages under their headings, then what was found in the data, newest first."""
    parts = [
        f"### {heading}\n\n"
        + "\n".join(f"- {as_text(message)}" for message in messages[:_MOST_ROWS])
        + (f"\n\nAnd {len(messages) - _MOST_ROWS} more." if len(messages) > _MOST_ROWS else "")
        for heading, messages in sections
        if messages
    ]
    if issues is not None and issues.height:
        newest = issues.sort(pl.col("severity") != "error", "date", "series", descending=[False, True, False])
        parts.append(f"### In the data\n\n{markdown_table(newest)}")
    return "\n\n".join(parts) or "None."


def markdown_table(table: pl.DataFrame) -> str:
    names = {"var": "VaR", "es": "ES", "var_money": "VaR in money", "limit_used": "share of limit"}
    columns = [
        cells_of(column) if column.dtype.is_numeric() or column.dtype == pl.Date else map(as_text, cells_of(column))
        for column in table.head(_MOST_ROWS).iter_columns()
    ]
    lines = [
        [names.get(name, name) for name in table.columns],
        ["--:" if dtype.is_numeric() else ":--" for dtype in table.dtypes],
        *zip(*columns, strict=True),
    ]
    more = f"\n\nThe report has the other {table.height - _MOST_ROWS} rows." if table.height > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more

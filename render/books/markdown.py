"""Books as markdown, for the Prefect UI."""

from collections.abc import Sequence

import polars as pl

from ...schemas.books import BookView
from ...schemas.wording import money, share_used
from ..markdown import as_text, markdown_table, picture
from . import charts, wording

_BARS, _BLOCKS, _MOST_BOOKS = 8, 16, 12
_SIGNS = {"within": "🟢", "near": "🟡", "unknown": "🟡", "over": "🔴"}


def books_markdown(views: Sequence[BookView], failures: Sequence[str]) -> str:
    """`failures` are those of books that have no figures at all."""
    parts = [f"🔴 {as_text(failure)}" for failure in failures]
    parts += map(_book, views[:_MOST_BOOKS])
    for view in views[_MOST_BOOKS:]:
        parts.append(as_text(f"{wording.describe_figures(view)} {wording.describe_prices(view)}".rstrip()))
    return "\n\n".join(parts)


def _book(view: BookView) -> str:
    troubles = [*view.failures, *([f"It is out of date: {view.out_of_date}"] if view.out_of_date else [])]
    limits = [
        (f"{_SIGNS[state]} {state}", name, money(figure), money(allowed), share_used(used))
        for state, name, figure, allowed, used in view.limits["state", "limit", "figure", "allowed", "used"].rows()
    ]
    largest = view.largest(_BARS)
    scale = max(largest["var"].abs(), default=0) or 1.0
    holdings = [
        (label, money(exposure), money(var), ("█" if var > 0 else "░") * round(_BLOCKS * abs(var) / scale))
        for label, exposure, var in largest["label", "exposure", "var"].rows()
    ]
    stresses = [(name, money(loss)) for name, loss in view.stresses["scenario", "loss"].head(3).rows()]
    parts = [
        f"## {as_text(view.name)}",
        *(f"🔴 {as_text(trouble)}" for trouble in troubles),
        f"**{as_text(wording.describe_figures(view))}**",
        as_text(wording.describe_left_out(view.uncovered, view.currency)),
        *(f"🟡 {as_text(warning)}" for warning in (wording.describe_prices(view), *view.warnings) if warning),
        _table(("state", "limit", "figure", "allowed", "used"), limits),
        as_text(wording.describe_breaches(view)),
        wording.RULE_CAVEAT * view.has_rule,
        _table(("holding", "exposure", "part of VaR", "█ adds, ░ hedges"), holdings),
        as_text(wording.describe_factors(view)),
        as_text(wording.describe_change(view)),
        picture("The change in VaR", charts.waterfall(view)),
        _table(("worst periods", "loss"), stresses),
        as_text(wording.describe_stressed(view)),
        as_text(wording.describe_light(view)),
        as_text(wording.describe_loss_prices(view)),
        picture("Losses and VaR", charts.history_chart(view)),
    ]
    return "\n\n".join(filter(None, parts))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return markdown_table(pl.DataFrame(rows, list(header), orient="row")) if rows else ""

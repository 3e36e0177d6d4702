"""The sentences about a book, which the terminal, the events and the pages share."""

from collections.abc import Callable
from datetime import date

import polars as pl

from ...schemas.books import RECENT_DAYS, BookView
from ...schemas.settings.books import Limit
from ...schemas.wording import counted, describe_end, describe_measure, expected_count, listing, money, percent
from ..causes import book_steps

STATES = {"within": "within", "near": "near the limit", "unknown": "not known", "over": "over the limit"}
RULE_CAVEAT = "A rule's limit follows summaries of that rule, not the regulator's text, and shows no compliance."
SENSITIVITIES = ("delta", "gamma", "vega", "volatility", "duration")
_NAMES_SHOWN = 5
_LOSS_PRICES = {
    "files": "the files' next prices",
    "mixed": "the files' and the model's prices",
    "model": "the model's prices",
}
_PRICE_FLAGS = {
    "Valued at an earlier price or rate": ["price_carried", "price_stopped", "price_held_back", "seldom_priced"],
    "A price or rate is in doubt": ["price_jumped", "split_in_prices"],
}


def describe_limit(limit: Limit) -> str:
    """Name a limit. No two of a book have the same name."""
    if limit.reference:
        size = f"twice that of {limit.reference}"
    else:
        size = f"{limit.money:,.15g}" if limit.money else f"{limit.percent_of_net_assets:.15g} % of net assets"
    rule = f" ({limit.rule})" if limit.rule else ""
    return f"{describe_measure(limit.measure, *limit.level_and_horizon)} up to {size}{rule}"


def describe_figures(view: BookView) -> str:
    name = view.name + (" (OUT OF DATE)" if view.out_of_date else "")
    part = view.percent_of_net_assets(view.var)
    share = "" if part is None else f" ({percent(part)} of net assets)"
    var, es = (money(figure, view.currency) for figure in (view.var, view.es))
    measure = describe_measure("var", view.level, view.horizon) + describe_end(view.for_date, view.horizon)
    return f"{name} on {view.origin}: the {measure} is {var}{share}, ES {es}."


def describe_value(view: BookView) -> str:
    """Give the value of what is covered, and the net assets if they are another amount."""
    value, net_assets = (money(each, view.currency) for each in (view.value, view.net_assets))
    if value == net_assets:
        return f"The value is {value}"
    return f"The covered value is {value}, the net assets are {net_assets or 'not known'}"


def describe_left_out(uncovered: pl.DataFrame, currency: str | None) -> str:
    """List what is not covered, the largest first; or say nothing."""
    rows = uncovered.sort(pl.col("value").abs(), descending=True, maintain_order=True)
    named = [
        f"{symbol} ({kind}{_amount('worth', value, currency)}{_amount('notional', notional, currency)})"
        for symbol, kind, value, notional in rows.select("symbol", "kind", "value", "notional").rows()
    ]
    return f"Not covered: {listing(named)}." if named else ""


def _amount(label: str, amount: float | None, currency: str | None) -> str:
    return "" if amount is None else f", {label} {money(amount, currency)}"


def describe_breaches(view: BookView, days: int = RECENT_DAYS, write_day: Callable[[date], str] = str) -> str:
    """Say on how many of the last days a limit was passed; or say nothing."""
    rows = view.recent_limits(days)
    if rows.is_empty() or not (over := rows.filter(state="over")["origin"].unique().sort().to_list()):
        return ""
    recent = counted(rows["origin"].n_unique(), "day")
    return f"Over a limit on {len(over)} of the last {recent}, most recently on {write_day(over[-1])}."


def describe_factors(view: BookView) -> str:
    """Say how the VaR splits among the groups of risk factors, if more than one has a part."""
    parts = [f"{name} {money(var)}" for name, var in view.factors.filter(pl.col("var") != 0)["factor", "var"].rows()]
    return f"The VaR by factor: {', '.join(parts)}." if parts[1:] else ""


def describe_loss_prices(view: BookView) -> str:
    """Say whose prices of the contracts the hypothetical losses rest on."""
    used = view.history.tail(view.light.days)["loss_prices"].drop_nulls().to_list()
    counts = [f"{words} on {counted(used.count(key), 'day')}" for key, words in _LOSS_PRICES.items() if key in used]
    return f"The contracts' losses rest on {', '.join(counts)}." if counts else ""


def sensitivity(number: float | None) -> str:
    return "" if number is None else f"{number + 0.0:.3g}" if abs(number) < 1000 else f"{number:,.0f}"


def describe_prices(view: BookView) -> str:
    """Say which prices and rates behind the figures are not the day's own or are in doubt; or say nothing."""
    sentences = view.unrefreshed[:_NAMES_SHOWN]
    if more := view.unrefreshed[_NAMES_SHOWN:]:
        sentences.append(f"So it is with {len(more)} more series.")
    for opening, marks in _PRICE_FLAGS.items():
        held = view.holdings.filter(pl.col("flag").str.contains_any(marks), pl.col("exposure") != 0)
        symbols = held.sort(pl.col("exposure").abs(), descending=True)["symbol"].unique(maintain_order=True)
        if symbols.len():
            sentences.append(f"{opening}: {listing(symbols)}.")
    return " ".join(sentences)


def change_steps(view: BookView) -> list[tuple[str, float]]:
    """Return each cause of the change since the day before, with its part."""
    # A store of an earlier version has only the changes, until its next origin.
    return book_steps(view.causes)[1:] if view.causes.height else view.changes["cause", "var"].rows()


def describe_change(view: BookView) -> str:
    if not view.changes["var"].abs().sum():
        return ""
    total = float(view.changes["var"].sum())
    causes = ", ".join(f"{cause} {money(part, signed=True)}" for cause, part in change_steps(view))
    moved = f"{'rose' if total > 0 else 'fell'} by {money(abs(total), view.currency)}" if total else "is unchanged"
    return f"Since {view.changes['since'][0]} the VaR {moved}: {causes}."


def describe_stressed(view: BookView) -> str:
    if not (row := view.stressed) or not row["var"]:
        return ""
    figures = f"the VaR is {money(row['var'], view.currency)} and the ES {money(row['es'], view.currency)}"
    return f"Over its worst 250 days, {row['start']} to {row['end']}, {figures}."


def describe_light(view: BookView) -> str:
    days, violations, zone = view.light
    if not days:
        return ""
    verdict = f": the {zone} zone" if zone else "; a zone needs 250 days"
    violated = f"The one-day VaR at 99 % was violated on {violations} of the last {counted(days, 'day')}"
    return f"{violated}, against {expected_count(days / 100)} expected{verdict}."

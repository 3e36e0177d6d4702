"""A book on one screen, the answer first."""

from collections.abc import Iterable, Sequence

from ...schemas.books import BookView
from ...schemas.wording import money, printable, quantity, share_used
from ..books import wording
from ..text import columns_text
from .layout import short_names, wrap

_HOLDINGS_SHOWN, _STRESSES_SHOWN, _LONGEST_NAME = 8, 3, 44
_CONTRACTS_SHOWN, _LONGEST_CONTRACT = 5, 26


def book_screen(view: BookView, answers: Sequence[str] = (), by: str | None = None, whole: bool = False) -> str:
    """`answers` are sentences about a trade or a scenario that was asked for."""
    held = f"those of {view.held_on}" if view.held_on else "undated"
    opening = [
        wording.describe_figures(view),
        *answers,
        f"{wording.describe_value(view)}, and the holdings are {held}.",
        wording.describe_left_out(view.uncovered, view.currency),
        wording.describe_prices(view),
    ]
    stresses = view.stresses if whole else view.stresses.head(_STRESSES_SHOWN)
    periods = [
        (name + " *" * bool(estimated), str(start), str(end), money(loss))
        for name, start, end, loss, estimated in stresses.select("scenario", "start", "end", "loss", "estimated").rows()
    ]
    closing = [
        "* Some holdings had no sound prices then, and their moves are estimated." * bool(stresses["estimated"].sum()),
        wording.describe_stressed(view),
        wording.describe_light(view),
        wording.describe_loss_prices(view),
    ]
    left_out = [
        (
            row["symbol"],
            row["kind"],
            row["reason"],
            quantity(row["quantity"]),
            money(row["value"]),
            money(row["notional"]),
        )
        for row in view.uncovered.to_dicts()
    ]
    blocks = [
        wrapped(opening),
        "\n".join(filter(None, [_limits(view), wording.describe_breaches(view), wording.RULE_CAVEAT * view.has_rule])),
        _contributions(view, by, whole),
        _contracts(view, whole),
        _grid(view) if whole else "",
        _columns(("not covered", "kind", "reason", "quantity", "value", "notional"), left_out, 3) if whole else "",
        wrapped([wording.describe_factors(view) * (by != "factor"), wording.describe_change(view)]),
        "\n".join(filter(None, [_columns(("worst periods", "from", "to", "loss"), periods, 3), wrapped(closing)])),
    ]
    return "\n\n".join(filter(None, blocks))


def book_summary(view: BookView) -> str:
    """A few lines for the end of a run."""
    limits = [
        f"{row['limit']}: {money(row['figure'], view.currency)}, {_use(row['used'], row['state'])}."
        for row in view.limits.to_dicts()
    ]
    rest = [*limits, wording.describe_breaches(view)]
    rest += [wording.describe_left_out(view.uncovered, view.currency), wording.describe_prices(view)]
    rest += [f"It is out of date: {view.out_of_date}"] if view.out_of_date else []
    return "\n".join(filter(None, [wrapped([wording.describe_figures(view)]), wrapped(rest, "  ")]))


def wrapped(sentences: Iterable[str], indent: str = "") -> str:
    return "\n".join(line for sentence in sentences if sentence for line in wrap(indent + printable(sentence)))


def _use(used: float | None, state: str) -> str:
    if state == "unknown":
        return "NOT CHECKED, as the net assets are not known"
    share = f"{share_used(used)} used" if used is not None else "with nothing allowed"
    return share + {"within": "", "near": ", NEAR THE LIMIT", "over": ", OVER THE LIMIT"}[state]


def _limits(view: BookView) -> str:
    rows = [
        (name, state if state == "within" else state.upper(), *map(money, amounts), share_used(used))
        for name, state, used, *amounts in view.limits.select("limit", "state", "used", "figure", "allowed").rows()
    ]
    return _columns(("limit", "state", "figure", "allowed", "used"), rows, 2, 72)


def _contributions(view: BookView, by: str | None, whole: bool) -> str:
    def share(var: float) -> str:
        return f"{round(100 * var / view.var):d} %" if view.var else ""

    rows = [
        (name, quantity(held), money(exposure), money(var), share(var), money(es))
        for name, held, exposure, var, es in view.largest(None if whole else _HOLDINGS_SHOWN, by).rows()
    ]
    amounts = ("" if by else "quantity", "" if by == "factor" else "exposure")
    return _columns((by or "holding", *amounts, "VaR", "share", "ES"), rows, 1)


def _contracts(view: BookView, whole: bool) -> str:
    shown = view.contracts if whole else view.contracts.head(_CONTRACTS_SHOWN)
    names = [name for name in wording.SENSITIVITIES if shown[name].count()]
    rows = [
        (symbol, method or "linear", money(notional), *map(wording.sensitivity, figures))
        for symbol, method, notional, *figures in shown.select("symbol", "method", "notional", *names).rows()
    ]
    table = _columns(("contract", "method", "notional", *names), rows, 2, _LONGEST_CONTRACT)
    more = view.contracts.height - shown.height
    return f"{table}\nThere are {more} more; --all lists them." if more else table


def _grid(view: BookView) -> str:
    by_volatility = view.grid.partition_by("volatility", as_dict=True)
    rows = [(f"{key:+g} %", *map(money, each["loss"])) for (key,), each in by_volatility.items()]
    prices = [f"{price:+g} %" for price in view.grid["price"].unique(maintain_order=True)]
    table = _columns(("volatility", *prices), rows, 1)
    return table and f"The loss if all prices move by:\n{table}"


def _columns(header: Sequence[str], rows: Sequence[Sequence[str]], texts: int, longest: int = _LONGEST_NAME) -> str:
    """Lay out a table whose first columns are texts, which are cut if need be, and the others numbers."""
    if not rows:
        return ""
    columns = {name: cells for name, *cells in zip(header, *rows, strict=True) if name}
    for name in header[:texts]:
        short = short_names(columns[name], longest)
        columns[name] = [short[text] for text in columns[name]]
    return columns_text(columns, header[texts:])

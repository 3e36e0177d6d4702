"""Giving a plain table's columns their roles, by their headers and their cells."""

import re
from itertools import product

from ....schemas.currencies import is_currency
from ...tables.numbers import is_number
from ...tables.spellings import is_counted_date, is_spelled_date
from ...tables.vocabulary import Words, words_of
from ..columns import NUMBERS, candidates
from ..entries import SHORT_SIDES
from ..kinds import class_of, is_isin
from ..layouts.schema import RowRule
from ..tables import HoldingsTable

_TERMS = ("strike", "coupon", "frequency", "duration", "spread", "dividend_yield")
_DATES = ("expiry", "maturity", "date")
_TEXTS = ("currency", "underlying", "symbol", "name", "account", "tag", "high", "exchange", "style")
_CODES = ("isin", "cusip", "sedol")
_LONG_SIDES = Words("long l b lang largo buy bought kauf achat compra acquisto koop 买 買")
_SHARE_OF_BOOK = re.compile(
    r"(%|percent|pct)\W*(of )?(the )?(total |net )?(portfolio|account|acct|assets|nav|fund|tna)\b"
)
_TRADED = Words("sell buy sold bought kauf verkauf")
_ACTION = Words("action side direction transaction activity operation transaktion")
_SCALES = {1e3: re.compile(r"\b0?000s?\b|thousand|\(k\)"), 1e6: re.compile(r"million|\b(mn|mm|mio)\b")}
_BARE = (["symbol"], ["ticker"], ["isin"], ["name"])
_ROWS_LOOKED_AT = 500


def find_roles(table: HoldingsTable) -> None:
    """Give each role that the user has not given the likeliest column whose cells fit it."""
    found, given = table.columns, table.declared.columns

    def take(role: str, columns: list[int], is_shared: bool = False) -> None:
        free = (at for at in columns if is_shared or at not in found.values())
        if role not in given and (at := next((at for at in free if _fits(table, role, at)), None)) is not None:
            found.setdefault(role, at)

    every = list(range(len(table.header)))
    take("weight", [at for at, label in enumerate(table.header) if _SHARE_OF_BOOK.match(label.lower())])
    for role in (*NUMBERS, *_TERMS, *_DATES, *_TEXTS):
        likeliest = candidates(role, table.header)
        if role in ("symbol", "name") and len(likeliest) > 1:
            # A fund's own ticker or name is the same in every row.
            likeliest.sort(key=lambda at: _is_constant(table, at) and words_of(table.header[at]) not in _BARE)
        if role == "currency":
            _take_currencies(table, likeliest)
        take(role, likeliest)
    for role in _CODES:
        take(role, candidates(role, table.header), is_shared=True)
    for role in ("isin", "lot"):
        take(role, every)
    take("right", [*candidates("right", table.header), *candidates("class", table.header)])
    take("class", candidates("class", table.header), is_shared=True)
    take("side", [at for at in every if at in candidates("action", table.header) or _is_long_or_short(table, at)])
    if "price" not in given and "value" not in given and "quantity" in found:
        _choose_price_and_value(table)
    if "symbol" in found and words_of(table.label("name")) == ["fund"]:
        # Beside a ticker, that is as likely the fund that holds it.
        del found["name"]
    scales = {
        role: scale
        for role in ("quantity", "value")
        for scale, said in _SCALES.items()
        if said.search(table.label(role).lower())
    }
    if scales:
        table.declared = table.declared.model_copy(update={"rows": [RowRule.model_validate({"scale": scales})]})


def _take_currencies(table: HoldingsTable, headed: list[int]) -> None:
    """A currency just after the price or the value is its own. Else a second column of them is that of the values."""
    found, width = table.columns, len(table.header)
    every = [at for at in dict.fromkeys([*headed, *range(width)]) if at not in found.values()]
    named = [at for role in ("symbol", "name") for at in candidates(role, table.header)]
    every = [at for at in every if at not in named and _fits(table, "currency", at)]
    own, counted = (found.get(role, width) + 1 for role in ("price", "value"))
    is_repeated = len({table.header[at] for at in every}) < len(every)
    own = own if own in every and is_repeated else next(iter(every), width)
    others = [counted] if counted in every and is_repeated else [at for at in every if at in headed and not is_repeated]
    for role, at in (("currency", own), ("value_currency", next((at for at in others if at != own), width))):
        if at < width and role not in table.declared.columns:
            found[role] = at


def rival_quantities(table: HoldingsTable) -> list[str]:
    """Return the headers of other columns that are as likely to be the quantity, and differ from the chosen one."""
    at = table.columns.get("quantity")
    if at is None or "quantity" in table.declared.columns or {"price", "value"} <= table.columns.keys():
        return []
    others = (each for each in candidates("quantity", table.header) if each not in table.columns.values())
    size = len(words_of(table.header[at]))
    return [
        table.header[each]
        for each in others
        if _fits(table, "quantity", each)
        and table.cells(each) != table.cells(at)
        and (size > 1 or table.header[each] == table.header[at] or "short" in words_of(table.header[each]))
    ]


def unknown_sides(table: HoldingsTable) -> list[int]:
    """Return the rows whose side is neither long nor short, in a column of actions."""
    sides = [cell.lower() for cell in table.texts("side")]
    if not _are_actions(table.label("side"), set(sides)):
        return []
    return [row for row, cell in enumerate(sides) if cell and not (SHORT_SIDES.has(cell) or _LONG_SIDES.has(cell))]


def _are_actions(label: str, cells: set[str]) -> bool:
    words = {word for cell in cells for word in words_of(cell)}
    return _TRADED.among(words) or (_ACTION.among(words_of(label)) and len(cells - {""}) > 1)


def _is_constant(table: HoldingsTable, column: int) -> bool:
    return len(set(cells := table.filled(column))) == 1 < len(cells)


def _is_long_or_short(table: HoldingsTable, column: int) -> bool:
    cells = set(map(str.lower, table.filled(column)))
    is_side = {"long", "short"} <= set(words_of(table.header[column])) or words_of(table.header[column]) == ["l", "s"]
    # Lots are long or short by their term too.
    is_term = {"term", "period", "holding", "gain", "duration"}.intersection(words_of(table.header[column]))
    return is_side or (cells <= {"long", "short"} and not is_term)


def _fits(table: HoldingsTable, role: str, column: int) -> bool:
    cells = table.filled(column)
    distinct, cells = set(cells), cells[:_ROWS_LOOKED_AT]
    if not cells:
        return False
    if role in (*NUMBERS, *_TERMS):
        return 2 * sum(map(is_number, cells)) >= len(cells)
    if role in _DATES:
        date_format = table.source.date_format
        return any(is_spelled_date(cell.split(";")[0], date_format) or is_counted_date(cell) for cell in cells)
    if role in ("symbol", "name"):
        # Hong Kong's and Tokyo's tickers are whole numbers, which may have their exchange after a point.
        return not any(is_number(cell) and not re.fullmatch(r"\w+|\d+\.[A-Z]+|\D.*", cell) for cell in cells)
    if role == "isin":
        return 2 * sum(map(is_isin, cells)) > len(cells)
    if role == "lot":
        return not {"LOT", "LOTS"}.isdisjoint(map(str.upper, distinct))
    if role == "currency" and column not in candidates(role, table.header):
        # A column of nothing but ALL or TOP is more likely an account or a tag.
        codes = {cell.upper().rstrip(".") for cell in distinct}
        return all(map(is_currency, codes)) and not codes <= {"ALL", "TOP"}
    if role == "right":
        rights = set(map(str.lower, distinct))
        return rights <= {"c", "p"} or not rights.isdisjoint(("call", "put"))
    if role == "side":
        return any(SHORT_SIDES.has(cell.lower()) for cell in distinct) or _are_actions(table.header[column], distinct)
    if role == "class":
        kinds = [class_of(cell) for cell in set(table.cells(column))]
        # "Cash" and "Margin" are types of account.
        is_plain = {"margin", "short", "long"}.isdisjoint(word for cell in distinct for word in words_of(cell))
        return is_plain and bool(set(kinds) - {None, "cash"} or (any(kinds) and not all(kinds)))
    return True


def _choose_price_and_value(table: HoldingsTable) -> None:
    """Of several columns that may be the price or the value, take the pair that most rows bear out."""
    prices, values, amounts = (
        [at for at in candidates(role, table.header)[:4] if _fits(table, role, at)]
        for role in ("price", "value", "amount")
    )
    pairs = [(price, value) for price, value in product(prices, values + amounts) if price != value]
    if len(pairs) > 1 or (pairs and not values):
        best = max(pairs, key=lambda pair: rows_borne_out(table, table.columns["quantity"], *pair))
        if rows_borne_out(table, table.columns["quantity"], *best):
            table.columns["price"], table.columns["value"] = best


def rows_borne_out(table: HoldingsTable, quantity: int, price: int, value: int) -> int:
    """Count the first rows in which two columns' product is a third, whatever the decimal mark."""
    count = 0
    for row in table.rows[:30]:
        digits = [re.sub(r"\D", "", "".join(row.cells[at : at + 1]))[:30].strip("0") for at in (quantity, price, value)]
        if all(digits):
            ratio = float(f"0.{digits[0]}") * float(f"0.{digits[1]}") / float(f"0.{digits[2]}")
            count += any(abs(ratio * scale - 1) < 0.003 for scale in (1, 10))
    return count

"""Series that are nobody's position: exchange rates that only convert holdings, and indices of implied volatility."""

from collections import defaultdict
from collections.abc import Mapping

from ...schemas.currencies import major_unit
from ...schemas.errors import InputError
from ...schemas.settings.root import Settings
from ...store.reader import Reader


def converting_rates(reader: Reader, settings: Settings) -> defaultdict[str, list[str]]:
    """Return the exchange rates that nobody holds, each with the portfolios and books that it converts holdings of."""
    return _not_held(*_held_and_rates(reader, settings))


def implied_indices(reader: Reader, settings: Settings) -> defaultdict[str, list[str]]:
    """Return the indices that nobody holds, each with the other series whose implied volatility it is."""
    names = {name.casefold(): name for name in reader.series()}
    given = {name: names.get(own.implied.casefold()) for name, own in settings.series.items() if own.implied}
    users = {name: {index} for name, index in given.items() if index and index != name}
    return _not_held(_held_and_rates(reader, settings)[0] if users else [], users)


def _held_and_rates(reader: Reader, settings: Settings) -> tuple[list[str], dict[str, set[str]]]:
    """Return what anybody holds, and the series that each portfolio and book may convert with."""
    held = [*settings.positions, *(name for portfolio in settings.portfolios for name in portfolio.weights)]
    users = {portfolio.name: set(portfolio.inputs) for portfolio in settings.portfolios}
    names = reader.series() if settings.books else []
    for name, book in settings.books.items():
        # It loads the books' models, which a workspace without books does not need.
        from ..book.symbols import currency_pair, symbol_entries

        try:
            entries = symbol_entries(book.symbols).values()
        except InputError:
            # The book fails for this, and says so.
            continue
        rows = reader.rows("holdings", ["symbol", "currency"], series=name).unique()
        held += [*rows["symbol"], *(entry.series for entry in entries)]
        codes = {book.currency, *rows["currency"], *(entry.currency for entry in entries)}
        currencies, named = {major_unit(code)[0] for code in codes if code}, set(map(str.casefold, book.rates.values()))
        pairs = {each for each in names if (pair := currency_pair(each)) and currencies.issuperset(pair)}
        users[name] = pairs | {each for each in names if each.casefold() in named}
    return held, users


def _not_held(held: list[str], users: Mapping[str, set[str]]) -> defaultdict[str, list[str]]:
    serving, folded = defaultdict(list), set(map(str.casefold, held))
    for user, inputs in users.items():
        for name in sorted(each for each in inputs if each.casefold() not in folded):
            serving[name].append(user)
    return serving

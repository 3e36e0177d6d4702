"""Exchange rates that only convert holdings, and so are nobody's position."""

from collections import defaultdict

from ...schemas.currencies import major_unit
from ...schemas.errors import InputError
from ...schemas.settings.root import Settings
from ...store.reader import Reader
from ..book.symbols import currency_pair, symbol_entries


def converting_rates(reader: Reader, settings: Settings) -> defaultdict[str, list[str]]:
    """Return the exchange rates that nobody holds, each with the portfolios and books that it converts holdings of."""
    held = [*settings.positions, *(name for portfolio in settings.portfolios for name in portfolio.weights)]
    users = {portfolio.name: set(portfolio.inputs) for portfolio in settings.portfolios}
    names = reader.series() if settings.books else []
    for name, book in settings.books.items():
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
    rates, folded = defaultdict(list), set(map(str.casefold, held))
    for user, inputs in users.items():
        for name in sorted(each for each in inputs if each.casefold() not in folded):
            rates[name].append(user)
    return rates

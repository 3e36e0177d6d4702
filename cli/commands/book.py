from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ...schemas.arguments import check_day, check_horizon, check_level
from ...schemas.workspace import Workspace
from ..options import AsOf, Folder, Json, Page, WindowOption, pairs
from ..output import print_message, to_json

Several = list[str] | None


def command(
    book: Annotated[str, Argument(metavar="NAME_OR_FILE", help="A book of tailcast.toml, or a file of holdings.")],
    prices: Annotated[
        Several, Option(metavar="FILE", help="A file, folder or glob of prices. May be repeated. Default: the store.")
    ] = None,
    curve: Annotated[Several, Option(metavar="CODE=FILE", help="A currency's yield curve. May be repeated.")] = None,
    events: Annotated[Several, Option(metavar="FILE", help="A calendar of events. May be repeated.")] = None,
    currency: Annotated[str | None, Option(metavar="CODE", help="The book's currency, such as EUR.")] = None,
    symbol: Annotated[Several, Option(metavar="SYMBOL=SERIES", help="A holding's series. May be repeated.")] = None,
    multiplier: Annotated[Several, Option(metavar="SYMBOL=NUMBER", help="Units of the series in one contract.")] = None,
    quoted: Annotated[Several, Option(metavar="SYMBOL=CODE", help="The currency of a holding's series.")] = None,
    rate: Annotated[Several, Option(metavar="PAIR=SERIES", help="The series of a pair such as EURUSD.")] = None,
    level: Annotated[float | None, Option("--level", metavar="LEVEL", help="Default: 0.99.")] = None,
    horizon: Annotated[int | None, Option(metavar="DAYS", help="Default: 1.")] = None,
    model: Annotated[str | None, Option(metavar="NAME", help="default, or steady, which moves less.")] = None,
    trade: Annotated[Several, Option(metavar="SYMBOL=QUANTITY", help="Buy or sell for cash; QUANTITY@PRICE.")] = None,
    stress: Annotated[str | None, Option(metavar="START:END", help="A past period, or its name: covid-2020.")] = None,
    shock: Annotated[Several, Option(metavar="NAME=SIZE", help="Move a price, 'X volatility' or 'USD rates'.")] = None,
    spread: Annotated[bool, Option(help="Whether the other holdings move with a shock.")] = True,
    by: Annotated[
        Literal["currency", "tag", "kind", "factor"] | None, Option(help="Add the holdings up by this.")
    ] = None,
    whole: Annotated[bool, Option("--all", help="List every holding and period.")] = False,
    as_of: AsOf = None,
    window: WindowOption = None,
    allow_unknown: Annotated[
        bool, Option("--allow-unknown", help="List shares without a series as not covered.")
    ] = False,
    column: Annotated[Several, Option(metavar="ROLE=HEADER", help="A column of the holdings. May be repeated.")] = None,
    layout: Annotated[str | None, Option(metavar="NAME", help="The holdings' layout, if it is not found.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show how the holdings are read and reconciled.")] = False,
    form: Annotated[Literal["positions", "trades"] | None, Option(help="What the file's dated rows are.")] = None,
    date_format: Annotated[str | None, Option(help="How the holdings write dates, such as %d/%m/%Y.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The holdings' decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The holdings' encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet, if the holdings are a workbook.")] = None,
    accept: Annotated[bool, Option("--accept", help="Read holdings that do not reconcile.")] = False,
    page: Page = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Print a book's VaR and ES in money, what causes them and what moved them."""
    from ...render.screens.book import book_screen, wrapped
    from ...schemas.currencies import check_currency
    from ...schemas.errors import InputError
    from ...schemas.settings.root import load_settings
    from ...schemas.settings.sources import CurveSource
    from ...store.books.reading import stored_curves
    from ...store.database import Store
    from ...studies.book import BookQuestion, answer, gather_inputs, with_signals
    from ...tasks.book.runs.views import with_unrefreshed
    from ...tasks.monitor.problems import unrefreshed
    from ..books import book_as_dict, chosen_book, column_roles, numbers, show_reading, trades_of

    trades, shocks = trades_of(trade), numbers(shock, "--shock", "AAPL=-20")
    question = BookQuestion(check_day(as_of, "--as-of"), trades, stress, shocks, spread)
    place = Workspace.find(workspace)
    settings = load_settings(place, window=window)
    name, own = chosen_book(
        book,
        settings,
        {
            "multiplier": numbers(multiplier, "--multiplier", "ESH4=50"),
            "currency": dict(pairs(quoted, "--quoted", "AAPL=USD")),
        },
        symbols=dict(pairs(symbol, "--symbol", "AAPL=apple")),
        rates=dict(pairs(rate, "--rate", "EURUSD=euro")),
        level=None if level is None else check_level(level),
        horizon=None if horizon is None else check_horizon(horizon),
        **{"currency": currency, "form": form, "date_format": date_format, "decimal": decimal},
        **{"encoding": encoding, "sheet": sheet, "accept": accept, "layout": layout, "allow_unknown": allow_unknown},
        model=model,
        columns=column_roles(column),
    )
    if dry_run:
        show_reading(own, place.folder, as_json, whole)
        return
    store, is_named = Store(place.store_file, patience=settings.store_wait), book in settings.books
    is_stored = not prices and store.path.exists()
    curves = dict(settings.curves)
    if is_stored and curves:
        with store.reading() as reader:
            stored = stored_curves(reader)
        curves = {code: source for code, source in curves.items() if code not in stored}
    for code, path in pairs(curve, "--curve", "USD=treasury.csv"):
        where = path if "://" in path else str(Path(path).expanduser().absolute())
        curves[check_currency(code)] = CurveSource(path=where)
    try:
        inputs, notes = gather_inputs(
            name, own, settings.window, place.folder, store, prices or (), is_named, settings.calendars, curves
        )
        inputs, of_events = with_signals(inputs, settings, place.folder, store if is_stored else None, events or ())
        notes += of_events
        found = answer(inputs, question, store if is_named and is_stored else None)
        if is_stored:
            with store.reading() as reader:
                found = replace(found, view=with_unrefreshed(found.view, inputs, unrefreshed(reader)))
    except InputError as error:
        if '= "SERIES"' in str(error):
            remedy = "On this command, give --symbol SYMBOL=SERIES or --rate PAIR=SERIES."
            if settings.sources and not prices:
                remedy += " It reads the stored prices: if a source is new, run `tailcast ingest` first."
            raise InputError(f"{error}\n{remedy}") from None
        raise
    if as_json:
        groups = {f"by_{by}": found.view.by(by).to_dicts()} if by else {}
        print(to_json(book_as_dict(found.view) | groups | found.facts))
    else:
        print(book_screen(found.view, found.sentences, by, whole))
    for message in dict.fromkeys([*notes, *found.view.warnings]):
        print_message(wrapped([f"Warning: {message}"]))
    if page:
        from ...render.books.page import write_book_page

        write_book_page(found.view, found.sentences, Path(page), after_trades=bool(trades))
        print_message(f"Wrote {page}")

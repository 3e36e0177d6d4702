"""What `backtest` and `compare` share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..schemas.arguments import TRACK, check_period
from ..schemas.errors import InputError, SettingsError
from ..schemas.workspace import Workspace
from .output import print_wrapped

if TYPE_CHECKING:
    import polars as pl

    from ..store.database import Store
    from ..studies.stored_backtests import Selection

AsIssued = Annotated[bool, Option("--as-issued", help="Judge the live forecasts, or a book's first ones, as issued.")]


def selected(
    workspace: Path | None,
    narrowing: tuple[Any, ...],
    start: str | None,
    end: str | None,
    as_issued: bool,
    *,
    challengers: bool = False,
) -> "tuple[Store, Selection]":
    """Open the store, and check the options. `narrowing` holds the series, models, levels, sides and horizons."""
    from ..store.books.reading import book_names
    from ..studies.stored_backtests import Selection
    from .stored import open_store, track_filters

    store = open_store(workspace)
    with store.reading() as reader:
        books = book_names(reader)
        current = narrowing[0] or set(books).difference(reader.rows("retired")["series"])
        filters, chosen = track_filters(reader, *narrowing, books=books), [name for name in books if name in current]
        return store, Selection(filters, *check_period(start, end), as_issued, chosen, challengers)


def shown_tracks(results: "pl.DataFrame", store: "Store", workspace: Path | None) -> "pl.DataFrame":
    """Choose for each series the track of the results that a summary shows, and name its `headline` model.

    Each has the origin, for_date and flag of its last forecast. Tracks that have days to judge go first.
    If the headline has none among the results, the next model stands in.
    """
    import polars as pl

    from ..schemas.books import BOOK_MODEL
    from ..schemas.settings.root import Settings, load_settings
    from ..store.books.reading import book_names
    from ..tasks.forecast.headline import headline_lines, with_headline
    from ..tasks.forecast.positions import with_positions

    try:
        settings = load_settings(Workspace.find(workspace))
    except SettingsError as error:
        print_wrapped(f"Warning: the headline may not be yours, since the settings cannot be read. {error}")
        settings = Settings()
    with store.reading() as reader:
        latest = reader.latest_forecasts(series=results["series"].unique().to_list())
        first, books = reader.first_headline(), book_names(reader)
    headlines = with_headline(latest, settings, first).filter("headline").select("series", headline="model").unique()
    headlines = pl.concat(
        [headlines, pl.DataFrame([(name, BOOK_MODEL) for name in books], headlines.schema, orient="row")]
    )
    is_own = pl.col("model") == BOOK_MODEL
    results = results.filter(is_own | ~is_own.any().over("series"))
    judged = results.filter((pl.col("days") > 0) | (pl.col("days").max().over("series") == 0))
    tracks = judged.select(TRACK).unique().join(latest, on=TRACK, how="left")
    # A book has no row among the forecasts.
    tracks = with_headline(tracks.with_columns(pl.col("origin").fill_null(date.min)), settings, first)
    chosen = headline_lines(with_positions(tracks, settings.positions)).unique("series", keep="first")
    return chosen.select(*TRACK, "origin", "for_date", "flag").join(headlines, on="series", how="left")


def nothing_matches(as_issued: bool) -> InputError:
    if as_issued:
        return InputError(
            "No live forecast matches. A forecast is live if `tailcast run`, without --as-of, made it from the "
            "series' latest day; backfilled ones are not."
        )
    return InputError("No stored forecast matches. Make some with `tailcast run` or `tailcast backfill`.")

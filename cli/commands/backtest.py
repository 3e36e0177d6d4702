from ...schemas.errors import InputError
from ..options import Folder, Json, Levels, Models, Series
from ..output import show_table


def command(
    series: Series = None, models: Models = None, levels: Levels = None, as_json: Json = False, workspace: Folder = None
) -> None:
    """Print the verdicts on the stored forecasts."""
    from ..stored import line_filters, open_store

    with open_store(workspace).reading() as reader:
        verdicts = reader.rows("backtests", **line_filters(reader, series, models, levels))
    if verdicts.is_empty():
        raise InputError("No stored backtest matches. Make some with `tailcast run` or `tailcast backfill`.")
    show_table(verdicts.drop("stored_at", "run_id", "version"), as_json)

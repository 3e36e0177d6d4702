from ..options import All, End, Folder, Json, OneSeries, Page, Start
from ..output import show_sheet


def command(
    series: OneSeries,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Print a series' moments, dependence, clustering and long memory."""
    from ...studies.description import describe_sample
    from ..stored import open_store, stored_returns, stored_unit

    returns = stored_returns(workspace, [series], start, end)
    with open_store(workspace).reading() as reader:
        prices = reader.rows("prices", series=series).join(returns, on="date", how="semi", maintain_order="left")
    description = describe_sample(series, returns["date"].to_numpy(), returns["ret"].to_numpy())
    show_sheet(description.sheet(prices, stored_unit(workspace, series)), as_json, page, whole)

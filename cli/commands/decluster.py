from ...schemas.arguments import check_period
from ...schemas.workspace import Workspace
from ..extremes import Block, Lags, MinSize, Names, Quantile, RunLength, Runs, Thresholds, read_lags, read_thresholds
from ..options import All, End, Folder, Json, Page, Start
from ..output import show_sheet


def command(
    series: Names,
    block: Block = None,
    runs: Runs = False,
    thresholds: Thresholds = None,
    quantile: Quantile = None,
    run_length: RunLength = None,
    min_size: MinSize = None,
    lags: Lags = None,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Show the maxima of blocks or clusters, whether they are independent, and their return levels."""
    from ...schemas.settings.root import load_settings
    from ...studies.extremes.decluster import Declustered
    from ...tasks.decluster.maxima import DeclusterOptions
    from ...tasks.decluster.panel import align
    from ..stored import repaired_stored_returns, stored_unit

    names, defaults = list(dict.fromkeys(series)), load_settings(Workspace.find(workspace)).declustering
    options = {"block": block, "quantile": quantile, "run_length": run_length, "min_size": min_size}
    choice = DeclusterOptions.of(defaults, runs, read_thresholds(thresholds, names), **options)
    panel = align(repaired_stored_returns(workspace, names), names, read_lags(lags, names), *check_period(start, end))
    show_sheet(Declustered(panel, choice).sheet(stored_unit(workspace, names[0])), as_json, page, whole)

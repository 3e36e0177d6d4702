from typing import Annotated

from typer import Option

from ...schemas.arguments import check_period
from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..extremes import (
    Block,
    Lags,
    MinSize,
    Names,
    Quantile,
    RunLength,
    Runs,
    Thresholds,
    numbers_by_series,
    read_lags,
    read_thresholds,
)
from ..options import All, End, Folder, Json, Page, Start
from ..output import print_wrapped, show_sheet


def command(
    series: Names,
    weights: Annotated[
        list[str] | None, Option(metavar="W,W,...", help="In the order of the series, or as SERIES=W. Default: equal.")
    ] = None,
    loss: Annotated[float | None, Option(help="The loss in percent. Default: the largest on record.")] = None,
    lags: Lags = None,
    k: Annotated[int | None, Option("--k", help="How many maxima make the tail. Default: by the Stărică plot.")] = None,
    all_fall: Annotated[float | None, Option(help="The loss by which all series fall. Default: --loss.")] = None,
    levels: Annotated[list[float] | None, Option("--level", metavar="LEVEL", help="Of VaR and ES. May repeat.")] = None,
    bootstrap: Annotated[int, Option(help="The number of samples behind the interval; 0 for none.")] = 1000,
    block: Block = None,
    runs: Runs = False,
    thresholds: Thresholds = None,
    quantile: Quantile = None,
    run_length: RunLength = None,
    min_size: MinSize = None,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Estimate how likely several series, or the holdings of one portfolio, are to crash together."""
    from ...schemas.settings.root import load_settings
    from ...studies.extremes.joint import LEVELS, study_joint_tail
    from ...tasks.decluster.maxima import DeclusterOptions
    from ...tasks.decluster.panel import align, check_known
    from ...tasks.portfolio.valuing import describe_cash, holding_returns
    from ..stored import repaired_stored_returns, stored_returns

    for name in {name for name in series if series.count(name) > 1}:
        raise InputError(f"{name} is named twice. Name each series once.")
    settings, shares, own_lags = load_settings(Workspace.find(workspace)), None, {}
    if portfolio := next((found for found in settings.portfolios if [found.name] == series), None):
        returns = holding_returns(portfolio, stored_returns(workspace, portfolio.inputs))
        shares, own_lags = portfolio.weights, portfolio.lags
        series = list(shares)
        if not weights and portfolio.long_only and (cash := describe_cash(portfolio)):
            total = sum(shares.values())
            shares = {name: share / total for name, share in shares.items()}
            print_wrapped(
                f"{cash} This study is of its holdings alone: multiply a weighted loss by {total:.4g} for the whole."
            )
    else:
        returns = repaired_stored_returns(workspace, series)
    if weights:
        shares = numbers_by_series(weights, series, "--weights")
        check_known(shares, series, "--weights")
        for name in sorted(set(series) - set(shares)):
            raise InputError(f"--weights has no weight for {name}. Give it one, or leave the series out.")
    options = {"block": block, "quantile": quantile, "run_length": run_length, "min_size": min_size}
    choice = DeclusterOptions.of(settings.declustering, runs, read_thresholds(thresholds, series), **options)
    panel = align(returns, series, own_lags | read_lags(lags, series), *check_period(start, end))
    tail = study_joint_tail(choice.sample(panel), shares, loss, k, all_fall, levels or LEVELS, bootstrap)
    show_sheet(tail.sheet(), as_json, page, whole, asked=bool(levels))

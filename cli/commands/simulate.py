from typing import Annotated

from typer import Argument, Option

from ..options import All, Folder, Json, Page
from ..output import show_sheet


def command(
    study: Annotated[
        str, Argument(metavar="STUDY", help="kernels (Table 3.1: DKLL against WDKLL) or tails (Table 5.5: with EVT).")
    ],
    replications: Annotated[
        int | None, Option(help="How many samples. Default: 500 for kernels, 100 for tails.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same figures.")] = 0,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Run a simulation study of Schaumburg (2010), and print it beside the paper's figures."""
    from ...studies.simulations import run_study

    show_sheet(run_study(study, replications, seed), as_json, page, whole)

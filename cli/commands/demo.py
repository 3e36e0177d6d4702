from datetime import date

from ...schemas.workspace import Workspace
from ..options import All, Folder, Json, Models
from ..output import print_wrapped


def command(models: Models = None, whole: All = False, as_json: Json = False, workspace: Folder = None) -> None:
    """Run the whole pipeline on the S&P 500, NASDAQ and WTI, in ./tailcast-demo."""
    from ...flows.request import RunRequest
    from ...studies.demo import LAST_DAY, prepare_demo
    from ..running import run_and_show
    from ..screen import nearby

    place = Workspace.find(workspace, default="tailcast-demo")
    print_wrapped(f"Forecasting three markets from 2007 to {LAST_DAY}, in {nearby(place.folder)}.")
    prepare_demo(place)
    run_and_show(RunRequest(str(place.folder), models=models, start=date(2007, 1, 1), as_of=LAST_DAY), as_json, whole)

from datetime import date

from ...schemas.workspace import Workspace
from ..options import Folder, Json, Models
from ..output import tell


def command(models: Models = None, as_json: Json = False, workspace: Folder = None) -> None:
    """Run the whole pipeline on the S&P 500, NASDAQ and WTI, in ./tailcast-demo."""
    from ...flows.request import RunRequest
    from ...studies.demo import LAST_DAY, prepare_demo
    from ..running import run_and_show

    place = Workspace.find(workspace, default="tailcast-demo")
    tell(
        f"Forecasting three markets from 2007 to {LAST_DAY}, in {place.folder}. The first run also compiles the models."
    )
    prepare_demo(place)
    run_and_show(RunRequest(str(place.folder), models=models, start=date(2007, 1, 1), as_of=LAST_DAY), as_json)

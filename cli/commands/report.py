from ...schemas.arguments import check_day
from ...schemas.workspace import Workspace
from ..options import AsOf, Folder


def command(as_of: AsOf = None, workspace: Folder = None) -> None:
    """Write the HTML report from the store, and print its path."""
    from ...schemas.settings.root import load_settings
    from ...tasks.report.pages import build_report
    from ..stored import open_store

    place, store = Workspace.find(workspace), open_store(workspace)
    with store.sharing_reads():
        print(build_report(store, place, load_settings(place), check_day(as_of, "--as-of")))

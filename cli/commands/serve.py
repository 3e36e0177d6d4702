from typing import Annotated

import typer

from ...schemas.workspace import Workspace
from ..options import Folder
from ..output import print_message


def command(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the UI, the API and the report.")] = 4200,
    host: Annotated[
        str, typer.Option(help="Where to listen. Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must be set.")
    ] = "127.0.0.1",
    workspace: Folder = None,
) -> None:
    """Run Prefect's server and UI, the daily schedule and the report, until Ctrl-C."""
    from ...server.serve import serve

    if failure := serve(Workspace.find(workspace), host, port, lambda line: print(line, flush=True)):
        print_message(f"Error: {failure}")
        raise typer.Exit(1)

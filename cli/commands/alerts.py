from datetime import UTC, datetime
from typing import Annotated

import typer
from typer import Argument, Option

from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import Folder
from ..output import print_message


def command(
    names: Annotated[list[str] | None, Argument(metavar="NAME", help="With --test: only these alerts.")] = None,
    test: Annotated[bool, Option("--test", help="Send a test message.")] = False,
    workspace: Folder = None,
) -> None:
    """Send the alerts that wait, also of a crashed or missed run; or send a test. Exit 1 if one cannot be sent."""
    from ...schemas.settings.root import load_settings
    from ...server.alerts.delivery import check_runs, deliver, send_tests
    from ...server.environment import prepare_client
    from ...tasks.monitor.outbox import read_outbox

    place = Workspace.find(workspace)
    if not (destinations := load_settings(place).alerts):
        example = 'kind = "slack" and url = "${SLACK_WEBHOOK}"'
        raise InputError(f"{place.settings_file} has no alerts. Add a table [[alerts]], with for example {example}.")
    if names and not test:
        raise InputError("A name says which alert to test. Write `tailcast alerts --test NAME`.")
    prepare_client()
    if test:
        errors = send_tests(place, names or ())
        for name in (name for name, error in errors.items() if not error):
            if read_outbox(place).attempts[name].only_accepted:
                print(f"{name} accepted a test, which does not say that it was posted. See that it has arrived.")
            else:
                print(f"Sent a test to {name}.")
        failures = [f"{name}: {error}" for name, error in errors.items() if error]
    else:
        check_runs(place, datetime.now(UTC))
        failures = deliver(place)
        for each in destinations:
            print(f"{each.name} tells of: {', '.join(each.on)}.")
        if not failures:
            print("`tailcast serve` sends what is left." if read_outbox(place).waiting else "No alert is left to send.")
    for failure in failures:
        print_message(f"Failed: {failure}")
    if failures:
        raise typer.Exit(1)

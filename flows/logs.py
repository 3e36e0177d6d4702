"""What a run's log shows, in the UI and under `tailcast serve`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from prefect.logging.handlers import APILogHandler

from ..schemas.errors import TailcastError
from .request import PartlyFailedError


@contextmanager
def logs_in_the_ui() -> Iterator[None]:
    """Whoever watches a run should see what it waits for."""
    logger, handler = logging.getLogger("tailcast"), APILogHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _in_plain_words(record: logging.LogRecord) -> bool:
    """An error that the user can mend is logged as its message. Any other keeps its traceback."""
    if record.exc_info and isinstance(error := record.exc_info[1], TailcastError | PartlyFailedError):
        record.msg, record.args, record.exc_info, record.exc_text = "%s", (str(error),), None, None
    return True


# Prefect logs a flow's error once the flow has returned, so the filter cannot be set for a block.
for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_in_plain_words)

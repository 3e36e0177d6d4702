"""Keeping what failed in the store, where the report and the commands find it until a run gets it right."""

from ...schemas.tables.runs import Failures
from ..run import Run


def record_failures(run: Run) -> None:
    """Replace the failures of all that this run tried. Those of other series and models stand."""
    with run.store.reading() as reader:
        before = reader.rows("failures", ["series", "model", "message"]).rows()
    rows = [(*run.summary.failed.get(message, (None, None)), message) for message in run.summary.failures]
    rows += [(series, model, message) for series, model, message in before if not _was_tried(run, series, model)]
    if set(rows) != set(before):
        frame = Failures.frame([dict(zip(Failures.__key__, row, strict=True)) for row in dict.fromkeys(rows)])
        with run.store.writing() as writer:
            writer.replace(Failures, frame)


def _was_tried(run: Run, series: str | None, model: str | None) -> bool:
    if series is None:
        return True
    models = run.scope.filters["model"] if run.request.models else [model]
    return series in (run.request.series or [series]) and model in (None, *models)

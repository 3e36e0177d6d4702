"""Stage 2: maxima, for each series whose returns have changed."""

from ...schemas.tables.maxima import Maxima
from ...tasks.decluster.task import decluster_task
from ..run import Run


def decluster_series(run: Run) -> None:
    with run.store.reading() as reader:
        digests, finished = reader.digests("returns", ["date", "ret"]), reader.finished("decluster")
        due = [name for name in run.summary.series if digests.get(name) != finished.get(name)]
        calls = [(name, reader.returns(name)) for name in due]
    for (name, _), maxima in run.each(decluster_task, calls, len(calls)):
        with run.store.writing() as writer:
            writer.replace(Maxima, maxima, series=name)
            writer.finish("decluster", {name: digests[name]})

"""Stage 2: maxima, for each series whose returns or settings have changed."""

from contextlib import suppress

from ...schemas.digests import digest
from ...schemas.errors import InputError
from ...schemas.tables.maxima import Maxima
from ...store.intake import histories
from ...tasks.batches import SeriesNames
from ...tasks.decluster.panel import Panel
from ...tasks.decluster.task import decluster_task
from ..returns import history_batches
from ..run import Call, Run
from .portfolios import Portfolios

_SERIES_IN_A_BATCH = 500


def decluster_series(run: Run, portfolios: Portfolios) -> None:
    rule = digest(run.settings.declustering)
    with run.store.reading() as reader:
        digests = reader.digests("returns", ["date", "ret"])
        names = [name for name in run.summary.series if name in digests]
        states = {name: digest([digests[name], rule, portfolios.digests.get(name)]) for name in names}
        due = reader.due("decluster", states)
        batches = history_batches(reader, due, _SERIES_IN_A_BATCH)
    calls = (_call(run, portfolios, batch) for batch in batches)
    for _, maxima in run.each(decluster_task, calls, len(due)):
        if maxima is not None:
            done = maxima["series"].unique().to_list()
            with run.store.writing() as writer:
                writer.replace(Maxima, maxima, series=done)
                writer.finish("decluster", {name: states[name] for name in done})


def _call(run: Run, portfolios: Portfolios, batch: SeriesNames) -> Call:
    holdings = {}
    with run.store.reading() as reader:
        returns = histories(reader, "returns", ["ret"], batch)
        for name in filter(portfolios.is_joint, batch):
            # If the holdings cannot be lined up, the stage of the joint tails says why.
            with suppress(InputError):
                holdings[name] = portfolios.panel(reader, name)
    own = {name: Panel.of_one(name, days, values[:, 0]) for name, (days, values) in returns.items()}
    return batch, own, run.settings.declustering, holdings

"""Stage 2: maxima, for each series whose returns or settings have changed."""

from contextlib import suppress

import polars as pl

from ...schemas.errors import InputError
from ...schemas.tables.maxima import Maxima
from ...tasks.caching import digest
from ...tasks.decluster.task import decluster_task
from ..run import Run
from .portfolios import Portfolios


def decluster_series(run: Run, portfolios: Portfolios) -> None:
    rule, calls = run.settings.declustering, []
    with run.store.reading() as reader:
        digests = reader.digests("returns", ["date", "ret"])
        names = [name for name in run.summary.series if name in digests]
        states = {name: digest([digests[name], rule, portfolios.digests.get(name)]) for name in names}
        for name in reader.due("decluster", states):
            holdings = None
            # If the holdings cannot be lined up, the stage of the joint tails says why.
            with suppress(InputError):
                holdings = portfolios.panel(reader, name) if portfolios.is_joint(name) else None
            calls.append((name, reader.returns(name), rule, holdings))
    if maxima := {name: rows for (name, *_), rows in run.each(decluster_task, calls, len(calls))}:
        with run.store.writing() as writer:
            writer.replace(Maxima, pl.concat(maxima.values()), series=list(maxima))
            writer.finish("decluster", {name: states[name] for name in maxima})

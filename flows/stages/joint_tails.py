"""After declustering: the joint tails of each long-only portfolio whose holdings or settings have changed."""

from ...schemas.digests import digest
from ...schemas.errors import InputError
from ...schemas.tables.joint_tails import JointTails
from ...tasks.joint.task import joint_tails_task
from ..run import Run
from .portfolios import Portfolios

_STAGE = "joint tails"


def refresh_joint_tails(run: Run, portfolios: Portfolios) -> None:
    as_of, calls, states = run.request.as_of, [], {}
    columns = list(JointTails.dtypes())
    with run.store.reading() as reader:
        ends = dict(reader.rows("joint_tails", ["series", "end"]).iter_rows())
        for name in filter(portfolios.is_joint, run.summary.series):
            portfolio = portfolios.valued[name]
            # With the columns in the digest, rows from before a column was added are estimated again.
            states[name] = digest([portfolios.digests[name], portfolio.joint_tails, as_of, columns])
        for name in reader.due(_STAGE, states):
            # A run that looks back leaves a later estimate in place.
            if not (as_of and name in ends and as_of < ends[name]):
                try:
                    calls.append((name, portfolios.valued[name], portfolios.panel(reader, name, as_of)))
                except InputError as error:
                    seen = f" by {as_of}" if as_of else ""
                    run.summary.skipped.append(f"{name} has no joint tails{seen}: {error}")
                    if not as_of:
                        del states[name]
    for (name, *_), (rows, why_none) in run.each(joint_tails_task, calls, len(calls)):
        with run.store.writing() as writer:
            writer.replace(JointTails, rows, series=name)
            writer.finish(_STAGE, {name: states[name]})
        if why_none:
            run.summary.skipped.append(f"{name} has no joint tails: {why_none}")
    # What was estimated for a portfolio that has since gone short, failed or left the settings no longer holds.
    if outdated := [name for name in run.summary.series if name in ends and name not in states]:
        with run.store.writing() as writer:
            writer.replace(JointTails, JointTails.frame(), series=outdated)
            writer.finish(_STAGE, dict.fromkeys(outdated, ""))

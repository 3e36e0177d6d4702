"""After ingestion: the returns of each portfolio whose definition or inputs have changed."""

from dataclasses import dataclass, field
from datetime import date

from ...schemas.digests import digest
from ...schemas.errors import InputError
from ...schemas.settings.portfolios import Portfolio
from ...schemas.settings.splits import Splits
from ...schemas.splits import with_splits
from ...schemas.tables.prices import DataIssues
from ...store.history import write_returns
from ...store.reader import Reader
from ...tasks.decluster.panel import Panel, align, check_known
from ...tasks.portfolio.task import portfolio_task
from ...tasks.portfolio.valuing import REPEATED_WARNINGS, STAGE, VALUATION_RULES, Valued, describe_cash, holding_returns
from ..run import Run

# The digest of the returns that the stage wrote. Any others under a portfolio's name were ingested.
_WRITTEN = "portfolio returns"


@dataclass
class Portfolios:
    """Those that are up to date, each with a digest of its definition and inputs; and those that have no returns."""

    valued: dict[str, Portfolio] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)
    splits: Splits = field(default_factory=dict)

    def is_joint(self, name: str) -> bool:
        """Whether a series is a portfolio whose holdings have a joint tail."""
        return name in self.valued and self.valued[name].long_only

    def panel(self, reader: Reader, name: str, as_of: date | None = None) -> Panel:
        """Line up a portfolio's holdings in its currency, with their lags."""
        portfolio = self.valued[name]
        returns = holding_returns(portfolio, with_splits(reader.returns(portfolio.inputs), self.splits))
        return align(returns, list(portfolio.weights), portfolio.lags, end=as_of)


def value_portfolios(run: Run) -> Portfolios:
    done, defined = Portfolios(splits=run.settings.splits), {portfolio.name for portfolio in run.settings.portfolios}
    if not run.store.path.exists():
        return done
    with run.store.reading() as reader:
        finished, retired = reader.finished(STAGE), set(reader.rows("retired")["series"])
        in_differences = reader.in_differences()
        digests = reader.digests("returns", ["date", "ret"]) if defined else {}
    for name in sorted(set(finished) - defined - retired):
        if name in (run.request.series or [name]):
            run.summary.warnings.append(
                f"{name} is no longer among the portfolios of tailcast.toml, so it gets no new returns. "
                "Put it back, or retire it with `tailcast remove`."
            )
    ingested = set(digests) - set(finished)
    for portfolio in run.settings.portfolios_behind(run.request.series or defined - retired):
        name = portfolio.name
        try:
            for other in sorted(defined.intersection(portfolio.inputs) - set(done.valued) - ingested):
                raise InputError(f"It holds the portfolio {other}, which has failed or is not defined before it.")
            check_known(portfolio.inputs, digests, "the holdings")
            for other in sorted(in_differences.intersection(portfolio.inputs)):
                raise InputError(f"{other} is measured in differences, which a weight cannot scale. Take it out.")
            if finished.get(name) == _state(run, portfolio, digests) or _revalue(run, portfolio, digests):
                done.valued[name], done.digests[name] = portfolio, _state(run, portfolio, digests)
        except InputError as error:
            run.fail(f"portfolio {name}: {error}", name)
        if name not in digests:
            done.missing.add(name)
    if done.valued:
        with run.store.reading() as reader:
            standing = reader.rows("data_issues", series=list(done.valued), source=STAGE, kind=REPEATED_WARNINGS)
        run.summary.warnings += standing["message"].to_list()
    return done


def _state(run: Run, portfolio: Portfolio, digests: dict[str, str]) -> str:
    returns = [digests.get(name) for name in (portfolio.name, *portfolio.inputs)]
    given = repr([run.settings.series.get(name) for name in portfolio.inputs])
    return digest([VALUATION_RULES, portfolio.holdings, run.settings.stale_after, given, returns])


def _revalue(run: Run, portfolio: Portfolio, digests: dict[str, str]) -> bool:
    """Value and store a portfolio, and note its new returns in `digests`; return whether that worked."""
    name = portfolio.name
    with run.store.reading() as reader:
        stored = reader.returns(name).drop("series")
        foreign = stored.height and digest(stored) != reader.finished(_WRITTEN).get(name)
        if foreign or reader.rows("prices", ["date"], series=name).height:
            raise InputError(f"An ingested series is named {name} too. Rename the portfolio, or that series.")
        call = (
            name,
            portfolio,
            with_splits(reader.returns(portfolio.inputs), run.settings.splits),
            run.settings.stale_after,
            run.settings.calendars,
        )
    results = [valued for _, valued in run.each(portfolio_task, [call], 1)]
    for valued in results:
        _store(run, portfolio, valued, digests)
    return bool(results)


def _store(run: Run, portfolio: Portfolio, valued: Valued, digests: dict[str, str]) -> None:
    name = portfolio.name
    issues = [
        {"series": name, "severity": "warning", "source": STAGE, **warning._asdict()} for warning in valued.warnings
    ]
    if cash := describe_cash(portfolio):
        issues.append(
            {"series": name, "severity": "note", "source": STAGE, "kind": "cash", "date": None, "message": cash}
        )
    with run.store.writing() as writer:
        known = set(writer.rows("data_issues", series=name, source=STAGE)["message"])
        write_returns(writer, valued.returns, complete=True)
        writer.replace(DataIssues, DataIssues.frame(issues), series=name, source=STAGE)
        digests.update(writer.digests("returns", ["date", "ret"]))
        writer.finish(STAGE, {name: _state(run, portfolio, digests)})
        writer.finish(_WRITTEN, {name: digest(writer.returns(name).drop("series"))})
    run.summary.warnings += [
        issue["message"] for issue in issues if issue["kind"] not in REPEATED_WARNINGS and issue["message"] not in known
    ]

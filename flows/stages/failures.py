"""Keeping what failed in the store, where the report and the commands find it until a run gets it right."""

from ...schemas.tables.books import Holdings
from ...schemas.tables.runs import Failures
from ...store.books.reading import priced_series
from ...tasks.book.runs.inputs import series_in_use
from ...tasks.fit.inputs import find_series
from ..run import Run


def set_aside_failures_of_others(run: Run) -> None:
    """A run for some series does not fail over a source that feeds none of them."""
    needed = set(run.request.series or ())
    if not (needed and run.source_failures):
        return
    for book in run.books:
        if (used := _series_of_book(run, book)) is None:
            return
        needed |= used
    inputs = {portfolio.name: set(portfolio.inputs) for portfolio in run.settings.portfolios}
    for name, own in run.settings.series.items():
        inputs.setdefault(name, set()).update(filter(None, [own.implied]))
    while more := set[str]().union(*(inputs.get(name, ()) for name in needed)) - needed:
        needed |= more
    run.failures_of_others = [
        text for text, fed in run.source_failures.items() if not any(find_series(name, fed) for name in needed)
    ]
    run.summary.failures[:] = [text for text in run.summary.failures if text not in run.failures_of_others]


def _series_of_book(run: Run, name: str) -> set[str] | None:
    """Return the series and curves that a book draws on; None if it lacks one, which any source may have."""
    with run.store.reading() as reader:
        holdings = reader.rows("holdings", list(Holdings.dtypes()), series=name)
        names = priced_series(reader).union(*run.source_failures.values())
    if holdings.is_empty() or name in run.summary.failed_series:
        return None
    used, is_complete = series_in_use(holdings, run.settings.books[name], names)
    limit = run.settings.books[name].relative_limit
    # The reference may be a portfolio, which has no prices of its own.
    return {*used, *([limit.reference] if limit and limit.reference else [])} if is_complete else None


def record_failures(run: Run, looks_back: bool) -> None:
    """Replace the failures of all that this run tried. Those of other series and models stand.

    A run that `looks back` has tried the sources, and not the latest day of any series.
    """
    with run.store.reading() as reader:
        before = reader.rows("failures", ["series", "model", "message"]).rows()
    messages = [*run.summary.failures, *run.failures_of_others]
    rows = [(*run.summary.failed.get(message, (None, None)), message) for message in messages]
    rows += [row for row in before if (looks_back and row[0]) or not _was_tried(run, *row[:2])]
    if set(rows) != set(before):
        frame = Failures.frame([dict(zip(Failures.__key__, row, strict=True)) for row in dict.fromkeys(rows)])
        with run.store.writing() as writer:
            writer.replace(Failures, frame)


def _was_tried(run: Run, series: str | None, model: str | None) -> bool:
    if series is None:
        return True
    models = run.scope.filters["model"] if run.request.models else [model]
    return series in (run.request.series or [series]) and model in (None, *models)

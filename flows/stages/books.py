"""After the series: each book's holdings, figures, hypothetical results and stress results."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import polars as pl

from ...readers.actuals import read_comments
from ...schemas.errors import InputError, StoreError, describe_failure
from ...schemas.wording import counted
from ...store.books import writing
from ...store.books.actuals import write_comments, write_pnl
from ...store.books.reading import book_names
from ...tasks.batches import split_evenly
from ...tasks.book.runs.actuals import checked_pnl
from ...tasks.book.runs.figures import OF_LAST_ORIGIN
from ...tasks.book.runs.inputs import BookInputs
from ...tasks.book.runs.keeping import read_files
from ...tasks.book.runs.loading import FILES_STAGE, known_files, load_inputs, with_left_out
from ...tasks.book.runs.planning import BookPlan, day_before, is_corrected, plan_book, unsettled
from ...tasks.book.runs.recipes import RECIPES_STAGE, in_doubt, made_otherwise, outdated, with_recipe
from ...tasks.book.runs.task import book_results_task, book_stress_task, book_task
from ...tasks.book.valuation import LEAST_DAYS
from ...tasks.remote import ClusterError
from ..run import Call, Run

# In milliseconds of CPU: a task's work, and the least that repays the start of worker processes.
_WORK_IN_A_TASK, _WORK_FOR_PROCESSES = 2500, 6000


def value_books(run: Run) -> None:
    with run.store.reading() as reader:
        retired, stored = set(reader.rows("retired")["series"]), book_names(reader)
        series = {*(reader.series() if run.settings.books else ()), *(each.name for each in run.settings.portfolios)}
    for name in sorted(set(stored) - set(run.settings.books) - retired) if not run.request.series else ():
        run.summary.warnings.append(
            f"{name} is no longer among the books of tailcast.toml, so none of its limits is checked. "
            "Put it back, or retire it with `tailcast remove`."
        )
    for name in run.settings.books:
        if name in (run.request.series or run.settings.books.keys() - retired):
            run.books.append(name)
            try:
                if name in series:
                    raise InputError(f"A series or portfolio is named {name} too. Rename the book.")
                _value(run, name)
            except (StoreError, ClusterError):
                raise
            except Exception as error:
                run.fail(f"book {name}: {describe_failure(error)}", name)
    # Several tasks of a book may have failed for the same reason.
    run.summary.failures[:] = dict.fromkeys(run.summary.failures)


def _value(run: Run, name: str) -> None:
    inputs = _keep_holdings(run, name).up_to(run.scope.as_of)
    plan = plan_book(inputs, _stored(run, name), run.scope)
    _report_gaps(run, inputs, plan)
    _keep_recipe(run, inputs)
    _compute(run, inputs, plan.due, plan.void)
    stored = _stored(run, name)
    if (doubtful := in_doubt(inputs, stored.filter(pl.col("origin") <= (run.scope.as_of or date.max)))).height:
        _follow_earlier_settings(run, inputs, doubtful)
        stored = _stored(run, name)
    _settle(run, inputs, stored)
    if plan.days.origins and plan.days.origins[-1] in stored["origin"]:
        _stress(run, inputs, plan.days.origins[-1])
    _keep_actuals(run, name)


def _keep_recipe(run: Run, inputs: BookInputs) -> None:
    with run.store.reading() as reader:
        stored = reader.finished(RECIPES_STAGE).get(inputs.name)
    if (recipes := with_recipe(stored, inputs, run.settings)) != stored:
        with run.store.writing() as writer:
            writer.finish(RECIPES_STAGE, {inputs.name: recipes})


def _follow_earlier_settings(run: Run, today: BookInputs, doubtful: pl.DataFrame) -> None:
    """Restate and settle past days under the settings that they had."""
    with run.store.reading() as reader:
        groups = list(made_otherwise(reader, run.settings, today, doubtful))
    stale = list[date]()
    for inputs, rows in groups:
        origins = rows["origin"].unique().to_list()
        if inputs is not today:
            inputs = inputs.up_to(run.scope.as_of)
            if not run.scope.start and is_corrected(inputs, rows).any():
                plan = plan_book(inputs, rows, run.scope)
                _compute(run, inputs, {day: tracks for day, tracks in plan.due.items() if day in origins}, plan.void)
            _settle(run, inputs, _stored(run, today.name, origins))
        stale += outdated(inputs, _stored(run, today.name, origins))
    if stale and run.request.is_live:
        run.summary.warnings.append(
            f"{today.name}: the figures of {counted(len(stale), 'day')} up to {max(stale)} rest on other holdings or "
            "prices than those stored, and their own settings cannot be applied again. Restate them under today's "
            f"with `tailcast backfill --series {today.name} --start {min(stale)}`."
        )


def _compute(run: Run, inputs: BookInputs, due: Mapping[date, Any], void: list[date]) -> None:
    name = inputs.name
    if void:
        with run.store.writing() as writer:
            writing.withdraw_origins(writer, name, void)
    calls = _calls(run, inputs, due, {horizon for tracks in due.values() for _, horizon in tracks})
    for _, tables in run.each(book_task, calls, len(calls)):
        if tables:
            rows = tables["book_forecasts"]
            rows = rows.with_columns(inputs=pl.Series(inputs.digests(rows["origin"])))
            tables["book_forecasts"] = _with_outcome_inputs(inputs, rows)
            with run.store.writing() as writer:
                run.summary.stored += writing.write_figures(writer, name, tables)


def _settle(run: Run, inputs: BookInputs, stored: pl.DataFrame) -> None:
    if not (wanted := unsettled(inputs, stored, run.scope.as_of)):
        return
    with run.store.reading() as reader:
        calls = _calls(run, with_left_out(reader, inputs, wanted), wanted, ())
    for _, rows in run.each(book_results_task, calls, None):
        with run.store.writing() as writer:
            writing.write_outcomes(writer, inputs.name, _with_outcome_inputs(inputs, rows))


def _with_outcome_inputs(inputs: BookInputs, rows: pl.DataFrame) -> pl.DataFrame:
    made_from = pl.Series(inputs.digests(rows["origin"], rows["date"].fill_null(rows["origin"])), dtype=pl.String)
    return rows.with_columns(outcome_inputs=pl.when(pl.col("date").is_not_null()).then(made_from))


def _keep_actuals(run: Run, name: str) -> None:
    """No forecast rests on these files, so one that is late or wrong does not fail the book."""
    settings, folder = run.settings.books[name], run.workspace.folder
    if settings.pnl:
        with _held_back(run, name, "actual results"):
            with run.store.reading() as reader:
                rows = checked_pnl(reader, name, settings.pnl, folder)
            with run.store.writing() as writer:
                write_pnl(writer, name, rows)
    if settings.comments:
        with _held_back(run, name, "comments"):
            rows = read_comments(settings.comments.source, folder, name)
            with run.store.writing() as writer:
                write_comments(writer, name, rows)


@contextmanager
def _held_back(run: Run, name: str, what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        run.summary.warnings.append(f"{name}: its {what} were not stored. {error}")


def _keep_holdings(run: Run, name: str) -> BookInputs:
    settings = run.settings.books[name]
    with run.store.reading() as reader:
        known = known_files(reader, name)
    files = read_files(name, settings, run.workspace.folder, known)
    with run.store.reading() as reader:
        inputs, changed = load_inputs(
            reader, name, settings, run.settings.window, files, run.scope.as_of, run.settings.calendars
        )
        inputs = inputs.with_inputs(run.settings, reader)
        replaced = reader.rows("holdings", ["date"], series=name, date=changed)["date"].unique().sort()
    if changed and not files.dated:
        # No later file could correct this day, so holdings that cannot be valued are not kept.
        inputs.holdings_of(inputs.dates[-1], inputs.last_price)
    if changed or files.days != known.days:
        with run.store.writing() as writer:
            writing.write_holdings(writer, name, inputs.holdings, changed)
            writing.write_source(writer, name, files.rows["source"][0])
            writer.finish(FILES_STAGE, {name: json.dumps(files.days)})
        run.summary.warnings += [f"{name}: {note}" for note in files.notes]
    if replaced.len():
        days = f"{replaced.len()} days from {replaced[0]} to {replaced[-1]}" if replaced.len() > 1 else replaced[0]
        run.summary.warnings.append(f"{name}: the holdings of {days} have changed. holding_revisions has the old ones.")
    return inputs


def _report_gaps(run: Run, inputs: BookInputs, plan: BookPlan) -> None:
    name, errors = inputs.name, plan.days.errors
    if errors:
        days = f"{len(errors)} days from {min(errors)} to {max(errors)}" if len(errors) > 1 else max(errors)
        run.fail(f"book {name}: The holdings of {days} cannot be valued. {errors[max(errors)]}", name)
    elif not plan.days.origins:
        begin = "" if inputs.held_on(date.min) else f"Its holdings begin on {inputs.dates[0]}. "
        why = f"{begin}It needs prices on a day that it is held, and {LEAST_DAYS} returns before that."
        if run.request.is_live:
            raise InputError(f"It has no figures. {why}")
        run.summary.skipped.append(f"The book {name} has no figures in that period. {why}")


def _stress(run: Run, inputs: BookInputs, origin: date) -> None:
    with run.store.reading() as reader:
        if reader.rows("book_stresses", ["scenario"], series=inputs.name, origin=origin).height:
            return
    call = (inputs.name, inputs.copy(), origin, day_before(inputs, origin))
    for _, tables in run.each(book_stress_task, [call], None):
        with run.store.writing() as writer:
            for table in OF_LAST_ORIGIN:
                writer.replace(table, tables[table.__table__], series=inputs.name, origin=origin)


def _stored(run: Run, name: str, origins: list[date] | None = None) -> pl.DataFrame:
    with run.store.reading() as reader:
        return reader.rows("book_forecasts", series=name, origin=origins)


def _calls(run: Run, inputs: BookInputs, days: Mapping[date, Any], horizons: Collection[int]) -> list[Call]:
    """Share the days out evenly among tasks, and start worker processes if the work is long."""
    holdings, simulated = inputs.holdings.height / len(inputs.dates), sum(each for each in horizons if each > 1)
    work = len(days) * (3 + holdings / 15 + simulated * (10 + holdings) / 100)
    if is_long := work > _WORK_FOR_PROCESSES:
        run.workers.start_processes()
    size = max(int(len(days) * _WORK_IN_A_TASK / max(work, 1)), 1)
    batches = split_evenly(list(days), size, run.workers.width if is_long else 1)
    return [(inputs.name, inputs.copy(), {day: days[day] for day in batch}) for batch in batches]

"""The traffic light, the backtests and the P&L attribution, and what each gives as a reason for the verdict."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...models.backtests.traffic_light import LIGHT_DAYS, light_and_plus_factor, zone_limits
from ...models.calendar import LONGEST_HOLIDAY
from ...render.sheet import Sheet
from ...render.validation import Chapter, Reason, Zone
from ...schemas.arguments import BACKTEST_COLUMNS
from ...schemas.wording import counted, expected_count, listing
from ...tasks.backtest.verdicts import backtest
from ...tasks.book.runs.actuals import LEAST_CHECKED_DAYS, DoubtfulResultsError, rank_correlation
from .subject import Subject, is_exception

# One test for each question, so that the verdict does not rest on the worst of twenty.
_DECIDING = {"kupiec": "count", "independence": "timing", "mcneil_frey": "size of ES"}
_SIZE, _RED_P_VALUE = 0.05, 1e-4
_SPEARMAN_GREEN, _SPEARMAN_RED, _DISTANCE_GREEN, _DISTANCE_RED = 0.8, 0.7, 0.09, 0.12
_LEAST_ATTRIBUTION_DAYS = 60
_ATTRIBUTION = {
    "against": pl.String,
    "days": pl.Int64,
    "spearman": pl.Float64,
    "ks_distance": pl.Float64,
    "zone": pl.String,
}


def light_chapter(subject: Subject) -> Chapter:
    year, level = subject.year, subject.track["level"]
    counts = {
        basis: year.filter(is_exception(column) | pl.col("var").is_null()).height
        for basis, column in subject.bases.items()
    }
    count, (amber, red) = max(counts.values()), zone_limits(level)
    results = light_and_plus_factor(count, year.height, level, 1)
    zone: Zone = "none" if year.height < LIGHT_DAYS else results["traffic_light"].note  # type: ignore[assignment]
    both = f" ({listing(f'{own} {basis}' for basis, own in counts.items())})" * (len(counts) > 1)
    found = f"{counted(count, 'exception')}{both} in the {counted(year.height, 'day')} to {year['date'][-1]}"
    plus = results["plus_factor"].statistic
    text = f"The traffic light is {zone}: {found}. Amber begins at {amber} and red at {red}."
    text += f" The plus factor is {plus:.2f}." if plus else ""
    if zone == "none":
        # The days that are missing could only add to the count.
        zone = "red" if count >= red else "amber" if count >= amber else "none"
        text = f"There is no traffic light, which needs {LIGHT_DAYS} days: {found}."
        text += f" That would be {zone} even in {LIGHT_DAYS}." * (zone != "none")
    if gaps := year["var"].null_count():
        text += f" The count includes {counted(gaps, 'day')} without a VaR."
    light: dict[str, object] = {
        "zone": results["traffic_light"].note if year.height == LIGHT_DAYS else None,
        "exceptions": count,
    }
    light |= {"days": year.height, "first_day": year["date"][0], "last_day": year["date"][-1], "plus_factor": plus}
    reasons = [Reason(zone, text), *_gap_reasons(subject), *_actual_reasons(subject)]
    return Chapter(None, reasons, facts={"traffic_light": {**light, **counts}})


def _gap_reasons(subject: Subject) -> Iterator[Reason]:
    """Days that were not judged may hide exceptions."""
    days = subject.days.with_columns(before=pl.col("date").shift()).tail(subject.longer.height)
    gaps = days.filter(pl.col("origin") > pl.col("before"))["before", "origin"].rows()
    if gaps:
        spans = listing((f"after {before} up to {origin}" for before, origin in gaps), 3)
        yield Reason("amber", f"Some days have no forecast or no outcome, and are not judged: those {spans}.")
    first, last = subject.period["date"][[0, -1]]
    if max(first - subject.start, subject.end - last).days > LONGEST_HOLIDAY:
        yield Reason("note", f"The period's stored outcomes run only from {first} to {last}.")


def _actual_reasons(subject: Subject) -> Iterator[Reason]:
    days, known = subject.longer, subject.longer["actual"].count()
    if error := subject.refusal:
        text = "Only the stored actual results are counted." if known else "The actual results are not counted."
        yield Reason("note" if known and not isinstance(error, DoubtfulResultsError) else "amber", f"{text} {error}")
    lacking = days.filter(pl.col("actual").is_null())["date"]
    if lacking.len() and (known or (subject.book and subject.book.pnl and not error)):
        text = f"There is no actual result for {lacking.len():,} of {days.height:,} days: {listing(lacking, 3)}."
        text += " The others are too few to check their sign and unit." * (0 < known < LEAST_CHECKED_DAYS)
        # An exception may hide in a day without a result.
        yield Reason("amber" if 10 * subject.period["actual"].null_count() > subject.period.height else "note", text)


def tests_chapter(subject: Subject) -> Chapter:
    spans = {"period": subject.period}
    if subject.period.height != subject.year.height:
        spans["last_250"] = subject.year
    tests = pl.concat(
        backtest(days.with_columns(loss=column).select(BACKTEST_COLUMNS))
        .filter(~pl.col("test").is_in(["traffic_light", "plus_factor"]), period="all")
        .with_columns(basis=pl.lit(basis), period=pl.lit(span))
        for span, days in spans.items()
        for basis, column in subject.bases.items()
        if days[column].count()
    ).select(
        "basis", "period", "test", "days", "violations", "statistic", "p_value", "p_value_mc", "verdict", "finding"
    )
    longer = max(spans, key=lambda span: spans[span].height)
    is_chosen = (pl.col("test") == "kupiec") | (pl.col("test").is_in(list(_DECIDING)) & (pl.col("period") == longer))
    tests = tests.with_columns(pl.col("finding").str.replace_all("violation", "exception"), deciding=is_chosen)
    deciding = tests.filter("deciding")
    count = deciding["p_value_mc"].count()
    bound, tail = _SIZE / len(_DECIDING), 1 - subject.track["level"]
    reasons = []
    # Each question is answered once, by its strongest evidence.
    for row in deciding.filter(pl.col("p_value_mc") < bound).sort("p_value_mc").unique("test", keep="first").to_dicts():
        is_gross = (
            row["test"] == "kupiec" and row["p_value_mc"] < _RED_P_VALUE and row["violations"] > tail * row["days"]
        )
        text = f"The {_DECIDING[row['test']]} is rejected on {counted(row['days'], 'day')}"
        text += f" of {row['basis']} results" * bool(subject.book)
        reasons.append(
            Reason("red" if is_gross else "amber", f"{text} (p = {row['p_value_mc']:.2g}): {row['finding']}.")
        )
    if count and not reasons:
        judged = listing(dict.fromkeys(_DECIDING[name] for name in deciding.drop_nulls("p_value_mc")["test"]))
        lowest = deciding["p_value_mc"].sort(nulls_last=True)[0]
        text = f"No test of the {judged} rejects: the lowest of {count} p-values is {lowest:.2g}"
        reasons.append(Reason("green", f"{text}, and the bound is {bound:.3f}."))
    shown = deciding.select(
        pl.col("test").replace(_DECIDING),
        results="basis",
        days="days",
        **{"p-value": pl.col("p_value_mc").round(3)},
        rejects=pl.col("p_value_mc") < bound,
        finding="finding",
    ).drop([] if subject.book else ["results"])
    others = tests.filter(~pl.col("deciding"), period=longer).drop_nulls("verdict")
    rejecting = others.filter(verdict="reject")["test"].unique(maintain_order=True)
    paragraphs = [
        f"Three questions decide. They share an error rate of 5 %, so a test rejects under a p-value of {bound:.3f}. "
        "Its finding is worded as if it stood alone, at 5 %.",
        f"Of {counted(others['test'].n_unique(), 'further test')} on {counted(spans[longer].height, 'day')}, "
        + (f"these reject at 5 %: {listing(rejecting, 20)}." if rejecting.len() else "none rejects at 5 %."),
    ]
    return Chapter(Sheet("Tests", paragraphs, {"Tests": shown}), reasons, {"tests": tests})


def count_sentence(subject: Subject) -> str:
    period = subject.period
    counts = [f"{period.filter(is_exception(column)).height} {basis}" for basis, column in subject.bases.items()]
    found = (
        f"{listing(counts)} exceptions" if counts[1:] else counted(period.filter(is_exception()).height, "exception")
    )
    expected = expected_count(period.height * (1 - subject.track["level"]))
    return f"The period has {found} in {counted(period.height, 'day')}, where a right model expects {expected}."


def attribution_chapter(subject: Subject) -> Chapter:
    """Set the model's revaluation against the result at the files' prices, and against the actual result."""
    if not subject.book:
        return Chapter(None, [])
    days = subject.year.with_columns(model_loss=pl.coalesce("model_loss", "loss"))
    pairs = {
        "hypothetical": days.filter(pl.col("loss_prices").is_in(["files", "mixed"]))["model_loss", "loss"],
        "actual": days["model_loss", "actual"].drop_nulls(),
    }
    rows, reasons = [], []
    for basis, pair in pairs.items():
        if pair.height < LEAST_CHECKED_DAYS:
            continue
        model, other = pair.get_columns()
        spearman, distance = rank_correlation(model, other), _distance(model, other)
        zone = attribution_zone(spearman or 0.0, distance)
        is_whole = pair.height == LIGHT_DAYS
        rows.append((basis, pair.height, spearman, distance, zone if is_whole else None))
        figures = f"Spearman correlation {spearman or 0:.2f}, Kolmogorov-Smirnov distance {distance:.3f}"
        if basis == "hypothetical" and is_whole:
            text = "The model's revaluation " + ("follows" if zone == "green" else "departs from")
            reasons.append(Reason(zone, f"P&L attribution is {zone}. {text} the files' prices: {figures}."))
        # On fewer days, chance alone moves the distance past its bound.
        elif pair.height >= _LEAST_ATTRIBUTION_DAYS and attribution_zone(spearman or 0.0, distance * is_whole) == "red":
            text = f"The model's revaluation departs from {counted(pair.height, 'day')} of {basis} results: {figures}."
            reasons.append(Reason("amber", f"{text} A risk may be missing from the model."))
    table = pl.DataFrame(rows, _ATTRIBUTION, orient="row")
    paragraphs = [
        "The model's revaluation, by its factors' real moves, is set against other results. Over 250 days it is green "
        f"with a Spearman correlation above {_SPEARMAN_GREEN:.2f} and a Kolmogorov-Smirnov distance below "
        f"{_DISTANCE_GREEN}, and red below {_SPEARMAN_RED:.2f} or above {_DISTANCE_RED}."
    ] * bool(rows)
    if "hypothetical" not in table["against"]:
        priced = pairs["hypothetical"].height
        paragraphs.append(
            "The hypothetical result cannot test the revaluation here. The two differ only where the holdings' files "
            f"price a contract, as they do on {f'only {priced}' if priced else 'none'} of the {days.height} days."
        )
    if "actual" in table["against"]:
        paragraphs.append("Actual results also hold trades, fees and what is not covered, so they cannot fail a model.")
    shown = table.with_columns(pl.selectors.float().round(3)).rename({"ks_distance": "KS distance"})
    return Chapter(Sheet("P&L attribution", paragraphs, {"P&L attribution": shown}), reasons, {"attribution": table})


def attribution_zone(spearman: float, distance: float) -> Zone:
    """Give the zone by the bounds of the Basel framework (MAR32.42).

    >>> attribution_zone(0.81, 0.08), attribution_zone(0.8, 0.08), attribution_zone(0.9, 0.124)
    ('green', 'amber', 'red')
    """
    if spearman < _SPEARMAN_RED or distance > _DISTANCE_RED:
        return "red"
    return "green" if spearman > _SPEARMAN_GREEN and distance < _DISTANCE_GREEN else "amber"


def _distance(first: pl.Series, second: pl.Series) -> float:
    """Return the Kolmogorov-Smirnov distance of two samples of one size. Importing scipy.stats takes a second."""
    samples = np.sort([first.to_numpy(), second.to_numpy()])
    below = [sample.searchsorted(samples.ravel(), side="right") for sample in samples]
    return float(np.abs(below[0] - below[1]).max() / first.len())

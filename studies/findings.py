"""What the tests of `fit` and `describe` found, in sentences."""

from collections.abc import Iterator, Mapping

import polars as pl

from ..models.findings import SIGNIFICANCE
from ..schemas.wording import counted, expected_count, level_name, listing

# What it says of a model when a test rejects.
_FAULTS = {
    "box_pierce": "its residuals are autocorrelated",
    "box_pierce_squares": "it leaves some clustering of volatility unexplained",
    "rbd": "it leaves some clustering of volatility unexplained",
    "mincer_zarnowitz": "its variance is a biased forecast of the squared return",
    "w_ks": "the largest losses do not follow its Pareto tail",
    "w_ljung_box": "the size of one large loss helps to predict the next",
    "duration_ks": "the waits between large losses do not follow its distribution",
    "duration_anderson_darling": "the waits between large losses do not follow its distribution",
    "duration_chi_squared": "the waits between large losses do not follow its distribution",
    "duration_ljung_box": "it leaves some clustering of large losses unexplained",
    "dq_in_sample": "its violations can be predicted",
}
# These compare two models, and do not test one.
_OF_SCALES = "predictable_marks"
_OF_SPACING = ("independence", "ljung_box")


def describe_fit(tests: pl.DataFrame, var_tests: pl.DataFrame, on_bound: list[str]) -> Iterator[str]:
    of_scales = pl.col("test").str.starts_with(_OF_SCALES)
    yield from _goodness_of_fit(tests.filter(~of_scales))
    if scales := _p_values(tests.filter(of_scales)):
        found = "does" if min(scales.values()) < SIGNIFICANCE else "does not"
        yield f"A tail whose scale moves {found} fit clearly better than a constant one ({_cite(scales)})."
    for (side,), rows in var_tests.group_by("side", maintain_order=True):
        levels = [_in_sample(level) for level in rows.partition_by("level")]
        yield f"Violations of the {side} VaR in sample: {'; '.join(levels)}."
    if on_bound:
        verb = "are on bounds, and have" if on_bound[1:] else "is on a bound, and has"
        yield f"{listing(on_bound)} {verb} no standard error."


def _goodness_of_fit(tests: pl.DataFrame) -> Iterator[str]:
    p_values, faults = _p_values(tests), dict[str, dict[str, float]]()
    for name, p_value in p_values.items():
        if p_value < SIGNIFICANCE:
            faults.setdefault(_FAULTS.get(name, "it does not fit"), {})[name] = p_value
    if faults:
        count = sum(map(len, faults.values()))
        named = "; ".join(f"{fault} ({_cite(found)})" for fault, found in faults.items())
        verb = "rejects" if count == 1 else "reject"
        yield f"{count} of {counted(len(p_values), 'test')} of fit {verb} the model at 5 %: {named}."
    elif p_values:
        yield f"The model passes {f'all {len(p_values)} tests' if len(p_values) > 1 else 'its test'} of fit at 5 %."
    for (note,), rows in tests.filter(pl.col("p_value").is_null()).group_by("note", maintain_order=True):
        yield f"No result for {listing(rows['test'].to_list())}: {note}."


def _in_sample(tests: pl.DataFrame) -> str:
    level, days, violations = tests.select("level", "days", "violations").row(0)
    rejected = {name for name, p_value in _p_values(tests).items() if p_value < SIGNIFICANCE}
    expected = days * (1 - level)
    faults = [f"too {'many' if violations > expected else 'few'}"] * ("kupiec" in rejected)
    faults += ["not independent"] * (not rejected.isdisjoint(_OF_SPACING))
    verdict = " and ".join(faults) or (f"rejected by {listing(sorted(rejected))}" if rejected else "no test rejects")
    return f"at {level_name(level)}, {violations:,} against {expected_count(expected)} expected ({verdict})"


def describe_series(statistics: Mapping[str, float], tests: pl.DataFrame, memory: pl.DataFrame) -> Iterator[str]:
    p_values = _p_values(tests)

    def judge(claim: str, *names: str, aside: str = "") -> Iterator[str]:
        if found := {name: p_values[name] for name in names if name in p_values}:
            # One of several tests rejects by chance more often than one alone (Bonferroni).
            if (least := min(found.values())) < SIGNIFICANCE / len(found):
                yield f"{claim.capitalize()}{aside} ({_cite(found)})."
            else:
                yield f"There is {'a weak' if least < SIGNIFICANCE else 'no'} sign that {claim} ({_cite(found)})."

    # Twice the standard error of a normal sample's kurtosis.
    kurtosis, margin = statistics["excess_kurtosis"], 2 * (24 / statistics["days"]) ** 0.5
    shape = "have fat tails" if kurtosis > margin else "have thin tails" if kurtosis < -margin else "are not normal"
    if p_values.get("jarque_bera", 1) >= SIGNIFICANCE:
        shape = "could be normal"
    yield f"The returns {shape}: the excess kurtosis is {kurtosis:.3g} and the skewness {statistics['skewness']:.2f}."
    yield from judge("volatility clusters", "ljung_box_squares", "arch_lm", aside=": large moves follow large ones")
    yield from judge(
        f"the {statistics['exceedances']:,.0f} largest losses depend on one another",
        *("exceedance_independence", "exceedance_ljung_box", "duration_ljung_box"),
    )
    aside = ", by a test that clustered volatility can mislead"
    yield from judge("the returns are autocorrelated", "ljung_box", aside=aside)
    if p_values.get("adf", 0) >= SIGNIFICANCE:
        yield f"A unit root is not ruled out ({_cite({'adf': p_values['adf']})}). Check that these are returns."
    of_sizes = memory.filter(of="abs")
    if short := of_sizes.filter(method="v/s")["p_value"].drop_nulls().to_list():
        count, d = sum(p_value < SIGNIFICANCE for p_value in short), of_sizes.filter(method="local_whittle")["value"]
        verdict = "Volatility has a long memory" if count == len(short) else "Volatility may have a long memory"
        verdict = verdict if count else "There is no sign of long memory in volatility"
        estimate = f", and local Whittle puts d at {min(d):.2f} to {max(d):.2f}" if d.len() else ""
        yield f"{verdict}: V/S rejects short memory at {count} of {counted(len(short), 'bandwidth')}{estimate}."


def _p_values(tests: pl.DataFrame) -> dict[str, float]:
    return dict(tests.select("test", "p_value").drop_nulls().rows())


def _cite(p_values: Mapping[str, float]) -> str:
    """Name the test with the least p-value."""
    name = min(p_values, key=p_values.__getitem__)
    return f"{name}, p {'< 0.001' if p_values[name] < 0.001 else f'= {p_values[name]:.3f}'}"

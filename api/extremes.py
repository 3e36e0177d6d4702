"""Maxima, joint crashes and portfolios."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl
from pydantic import ValidationError

from tailcast.frames import dated_returns, with_ranges
from tailcast.inputs import given_histories
from tailcast.schemas.arguments import check_period
from tailcast.schemas.errors import InputError, warn
from tailcast.schemas.settings.declustering import Declustering
from tailcast.schemas.settings.portfolios import Holding, Portfolio
from tailcast.schemas.settings.root import Settings, describe_mistake
from tailcast.schemas.settings.splits import check_splits
from tailcast.schemas.splits import GivenSplits, with_given_splits
from tailcast.studies.extremes.decluster import Declustered
from tailcast.studies.extremes.joint import LEVELS, JointTail, study_joint_tail
from tailcast.studies.extremes.repair import repaired_returns
from tailcast.tasks.decluster.maxima import DeclusterOptions
from tailcast.tasks.decluster.panel import align, check_known
from tailcast.tasks.joint.tail import SAMPLES
from tailcast.tasks.portfolio.valuing import check_weights, portfolio_weights, revalue


def decluster(
    returns: Any,
    *,
    block: str | int | None = None,
    runs: bool = False,
    thresholds: float | Mapping[str, float] | None = None,
    quantile: float | None = None,
    run_length: int | None = None,
    min_size: int | None = None,
    lags: Mapping[str, int] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    splits: GivenSplits | None = None,
) -> Declustered:
    """Reduce the daily losses of one series, or of several together, to maxima that are close to independent.

    `returns` are log returns in percent, with a row for each series and day.

    A `block` is "week", "month", "quarter" (the default), "year" or a number of days. With `runs`, or any of the next
    four options, the maxima are those of clusters: days on which any series loses more than its threshold (in percent,
    else its `quantile`), at most `run_length` (4) days apart and at least `min_size` (1) in number. `lags` moves a
    series' returns that many of its own days later, before `start` and `end` apply. Bad ticks and splits are taken
    out as for a forecast, and `splits` is as in `roll`.
    """
    options = {"block": block, "quantile": quantile, "run_length": run_length, "min_size": min_size}
    choice = DeclusterOptions.of(Declustering(), runs, thresholds, **options)
    panel = align(
        _repaired(dated_returns(returns), returns, splits), None, _by_series(lags, "lags"), *check_period(start, end)
    )
    warn(*panel.warnings)
    return Declustered(panel, choice)


def joint_tail(
    returns: Any,
    weights: Mapping[str, float] | None = None,
    loss: float | None = None,
    *,
    k: int | None = None,
    all_fall: float | None = None,
    levels: float | Sequence[float] = LEVELS,
    bootstrap: int = SAMPLES,
    block: str | int | None = None,
    runs: bool = False,
    thresholds: float | Mapping[str, float] | None = None,
    quantile: float | None = None,
    run_length: int | None = None,
    min_size: int | None = None,
    lags: Mapping[str, int] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    splits: GivenSplits | None = None,
) -> JointTail:
    """Estimate how likely the series' worst days in a block, weighted and added, are to pass `loss` % (Dias 2008).

    That sum bounds the portfolio's worst day from above, and is not its loss over the block. `weights` name the series
    to use; by default all count equally. The default loss is the largest on record. The `k` largest maxima make the
    tail; the default comes from the Stărică plot. `all_fall` is the loss for the event that every series has such a
    day, `levels` are those of VaR and ES, and `bootstrap` is the number of samples behind the interval. The other
    options are those of `decluster`. Go by the result's `adjusted_probability`: `probability` is the paper's estimate,
    which errs low in small samples.
    """
    options = {"block": block, "quantile": quantile, "run_length": run_length, "min_size": min_size}
    choice = DeclusterOptions.of(Declustering(), runs, thresholds, **options)
    frame, shares = dated_returns(returns), None if weights is None else _by_series(weights, "weights")
    if shares is not None:
        check_known(shares, frame["series"].unique(maintain_order=True).to_list(), "the weights")
        check_weights(shares)
    frame = _repaired(frame, returns, splits, list(shares or ()))
    panel = align(frame, list(shares or ()), _by_series(lags, "lags"), *check_period(start, end))
    several = list(levels) if isinstance(levels, Iterable) else [levels]
    tail = study_joint_tail(choice.sample(panel), shares, loss, k, all_fall, several, bootstrap)
    warn(*tail.warnings)
    return tail


def portfolio_returns(
    returns: Any,
    weights: Mapping[str, float],
    *,
    fx: Mapping[str, str] | None = None,
    invert_fx: str | Iterable[str] = (),
    name: str = "portfolio",
    splits: GivenSplits | None = None,
) -> pl.DataFrame:
    """Return series, date and ret of a portfolio with fixed weights, exactly as the daily flow values it.

    There is a row for each day, and ret is the log return in percent. The weights are fractions and may add to
    anything, the rest being cash. Weekends have rows only if every holding trades on them.

    `returns` holds the holdings and their exchange rates. `fx` names, for a holding, the series that prices its
    currency in the portfolio's; `invert_fx` lists the holdings whose rate is quoted the other way round. `splits` is
    as in `roll`.
    """
    shares, rates = _by_series(weights, "weights"), _by_series(fx, "fx")
    inverted = [invert_fx] if isinstance(invert_fx, str) else list(invert_fx)
    portfolio_weights(shares)
    check_known([*rates, *inverted], shares, "fx or invert_fx")
    try:
        holdings = [Holding(series=s, weight=w, fx=rates.get(s), invert_fx=s in inverted) for s, w in shares.items()]
        portfolio = Portfolio(name=name, holdings=tuple(holdings))
    except ValidationError as error:
        raise InputError(describe_mistake(error)) from None
    valued = revalue(
        portfolio, with_given_splits(dated_returns(returns), splits), Settings.model_fields["stale_after"].default
    )
    warn(*(warning.message for warning in valued.warnings))
    return valued.returns


def _repaired(returns: pl.DataFrame, given: Any, splits: GivenSplits | None, names: Sequence[str] = ()) -> pl.DataFrame:
    histories = given_histories(with_ranges(returns, given), splits=splits and check_splits(splits))
    return repaired_returns(each for each in histories if each.series in names or not names)


def _by_series(given: Any, what: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"`{what}` is {given!r:.60}. Give a dict whose keys are the names of series.")
    return {} if given is None else dict(given.items())

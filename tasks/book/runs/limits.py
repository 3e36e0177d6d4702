"""A book's figures against its limits."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from ....models.backtests.traffic_light import LIGHT_DAYS, traffic_light
from ....render.books.wording import describe_limit
from ....schemas.books import BookLight
from ....schemas.limits import is_violation, limit_state
from ....schemas.settings.books import BookSettings, Limit

# Both rules test the one-day VaR at 99 %, so every book has it.
BACKTESTED_AT = (0.99, 1)
_LEAST_HISTORY = {"ucits": 250, "sec-18f-4": 750}
_UCITS_VIOLATIONS = 4
_TIMES_REFERENCE = 2


def check_limit(limit: Limit, forecast: Mapping[str, Any], warn_at: float) -> dict[str, Any]:
    """Return a row of `book_limits`, given the row of `book_forecasts` at the limit's level and horizon."""
    figure, net_assets, allowed = forecast[limit.measure], forecast["net_assets"], limit.money
    if not allowed and net_assets is not None:
        percent = limit.percent_of_net_assets
        allowed = max(net_assets, 0.0) * percent / 100 if percent else _TIMES_REFERENCE * forecast["reference_var"]
    used = figure / allowed if allowed and allowed > 0 else None
    state = limit_state(figure, allowed, limit.warn_at or warn_at)
    labels = {name: forecast[name] for name in ("series", "origin", "level", "horizon")}
    labels |= {"limit": describe_limit(limit), "measure": limit.measure}
    return labels | {"figure": figure, "allowed": allowed, "used": used, "state": state}


def light_of(history: pl.DataFrame) -> BookLight:
    """Count the violations in the last 250 of some settled one-day forecasts at 99 %."""
    recent = history.tail(LIGHT_DAYS)
    violations = int(is_violation(recent["loss"], recent["var"]).sum())
    light = traffic_light(violations, recent.height, BACKTESTED_AT[0])
    return BookLight(recent.height, violations, None if light.statistic is None else light.note)


def rule_warnings(settings: BookSettings, days: int, light: BookLight) -> Iterator[str]:
    """Say what a rule asks beside its limit, where that is not met. `days` is the length of the window."""
    for rule in dict.fromkeys(limit.rule for limit in settings.limits if limit.rule):
        if days < _LEAST_HISTORY[rule]:
            yield f"The rule {rule} asks for {_LEAST_HISTORY[rule]} days of history, and the figures rest on {days}."
        if rule == "ucits" and light.violations > _UCITS_VIOLATIONS:
            yield (
                f"The one-day VaR at 99 % was violated {light.violations} times in the last {light.days} days. "
                f"The rule ucits asks that more than {_UCITS_VIOLATIONS} be reported."
            )

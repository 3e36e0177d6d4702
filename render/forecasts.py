"""Forecasts as text for a terminal."""

from datetime import date
from typing import Any

from ..schemas.units import unit_sign


def describe_end(for_date: date | None, horizon: int) -> str:
    """Return the words that follow an origin, and name the day that is forecast. A forecast of version 0.2 has none."""
    return f" for {'the days to ' * (horizon > 1)}{for_date}" if for_date else ""


def describe_headline(row: dict[str, Any]) -> str:
    def amount(name: str) -> str:
        if row[name] is None:
            return "none"
        unit = f" {row['currency']}" if row["currency"] else ""
        return f"{row[name]:.3g} {unit_sign(row['unit'])}" + (
            f" ({row[f'{name}_money']:,.0f}{unit})" if row["value"] else ""
        )

    what = f"{row['horizon']}-day {row['side']} VaR at {100 * row['level']:g} %"
    used = "" if row["limit_used"] is None else f", {100 * row['limit_used']:.0f} % of the limit"
    source = f"headline model {row['model']}, from {row['origin']}{describe_end(row['for_date'], row['horizon'])}"
    name = row["series"] + (" (OUT OF DATE)" if row["out_of_date"] else "")
    return f"{name}: {what} is {amount('var')}{used}, ES {amount('es')} ({source})."

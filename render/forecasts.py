"""Forecasts as text for a terminal."""

from datetime import date
from typing import Any

from ..schemas.wording import describe_measure, loss_size, money, share_used


def describe_end(for_date: date | None, horizon: int) -> str:
    """Return the words that follow an origin, and name the day that is forecast. A forecast of version 0.2 has none."""
    return f" for {'the days to ' * (horizon > 1)}{for_date}" if for_date else ""


def describe_headline(row: dict[str, Any]) -> str:
    def amount(name: str) -> str:
        if row[name] is None:
            return "none"
        in_money = f" ({money(row[f'{name}_money'], row['currency'])})" if row["value"] else ""
        return loss_size(row[name], row["unit"]) + in_money

    what = describe_measure("var", row["level"], row["horizon"], row["side"])
    used = "" if row["limit_used"] is None else f", {share_used(row['limit_used'])} of the limit"
    source = f"headline model {row['model']}, from {row['origin']}{describe_end(row['for_date'], row['horizon'])}"
    name = row["series"] + (" (OUT OF DATE)" if row["out_of_date"] else "")
    return f"{name}: {what} is {amount('var')}{used}, ES {amount('es')} ({source})."

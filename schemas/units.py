"""What a series' returns, losses, VaR and ES are measured in. `Reader.with_units` says which series has which."""

from collections.abc import Collection

LOG_PERCENT = "log_percent"
DIFFERENCES = "differences"


def unit_sign(unit: str) -> str:
    """Return what follows a number in a sentence."""
    return "units" if unit == DIFFERENCES else "%"


def unit_name(unit: str) -> str:
    """Return what follows "in" in a sentence."""
    return "the series' own units" if unit == DIFFERENCES else "percent"


def describe_units(units: Collection[str]) -> str:
    """Say what the VaR and ES of a table are in, given its rows' units."""
    own = "the series' own units (a long position loses by a fall), and money is `value` for each unit"
    if DIFFERENCES not in units:
        return "VaR and ES are losses in percent of log return, over the days after the origin."
    if LOG_PERCENT not in units:
        return f"VaR and ES are losses over the days after the origin, in {own}."
    return (
        "VaR and ES are losses over the days after the origin, in percent of log return. Where the unit is "
        f"`{DIFFERENCES}`, they are in {own}."
    )

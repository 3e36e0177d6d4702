"""What `decluster` and `joint` share: their options, and how lists of numbers for series are written."""

from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Option

from ..schemas.errors import InputError

Names = Annotated[list[str], Argument(metavar="SERIES", help="Stored series.")]
Block = Annotated[str | None, Option(help="week, month, quarter, year or a number of days. Default: quarter.")]
Runs = Annotated[bool, Option("--runs", help="Take clusters of large losses in place of blocks.")]
Thresholds = Annotated[
    list[str] | None,
    Option("--threshold", metavar="[SERIES=]LOSS", help="The loss in percent above which a day joins a cluster."),
]
Quantile = Annotated[float | None, Option(help="Each series' threshold, as a quantile of its losses.")]
RunLength = Annotated[int | None, Option(help="A cluster ends after this many quiet days. Default: 4.")]
MinSize = Annotated[int | None, Option(help="Leave out clusters with fewer large losses. Default: 1.")]
Lags = Annotated[
    list[str] | None,
    Option("--lag", metavar="SERIES[=DAYS]", help="Pair a market that closes last with the others' next day."),
]


def numbers_by_series(given: Sequence[str], names: Sequence[str], option: str) -> dict[str, float]:
    """Read SERIES=NUMBER items, or bare numbers in the order of the series. Commas part them; 1/3 is a number."""
    items = [item.rpartition("=") for item in _items(given, names)]
    if not any(name for name, _, _ in items):
        if len(items) != len(names):
            raise InputError(f"{option} has {len(items)} values for {len(names)} series. Give one for each.")
        return {name: _number(text, option) for name, (_, _, text) in zip(names, items, strict=True)}
    numbers = {}
    for name, _, text in items:
        if not name:
            raise InputError(f"{option} names the series for some values, and not for {text!r}. Name all, or none.")
        if name in numbers:
            raise InputError(f"{option} names {name} twice. Give it one value.")
        numbers[name] = _number(text, option)
    return numbers


def read_thresholds(given: Sequence[str] | None, names: Sequence[str]) -> float | dict[str, float] | None:
    if given and len(given) == 1 and not {"=", ","} & set(given[0]):
        return _number(given[0], "--threshold")
    return numbers_by_series(given, names, "--threshold") if given else None


def read_lags(given: Sequence[str] | None, names: Sequence[str]) -> dict[str, int]:
    """A series that is named alone has a lag of one day."""
    items = [
        f"{item}=1" if item in names or not ("=" in item or item.lstrip("-").replace(".", "").isdecimal()) else item
        for item in _items(given or (), names)
    ]
    lags = numbers_by_series(items, names, "--lag") if items else {}
    for name, lag in lags.items():
        if not lag.is_integer():
            raise InputError(f"The lag of {name} is {lag:g}. Give a whole number of days.")
    return {name: int(lag) for name, lag in lags.items()}


def _items(given: Sequence[str], names: Sequence[str]) -> list[str]:
    # A series' name may itself hold a comma.
    whole = [text in names or text.rpartition("=")[0] in names for text in given]
    return [
        item.strip() for text, one in zip(given, whole, strict=True) for item in ([text] if one else text.split(","))
    ]


def _number(text: str, option: str) -> float:
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{option} has {text!r}, which is not a number. Write it as NUMBER or SERIES=NUMBER."
        ) from None

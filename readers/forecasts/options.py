"""What a user may say of a file of forecasts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    """What the user said of the file. The rest is found from its headers and its numbers."""

    levels: tuple[float, ...] = ()
    side: str | None = None
    horizon: int | None = None
    outcome_column: str | None = None
    var_column: str | None = None
    es_column: str | None = None
    outcome: str | None = None
    var_sign: str | None = None
    var_scale: float | None = None
    next_day: bool = False
    date_format: str | None = None
    series_column: str | None = None
    date_column: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

"""Whether stored verdicts are up to date."""

from ...store.reader import Reader

# The number rises when the tests change, so that stored verdicts count as out of date.
STAGE = "backtest 2"


def backtested_series(reader: Reader, digests: dict[str, str]) -> set[str]:
    """Return the series whose stored backtests were made from the forecasts with these digests."""
    return set(digests).difference(reader.due(STAGE, digests))

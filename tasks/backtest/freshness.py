"""Whether stored verdicts are up to date."""

from collections.abc import Collection, Mapping

from ...store.changes import Stamps
from ...store.reader import Reader

# The number rises when the tests change, so that stored verdicts count as out of date.
STAGE = "backtest 2"
# The stamp `restated` of the forecasts that the costly tests judged, and the quarter in which their wait began.
BASIS, QUARTER = f"{STAGE}, basis", f"{STAGE}, quarter"
# Up to this many series, a run keeps every test fresh.
FEW_SERIES = 10
# The runs over which a quarter's costly tests are spread.
_RUNS = 50


def backtested_series(reader: Reader, digests: dict[str, str]) -> set[str]:
    """Return the series all of whose stored backtests were made from the forecasts with these digests."""
    return set(digests).difference(reader.due(STAGE, digests))


def due_for_coverage(reader: Reader, stamps: Mapping[str, Stamps]) -> dict[str, Stamps]:
    """Return the series whose forecasts have changed since their records were extended."""
    seen = dict(reader.rows("violation_records", ["series", "changed"], stage=STAGE).iter_rows())
    return {name: stamp for name, stamp in stamps.items() if seen.get(name) != stamp.changed}


def due_for_every_test(
    reader: Reader, stamps: Mapping[str, Stamps], series: Collection[str], quarters: Mapping[str, str]
) -> list[str]:
    """Choose among a run's `series`. `stamps` are the whole store's; `quarters` are those of the new outcomes."""
    due = sorted(reader.due(STAGE, {name: stamps[name].changed for name in series if name in stamps}))
    if len(stamps) <= FEW_SERIES:
        return due
    began = reader.finished(QUARTER)
    waiting = [name for name in due if name in began and began[name] < quarters.get(name, "")]
    return sorted(waiting, key=began.__getitem__)[: -(-len(stamps) // _RUNS)]

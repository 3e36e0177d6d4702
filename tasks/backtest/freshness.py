"""Whether stored verdicts are up to date."""

from collections.abc import Collection, Mapping

from ...store.changes import Stamps
from ...store.reader import COVERAGE, Reader

# The number rises when the tests change, so that stored verdicts count as out of date.
STAGE = "backtest 3"
# These record the stamp `restated` of the forecasts that the costly tests judged, and the quarter of the last outcome.
BASIS, QUARTER = "backtest 2, basis", "backtest 2, quarter"
# This records the stamp `restated` of the forecasts that the summary of violations is made from.
SUMMARY = "violations"
# Up to this many series, a run keeps every test fresh.
FEW_SERIES = 10
# The runs over which a quarter's costly tests are spread.
_RUNS = 50


def due_for_coverage(reader: Reader, stamps: Mapping[str, Stamps]) -> list[str]:
    """Return the series whose forecasts or outcomes have changed since their coverage was tested."""
    return sorted(reader.due(COVERAGE, {name: stamp.changed for name, stamp in stamps.items()}))


def untested_series(reader: Reader, stamps: Mapping[str, Stamps]) -> list[str]:
    """Return the series whose forecasts or outcomes have changed since every test was run on them."""
    return sorted(reader.due(STAGE, {name: stamp.changed for name, stamp in stamps.items()}))


def due_for_every_test(
    reader: Reader, stamps: Mapping[str, Stamps], series: Collection[str], quarters: Mapping[str, str]
) -> list[str]:
    """Return those of a run's `series` that get every test. In a large store, a few do once a new quarter has begun.

    `stamps` are those of the whole store, and `quarters` has the quarter of each series' newest outcome.
    """
    due = untested_series(reader, {name: stamps[name] for name in series if name in stamps})
    if len(stamps) <= FEW_SERIES:
        return due
    began = reader.finished(QUARTER)
    waiting = [name for name in due if name in began and began[name] < quarters.get(name, "")]
    return sorted(waiting, key=began.__getitem__)[: -(-len(stamps) // _RUNS)]

"""What series have in common. benchmarks/har_constants.py derives `POOLED`."""

from typing import NamedTuple

Values = tuple[float, ...]


class Pooled(NamedTuple):
    """The centres and spreads of the penalty on x, for a window of closes and for one with a range on every day.

    The tails are ξ, β and the threshold of each side. A σ from n days is itself uncertain, so it is multiplied by
    1 + `widening` / n.
    """

    closes_centre: Values
    closes_spread: Values
    ranges_centre: Values
    ranges_spread: Values
    long_tail: Values
    short_tail: Values
    widening: float


# fmt: off
POOLED = Pooled(
    closes_centre=(
        0.218, 0.02, 0.431, 0.568, 0.144, 0.372, 0.089, 0.929, 0.2, -0.099, -0.223, 0.052,
        0.068, -0.132, 0.001, 0.026, 0.069, 0.036, 0.144, -0.078,
    ),
    closes_spread=(
        0.1, 0.1, 0.1, 0.1, 0.127, 0.449, 0.19, 0.185, 0.055, 0.185, 0.1, 0.049,
        0.049, 0.09, 0.04, 0.044, 0.03, 0.039, 0.045, 0.058,
    ),
    ranges_centre=(
        0.142, 0.284, 0.469, 0.344, 0.127, 0.251, 0.028, 0.676, 0.195, 0.0, -0.214, 0.042,
        0.128, -0.149, 0.019, 0.037, 0.065, 0.029, 0.149, -0.068,
    ),
    ranges_spread=(
        0.1, 0.147, 0.1, 0.136, 0.108, 0.334, 0.177, 0.115, 0.075, 0.2, 0.129, 0.03,
        0.082, 0.069, 0.035, 0.051, 0.033, 0.033, 0.035, 0.061,
    ),
    long_tail=(0.064, 0.595, 1.212),
    short_tail=(0.069, 0.492, 1.197),
    widening=2.0,
)
# fmt: on

# The centre and the spread of each term that an input adds. benchmarks/signals.py scores them.
IMPLIED_TERMS = {"implied_gap": (0.33, 0.12), "implied_rise": (0.37, 0.15), "implied_change": (0.0, 0.3)}
EARNINGS_TERMS = {
    "report": (1.1, 0.25),
    "report_in_calm": (0.4, 0.2),
    "report_early": (0.0, 0.4),
    "after_report": (0.2, 0.1),
}
OTHER_EVENT = (0.0, 0.3)
# A firm has news between its reports too, so the pooled ξ of its tail is this much higher.
FIRM_SHAPE = 0.02

"""What series have in common. benchmarks/har_constants.py derives these values, and prints them as they stand here."""

from typing import NamedTuple

Values = tuple[float, ...]


class Pooled(NamedTuple):
    """The centres and spreads of the penalty on x, for a window of closes and for one with a range on every day.

    The tails are ξ, β and the threshold of each side. A σ from n days is itself in doubt, so it is widened by
    `doubt` / n.
    """

    closes_centre: Values
    closes_spread: Values
    ranges_centre: Values
    ranges_spread: Values
    long_tail: Values
    short_tail: Values
    doubt: float


# fmt: off
POOLED = Pooled(
    closes_centre=(.2, .1, .55, .45, .17, .22, .15, .35, .05, -.15, -.13, .04, .06, 0., 0., 0., 0., 0., .16, 0.),
    closes_spread=(.07, .05, .075, .075, .05, .075, .1, .2, .04, .15, .1, .03, .1, .03, .03, .03, .03, .03, .04, .1),
    ranges_centre=(.12, .3, .55, .33, .15, .22, .15, .3, .05, -.15, -.13, .04, .06, 0., 0., 0., 0., 0., .16, 0.),
    ranges_spread=(.1, .1, .12, .12, .08, .12, .1, .2, .04, .15, .1, .03, .1, .03, .03, .03, .03, .03, .04, .1),
    long_tail=(0.1, 0.6, 1.2),
    short_tail=(0.07, 0.53, 1.17),
    doubt=2.0,
)
# fmt: on

"""The flags on forecasts of `har`. They stand apart so that a command can read them without loading numba."""

from .. import flags

SHORT_HISTORY = flags.note("short_history", every_horizon=True)
RANGES = flags.note("ranges", every_horizon=True)
RANGES_LEAK = flags.note("ranges_leak", every_horizon=True)
EVENTS = flags.note("events", every_horizon=True)
EVENT_DAY = flags.note("event_day", every_horizon=True)
IMPLIED = flags.note("implied", every_horizon=True)
IMPLIED_LATE = flags.warning(
    "implied_late", "the implied volatility has no sound value for the origin, so an earlier day's was used"
)
IMPLIED_STALE = flags.warning(
    "implied_stale", "the implied volatility has stood still for three days or more, so it may be out of date"
)
IMPLIED_MISSING = flags.warning(
    "implied_missing", "the implied volatility has had no new value for over five days, so the forecast is without it"
)
INPUTS_UNUSED = flags.warning(
    "inputs_unused", "the series is thinly traded, so its events and implied volatility do not reach the forecast"
)
# With fewer days than this, a forecast rests mostly on the pooled values.
POOLED_DAYS = 250

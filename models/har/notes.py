"""The notes on forecasts of `har`. They stand apart so that a command can read them without loading numba."""

from .. import flags

SHORT_HISTORY = flags.note("short_history", every_horizon=True)
RANGES = flags.note("ranges", every_horizon=True)
RANGES_LEAK = flags.note("ranges_leak", every_horizon=True)
# With fewer days than this, a forecast rests mostly on the pooled values.
POOLED_DAYS = 250

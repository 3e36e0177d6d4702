"""Daily Value-at-Risk and Expected Shortfall, and the tests of whether they held.

Every import of the package passes through this file, so it hands out its names only when they are asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailcast.schemas.errors import DataWarning, FitError, InputError, TailcastError
from tailcast.schemas.version import VERSION as __version__

if TYPE_CHECKING:
    from tailcast.backtesting import backtest, compare
    from tailcast.books import BookRisk, book_risk, roll_book
    from tailcast.curves import read_curve
    from tailcast.events import read_events
    from tailcast.extremes import decluster, joint_tail, portfolio_returns
    from tailcast.forecasting import fit, roll
    from tailcast.holdings import read_holdings
    from tailcast.prices import log_returns, read_differences, read_prices, read_returns
    from tailcast.series_studies import describe, gph, local_whittle, rescaled_variance, select, thresholds
    from tailcast.studies.extremes.decluster import Declustered
    from tailcast.studies.extremes.joint import JointTail
    from tailcast.studies.fit import Fit
    from tailcast.studies.thresholds import ThresholdStudy

_MODULES = {
    "prices": ("read_prices", "read_returns", "read_differences", "log_returns"),
    "curves": ("read_curve",),
    "events": ("read_events",),
    "holdings": ("read_holdings",),
    "forecasting": ("fit", "roll"),
    "backtesting": ("backtest", "compare"),
    "series_studies": ("describe", "select", "rescaled_variance", "gph", "local_whittle", "thresholds"),
    "extremes": ("decluster", "joint_tail", "portfolio_returns"),
    "books": ("BookRisk", "book_risk", "roll_book"),
    "studies.fit": ("Fit",),
    "studies.thresholds": ("ThresholdStudy",),
    "studies.extremes.decluster": ("Declustered",),
    "studies.extremes.joint": ("JointTail",),
}

__all__ = [
    "BookRisk",
    "DataWarning",
    "Declustered",
    "Fit",
    "FitError",
    "InputError",
    "JointTail",
    "TailcastError",
    "ThresholdStudy",
    "__version__",
    "backtest",
    "book_risk",
    "compare",
    "decluster",
    "describe",
    "fit",
    "gph",
    "joint_tail",
    "local_whittle",
    "log_returns",
    "portfolio_returns",
    "read_curve",
    "read_differences",
    "read_events",
    "read_holdings",
    "read_prices",
    "read_returns",
    "rescaled_variance",
    "roll",
    "roll_book",
    "select",
    "thresholds",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"tailcast.{module}"), name)
    raise AttributeError(f"module 'tailcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

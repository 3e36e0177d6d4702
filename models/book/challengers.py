"""What desks usually run, on the results that a book's own forecast reads."""

import math

import numpy as np

from ..arrays import Floats
from ..baselines.historical import HistoricalSimulation
from ..baselines.riskmetrics import RiskMetrics
from ..interface import Risk, Target
from ..window import Window
from .results import BookWindow, Exposures

_MODELS = {"hs-250": HistoricalSimulation(250), "ewma": RiskMetrics(0.94)}


def desk_forecasts(window: BookWindow, exposures: Exposures, levels: Floats, horizon: int) -> dict[str, Risk]:
    """Return VaR and ES in money by historical simulation and by EWMA, scaled by √h. A short window is used whole.

    The EWMA variance of today's exposures' past results is e'Σe, with Σ the holdings' EWMA covariance.
    """
    if not window.days.size:
        return dict.fromkeys(_MODELS, Risk(np.zeros(levels.size), np.zeros(levels.size)))
    # Interest that accrues is known, and grows with the days and not with their root.
    gains = Window(0.0 - window.historical.losses(exposures) - window.carry(exposures, 1))
    root, carry, forecasts = math.sqrt(horizon), window.carry(exposures, horizon), {}
    for name, model in _MODELS.items():
        risk = model.forecast(model.estimate(gains, Target("long"), None), gains, levels)
        forecasts[name] = Risk(root * risk.var - carry, root * np.maximum(risk.es, risk.var) - carry)
    return forecasts

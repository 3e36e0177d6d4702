"""The last guard, against the same rules in plain numpy."""

import numpy as np
import pytest
from scipy import stats

from tailcast.models.engine.plausibility import EXTREME_RETURN, IMPLAUSIBLE, SCALE_CHANGED, implausibility
from tailcast.models.tails.empirical import empirical_risk

LEVELS, DAYS = np.array([0.3, 0.85, 0.9, 0.99, 0.999]), np.array([1.0, 10.0])


def recent(window):
    days = np.resize(window[::-1], 60)
    moves = np.abs(days - (centre := np.sort(days)[30]))
    return centre, np.sqrt(np.average(moves**2, weights=0.9 ** np.arange(60))), np.sort(moves)[48]


def plain_marks(window, var, es):
    root, judged, (centre, deviation, robust) = np.sqrt(DAYS)[:, None], LEVELS >= 0.9, recent(window)
    multiple, drift, window = root * stats.t.ppf(LEVELS, 4) / np.sqrt(2), centre * DAYS[:, None], window - centre

    def support(losses):
        risk = empirical_risk(np.sort(losses), LEVELS)
        return root * np.maximum(risk.var, risk.es / 1.5)

    highest = (np.fmax(var - drift, (es - drift) / 1.5) - 2 * np.abs(drift)) / np.where(LEVELS > 0.995, 2, 1)
    lowest, usual = var - drift + 2 * np.abs(drift), 1.5 * np.median(np.abs(window[window != 0]))
    smaller, larger = multiple * min(deviation, robust), multiple * max(deviation, robust)
    looked = judged & (judged & ((highest > 3 * smaller) | (4 * lowest < multiple * deviation))).any()
    far = highest > 3 * np.maximum(support(window), multiple * deviation)
    far |= 4 * lowest < np.minimum(root * np.quantile(window, LEVELS), multiple * deviation)
    held = np.clip(window, -8 * usual, 8 * usual)
    extreme = (np.abs(window).max() > 25 * usual) & (
        highest > 3 * np.maximum(support(held), multiple * recent(held)[1])
    )
    changed = judged & ((highest > 10 * larger) | (10 * lowest < smaller)) & ~(looked & (far | extreme))
    return {IMPLAUSIBLE: looked & far, EXTREME_RETURN: looked & ~far & extreme, SCALE_CHANGED: changed}


@pytest.mark.parametrize("length", [30, 400])
def test_the_marks_are_those_of_the_plain_rules(length):
    random = np.random.default_rng(length)
    losses = random.standard_t(4, 3000) * np.repeat([1.0, 0.02, 1.0, 30.0, 1.0], 600)
    losses[[300, 1700, 2900]] = 400, -300, 200
    spans = np.arange(3000 - length)[::3, None] + [0, length]
    var = np.exp(random.normal(1, 2, (len(spans), 1, 1)) + random.normal(0, 0.3, (len(spans), DAYS.size, LEVELS.size)))
    es = var * random.uniform(1, 3, var.shape)
    for values in (var, es):
        values.flat[random.choice(var.size, 400)] = random.choice([np.nan, np.inf, -np.inf, -1.0, 0.0], 400)
    expected = [plain_marks(losses[start:end], var[row], es[row]) for row, (start, end) in enumerate(spans)]
    found = implausibility(losses, spans, var, es, LEVELS, DAYS)
    for flag in expected[0]:
        assert found[flag].any()
        np.testing.assert_array_equal(found[flag], [marks[flag] for marks in expected], flag)

"""The VaR tests that Herrera and Schipp apply to a fitted model."""

from ...schemas.limits import is_violation
from ..arrays import Floats
from ..findings import TestResult
from ..statistics.classical import ljung_box
from .coverage import conditional_coverage, dynamic_quantile, independence, kupiec

IN_SAMPLE_LEVELS = (0.95, 0.99, 0.999)


def in_sample_tests(losses: Floats, var: Floats, level: float) -> dict[str, TestResult]:
    """Test a fitted VaR, which must be finite, against the losses of the same days."""
    hits = is_violation(losses, var)
    return {
        "kupiec": kupiec(int(hits.sum()), hits.size, level),
        "independence": independence(hits),
        "conditional_coverage": conditional_coverage(hits, level),
        "ljung_box": ljung_box(hits.astype(float), 5),
        "dq_hit": dynamic_quantile(hits, level, 1),
        "dq_var": dynamic_quantile(hits, level, 1, var),
    }

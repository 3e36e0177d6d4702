import numpy as np


def assert_gradient_matches(objective, x, data, rtol=1e-5):
    """Check an analytic gradient against central differences."""
    x = np.array(x, dtype=float)
    analytic, scratch = np.zeros(x.size), np.zeros(x.size)
    assert np.isfinite(objective(x, data, analytic))
    steps = np.diag(1e-6 * np.maximum(np.abs(x), 0.1))
    numeric = [(objective(x + h, data, scratch) - objective(x - h, data, scratch)) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(analytic, numeric, rtol=rtol, atol=rtol * max(1.0, 0.01 * np.abs(numeric).max()))

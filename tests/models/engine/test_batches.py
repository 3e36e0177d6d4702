"""A batch's forecasts, against those of its own fits taken one at a time."""

import numpy as np
import pytest
from samples import sp500, weekdays

from tailcast.models.catalogue import examples, parse_model
from tailcast.models.interface import Target
from tailcast.models.window import Window

SPANS = np.array([(start, start + 700) for start in range(4, 80, 4)])


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("name", examples())
def test_a_batch_forecasts_what_its_fits_do_on_any_later_day(name, side):
    model, series = parse_model(name), Window(sp500()[1700:2480].copy(), weekdays(780, "2006-01-02"))
    series = series.with_inputs(ranges=np.abs(np.roll(series.returns, 3))[:, None] * [0.2, 1.0, -1.0])
    levels = np.array([0.99] if model.fits_each_level else [0.85, 0.99])
    first = model.estimate(series[:700], Target(side, 0.99 if model.fits_each_level else None), None)
    if not (batch := model.estimate_batch(series, SPANS, first)):
        pytest.skip("It is fitted one day at a time.")
    rows, ages = np.divmod(np.arange(4 * len(batch.params)), 4)
    assert rows.size
    together = batch.risk(rows, ages, levels)
    for i, (row, age) in enumerate(zip(rows, ages, strict=True)):
        estimate = batch.estimate(row)
        alone = model.forecast(estimate, series[SPANS[row, 0] : SPANS[row, 1] + age], levels)
        np.testing.assert_allclose(estimate.params, batch.params[row], rtol=1e-12)
        for many, one in zip(together[:2], alone[:2], strict=True):
            np.testing.assert_allclose(np.broadcast_to(many, (rows.size, levels.size))[i], one, rtol=1e-12)
        for flag in {*together.flags, *alone.flags}:
            marked = np.broadcast_to(together.flags.get(flag, False), (rows.size, levels.size))[i]
            assert (marked == alone.flags.get(flag, False)).all(), flag

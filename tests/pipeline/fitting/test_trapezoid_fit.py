"""The trapezoid, averaged over an exposure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.pipeline.fitting.trapezoid_fit import model_and_slopes
from astropy_aovtr.utilities.trapezoid import Transit

T, TRANSIT = np.linspace(2.81, 3.23, 97), Transit(2.0, 1.0, 0.1, 0.01, 0.3)


@pytest.mark.parametrize("exposure", [0.0, 0.02, 0.2])
def test_the_model_and_its_slopes_equal_sums_and_differences(exposure):
    def averaged(values):
        samples = T[:, None] + exposure * (np.arange(2000) - 999.5) / 2000
        return Transit(*values).model(samples).mean(axis=1)

    model, *slopes = model_and_slopes(TRANSIT, T, np.full(T.size, exposure))
    assert_allclose(model, averaged(TRANSIT), atol=1e-7)
    for slope, step in zip(slopes, 1e-6 * np.eye(5), strict=True):
        expected = (averaged(TRANSIT + step) - averaged(TRANSIT - step)) / 2e-6
        assert_allclose(slope, expected, atol=0.01 * np.abs(expected).max())

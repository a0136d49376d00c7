import numpy as np
import pytest

from astropy_aovtr.statistics.robust import finite_median


@pytest.mark.parametrize("shape", [1, 2, 7, 100, (3, 4)])
def test_the_median_is_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape).round(1)
    assert finite_median(values) == np.median(values)

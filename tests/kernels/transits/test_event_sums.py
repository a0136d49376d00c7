import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.kernels.transits.event_sums import sum_events


def sums(series, first, periods, ceiling=np.inf):
    out = np.empty((2, len(periods)))
    sum_events(series, np.array(first, float), np.array(periods, float), ceiling, out)
    return out


def test_by_hand():
    series = np.array([[0, 1, 0], [10, 1, 0], [20, 1, 0], [40, 3, 0], [0, 0, 0]], np.float32)
    # Rows 0.5 and 2.5, whichever of the transits is named; then row 3 alone; then none.
    found = sums(series, [0.5, 6.5, -3.5, 3, 7], [2, 2, 2, 50, 50])
    assert found.tolist() == [[35, 35, 35, 40, 0], [3, 3, 3, 3, 0]]
    assert sums(series, [0, 0], [1, 3], ceiling=25).tolist() == [[30, 40], [3, 4]]


@pytest.mark.parametrize("skipping", [False, True])
def test_against_interpolation_with_gaps_skipped_or_not(skipping):
    rng, rows = np.random.default_rng(0), np.arange(900)
    series = np.zeros((rows.size, 3), np.float32)
    series[:, :2] = rng.normal(size=(rows.size, 2))
    for start, stop in ((0, 2), (40, 45), (100, 500), (520, 800), (870, 900)):
        series[start:stop] = np.outer(stop - rows[start:stop], (0, 0, skipping))
    first, periods = rng.uniform(-2000, 2000, 200), np.geomspace(1.3, 1500, 200)
    places = first[:, None] + periods[:, None] * np.arange(-2500, 2500)
    expected = [np.interp(places, rows, column, 0, 0).sum(axis=1) for column in series.T[:2]]
    assert_allclose(sums(series, first, periods), expected, atol=1e-5)  # the series is float32

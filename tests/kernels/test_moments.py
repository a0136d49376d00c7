"""The weights of sampled windows, against NumPy."""

import numpy as np
from light_curves import ground_times, planet

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.kernels import moments
from astropy_aovtr.kernels.windows import Windows


def test_window_weights_equal_numpy():
    points = AoVTransitPeriodogram(*planet(ground_times, size=200))._data.points
    time, values = points.interleaved[0], moments.point_moments(points)
    sample, windows = np.array([[1, 1, 1], [2.345, 7, 0.3]]), Windows(0.06, np.array([3, 8]), False)
    found = moments.weigh_windows(time, values, sample, windows, 50)
    assert len(found) == 2 * (17 + 40)  # the bins at each period
    narrow, wide = found[-80:].reshape(2, 40, -1)
    number = (time / 2.345 % 1 * 40).astype(int)

    def total(start, width):
        return values[(number - start) % 40 < width].sum(axis=0)

    for start in range(40):
        rest = [total(start, 1)[0], total(start + 3, 1)[0], total(start - 2, 8)[0]]
        expected = [*total(start, 3), *rest, 7, 0.18, 2.345, 0.3 / 0.18]
        np.testing.assert_allclose(narrow[start], expected, atol=1e-12)
        np.testing.assert_allclose(wide[start, :4], total(start, 8), atol=1e-12)
    assert np.all(wide[:, moments.WIDER] == -1)


def test_the_weight_near_typical_points_equals_numpy():
    points = AoVTransitPeriodogram(*planet(ground_times, size=200))._data.points
    typical = points.time[points.weights.cumsum().searchsorted((np.arange(64) + 0.5) / 64)]
    spans = np.array([1e-30, 0.1, 3, 1e4])
    near = np.abs(points.time - typical[:, None]) <= spans[:, None, None] / 2
    expected = (near @ points.weights).mean(axis=1)
    np.testing.assert_allclose(moments.weight_nearby(points, spans), expected, rtol=1e-12)

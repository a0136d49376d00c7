"""The fold near a guess, and the merging of points, against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from light_curves import EPOCH, PERIOD, ground_times, planet, space_times

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.folding import reference
from astropy_aovtr.kernels.nearby import fold_near, merged
from astropy_aovtr.kernels.ordered import first_above
from astropy_aovtr.kernels.points import merit
from astropy_aovtr.kernels.windows import NUDGE, Windows


def points_of(*light_curve):
    return AoVTransitPeriodogram(*light_curve)._data.points


def best_near(points, period, guess, windows):
    """Return the highest merit of the windows that lie within the reach, one window at a time."""
    own, epoch, reach = guess
    centre = epoch - (points.time[-1] / 2 - epoch) / own * (period - own)
    bins, place, boxes = period / windows.step, points.time / windows.step + NUDGE, []
    for middle in centre + period * np.arange(-1, 2):
        low, high = (
            np.floor((middle - reach) / windows.step),
            np.ceil((middle + reach) / windows.step),
        )
        for width in windows.widths:
            for start in np.arange(max(low, 0), min(high - width, int(bins)) + 1):
                inside = (place - start) % bins < width
                boxes.append([min(points.sums[inside].sum(), 0), points.weights[inside].sum()])
    return merit(np.array(boxes), windows.likelihood).max()


@given(
    seed=st.integers(0, 10**6),
    times=st.sampled_from([space_times, ground_times]),
    phase=st.sampled_from([0, 0.02, 0.4, 0.97]),
    likelihood=st.booleans(),
)
def test_the_best_window_within_reach_is_found(seed, times, phase, likelihood):
    points = points_of(*planet(times, 0, seed, size=200))
    windows = Windows(0.02, np.array([3, 5, 9]), likelihood)
    guesses = np.repeat([[1.7, 1.7 * phase, 0.15], [3.1, 3.1 * phase, 0.3]], 3, axis=0)
    periods = guesses[:, 0] * (1 + np.tile([-0.06, 0, 0.04], 2) / points.time[-1])
    boxes = np.empty((6, 4))
    fold_near(points, periods, guesses, windows, boxes)
    expected = [best_near(points, *row, windows) for row in zip(periods, guesses, strict=True)]
    np.testing.assert_allclose(merit(boxes, likelihood), expected, rtol=1e-9)


def test_a_planet_gets_the_very_box_of_the_whole_fold():
    points, windows = points_of(*planet(size=600)), Windows(0.01, np.array([8, 12, 20]), False)
    periods, (found, expected) = PERIOD + np.array([-2e-3, 0, 2e-3]), np.empty((2, 3, 4))
    fold_near(points, periods, np.tile([PERIOD, EPOCH + 0.03, 0.2], (3, 1)), windows, found)
    reference.fold(points, periods, windows, expected)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("times", [space_times, ground_times])
def test_merged_points_are_the_sums_of_bins(times):
    points = points_of(*planet(times, size=600))
    bins, number = np.unique(np.floor(points.time / 0.25), return_inverse=True)
    expected = [(bins + 0.5) * 0.25, *(np.bincount(number, x) for x in points.columns[1:])]
    np.testing.assert_array_equal(merged(points, 0.25).columns, expected)


def test_points_that_hardly_share_bins_are_not_merged():
    points = points_of(*planet(size=300))
    assert merged(points, 0.15) is points


def test_first_above_equals_searchsorted():
    search = numba.njit(lambda values, level, start: first_above(values, level, start))
    values = np.sort(np.random.default_rng(0).integers(0, 40, 200)).astype(float)
    for start in (0, 1, 57, 199, 200):
        for level in np.arange(-1, 41, 0.5):
            assert search(values, level, start) == max(values.searchsorted(level, "right"), start)

"""No window overflows its bits, and what they cannot resolve is folded exactly."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from light_curves import PERIOD, ground_times, planet, space_times

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.kernels.tree.packing import Extremes, Packing, is_blurred

PACKING = Packing(16, 1e3, 1e3, 1.0)


@given(
    seed=st.integers(0, 10**6),
    times=st.sampled_from([space_times, ground_times]),
    depth=st.sampled_from([0, 0.003, -0.5, 0.5]),
    width=st.integers(1, 30),
    period=st.sampled_from([0.4, 1.0, PERIOD, 11.0]),
)
def test_every_window_fits(seed, times, depth, width, period):
    points = AoVTransitPeriodogram(*planet(times, depth, seed, size=400))._data.points
    packing = Extremes(points, 0.01, np.array([width])).packing(period)
    starts = np.arange(0, period, 0.005)[:, None]
    inside = (points.time - starts) % period < 0.01 * width
    assert np.abs(inside @ points.sums).max() * packing.sum_scale < 2 ** (31 - packing.bits)
    assert (inside @ points.weights).max() * packing.weight_scale < 2**packing.bits


def test_longer_periods_are_packed_more_finely():
    extremes = Extremes(AoVTransitPeriodogram(*planet())._data.points, 0.01, np.array([10]))
    short, long = extremes.packing(0.5), extremes.packing(8.0)
    assert extremes.error(long, 8.0) < extremes.error(short, 8.0) / 2


def test_dips_of_a_few_quanta_are_blurred():
    @numba.njit
    def blurred(total, weight):
        return is_blurred(total, weight, PACKING)

    boxes = [(-1.0, 0.003), (-1.0, 0.1), (0.0, 0.0), (-1.0, 0.999)]
    assert [blurred(*box) for box in boxes] == [True, False, False, True]


@pytest.mark.compiled
def test_a_lone_point_lighter_than_a_quantum_still_makes_its_peak():
    random = np.random.default_rng(0)
    t = np.add.outer(np.arange(30), np.linspace(0, 0.3, 10_000)).ravel()
    t, y = np.append(t, 15.65), np.append(random.normal(size=t.size), -9)
    periodogram, periods = AoVTransitPeriodogram(t, y), np.linspace(0.97, 1.03, 200)
    found, exact = (periodogram.power(periods, 0.05, method=m) for m in ("tree", "fold"))
    assert exact.best.theta == pytest.approx(81, rel=0.02)
    assert found.best == exact.best

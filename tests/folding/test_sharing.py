"""Fine grids, whose neighbours share a box, against the exact fold of every period."""

import pickle
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from light_curves import DURATIONS, PERIOD, assert_same, ground_times, planet, space_times

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.folding.sharing import Runs, SharedSpectrum
from astropy_aovtr.simulation.workloads import simulate

FINE = np.linspace(PERIOD - 0.01, PERIOD + 0.01, 150)


def is_shared(results):
    return isinstance(results._search.spectrum, SharedSpectrum)


@given(size=st.integers(2, 40), own=st.integers(0, 39))
def test_thirds_cover_their_run(size, own):
    middle, outer = Runs(*np.array([[5], [5 + own % size], [5 + size]])).in_thirds()
    pieces = sorted(map(tuple, np.hstack([middle, outer]).T))
    assert [i for start, _, stop in pieces for i in range(start, stop)] == list(range(5, 5 + size))
    assert all(start <= index < stop and stop - start < size for start, index, stop in pieces)
    assert middle.own == 5 + own % size


@pytest.mark.compiled
@given(
    seed=st.integers(0, 10**6),
    times=st.sampled_from([space_times, ground_times]),
    objective=st.sampled_from(["theta", "likelihood"]),
    depth=st.sampled_from([0, 0.0007, 0.05]),
    outliers=st.booleans(),
    durations=st.sampled_from([None, DURATIONS]),
)
def test_the_best_is_that_of_the_whole_grid(seed, times, objective, depth, outliers, durations):
    t, y, dy = planet(times, depth, seed, size=1000)
    if outliers:
        y += dy * np.random.default_rng(seed).standard_t(2, t.size)
    periodogram = AoVTransitPeriodogram(t, y, dy)
    periods = periodogram.autoperiod(durations, 2.2, 2.9, frequency_factor=0.03, grid="optimal")
    found, exact = (periodogram.power(periods, durations, objective, m) for m in ("tree", "fold"))
    assert is_shared(found)
    assert found.power.argmax() == exact.power.argmax()
    assert found.best == exact.best
    before = found.power.copy()
    for count in (5, 9):
        peaks = found.peaks(count)
        rows = periods.searchsorted(peaks["period"])
        np.testing.assert_array_equal(peaks["power"], exact.power[rows])
    np.testing.assert_array_equal(found._search.column("power"), before)


@pytest.mark.parametrize("order", ["descending", "shuffled"])
def test_any_order_gives_the_same_rows(order):
    periodogram = AoVTransitPeriodogram(*planet(size=300))
    rows = np.random.default_rng(0).permutation(FINE.size)
    rows = rows if order == "shuffled" else np.arange(FINE.size)[::-1]
    plain, found = (periodogram.power(p, 0.12, method="tree") for p in (FINE, FINE[rows]))
    assert is_shared(found)
    for key in ("period", "power", "transit_time", "log10_q", "elastic"):
        np.testing.assert_array_equal(found[key], plain[key][rows])
        assert found[key].flags.c_contiguous


def test_a_clump_in_a_sparse_grid_is_shared_and_the_rest_is_not():
    periodogram = AoVTransitPeriodogram(*planet(size=300))
    periods = np.concatenate([[0.7, 1.1], FINE, [5.0, 5.0, 9.0]])
    found, exact = (periodogram.power(periods, 0.12, method=m) for m in ("tree", "fold"))
    assert is_shared(found)
    assert found.best == exact.best
    np.testing.assert_allclose(found.power, exact.power, rtol=0.25)


def test_shared_results_keep_their_units_and_survive_pickling():
    t, y, dy = planet(size=300)
    periodogram = AoVTransitPeriodogram(Time("2020-01-01") + t * u.day, y * u.Jy, dy * u.Jy)
    found = periodogram.power(FINE * u.day, 0.12 * u.day, method="tree")
    again = pickle.loads(pickle.dumps(found))
    assert found.depth.unit == u.Jy
    assert isinstance(found.transit_time, Time)
    assert found.transit_time[found.power.argmax()] == found.best.transit_time
    assert again.best == found.best
    assert np.all(again.transit_time == found.transit_time)
    np.testing.assert_array_equal(again.power, found.power)


def test_a_constant_star_has_its_best_at_the_first_period():
    periodogram = AoVTransitPeriodogram(planet(size=100)[0], 1.0)
    found, exact = (periodogram.power(FINE, 0.12, method=m) for m in ("tree", "fold"))
    assert found.best == exact.best
    assert not found.power.any()


def test_a_search_too_small_to_notice_is_exact_throughout():
    periodogram = AoVTransitPeriodogram(*planet(size=300))
    assert_same(*(periodogram.power(FINE, 0.12, method=m) for m in ("fast", "fold")))


@pytest.mark.compiled
def test_five_columns_take_little_more_than_their_own_memory():
    periodogram = AoVTransitPeriodogram(*planet())
    periodogram.power(FINE, 0.12, method="tree")  # compiles
    tracemalloc.start()
    found = periodogram.autopower(0.12, minimum_period=1, frequency_factor=0.002)
    columns = [found[key] for key in ("period", "power", "depth", "duration", "transit_time")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / columns[0].size < 56


def test_a_run_is_raised_towards_the_higher_ones_that_it_touches():
    runs = Runs.between(np.array([0, 5, 6, 20]), np.array([5, 6, 9, 25]))
    assert runs.at_highest_end(np.array([2.0, 8, 4, 12])).tolist() == [5, 8, 6, 12]


@pytest.mark.compiled
def test_a_summit_at_the_very_end_of_a_low_run_is_found():
    # Three periods are 19% higher than the middle of their run, next to a run that contends.
    job = simulate("ground", 0, 110)
    periodogram = AoVTransitPeriodogram(*job[:3])
    periods = periodogram.autoperiod(job.durations, **job.limits)[9_975_667:][:108_333]
    found, exact = (periodogram.power(periods, job.durations, method=m) for m in ("fast", "fold"))
    assert exact.best.theta == pytest.approx(22.5376, abs=1e-4)
    assert found.best == exact.best

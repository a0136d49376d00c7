"""The tree against the exact fold, and its parts against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from light_curves import (
    DURATIONS,
    PERIOD,
    assert_same,
    ground_times,
    in_transit,
    planet,
    space_times,
)

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.folding import planning, reference
from astropy_aovtr.kernels.ordered import count_below, count_covers
from astropy_aovtr.kernels.points import CENTRE, SUM, WEIGHT, explained, merit
from astropy_aovtr.kernels.tree import scan
from astropy_aovtr.kernels.tree import sweep as tree
from astropy_aovtr.kernels.tree.packing import Extremes, Packing
from astropy_aovtr.kernels.tree.running_sums import tabulate
from astropy_aovtr.kernels.windows import NUDGE, Windows
from astropy_aovtr.simulation.workloads import simulate

SHAPES = [(0, 0, 0), (9, 0, 0), (9, 0, 1), (9, 0, 2), (4, 14, 0), (4, 14, 1), (4, 14, 2)]


@numba.njit
def best_start(profile, packing, count, windows):
    return scan.best_start(profile, packing, count, windows)


@numba.njit
def best_group(profile, packing, count, windows, pieces):
    return scan.best_group(profile, packing, count, windows, pieces)


def points_of(*light_curve):
    return AoVTransitPeriodogram(*light_curve)._data.points


def sweep(points, periods, windows, shape, copies=2, words=1):
    shape, boxes = tree.Shape(*shape, planning.DRIFT), np.empty((periods.size, 4))
    padding = tree.padding_for(points.time[-1], periods, windows, shape)
    packing = Extremes(points, windows.step, windows.widths).packing(periods[0], words)
    table = tabulate(points, windows.step, padding, copies, packing)
    tree.sweep(table, periods, windows, shape, boxes)
    return boxes


@pytest.mark.parametrize("copies", [1, 2, 4])
def test_table_holds_running_sums(copies):
    points = points_of(*planet(ground_times, size=80))
    packing = Extremes(points, 0.07, np.array([2])).packing(3.0)
    table = tabulate(points, 0.07, 40, copies, packing)
    edges = np.arange(table.stride - 32) - 40 + np.arange(copies)[:, None] / copies
    before = np.searchsorted(points.time / 0.07 + NUDGE, edges)
    sums, weights = (
        np.rint(np.append(0, values.cumsum()) * scale).astype(np.int64)[before]
        for values, scale in zip(points.columns[1:], packing[1:3], strict=True)
    )
    expected = ((sums << packing.bits) + weights).astype(np.int32)
    np.testing.assert_array_equal(table.values.reshape(copies, -1)[:, :-32], expected)


def test_covers_are_counted():
    time, counts = np.array([0, 1, 2, 10, 11, 30.0]), np.empty(4)
    count_covers(time, np.array([0.5, 2, 11, 30]), counts)
    assert counts.tolist() == [6, 3, 2, 1]


def test_counts_below_equal_searchsorted():
    values = np.sort(np.random.default_rng(0).integers(0, 40, 200)).astype(float)
    levels, counts = np.arange(-1, 42, 0.5), np.empty(86, np.int64)
    count_below(values, levels, counts)
    np.testing.assert_array_equal(counts, values.searchsorted(levels))


@pytest.mark.parametrize("widths", [[1], [1, 6], [2, 4, 5], [10, 15, 90]])
@pytest.mark.parametrize("count", [3, 64, 65, 333])
def test_scans_equal_numpy(count, widths):
    random, packing = np.random.default_rng(count), Packing(16, 1.0, 6e4, 1e-6)
    sums, weights = (random.integers(*span, count + 200).cumsum() for span in ((-99, 99), (9, 60)))
    profile = ((sums << 16) + 2 * weights).astype(np.int32)
    windows, starts = Windows(1.0, np.array(widths), False), np.arange(-(-count // 8) * 8)
    scores = []
    for width in widths:
        total, weight = (x[starts + width] - x[starts] for x in (sums, 2 * weights))
        score = np.minimum(total, 0) ** 2 / (weight * (6e4 - weight))
        if widths[0] > 1:  # only the lowest of each group is scored
            packed = ((total << 16) + weight).reshape(-1, 8)
            score *= (packed == packed.min(axis=1, keepdims=True)).ravel()
        scores.append(score)
    best = np.max(scores, axis=0)
    if widths[0] == 1:
        assert best_start(profile, packing, count, windows) == best[:count].argmax()
    else:
        pieces = np.empty(scan.room_for_pieces(count, windows), np.int32)
        assert best_group(profile, packing, count, windows, pieces) == best.argmax() // 8 * 8


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("likelihood", [False, True])
def test_tree_is_exact_where_a_period_is_whole_bins(shape, likelihood):
    points = points_of(*planet(ground_times, size=300))
    windows = Windows(1 / 32, np.array([3, 5]), likelihood)
    periods, expected = np.array([61, 76, 130]) / 32, np.empty((3, 4))
    reference.fold(points, periods, windows, expected)
    # Sums and weights have about 16 bits each, and every transit may be off by one of them.
    np.testing.assert_allclose(sweep(points, periods, windows, shape), expected, atol=2e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_follows_the_reference(shape):
    points = points_of(*planet(size=800))
    windows = Windows.for_durations(np.array([0.08, 0.12]), 10, False)
    periods = np.linspace(0.985, 1.015, 50) * PERIOD / 2
    expected = np.empty((periods.size, 4))
    reference.fold(points, periods, windows, expected)
    found = explained(sweep(points, periods, windows, shape))
    np.testing.assert_allclose(found, explained(expected), atol=0.2 * found.max())
    assert found.sum() == pytest.approx(explained(expected).sum(), rel=0.05)


@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from(SHAPES),
    copies=st.sampled_from([1, 2, 4]),
    words=st.integers(1, 2),
)
def test_tree_windows_are_sets_of_points(seed, shape, copies, words):
    # With the JIT off, this also checks every index against its array.
    random = np.random.default_rng(seed)
    size = random.integers(3, 60)
    points = points_of(random.uniform(0, random.uniform(0.1, 25), size), random.normal(size=size))
    windows = Windows.for_durations(random.uniform(0.1, 0.3, 2), random.integers(1, 6), False)
    clearance = tree.SCATTER_CLEARANCE if shape[2] else tree.CLEARANCE
    shortest = (windows.widths[-1] + clearance) * windows.step * random.choice([1, 3, 30])
    periods = shortest * np.sort(1 + random.uniform(0, random.choice([0.002, 0.2]), 8))
    boxes = sweep(points, periods, windows, shape, copies, 1 if shape[2] else words)
    held = boxes[:, WEIGHT] * size
    np.testing.assert_allclose(held, held.round(), atol=0.1)
    assert np.all((held >= 0) & (held <= size))
    assert np.all(boxes[:, SUM] ** 2 < boxes[:, WEIGHT] * (1 - boxes[:, WEIGHT]) + 1e-3)


@pytest.mark.parametrize("likelihood", [False, True])
def test_scoring_one_window_in_eight_loses_next_to_nothing(likelihood):
    points = points_of(*planet(depth=0, size=2000))
    windows = Windows(1 / 128, np.array([4, 10, 15, 24, 40]), likelihood)
    periods, expected = np.arange(200, 230) / 128, np.empty((30, 4))
    reference.fold(points, periods, windows, expected)
    ratio = merit(sweep(points, periods, windows, SHAPES[0]), likelihood) / merit(
        expected, likelihood
    )
    assert np.median(ratio) == pytest.approx(1, abs=2e-3)
    assert ratio.min() > 0.93


@pytest.mark.compiled
@pytest.mark.parametrize("snr", [0, 15])
@pytest.mark.parametrize("name", ["ground", "tess", "tess_gaps", "kepler"])
def test_accuracy_on_the_workloads(name, snr):
    job = simulate(name, snr)
    periodogram = AoVTransitPeriodogram(job.t, job.y, job.dy)
    found = periodogram.power(job.periods, job.durations, method="tree")
    sample = np.union1d(np.arange(0, job.periods.size, 23), found.power.argsort()[-500:])
    exact = periodogram.power(job.periods[sample], job.durations, method="fold")
    assert found.best == exact.best
    even = sample % 23 == 0
    assert np.corrcoef(found.power[sample][even], exact.power[even])[0, 1] > 0.95
    assert found.power[sample][even].mean() == pytest.approx(exact.power[even].mean(), rel=0.02)


@pytest.mark.compiled
@given(
    seed=st.integers(0, 10**6),
    times=st.sampled_from([space_times, ground_times]),
    objective=st.sampled_from(["theta", "snr", "likelihood"]),
    depth=st.sampled_from([0, 0.0007, 0.05]),
    outliers=st.booleans(),
    durations=st.sampled_from([None, DURATIONS]),
)
def test_best_and_listed_peaks_are_exact(seed, times, objective, depth, outliers, durations):
    t, y, dy = planet(times, depth, seed)
    if outliers:
        y += dy * np.random.default_rng(seed).standard_t(2, t.size)
    periodogram = AoVTransitPeriodogram(t, y, dy)
    periods = periodogram.autoperiod(durations, 1.5, 5, grid="optimal")
    found, exact = (periodogram.power(periods, durations, objective, m) for m in ("tree", "fold"))
    assert found.power.argmax() == exact.power.argmax()
    assert found.best == exact.best
    before = found.power.copy()
    for count in (5, 9):
        peaks = found.peaks(count)
        np.testing.assert_array_equal(
            peaks["power"], exact.power[periods.searchsorted(peaks["period"])]
        )
    np.testing.assert_array_equal(found.power, before)


@pytest.mark.parametrize("edges", [1, 2])
@pytest.mark.parametrize("branch", [0, 12])
def test_leaves_keep_their_phase_where_they_span_many_cycles(branch, edges):
    t = np.arange(0, 60, 0.02)
    points = points_of(t, 1.0 - in_transit(t, 0.3345, 0.1, 0.2))
    periods = 0.3345 + np.linspace(-2e-3, 2e-3, 9)
    boxes = sweep(points, periods, Windows(0.01, np.array([10]), False), (3, branch, edges))
    assert explained(boxes)[4] > 0.85
    assert boxes[4, CENTRE] == pytest.approx(0.2, abs=0.006)


def test_leaves_in_half_bins_are_exact_where_they_shift_by_half_bins():
    # The leaf at cycle 16 moves by half a bin, for periods 1/32 of a bin to either side.
    random = np.random.default_rng(0)
    t = np.append(0, np.sort(random.uniform(8, 56, (2, 150))) + np.array([[0], [16 * 64]]))
    points, windows = points_of(t, random.normal(size=t.size)), Windows(1.0, np.array([1]), False)
    periods, expected = 64 + np.array([-1, 0, 1]) / 32, np.empty((3, 4))
    reference.fold(points, periods, windows, expected)
    whole, halves = (sweep(points, periods, windows, (2, 0, edges)) for edges in (1, 2))
    np.testing.assert_allclose(halves, expected, atol=2e-4)
    assert not np.allclose(whole, expected, atol=2e-4)


@pytest.mark.parametrize("bins", [40.3, 41.3, 42.3, 43.3])
@pytest.mark.parametrize("start", [-1, 0, 1, 2, 3])
def test_a_transit_at_phase_zero_keeps_its_height(bins, start):
    t = np.arange(0, 400, 0.1)
    points = points_of(t, 1.0 - in_transit(t, bins, 10, start + 5.6))
    boxes = sweep(points, np.array([bins]), Windows(1.0, np.array([10]), False), SHAPES[0], 4)
    assert explained(boxes)[0] > 0.85
    assert 0 <= boxes[0, CENTRE] < bins


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if not shape[2]])
def test_two_words_give_the_boxes_of_one(shape):
    points = points_of(*planet(ground_times, size=300))
    windows, periods = Windows(0.02, np.array([4, 9]), False), np.linspace(2.36, 2.38, 12)
    one, two = (sweep(points, periods, windows, shape, words=words) for words in (1, 2))
    np.testing.assert_allclose(explained(two), explained(one), rtol=0.02)


@pytest.mark.compiled
def test_tens_of_thousands_of_transits_keep_to_the_tree():
    t = np.arange(0, 1460, 0.0204)
    y = np.random.default_rng(0).normal(size=t.size)
    periodogram, periods = AoVTransitPeriodogram(t, y), np.linspace(0.05, 0.0501, 1000)
    extremes = Extremes(periodogram._data.points, 0.0003, np.array([10, 100]))
    assert extremes.shortest_for_one_word(periods, 0.15) > periods[-1]
    found, exact = (periodogram.power(periods, [0.003, 0.03], method=m) for m in ("tree", "fold"))
    assert found._search.spectrum.exact.mean() < 0.8
    assert np.corrcoef(found.power, exact.power)[0, 1] > 0.9
    assert found.best == exact.best


def test_fast_takes_the_tree_only_where_it_pays():
    periodogram = AoVTransitPeriodogram(*planet(size=20000))
    time, windows = periodogram._data.time, Windows.for_durations(np.array(DURATIONS), 10, False)
    assert all(s.shape for s in planning.plan(time, np.linspace(1, 3, 2000), windows, False))
    # Few points, few bins and periods far apart leave nothing to share.
    sparse, narrow = np.linspace(0, 1e3, 9), Windows(0.1, np.array([1]), False)
    assert not any(s.shape for s in planning.plan(sparse, np.array([1.0, 3.0]), narrow, False))


def test_one_period_many_times_over_has_a_plan():
    time, windows = np.linspace(0, 27, 5000), Windows(0.01, np.array([10]), False)
    (stretch,) = planning.plan(time, np.full(500, 2.0), windows, False)
    assert stretch.shape.leaf
    assert 0 < stretch.cost < planning.fold_cost(time.size, 2.0, windows)


def test_tree_refines_its_peak_and_folds_periods_too_short_for_it():
    periodogram = AoVTransitPeriodogram(*planet(size=300))
    periods = np.append(np.linspace(2.3, 2.45, 40), 0.21)
    found, exact = (periodogram.power(periods, DURATIONS, method=m) for m in ("tree", "fold"))
    assert found.best == exact.best
    assert found.power[-1] == exact.power[-1]
    assert found.peaks(6)["theta"][0] == exact.best.theta


def test_weights_too_uneven_for_integers_are_folded_exactly():
    t, y, dy = planet(size=300)
    dy[7] *= 1e-4
    periodogram, periods = AoVTransitPeriodogram(t, y, dy), np.linspace(2.3, 2.45, 40)
    assert_same(*(periodogram.power(periods, 0.12, method=m) for m in ("tree", "fold")))


def test_sparse_points_are_scattered_unless_the_tree_has_two_words():
    job = simulate("ground")
    time, windows = job.t - job.t[0], Windows.for_durations(job.durations, 10, False)

    def edges(**options):
        plan = planning.plan(time, job.periods[:20_000], windows, True, **options)
        return {stretch.shape.scatter for stretch in plan}

    assert [edges(), edges(words=2)] == [{2}, {0}]


def test_only_a_short_search_of_periods_that_suit_rows_goes_unplanned():
    time, windows = np.linspace(0, 27, 20_000), Windows(0.02, np.array([2, 10]), False)
    (stretch,) = planning.flat_plan(time, np.geomspace(0.5, 13, 1000), windows)
    assert stretch[:2] == (0, 1000)
    assert not stretch.shape.leaf
    assert not planning.flat_plan(time, np.geomspace(0.5, 13, 10_000), windows)
    assert not planning.flat_plan(time, np.geomspace(0.3, 13, 1000), windows)

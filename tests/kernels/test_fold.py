"""The exact fold against a brute-force oracle, the NumPy reference and astropy."""

import numpy as np
import pytest
from astropy.timeseries import BoxLeastSquares
from hypothesis import given
from hypothesis import strategies as st
from light_curves import DURATIONS, assert_same, ground_times, planet, space_times
from scipy import stats

from astropy_aovtr import AoVTransitPeriodogram


def brute_force(t, y, dy, period, durations, oversample, objective):
    """Try every window with a mask, from the definitions."""
    w = dy**-2
    x = y - np.average(y, weights=w)
    step = min(durations) / oversample
    best = 0.0
    for duration in durations:
        width = min(round(duration / step), int(period / step)) * step
        for start in np.arange(int(period / step) + 1) * step:
            inside = (t - t.min() - start + 1e-6 * step) % period < width
            if inside.any() and not inside.all() and (w * x)[inside].sum() < 0:
                share = w[inside].sum() / w.sum()
                delta = (w * x)[inside].sum() ** 2 / (w[inside].sum() * (1 - share))
                value = {
                    "theta": (t.size - 2) * delta / (w @ x**2 - delta),
                    "snr": np.sqrt(delta),
                    "likelihood": delta / (1 - share) / 2,
                }[objective]
                best = max(best, value)
    return best


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(4, 700),
    oversample=st.integers(1, 7),
    objective=st.sampled_from(["theta", "snr", "likelihood"]),
)
def test_fold_equals_brute_force_and_slow(seed, size, oversample, objective):
    random = np.random.default_rng(seed)
    t, y, dy = random.uniform(-9, 30, size), random.normal(size=size), random.uniform(0.3, 3, size)
    durations = random.uniform(0.15, 0.6, 2)
    periods = np.append(random.uniform(0.6, 4, 3), durations.max() * 1.001)
    periodogram = AoVTransitPeriodogram(t, y, dy)
    fold = periodogram.power(periods, durations, objective, "fold", oversample)
    expected = [brute_force(t, y, dy, p, durations, oversample, objective) for p in periods]
    np.testing.assert_allclose(fold.power, expected, rtol=1e-8)
    assert_same(fold, periodogram.power(periods, durations, objective, "slow", oversample))


@pytest.mark.parametrize("times", [space_times, ground_times])
@pytest.mark.parametrize("durations", [DURATIONS, None])
def test_fold_equals_slow_where_windows_tie(times, durations):
    periodogram = AoVTransitPeriodogram(*planet(times, size=150))
    periods = np.append(np.geomspace(0.5, 40, 40), [1, 2, 0.8])
    fold, slow = (periodogram.power(periods, durations, method=m) for m in ("fold", "slow"))
    assert_same(fold, slow, rtol=1e-12)


@pytest.mark.parametrize("objective", ["snr", "likelihood"])
def test_fold_equals_astropy_away_from_the_wrap(objective):
    t, y, dy = planet()
    t = t + np.random.default_rng(0).uniform(0, 1e-3, t.size)  # no point on a bin's edge
    periods = np.linspace(1, 5, 60)
    ours = AoVTransitPeriodogram(t, y, dy).power(periods, DURATIONS, objective, "fold")
    theirs = BoxLeastSquares(t, y, dy).power(periods, DURATIONS, objective)
    # BLS wraps a window round the end of the period only roughly.
    phases = np.array([ours.transit_time, theirs.transit_time]) - t.min()
    clear = np.all((phases > 0.11) & (phases < periods - 0.11), axis=0)
    assert clear.sum() > 40
    for key in theirs.keys() - {"objective"}:
        np.testing.assert_allclose(ours[key][clear], theirs[key][clear], rtol=1e-7, err_msg=key)


def test_worked_example():
    # The mean is 3 and χ² is 28. The two low points give Δ = 6² × 8 / (2 × 6) = 24.
    y = np.array([0, 5, 4, 3, 0, 3, 4, 5], float)
    best = AoVTransitPeriodogram(np.arange(8.0), y).power(4, 1, oversample=1).best
    assert best.depth == pytest.approx(4)
    assert best.theta == pytest.approx(6 * 24 / (28 - 24))
    assert best.q == pytest.approx(4 * stats.f.sf(36, 1, 6))


def test_every_box_holds_the_points_that_its_mask_does():
    t, y, dy = planet()  # an even cadence puts points on the edges of bins
    periodogram = AoVTransitPeriodogram(t, y, dy)
    results = periodogram.power(np.linspace(1, 9, 50), DURATIONS)
    for row in results.to_table():
        found = periodogram.compute_stats(row["period"], row["duration"], row["transit_time"])
        assert found["depth"] == pytest.approx((row["depth"], row["depth_err"]))


@pytest.mark.parametrize("spread", [0, 1, 12])
def test_a_few_periods_fold_to_the_very_numbers_that_many_do(spread):
    t, y, dy = planet(size=1300)
    random = np.random.default_rng(0)
    light_curve = random.permutation(t), y, dy * np.exp(spread * random.uniform(size=t.size))
    periods = np.linspace(1, 3, 6)
    few, many = (AoVTransitPeriodogram(*light_curve).power(p, 0.1) for p in (periods[:2], periods))
    for key in ("power", "depth", "transit_time"):
        np.testing.assert_array_equal(few[key], many[key][:2])

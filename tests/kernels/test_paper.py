"""The paper's procedure against an oracle written from its text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from light_curves import PERIOD, assert_same, ground_times, planet
from scipy import stats

from astropy_aovtr import AoVTransitPeriodogram


def oracle(t, y, dy, period, nh, ncov=2, min_count=5):
    """Return Θ, the depth, the ordinary AoV statistic and the elastic flag."""
    t, y, dy = (a[np.argsort(t, kind="stable")] for a in (t, y, dy))
    w, size, subbins = dy**-2.0, t.size, nh * ncov
    x = y - np.average(y, weights=w)
    phase = (t - t.mean()) / period % 1

    def members(subbin):
        return [(subbin - first) % subbins < ncov for first in range(subbins)]

    bins = members(np.floor(phase * subbins))
    elastic = min(inside.sum() for inside in bins) < min_count
    if elastic:
        bins = members(np.argsort(np.argsort(phase, kind="stable")) * subbins // size)
    inside = min(bins, key=lambda inside: np.average(x[inside], weights=w[inside]))
    a, b = (np.average(x[part], weights=w[part]) for part in (inside, ~inside))
    delta, chi2 = w[inside].sum() * a**2 + w[~inside].sum() * b**2, w @ x**2
    between = sum((w * x)[inside].sum() ** 2 / w[inside].sum() for inside in bins) / ncov
    aov = between / (nh - 1) / (chi2 - between) * (size - nh)
    return (size - 2) * delta / (chi2 - delta), b - a, aov, elastic


def check(t, y, dy, periods, **paper):
    periodogram = AoVTransitPeriodogram(t, y, dy)
    found = periodogram.power(periods, objective="aov", **paper)
    expected = np.array([oracle(t, y, dy, period, **paper) for period in periods]).T
    got = [found.theta, found.depth, found.power, found.elastic]
    np.testing.assert_allclose(got, expected, rtol=1e-8)
    assert_same(found, periodogram.power(periods, objective="aov", method="slow", **paper))
    return found


@given(
    seed=st.integers(0, 10**6),
    nh=st.integers(2, 14),
    ncov=st.integers(1, 5),
    min_count=st.integers(1, 8),
    size=st.integers(29, 250),
)
def test_the_procedure_equals_the_oracle(seed, nh, ncov, min_count, size):
    t, y, dy = (a[::-1] for a in planet(ground_times, seed=seed, size=size))
    periods = [np.inf, 1.0, 0.9999, PERIOD, 7.3, 5000]
    check(t.round(2), y, dy, periods[:1], nh=nh, ncov=ncov, min_count=min_count)
    check(t, y, dy, periods, nh=nh, ncov=ncov, min_count=min_count)


def test_the_procedure_on_ogle_times(data_folder):
    t, mag, dy = np.loadtxt(data_folder / "OGLE-TR-10.dat", unpack=True)
    found = check(t, -mag, dy, [0.5, 0.9973, 1.0, 2.0, 0.83, 3.10129, 5.77, 41.3], nh=30)
    assert 0 < found.elastic.sum() < 8


@pytest.mark.parametrize("period", [PERIOD, 1.0, 2.001, 55.0])
def test_the_model_draws_the_chosen_bin(period):
    t, y, dy = planet(ground_times)
    results = AoVTransitPeriodogram(t, y, dy).power(period, nh=20)
    assert results.elastic[0] == (period != PERIOD)
    assert np.ptp(results.model()) == pytest.approx(results.best.depth)
    assert t.min() <= results.best.transit_time < t.min() + period
    assert results.best.q == pytest.approx(
        min(1, 20 * stats.f.sf(results.best.theta, 1, t.size - 2))
    )


def test_zero_frequency_finds_a_single_dip():
    t, y, dy = planet(depth=0, size=600)
    y[np.abs(t - 20) < 0.6] -= 0.01
    periodogram = AoVTransitPeriodogram(t, y, dy)
    results = periodogram.power([3.3, np.inf, -np.inf], nh=20)
    best = results.best
    assert best.period == np.inf
    assert best.transit_time == pytest.approx(20, abs=0.4)
    assert np.ptp(results.model()) == pytest.approx(best.depth)
    np.testing.assert_array_equal(periodogram.model(t, *best[:3]), results.model())
    assert results.peaks()["period"].tolist() == [np.inf]
    assert results.false_alarm_probability() < 1e-20


@pytest.mark.parametrize("objective", ["theta", "aov"])
def test_each_period_keeps_its_best_nh(objective):
    periodogram, periods = AoVTransitPeriodogram(*planet(size=400)), np.linspace(1, 4, 25)
    both, *each = (
        periodogram.power(periods, objective=objective, nh=nh) for nh in ((15, 30), 15, 30)
    )
    first = each[0].power >= each[1].power
    assert 0 < first.sum() < first.size
    for key in ("power", "q", "duration", "transit_time"):
        np.testing.assert_array_equal(both[key], np.where(first, each[0][key], each[1][key]))


def test_variability_test_is_one_way_anova():
    t, y, _ = planet(size=500)
    found = AoVTransitPeriodogram(t[::-1], y[::-1]).variability_test(nh=12)
    number = np.arange(t.size) * 12 // t.size
    expected = stats.f_oneway(*(y[number == k] for k in range(12)))
    assert (found.theta, found.q) == pytest.approx(tuple(expected))
    assert AoVTransitPeriodogram(t, np.ones(t.size)).variability_test().q == 1


def test_variability_test_is_the_periodogram_at_zero_frequency():
    periodogram = AoVTransitPeriodogram(*planet(size=500))
    expected = periodogram.power(np.inf, objective="aov", nh=30, ncov=1).power[0]
    assert periodogram.variability_test().theta == pytest.approx(expected)


def test_figures_of_merit():
    random, t = np.random.default_rng(0), np.arange(900.0)
    dy = random.uniform(0.2, 5, t.size)
    gaussian = AoVTransitPeriodogram(t, dy * random.normal(size=t.size), dy).noise_merit()
    assert gaussian.trusted
    assert str(gaussian).startswith("Q can be trusted")
    y = -random.lognormal(size=t.size)
    skewed = AoVTransitPeriodogram(t, y).noise_merit()
    assert skewed.skewness_merit == pytest.approx(stats.skew(y) / (6 * np.sqrt(30)))
    assert skewed.kurtosis_merit == pytest.approx(stats.kurtosis(y) / (24 * 30))
    assert str(skewed).startswith("Q cannot be trusted")

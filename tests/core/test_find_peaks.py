"""The coarse pass against the full spectrum."""

import numpy as np
import pytest
from light_curves import DURATIONS, PERIOD, ground_times, planet, space_times

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.folding import refinement


@pytest.mark.compiled
@pytest.mark.parametrize("times", [space_times, ground_times])
@pytest.mark.parametrize("durations", [DURATIONS, None])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_peak_is_that_of_the_full_search(times, durations, seed):
    periodogram = AoVTransitPeriodogram(*planet(times, 0.0017, seed))
    limits = {"minimum_period": 0.8, "maximum_period": 9}
    found = periodogram.find_peaks(durations, **limits)
    expected = periodogram.autopower(durations, grid="optimal", **limits).peaks()
    assert found.colnames == expected.colnames
    assert len(found) == 5
    assert list(found[0]) == pytest.approx(list(expected[0]), rel=1e-2, abs=0)
    assert found["theta"][0] == expected["theta"][0]


@pytest.mark.parametrize("depth", [0, 0.003])
def test_every_row_is_exact(depth):
    periodogram = AoVTransitPeriodogram(*planet(depth=depth, size=300))
    found = periodogram.find_peaks(0.12, 3, minimum_period=2, maximum_period=2.8)
    exact = periodogram.power(found["period"], 0.12, method="slow")
    for name in ("theta", "depth", "transit_time", "q"):
        np.testing.assert_allclose(found[name], exact[name])
    assert np.all(np.diff(found["theta"]) <= 0)
    assert not depth or found["period"][0] == pytest.approx(PERIOD, rel=3e-3)


def test_a_constant_star_and_a_single_period():
    t, y, _ = planet(size=100)
    limits = {"minimum_period": 2, "maximum_period": 2.1}
    assert AoVTransitPeriodogram(t, np.ones(t.size)).find_peaks(0.1, **limits)["theta"].max() == 0
    found = AoVTransitPeriodogram(t, y).find_peaks(minimum_period=2, maximum_period=2)
    assert found["period"].tolist() == [2]


@pytest.mark.parametrize("shortest", [0.45, 2])
def test_a_first_pass_on_merged_points_changes_no_peak(monkeypatch, shortest):
    t = np.add.outer(np.arange(0, 9, 0.05), [0.001, 0.003, 0.005]).ravel()
    periodogram = AoVTransitPeriodogram(*planet(lambda _: t, 0.002))
    limits = {"minimum_period": shortest, "maximum_period": 1.3 * shortest}
    plain = periodogram.find_peaks(0.12, 2, **limits)
    monkeypatch.setattr(refinement, "_WORTH_MERGING", 0)
    assert periodogram.find_peaks(0.12, 2, **limits).pformat() == plain.pformat()


@pytest.mark.parametrize("baseline", [0.01, 0.3])
def test_rows_are_exact_at_periods_far_beyond_the_baseline(baseline):
    periodogram = AoVTransitPeriodogram(*planet(lambda random: random.uniform(0, baseline, 50)))
    found = periodogram.find_peaks(0.05, minimum_period=1, maximum_period=6)
    exact = periodogram.power(found["period"], 0.05, method="slow")
    np.testing.assert_allclose(found["theta"], exact["theta"])

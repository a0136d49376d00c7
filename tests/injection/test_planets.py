"""The planets that are drawn, and the rule by which one counts as found."""

import numpy as np
import pytest
from scipy.stats import kstest

from astropy_aovtr.injection.experiment import exposures_of, matches
from astropy_aovtr.injection.planets import Population, density_of
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import HostStar
from astropy_aovtr.reading.photometry import Photometry

SUN = HostStar(1.0, 1.0)


def test_periods_depths_and_phases_are_even_and_more_trials_only_add():
    population = Population((1, 100), (1e-5, 0.1), False, SUN, 1.0)
    planets = population.draw(300, 4, 50.0)
    period, epoch, _, impact, _ = np.array([planet.orbit for planet in planets]).T
    depth = np.array([planet.depth for planet in planets])
    shares = [np.log10(period) / 2, (np.log10(depth) + 5) / 4, (epoch - 50) / period + 0.5]
    assert all(kstest(share, "uniform").pvalue > 0.01 for share in [*shares, impact / 0.9])
    assert population.draw(5, 4, 50.0) == planets[:5] != population.draw(5, 5, 50.0)


@pytest.mark.parametrize(("sizes", "by_radius"), [((1e-6, 0.99), False), ((0.3, 150), True)])
@pytest.mark.parametrize("density", [1e-4, 50.0])
def test_the_depth_is_that_of_the_injected_light_curve(sizes, by_radius, density):
    for orbit, depth, _ in Population((0.3, 30), sizes, by_radius, SUN, density).draw(40, 0, 0.0):
        t = orbit.transit_time + np.array([0, orbit.period / 4])
        light = transit_flux(t, orbit, SUN.limb_darkening)
        assert 1 - light == pytest.approx([depth, 0], rel=1e-5)


def test_the_earth_transits_the_sun_as_it_should():
    ((orbit, depth, _),) = Population((365.25, 365.25), (1, 1), True, SUN, 1.0).draw(1, 0, 0.0)
    assert orbit.radius_ratio == pytest.approx(1 / 109.1, rel=1e-3) and 6e-5 < depth < 1.1e-4
    assert 24 * orbit._replace(impact=0).total_duration == pytest.approx(13.1, abs=0.05)


def test_the_density_comes_from_the_best_that_is_known():
    assert density_of(HostStar(2.0, 1.6), (1, 4)) == pytest.approx(0.2)
    assert density_of(HostStar(0.5), (1, 4)) == 2
    assert [density_of(star, None) for star in (HostStar(0.5), HostStar())] == [4, 1]


def test_each_data_set_has_its_own_exposure_and_snapshots_have_none():
    t = np.r_[np.arange(9) * 0.02, 5 + np.arange(9) * 0.001, 9 + np.arange(9), 30]
    data = Photometry(t, t, None, np.repeat([0, 1, 2, 3], [9, 9, 9, 1]))
    assert exposures_of(data) == pytest.approx(np.repeat([0.02, 0.001, 0], [9, 9, 10]))


@pytest.mark.parametrize(
    ("changes", "cycles", "expected"),
    [
        ({}, range(9), True),
        ({"period": 3.005, "transit_time": 12.02}, range(9), True),
        ({"period": 3.05, "transit_time": 12.0}, range(9), False),
        ({"transit_time": 1.0}, range(9), False),
        ({"period": 6.0}, range(9), False),
        ({"period": 1.5}, range(9), False),
        ({"period": 6.0}, (0, 2), False),
        ({"period": 6.0, "flags": "ambiguous_period"}, (0, 2), True),
        ({"period": 7.0, "flags": "ambiguous_period"}, (0, 2), False),
        ({"period": 20.0, "disposition": "single transit"}, (0,), True),
        ({"disposition": "single transit"}, (1,), False),
        ({}, (), False),
    ],
)
def test_a_row_must_have_the_planets_period_and_times(changes, cycles, expected):
    row = {"period": 3.0, "transit_time": 0.0, "flags": "", "disposition": "noise"} | changes
    assert matches(row, Orbit(3.0, 0.0, 0.05, 0.2, 9.0), 3.0 * np.array(cycles)) == expected

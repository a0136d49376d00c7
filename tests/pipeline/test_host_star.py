"""The star's parameters, from options and headers, and what follows from them."""

import astropy.units as u
import numpy as np
import pytest

from astropy_aovtr.pipeline.host_star import HostStar, scaled_axis

SUN = {"RADIUS": 1.0, "TEFF": 5772, "LOGG": 4.438}


def test_the_earth_round_the_sun():
    sun = HostStar().with_header(SUN)
    assert sun.from_header == ("radius", "mass", "temperature")
    assert (sun.mass, sun.density, sun.insolation(365.25, 9)) == pytest.approx((1, 1, 1), rel=1e-3)
    assert sun.planet_radius(0.009168, 0) == pytest.approx((1, 0.05), rel=1e-3)
    assert scaled_axis(365.25, 1) == pytest.approx(215.03, rel=1e-4)


def test_options_take_quantities_and_outrank_the_header():
    star = HostStar.from_options(radius=2 * 695_700 * u.km, temperature=4000).with_header(SUN)
    assert star[:3] == pytest.approx((2, 1, 4000), rel=1e-3) and star.from_header == ("mass",)
    assert star.density == pytest.approx(1 / 8, rel=1e-3)
    assert star.planet_radius(0.1, 0.01) == pytest.approx((21.82, 2.182), rel=1e-3)
    assert HostStar(radius=2).with_header({"LOGG": 4.438}).mass == pytest.approx(4, rel=1e-3)


def test_without_a_mass_the_transit_gives_the_distance():
    assert HostStar(1, None, 2 * 5772).insolation(365.25, 8) == pytest.approx(4, rel=1e-3)
    assert HostStar(radius=1).insolation(3, 1) is None
    assert HostStar().planet_radius(0.1, 0.01) is None and HostStar(mass=1).density is None


NONSENSE = [np.nan, np.inf, -999, 1e9, "n/a", "", True, [1, 2], 3 * u.s, np.ma.masked, 1j]


@pytest.mark.parametrize("value", [*NONSENSE, None, 0])
def test_nonsense_in_a_header_is_ignored(value):
    assert HostStar().with_header(dict.fromkeys(SUN, value)) == HostStar()
    assert HostStar().with_header(SUN | {"LOGG": value}).mass is None


@pytest.mark.parametrize("value", [*NONSENSE, 0])
@pytest.mark.parametrize("name", ["radius", "mass", "temperature"])
def test_nonsense_in_an_option_is_refused(name, value):
    with pytest.raises(ValueError, match=f"stellar_{name} must be one number from .*; got"):
        HostStar.from_options(**{name: value})


def test_limb_darkening_is_physical_and_fades_in_hot_stars():
    u1, u2 = np.transpose([HostStar(temperature=t).limb_darkening for t in np.geomspace(2e3, 1e5)])
    assert np.all((u1 > 0) & (u2 > 0) & (u1 + u2 < 1)) and u1[-1] + u2[-1] < 0.3
    assert HostStar().limb_darkening == HostStar(temperature=5772).limb_darkening

"""The limb-darkened model, against a sum over rings and against exoplanet-core."""

import numpy as np
import pytest

from astropy_aovtr.kernels.transits import limb_darkening as model
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, hidden_light, transit_flux

LAWS = [(0.0, 0.0), (0.4, 0.25), (0.9, -0.1), (0.1, 0.6)]
RATIOS = [0.003, 0.1, 0.5, 1.0, 1.3, 10.0]
TOLERANCE = 1e-4  # of the depth: what the kernel's eight nodes promise


def ring_sum(z, k, u1, u2, rings=40_000):
    """The oracle: each thin ring of the star loses the arc that lies behind the disc."""
    inner, outer = np.clip([z - k, z + k], 0, 1)
    r = inner + (outer - inner) * (np.arange(rings) + 0.5) / rings
    arc = 2 * np.arccos(np.clip((r**2 + z**2 - k**2) / (2 * r * max(z, 1e-12)), -1, 1))
    dark = 1 - np.sqrt(1 - r**2)
    light = np.mean((1 - u1 * dark - u2 * dark**2) * arc * r) * (outer - inner)
    return light / (np.pi * (1 - u1 / 3 - u2 / 6))


def separations(t, orbit):
    """Project the orbit on the sky; the disc is far away while it is behind the star."""
    phase = 2 * np.pi * (t - orbit.transit_time) / orbit.period
    z = np.hypot(orbit.semi_major_axis * np.sin(phase), orbit.impact * np.cos(phase))
    return np.where(np.cos(phase) > 0, z, 1e3)


@pytest.mark.parametrize("k", RATIOS)
@pytest.mark.parametrize("law", LAWS)
def test_hidden_light_equals_a_sum_over_rings(k, law):
    z = np.r_[0, k, 1, abs(1 - k) + 2 * min(k, 1) * np.linspace(-0.2, 1.1, 14).clip(0), k / 3]
    expected = np.array([ring_sum(each, k, *law) for each in z])
    found = [hidden_light(each**2, k, *law)[0] for each in z]
    np.testing.assert_allclose(found, expected, rtol=0, atol=TOLERANCE * expected.max())


@pytest.mark.parametrize("k", RATIOS)
@pytest.mark.parametrize("share", [0, 0.6, 0.9])
def test_light_curves_equal_exoplanet_core(k, share):
    core = pytest.importorskip("exoplanet_core")
    orbit = Orbit(3.1, 2457001.3, k, share * (1 + k), 5 * (1 + k))
    t = orbit.transit_time + np.r_[np.linspace(-0.12, 0.12, 201) + 7 * 3.1, 1.55, -1.54]
    for law in LAWS:
        dip = core.quad_limbdark_light_curve(*law, separations(t, orbit), np.full(t.size, k))
        found = transit_flux(t, orbit, law) - 1
        np.testing.assert_allclose(found, dip, rtol=0, atol=TOLERANCE * -dip.min())


@pytest.mark.parametrize("minutes", [2, 30, 400])
def test_exposures_are_averaged(minutes):
    orbit, law, exposure = Orbit(3.0, 0.0, 0.05, 0.4, 10.0), LAWS[1], minutes / 1440
    t = np.linspace(0, 0.06 + exposure / 2, 25)
    instants = t[:, None] + exposure * ((np.arange(400) + 0.5) / 400 - 0.5)
    expected = transit_flux(instants, orbit, law).mean(axis=1)
    # An exposure that holds the whole transit has few samples on the ingress.
    tolerance = (1e-3 if minutes <= 30 else 1e-2) * orbit.radius_ratio**2
    np.testing.assert_allclose(transit_flux(t, orbit, law, exposure), expected, 0, tolerance)


def test_each_point_may_have_its_own_exposure():
    orbit, t = Orbit(3.0, 0.0, 0.1, 0.0, 10.0), np.full(2, 0.055)  # just after the last contact
    sharp, blurred = transit_flux(t, orbit, LAWS[1], np.array([0, 0.02]))
    assert sharp == 1 and blurred == transit_flux(t, orbit, LAWS[1], 0.02)[0] < 1


@pytest.mark.parametrize(("k", "impact"), [(0.1, 0.3), (0.2, 0.95), (1.5, 0.8)])
def test_slopes_equal_differences(k, impact):
    t = np.linspace(5.8, 6.2, 80)

    def rows(time, period, ratio, impact2, speed2, u1, u2):
        orbit = Orbit(period, time, ratio, impact2**0.5, (speed2 + impact2) ** 0.5)
        return model.dip_and_slopes(t, orbit, (u1, u2), np.full(t.size, 0.01), 3)

    values = np.array([0.01, 3.0, k, impact**2, 60.0, 0.4, 0.25])
    for step, slope in zip(1e-6 * np.eye(7), rows(*values)[1:], strict=True):
        expected = (rows(*values + step)[model.DIP] - rows(*values - step)[model.DIP]) / 2e-6
        # Slopes integrate μ itself, which is steep at the limb; a fit needs no more than this.
        np.testing.assert_allclose(slope, expected, rtol=0, atol=2e-3 * abs(expected).max())


def test_contacts():
    orbit = Orbit(100.0, 0.0, 0.1, 0.0, 1000 / (2 * np.pi))  # it moves ten radii a day
    assert (orbit.total_duration, orbit.ingress) == pytest.approx((0.22, 0.02), rel=1e-4)
    assert np.all(
        transit_flux(np.linspace(-1, 1, 9), orbit._replace(impact=1.2), LAWS[1], 0.1) == 1
    )


@pytest.mark.parametrize(
    "change", [{"period": 0}, {"radius_ratio": -1}, {"impact": 11}, {"transit_time": np.nan}]
)
def test_an_impossible_orbit_is_refused(change):
    with pytest.raises(ValueError, match="an orbit needs"):
        transit_flux(np.zeros(1), Orbit(3, 0, 0.1, 0, 10)._replace(**change), LAWS[1])

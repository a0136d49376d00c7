"""Simulated stars for the tests of the search, and short ways to search them."""

import numpy as np
import pytest
from astropy.table import Table
from scipy.signal import lfilter

from astropy_aovtr import search
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import HostStar, scaled_axis
from astropy_aovtr.pipeline.noise.light_curve import LightCurve
from astropy_aovtr.pipeline.noise.noise_fit import first_fit
from astropy_aovtr.reading.photometry import Photometry
from astropy_aovtr.simulation.stars import NOISE, dips, night_times, sector_times

SPACE = sector_times(minutes=20)
FINE = sector_times()
GROUND = night_times(np.random.default_rng(1), seasons=2, nights=45)
# Short enough to search with the JIT off.
BRIEF = np.arange(0, 9, 0.03)
QUICK = {"minimum_period": 1.2, "maximum_period": 2.5}


def noise(t, seed=0, level=NOISE):
    return np.random.default_rng(seed).normal(1, level, t.size)


def brief_planet():
    return noise(BRIEF) - 0.01 * dips(BRIEF, 1.7, 0.4, 0.12)


def once(t, time, duration):
    return dips(t, 1e5, time, duration)


def wave(t, period, peak=0.0):
    return np.cos(2 * np.pi * (t - peak) / period)


def oscillations(t, frequency, lifetime, seed=0):
    """Return a mode of unit variance that is kicked at random, and dies away in ``lifetime``."""
    grid = np.arange(t[0] - 3 * lifetime, t[-1] + 0.002, 0.001)
    kicks = np.random.default_rng(seed + 1000).standard_normal(grid.size)
    turn = np.exp(0.001 * (2j * np.pi * frequency - 1 / lifetime))
    mode = np.interp(t, grid, lfilter([1], [1, -turn], kicks).real)
    return mode / mode.std()


def flares(t, count, seed=0):
    """Return sudden rises of up to 3%, which fade in under an hour."""
    rng = np.random.default_rng(seed + 2000)
    since = t[:, None] - rng.choice(t, count)
    fading = np.exp(-np.abs(since) / rng.uniform(0.005, 0.03, count))
    return (fading * (since >= 0)) @ rng.uniform(0.003, 0.03, count)


def limb_darkened(t, period, ratio, impact=0.3, density=1.0, time=1.0):
    """Return the change of flux as a dark body crosses a star like the Sun."""
    orbit = Orbit(period, time, ratio, impact, scaled_axis(period, density))
    return transit_flux(t, orbit, HostStar().limb_darkening, np.median(np.diff(t))) - 1


def night(ratio, middle=2460400.68, seed=0):
    """Return six hours through a changing airmass, with a transit unless ``ratio`` is 0."""
    t = 2460400.55 + np.arange(360) / 1440
    airmass = 1.05 / np.cos(5 * (t - t[120]))
    flux = noise(t, seed) * (1 - 0.02 * airmass)
    flux *= 1 + (limb_darkened(t, 3.3, ratio, time=middle) if ratio else 0)
    return Table({"BJD_TDB": t, "flux": flux, "AIRMASS": airmass})


def residuals_of(t, flux, group=None):
    """Fit the model of the noise, in bins of ten minutes."""
    data = Photometry(t, flux, None, np.zeros(t.size, int) if group is None else group)
    return first_fit(LightCurve(data), 10 / 1440, True)


def searched(t, flux, **keywords):
    return search((t, flux), **{"threads": 1} | keywords)


def rows(t, flux, **keywords):
    return searched(t, flux, **keywords).to_dict()["candidates"]


def best(t, flux, **keywords):
    return rows(t, flux, **{"max_candidates": 1} | keywords)[0]


def significant_periods(t, flux, **keywords):
    return sorted(row["period"] for row in rows(t, flux, **keywords) if row["significant"])


def assert_found(row, period, disposition="planet candidate"):
    found = row["period"], row["disposition"]
    assert found == (pytest.approx(period, rel=2e-3), disposition), row
    assert row["significant"], row

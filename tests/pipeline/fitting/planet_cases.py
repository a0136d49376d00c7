"""Limb-darkened planets under a trend, with a whitener and a rough start for their fit."""

from typing import NamedTuple

import numpy as np

from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.fitting.model import TransitModel
from astropy_aovtr.pipeline.fitting.model_fit import Problem
from astropy_aovtr.pipeline.fitting.posterior import posterior_of
from astropy_aovtr.pipeline.fitting.problem import FitData, Limits
from astropy_aovtr.pipeline.host_star import HostStar, scaled_axis
from astropy_aovtr.pipeline.noise.light_curve import Points
from astropy_aovtr.pipeline.target import Target
from astropy_aovtr.utilities.trapezoid import Transit


def local_polynomials(t, epochs, sigma, degree=1):
    """Return a whitener that takes a polynomial out of each transit's points."""
    first = np.flatnonzero(np.diff(epochs, prepend=-np.inf))
    counts = np.diff(first, append=t.size)
    basis = np.zeros((degree + 1, t.size))
    for a, n in zip(first, counts, strict=True):
        q = np.linalg.qr(np.vander(t[a : a + n] - t[a], degree + 1, increasing=True))[0]
        basis[: q.shape[1], a : a + n] = q.T

    def whiten(rows):
        for vector in basis:
            rows = rows - np.add.reduceat(rows * vector, first, -1).repeat(counts, -1) * vector
        return rows / sigma

    return whiten


def fit_planet(t, dip, whiten, start, exposure, law, periods=(0, np.inf), dilution=0.0):
    """Return the posterior of the transits near ``start``."""
    ones, zeros = np.ones(t.size), np.zeros(t.size, int)
    bins = Points(t, dip, ones, exposure * ones, ones, zeros, zeros, zeros, zeros[:, None])
    model = TransitModel.like(start, Target(None, HostStar(), True), np.array([dilution]))
    return posterior_of(Problem(FitData(t, bins, whiten, whiten(dip)), model, Limits(periods), law))


class Case(NamedTuple):
    orbit: Orbit
    density: float
    arguments: tuple


def case(rng, snr, ratio=None, impact=None, minutes=None, period=None, nightly=False, noise=1):
    """Draw a star and a planet. The fit is told the limb darkening to about 0.1 only."""
    ratio = ratio or np.exp(rng.uniform(np.log(0.02), np.log(0.15)))
    impact = rng.uniform(0, 0.9) if impact is None else impact
    period = period or np.exp(rng.uniform(np.log(1.5), np.log(12)))
    exposure = (minutes or rng.choice([2, 6, 10, 30])) / 1440
    density = np.exp(rng.uniform(np.log(0.3), np.log(5)))
    guess = HostStar(temperature=rng.uniform(3500, 7000)).limb_darkening
    limb, u2 = np.clip(rng.normal([sum(guess), guess[1]], 0.1), [0.1, -0.1], [0.95, 0.55])
    middle = 2459013 + rng.uniform(0, 1)
    orbit = Orbit(period, middle, ratio, impact, scaled_axis(period, density))
    t = 2459000 + np.arange(0, 27, exposure)
    if nightly:
        t = 2458900 + np.sort(
            rng.choice(250, 150, replace=False)[:, None] + rng.uniform(0, 0.3, (150, 25)), None
        )
    width = orbit.total_duration - orbit.ingress
    start = Transit(period, middle, width)
    t = t[abs(start.offsets(t)) < min(2 * orbit.total_duration + exposure, period / 2)]
    dip = transit_flux(t, orbit, (limb - u2, u2), exposure) - 1
    epochs, degree = start.epochs(t), 0 if nightly else 1
    sigma = np.linalg.norm(local_polynomials(t, epochs, 1, degree)(dip)) / snr
    slip = rng.normal(size=4) / min(snr, 60)
    start = Transit(
        period + 0.3 * slip[0] * width / max(abs(epochs).max(), 1) * (np.ptp(epochs) > 0),
        middle + 0.3 * slip[1] * width,
        width * np.exp(slip[2]),
        -0.92 * dip.min() * np.exp(slip[3]),
        rng.uniform(0.05, 0.5),
    )
    dip += noise * rng.normal(0, sigma, t.size) + 0.003 * (np.sin(epochs) + degree * (t - middle))
    whiten = local_polynomials(t, epochs, sigma, degree)
    return Case(orbit, density, (t, dip, whiten, start, exposure, guess))

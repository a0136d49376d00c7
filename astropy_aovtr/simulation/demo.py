"""A simulated star, for the demonstration."""

import numpy as np
from astropy.table import Table

from ..utilities.trapezoid import Transit

PLANETS = (Transit(3.7124, 1.3, 0.11, 0.0030, 0.15), Transit(8.1530, 2.9, 0.14, 0.0012, 0.12))


def spotted_star() -> Table:
    """Return a TESS-like sector of a spotted, flaring star with two planets."""
    rng = np.random.default_rng(2006)
    t = np.arange(0, 27, 2 / 1440)
    t = t[np.abs(t - 13.7) > 0.5]
    turn = 2 * np.pi * t / 5.9
    flux = 1 + 0.008 * (1 + t / 60) * np.sin(turn) + 0.003 * np.sin(2 * turn + 1)
    for start in rng.uniform(0.5, 27, 3):
        flux += 0.01 * np.exp(-np.abs(t - start) / 0.01) * (t > start)
    flux *= 1 + sum(planet.model(t) for planet in PLANETS)
    error = np.full(t.size, 1e-3)
    columns = {"time": t, "flux": rng.normal(flux, error), "flux_err": error}
    return Table(columns, meta={"OBJECT": "simulated star"})

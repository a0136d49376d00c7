"""Seeded light curves with the sampling of four kinds of survey; speed is stated on these."""

from typing import NamedTuple

import numpy as np

from .stars import dips

INGRESS = 0.12  # of the duration


class Survey(NamedTuple):
    """What is searched for in one kind of survey, in days."""

    durations: tuple[float, ...]
    minimum_period: float
    maximum_period: float
    planet_period: float


SURVEYS = {
    "ground": Survey((0.06, 0.09, 0.13), 0.8, 10, 3.1013),
    "tess": Survey((0.04, 0.06, 0.09, 0.13, 0.2), 0.5, 13, 3.1013),
    "tess_gaps": Survey((0.06, 0.09, 0.13, 0.2), 0.5, 30, 8.7717),
    "kepler": Survey((0.08, 0.12, 0.18, 0.27, 0.4), 0.8, 100, 8.7717),
}


class Workload(NamedTuple):
    """A light curve, its search, and the period of the planet in it."""

    t: np.ndarray
    y: np.ndarray
    dy: np.ndarray
    durations: np.ndarray
    limits: dict[str, float]
    true_period: float

    @property
    def periods(self) -> np.ndarray:
        """Periods whose neighbours drift by a third of the shortest duration."""
        low, high = np.log([self.limits["minimum_period"], self.limits["maximum_period"]])
        return np.exp(np.arange(low, high, self.durations[0] / (3 * np.ptp(self.t))))

    def is_recovered(self, period: float) -> bool:
        """Tell whether a period keeps within two durations of the planet's over the baseline."""
        return bool(abs(period / self.true_period - 1) * np.ptp(self.t) < 2 * self.durations[1])


def sampling(name: str, random: np.random.Generator) -> np.ndarray:
    """Return the times of a survey."""
    if name == "ground":  # three seasons of 25 nights, 16 points a night
        nights = np.ravel([random.choice(100, 25, replace=False) + year for year in (0, 365, 730)])
        return np.sort(nights.repeat(16) + random.uniform(0, 0.3, 16 * nights.size))
    if name == "kepler":  # four years, less quarterly rolls, monthly downlinks and 2% of the rest
        t = np.arange(0, 1460, 0.020434)
        lost = (random.random(t.size) <= 0.02) | (t % 93 <= 3) | (t % 31 <= 0.8)
        return t[~lost]
    t = np.arange(0, 27, 2 / 1440)
    starts = [0.0] if name == "tess" else [0, 27.4, 383, 740, 767.4]
    return np.add.outer(starts, t[abs(t - 13.5) > 0.7]).ravel()


def simulate(name: str, snr: float = 15.0, seed: int = 0, period: float | None = None) -> Workload:
    """Return a light curve with uneven white noise and one planet of the given S/N."""
    survey, random = SURVEYS[name], np.random.default_rng(seed)
    period = period or survey.planet_period
    t = sampling(name, random)
    dy = random.uniform(0.8, 1.25, t.size) * 1e-3
    dip = dips(t, period, random.uniform(0, period), survey.durations[1], INGRESS)
    y = 1 - dip * snr / max(np.linalg.norm(dip / dy), 1.0) + dy * random.standard_normal(t.size)
    limits = {"minimum_period": survey.minimum_period, "maximum_period": survey.maximum_period}
    return Workload(t, y, dy, np.array(survey.durations), limits, period)

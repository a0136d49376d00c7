"""Searches of pure noise, on which false-alarm probabilities are checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..periodogram import AoVTransitPeriodogram
from ..results import AoVTransitResults
from .workloads import sampling


def _seasons(random: np.random.Generator) -> np.ndarray:
    return sampling("ground", random)


def _season(random: np.random.Generator) -> np.ndarray:
    return _seasons(random)[:400]


def _nightly(random: np.random.Generator) -> np.ndarray:
    nights = np.flatnonzero((np.arange(730) % 365 < 240) & (random.random(730) < 0.7))
    return nights + random.uniform(0, 0.3, nights.size)


def _sector(random: np.random.Generator) -> np.ndarray:
    return sampling("tess", random)[::5]


def _sectors(random: np.random.Generator) -> np.ndarray:
    return sampling("tess_gaps", random)[::15]


SAMPLINGS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "3 seasons": _seasons,
    "1 season": _season,
    "1 a night": _nightly,
    "1 sector": _sector,
    "5 sectors": _sectors,
}


def noise_peaks(
    t: np.ndarray, options: dict[str, Any], searches: int, random: np.random.Generator
) -> tuple[AoVTransitResults, np.ndarray]:
    """Return one search of white noise with uneven errors, and the highest Θ of many."""
    dy = random.uniform(0.7, 1.4, t.size)
    highest = np.empty(searches)
    for trial in range(searches):
        periodogram = AoVTransitPeriodogram(t, dy * random.standard_normal(t.size), dy)
        results = periodogram.autopower(**options, progress=False)
        highest[trial] = results.best.theta
    return results, highest

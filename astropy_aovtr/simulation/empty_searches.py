"""Searches of pure noise, on which false-alarm probabilities are checked."""

from collections.abc import Callable, Iterator
from itertools import accumulate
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


def correlated_noise(t: np.ndarray, timescale: float, random: np.random.Generator) -> np.ndarray:
    """Return Gaussian noise of unit variance, whose correlation falls by e in ``timescale``."""
    kept = np.exp(-np.diff(t, prepend=-np.inf) / timescale)
    kicks = np.sqrt(1 - kept**2) * random.standard_normal(t.size)
    steps = zip(kept.tolist(), kicks.tolist(), strict=True)
    return np.array([*accumulate(steps, lambda x, step: step[0] * x + step[1], initial=0.0)][1:])


def noise_searches(
    times: str, red: tuple[float, float] | None, options: dict[str, Any], seed: Any
) -> Iterator[AoVTransitResults]:
    """Yield searches of white noise with uneven errors near 1, plus red (scatter, timescale)."""
    random = np.random.default_rng(seed)
    while True:
        t = SAMPLINGS[times](random)
        dy = random.uniform(0.7, 1.4, t.size)
        y = dy * random.standard_normal(t.size)
        if red:
            y += red[0] * correlated_noise(t, red[1], random)
        yield AoVTransitPeriodogram(t, y, dy).autopower(**options, threads=1, progress=False)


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

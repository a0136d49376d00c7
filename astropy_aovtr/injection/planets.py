"""Draw the planets to inject."""

import math
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from scipy.optimize import brentq

from ..kernels.transits.limb_darkening import Orbit, hidden_light
from ..pipeline.host_star import HostStar, scaled_axis

Range = tuple[float, float]

_LARGEST_IMPACT = 0.9  # beyond it, even a small planet's transit is grazing or very short
_CLOSEST_ORBIT = 2.0  # stellar radii, or a giant's short periods would lie inside it
# A star of known radius alone is taken for a dwarf, whose mass is about its radius in solar units.
# Larger stars are evolved rather than heavier than this.
_HEAVIEST_GUESS = 1.4
_ORBITS_PER_SWING = (10, 100)  # as for pairs some per cent from a resonance


class Variation(NamedTuple):
    """A sinusoid by which transits come late."""

    amplitude: float = 0.0
    period: float = 1.0
    phase: float = 0.0

    def late(self, orbit: Orbit, cycles: np.ndarray) -> np.ndarray:
        """Return how late the transits are that come so many orbits after the ephemeris's."""
        return self.amplitude * np.sin(
            2 * np.pi * (cycles * orbit.period / self.period + self.phase)
        )


class Planet(NamedTuple):
    """An orbit, the depth at the middle of its transit, and how its times vary."""

    orbit: Orbit
    depth: float
    variation: Variation = Variation()


class Variations(NamedTuple):
    """The ranges of the amplitude and the period of timing variations, in days."""

    amplitudes: Range
    periods: Range | None

    def draw(self, period: float, shares: list[float]) -> Variation:
        """Return that of a planet of this period, from three numbers between 0 and 1."""
        periods = self.periods or (_ORBITS_PER_SWING[0] * period, _ORBITS_PER_SWING[1] * period)
        return Variation(
            _between(self.amplitudes, shares[0]), _between(periods, shares[1]), shares[2]
        )


def read_range(name: str, given: Any, unit: u.UnitBase) -> Range:
    """Return the user's (low, high) as numbers in ``unit``."""
    try:
        if isinstance(given, str):
            raise TypeError
        low, high = (float(u.Quantity(end, unit).value) for end in given)
    except (TypeError, ValueError):
        kind = f"in {unit} or as quantities" if str(unit) else "as shares of the star's light"
        raise ValueError(f"{name} must be (low, high), {kind}; got {given!r}") from None
    if not 0 < low <= high < math.inf:
        raise ValueError(f"{name} must be positive and finite, and low before high; got {given!r}")
    return low, high


def read_sizes(depth: Any, radius: Any) -> Range | None:
    """Return the range of radii or of depths, whichever was given."""
    if depth is not None and radius is not None:
        raise ValueError("give depth or radius, not both")
    if radius is not None:
        return read_range("radius", radius, u.R_earth)
    depths = None if depth is None else read_range("depth", depth, u.one)
    if depths and depths[1] >= 1:
        raise ValueError(f"depth must be below 1, which is all of the star's light; got {depth!r}")
    return depths


def read_variations(amplitude: Any, period: Any) -> Variations | None:
    """Return the timing variations that the planets are to have, if any."""
    if amplitude is None:
        if period is not None:
            raise ValueError("ttv_period needs ttv_amplitude too")
        return None
    periods = None if period is None else read_range("ttv_period", period, u.day)
    return Variations(read_range("ttv_amplitude", amplitude, u.day), periods)


def density_of(star: HostStar, searched: Range | None) -> float:
    """Return the density that sets the durations; ``searched`` is the option of the search."""
    if star.density:
        return star.density
    if searched is not None:
        return math.sqrt(searched[0] * searched[1])
    return min(star.radius, _HEAVIEST_GUESS) / star.radius**3 if star.radius else 1.0


class Population(NamedTuple):
    """The ranges from which planets are drawn, evenly in their logarithms."""

    periods: Range
    sizes: Range
    by_radius: bool
    """Whether the sizes are radii in Earth radii, and not depths."""
    star: HostStar
    density: float
    largest_impact: float = _LARGEST_IMPACT
    variations: Variations | None = None

    def draw(self, count: int, seed: int | list[int], middle: float) -> list[Planet]:
        """Return planets that transit near the time ``middle``; a larger count only adds more."""
        planets, darkening = [], self.star.limb_darkening
        random = np.random.default_rng(seed)
        # Variations have a stream of their own, so that a seed gives the same planets without them.
        swings = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])
        for shares in random.random((count, 4)).tolist():
            period, size = _between(self.periods, shares[0]), _between(self.sizes, shares[1])
            epoch, impact = middle + (shares[2] - 0.5) * period, self.largest_impact * shares[3]
            if self.by_radius:
                assert self.star.radius is not None
                ratio = u.R_earth.to(u.R_sun, size) / self.star.radius
                depth = hidden_light(impact**2, ratio, *darkening)[0]
            else:
                ratio, depth = _ratio_for(size, impact, darkening), size
            axis = max(scaled_axis(period, self.density), _CLOSEST_ORBIT + ratio)
            variation = Variation()
            if self.variations:
                variation = self.variations.draw(period, swings.random(3).tolist())
            planets.append(Planet(Orbit(period, epoch, ratio, impact, axis), depth, variation))
        return planets


def _between(ends: Range, share: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** share


def _ratio_for(depth: float, impact: float, darkening: tuple[float, float]) -> float:
    """Return the radius ratio of the disc that hides this share of the light."""

    def excess(ratio: float) -> float:
        return hidden_light(impact**2, ratio, *darkening)[0] - depth

    return brentq(excess, math.sqrt(depth) / 2, 2 + impact, xtol=1e-10)

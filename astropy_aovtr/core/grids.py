"""Trial periods and durations, on plain numbers in the time unit of the light curve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

MOST_PERIODS = 50_000_000
MOST_BINS = 10_000_000

# From a subgiant to a mid-M dwarf, in units of the Sun's mean density.
DENSITY = (0.05, 30.0)
SHORTEST_PERIOD = 0.5  # days; the default where no duration suggests one
SEASON_GAP = 45.0  # days without data that end a season

# A central transit of the Sun at a period of one day, in days: (3 P / (π² G ρ))^(1/3).
_SOLAR_DURATION = 0.0758
# Trial durations stand on one ladder, so that many periods share them. A transit half-way between
# two rungs keeps 2^(-1/4) = 84% of its Δ (paper Eq. A7).
_RUNG = 2**0.5
_LONGEST_SHARE = 1 / 3  # of the period
_CACHED = 2**13  # periods that stay in the processor's cache while they are worked on


class Physical(NamedTuple):
    """The durations that stars in a range of densities allow at each period."""

    lightest: float
    densest: float
    day: float

    def bands(self, shortest: float, longest: float) -> Iterator[tuple[float, float, np.ndarray]]:
        """Yield ranges of periods, each with the durations tried throughout it."""
        spread = round(np.log(self.densest / self.lightest) / 3 / np.log(_RUNG) + 0.25)
        anchor = _SOLAR_DURATION * self.densest ** (-1 / 3) * self.day
        # Duration grows as the cube root of the period, so a band spans three rungs of period. It
        # is cut in three, as the longest duration that fits in the period grows faster.
        low, high = (
            int(np.floor(np.log(p / self.day) / np.log(_RUNG))) for p in (shortest, longest)
        )
        start, held = 0.0, None
        for rung in range(low, high + 1):
            period = self.day * _RUNG**rung
            durations = anchor * _RUNG ** ((rung + 1) // 3 + np.arange(spread + 1.0))
            fits = durations <= period * _LONGEST_SHARE
            durations = durations[fits] if fits.any() else np.array([period * _LONGEST_SHARE])
            if held is not None and not np.array_equal(durations, held):
                yield start, period, held
                start = period
            held = durations
        assert held is not None
        yield start, np.inf, held


def check_count(count: float, remedy: str) -> None:
    """Refuse a grid that is too large, before it is made."""
    if not count <= MOST_PERIODS:
        raise ValueError(f"{count:.2g} trial periods is over the limit of 5e7; {remedy}")


_REMEDY = "raise minimum_period, lower maximum_period or raise frequency_factor"


def _down_in_frequency(shortest: float, step: float, steps: float) -> np.ndarray:
    periods = np.empty(int(steps) + 1)
    for start in range(0, periods.size, _CACHED):  # in parts, as it can be 400 MB
        part = periods[start : start + _CACHED]
        np.reciprocal(1 / shortest - step * np.arange(float(start), start + part.size), out=part)
    return periods


def bls_periods(shortest: float, longest: float, step: float) -> np.ndarray:
    """Return BLS's grid: even steps down in frequency, to the one nearest ``1 / longest``."""
    steps = np.round((1 / shortest - 1 / longest) / step)
    check_count(steps + 1, _REMEDY + ", or pass grid='optimal'")
    return _down_in_frequency(shortest, step, steps)


def even_in_frequency(shortest: float, longest: float, step: float) -> np.ndarray:
    """Return ascending periods within the limits, ``step`` apart in frequency."""
    steps = np.floor((1 / shortest - 1 / longest) / step)
    check_count(steps + 1, _REMEDY)
    return np.clip(_down_in_frequency(shortest, step, steps), shortest, longest)


def even_in_drift(
    shortest: float, longest: float, durations: np.ndarray | Physical, reach: float
) -> np.ndarray:
    """Return ascending periods whose neighbours drift by the shortest duration over ``reach``."""
    if isinstance(durations, Physical):
        bands = list(durations.bands(shortest, longest))
    else:
        bands = [(shortest, longest, durations)]
    pieces = [(max(a, shortest), min(b, longest), d.min() / reach) for a, b, d in bands]
    counts = [np.ceil(np.log(b / a) / step) for a, b, step in pieces]
    check_count(sum(counts) + 1, _REMEDY)
    periods, start = np.empty(int(sum(counts)) + 1), 0
    for (first, _, step), count in zip(pieces, map(int, counts), strict=True):
        ratios = np.exp(step * np.arange(min(count, _CACHED)))
        for done in range(0, count, _CACHED):
            part = periods[start + done : start + min(done + _CACHED, count)]
            np.multiply(ratios[: part.size], first * np.exp(step * done), out=part)
        start += count
    periods[-1] = longest
    return periods


def season_length(time: np.ndarray, day: float) -> float:
    """Return the longest stretch of the sorted times that no seasonal gap interrupts."""
    breaks = np.flatnonzero(np.diff(time) > SEASON_GAP * day)
    return float(np.max(time[np.append(breaks, -1)] - time[np.append(0, breaks + 1)]))

"""Follow transits that come early and late, through the single transits beside an ephemeris."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...utilities.trapezoid import Transit
from .single_transits import SingleTransits

# Shifts are counted in steps of the series, which are a third of the duration.
MOST_CYCLES, _FEWEST_CYCLES = 10, 0.7  # of a trial sinusoid, over the baseline
_SPACING, _AMPLITUDES = 1.8, 4  # between trial sinusoids; the largest is 2.4 durations
_STRETCHES = 8 * MOST_CYCLES  # transits within one such share of the baseline shift together
_WALK_REACH, _WALK_STRIDES = 36, np.array([0.3, 0.8, 2.0, 5.0])
_DEEPEST = 2.0  # σ beyond the trial depth, over which a dip counts for no more
_ABSENT = 1e-3  # the chance that a transit is lost to a flare or a fault


class Track(NamedTuple):
    """Transits near an ephemeris."""

    transit: Transit
    time: np.ndarray
    """By the ephemeris."""
    late: np.ndarray
    height: float
    """The log likelihood ratio to no transits."""


class River:
    """The log likelihood ratio of a transit of one duration and depth, at every step in time."""

    def __init__(self, series: SingleTransits, depth: float) -> None:
        self.series, self.depth = series, depth
        information = series.information
        signal = np.minimum(series.signal, depth * information + _DEEPEST * np.sqrt(information))
        self.height = np.zeros(series.ticks[-1] + 3, np.float32)
        self.height[series.ticks] = np.logaddexp(
            depth * signal - depth**2 * information / 2, np.log(_ABSENT)
        )

    def at(self, times: np.ndarray, steps: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the log likelihood ratio so many steps after these times; 0 without data."""
        place = (times - self.series.origin) / self.series.step + steps
        place = place.clip(0, self.height.size - 2)
        row = place.astype(int)
        before = self.height[row]
        return before + (place - row).astype(np.float32) * (self.height[row + 1] - before)

    def _near(self, period: float, time: float, reach: float) -> tuple[Transit, np.ndarray]:
        """Return an ephemeris, and those of its times with data within so many steps."""
        series = self.series
        transit, reach = Transit(period, time, series.duration, self.depth), reach * series.step
        first, last = transit.epochs(series.times[[0, -1]])
        times = time + period * np.arange(first, last + 1)
        before, after = series.times.searchsorted([times - reach, times + reach])
        return transit, times[after > before]

    def along_sinusoid(self, period: float, time: float, reach: int) -> Track | None:
        """Return the best sinusoid about any line within ``reach`` steps of an ephemeris."""
        from scipy import sparse  # slow, and few searches need it

        widest = int(_SPACING * _AMPLITUDES) + 2
        transit, times = self._near(period, time, reach + widest)
        if times.size < 5:
            return None
        x = (times - times[0]) / np.ptp(times) - 0.5
        slopes = 4 * np.arange(-(reach // 2) - 1, reach // 2 + 2)
        offsets = np.arange(-reach - widest, reach + widest + 1)
        steps = offsets[:, None] + x[:, None, None] * slopes
        first = np.flatnonzero(np.diff(np.floor(x * _STRETCHES), prepend=-np.inf))
        heights = np.add.reduceat(self.at(times[:, None, None], steps), first)
        middles = np.add.reduceat(x, first) / np.diff(first, append=x.size)

        # Each trial picks one shift in each stretch, so a sparse product adds up all of them.
        trials = _sinusoids(min(int(np.ptp(times) / period / 4) + 1, MOST_CYCLES))
        shifts = np.rint(_shifts(trials, middles)).clip(-widest, widest).astype(np.int32)
        shifts += widest + (2 * widest + 1) * np.arange(first.size, dtype=np.int32)
        picks = sparse.csr_array(
            (
                np.ones(shifts.size, np.float32),
                shifts.ravel(),
                first.size * np.arange(len(trials) + 1),
            ),
            (len(trials), first.size * (2 * widest + 1)),
        )
        windows = sliding_window_view(heights, 2 * reach + 1, axis=1)
        totals = picks @ windows.reshape(picks.shape[1], -1)
        trial, slope, offset = np.unravel_index(totals.argmax(), (len(trials), *windows.shape[2:]))
        late = _shifts(trials[[trial]], x)[0] + slopes[slope] * x + offset - reach
        return Track(transit, times, late * self.series.step, float(self.at(times, late).sum()))

    def along_walk(self, period: float, time: float) -> Track | None:
        """Return the mean path of a random walk, which can follow strong transits anywhere.

        Its height is averaged over all paths, and so has paid for their freedom.
        """
        reach = min(_WALK_REACH, int(period / self.series.step / 4))
        transit, times = self._near(period, time, reach)
        if times.size < 3:
            return None
        offsets = np.arange(-reach, reach + 1)
        heights = self.at(times[:, None], offsets).astype(float)
        tops = heights.max(axis=1, keepdims=True)
        likelihood = np.exp(heights - tops) + 1e-100

        @cache
        def moves(orbits: int) -> np.ndarray:
            apart = (offsets[:, None] - offsets) / _WALK_STRIDES[:, None, None]
            chance = np.exp(-(apart**2) / (2 * orbits)) + 1e-100
            return chance / chance.sum(axis=2, keepdims=True)

        gaps = np.rint(np.diff(times) / period).astype(int).tolist()
        ahead = np.full((times.size, _WALK_STRIDES.size, offsets.size), 1 / offsets.size)
        totals = np.zeros(_WALK_STRIDES.size)
        for k in range(times.size):
            if k:
                ahead[k] = np.einsum("si,sij->sj", ahead[k - 1], moves(gaps[k - 1]))
            ahead[k] *= likelihood[k]
            total = ahead[k].sum(axis=1)
            ahead[k] /= total[:, None]
            totals += np.log(total)
        best = totals.argmax()
        chance, behind = ahead[:, best], np.ones(offsets.size)
        for k in range(times.size - 2, -1, -1):
            behind = np.einsum("ij,j->i", moves(gaps[k])[best], behind * likelihood[k + 1])
            behind /= behind.sum()
            chance[k] *= behind
        late = (chance * offsets).sum(axis=1) / chance.sum(axis=1)
        return Track(transit, times, late * self.series.step, float(totals[best] + tops.sum()))


@cache
def _sinusoids(most_cycles: int) -> np.ndarray:
    """Return rows of amplitude, angular frequency and phase, which differ by like shifts."""
    rows = [
        (_SPACING * ring, 2 * np.pi * cycles, phase)
        for ring in range(1, _AMPLITUDES + 1)
        for cycles in np.arange(_FEWEST_CYCLES, most_cycles + 0.3, 0.6 / ring)
        for phase in np.linspace(0, 2 * np.pi, 6 * ring, endpoint=False)
    ]
    return np.array(rows, np.float32)


def _shifts(trials: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return each sinusoid at ``x``, from -1/2 to 1/2, less the line that fits it there."""
    amplitude, frequency, phase = trials.T[:, :, None]
    half = frequency / 2
    mean = np.sin(phase) * np.sin(half) / half
    slope = 6 * np.cos(phase) * (np.sin(half) - half * np.cos(half)) / half**2
    x = x.astype(np.float32)
    return amplitude * (np.sin(frequency * x + phase) - mean - slope * x)

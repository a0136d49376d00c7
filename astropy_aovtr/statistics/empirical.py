"""The chance that a light curve's own noise reaches a given Θ anywhere in a search."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .false_alarm import FalseAlarms
from .overlaps import Overlaps
from .theta import log_tail
from .window_noise import Series, WindowNoise

_BLUR = 0.4
_TILTS = np.geomspace(0.02, 200, 80)
_KEEP = 1.0
_GUARD = 0.75
_FAIR = 0.5
_FOLD = 0.01


class Candidate(NamedTuple):
    """A peak's box: its period and duration, and each point's transit and time from its middle."""

    period: float
    duration: float
    number: np.ndarray
    offset: np.ndarray


class _Tails:
    def __init__(self, noise: WindowNoise) -> None:
        held = noise.weights > 0
        dips, weights = noise.dips[held], noise.variance(noise.weights[held])
        dips = dips - np.average(dips, weights=weights)
        dips /= np.sqrt(np.average(dips**2, weights=weights)) or 1.0
        values, group = np.unique(np.rint(dips * 50), return_inverse=True)
        values *= np.sqrt(1 - _BLUR**2) / 50
        shares = np.bincount(group, weights) / weights.sum()
        values -= shares @ values
        with np.errstate(under="ignore"):
            tilted = shares * np.exp(_TILTS[:, None] * (values - values[-1]))
        total = tilted.sum(axis=1)
        cumulant = np.log(total) + _TILTS * values[-1] + (_BLUR * _TILTS) ** 2 / 2
        self._mean = tilted @ values / total + _BLUR**2 * _TILTS
        self._ratio = np.minimum(np.sqrt(2 * (_TILTS * self._mean - cumulant)) / self._mean, 1)
        self._freedom = noise.freedom

    def log_chance(self, z: np.ndarray, count: float) -> np.ndarray:
        gaussian = z * np.interp(z / np.sqrt(count), self._mean, self._ratio)
        return _log_student(gaussian, self._freedom)


def _log_student(t: np.ndarray, freedom: float) -> np.ndarray:
    with np.errstate(under="ignore"):
        half = log_tail(t**2, np.asarray(freedom + 2)) - np.log(2)
        return np.where(t > 0, half, np.log1p(-np.exp(half)))


class EmpiricalFalseAlarms:
    """The false-alarm probability of a search, at the period and duration of one of its peaks."""

    def __init__(self, series: Series, candidate: Candidate, overlaps: Overlaps) -> None:
        size = series.time.size
        weights = series.weights * (size / series.weights.sum())
        values = series.sums / series.weights
        inside = np.abs(candidate.offset) < candidate.duration / 2
        self._measured = False
        if inside.all() or not inside.any():
            return
        levels = [np.average(values[part], weights=weights[part]) for part in (inside, ~inside)]
        residual = values - np.where(inside, *levels)
        scatter = np.sqrt(np.dot(weights, residual**2) / (size - 2))
        if not scatter:
            return
        self._measured = True
        rest = Series(series.time, weights * residual / scatter, weights)
        noise = WindowNoise(rest, candidate.duration)
        self._tails = _Tails(noise)

        number = np.unique(candidate.number[inside], return_inverse=True)[1]
        held = np.bincount(number, weights[inside])
        self._share = held.sum() / size
        depth = (levels[1] - levels[0]) / scatter * np.sqrt(1 - self._share)
        sums = depth * held - np.bincount(number, rest.sums[inside])
        variances = noise.variance(held)
        self._variance = variances.sum() / held.sum()
        self._count = variances.sum() ** 2 / np.dot(variances, variances)
        first = np.argmax(sums / np.sqrt(variances))
        self._strongest = sums[first] / np.sqrt(variances.sum())
        others = np.delete(variances, first)
        self._others = others.sum() / variances.sum()
        self._other_count = others.sum() ** 2 / np.dot(others, others) if others.size else 1.0
        expected = noise.freedom * 3 * special.ndtr(-sums[first] / np.sqrt(variances[first]))
        self._kept = self._share / (1 + _KEEP * expected)

        far = np.flatnonzero(np.abs(candidate.offset) > _GUARD * candidate.duration)
        self._fold = None
        if far.size > 1 and np.isfinite(candidate.period):
            phase = candidate.offset[far] % candidate.period
            order = phase.argsort()
            far = far[order]
            fold = WindowNoise(
                Series(phase[order], rest.sums[far], weights[far]), candidate.duration
            )
            freedom = max(1.5 * weights[far].sum() / fold.typical_weight - 1, 1)
            excess = fold.mean_variance / noise.mean_variance
            flat = special.chdtrc(freedom, freedom * excess)
            self._fold = (max(excess, 1), freedom, _FOLD / max(flat, _FOLD) * 3 / self._share)

        shortest, longest = overlaps.length.min(), overlaps.length.max()
        lengths = np.geomspace(
            shortest, longest, int(np.ceil(np.log2(longest / shortest) - 1e-6)) + 1
        )
        probes = [WindowNoise(rest, length) for length in lengths]

        def at(length: np.ndarray | float, name: str) -> np.ndarray:
            return np.interp(np.log(length), np.log(lengths), [getattr(p, name) for p in probes])

        rough = at(overlaps.length, "roughness")
        overlaps = overlaps._replace(
            phase=overlaps.phase * rough,
            period=overlaps.period * rough,
            duration=overlaps.duration * rough,
        )
        self._trials = FalseAlarms(overlaps, size)
        variance = at(overlaps.length, "mean_variance")
        own = at(candidate.duration, "mean_variance")
        clumps = self._trials.clumps(5.0)
        theta = 2 * np.log(max(clumps.sum() / 10, 3)) * variance.max()

        def lead(v: np.ndarray) -> np.ndarray:
            return np.exp(np.maximum(-theta / 2 * (1 / v - 1 / variance.max()), -50))

        self._log_budget = np.log(
            _FAIR + (1 - _FAIR) * lead(own) / np.average(lead(variance), weights=clumps)
        )

    def _log_expected(self, theta: np.ndarray) -> np.ndarray:
        z = np.sqrt(np.clip(theta, 0, 1e200) / self._variance)
        with np.errstate(under="ignore"):
            log_p = self._tails.log_chance(z, self._count)
            rest = (z - self._strongest) / np.sqrt(self._others or 1)
            kept = self._tails.log_chance(rest, self._other_count)
            log_p = np.logaddexp(log_p, np.log(self._kept) + kept)
            expected = log_p + self._trials.log_count(np.minimum(log_p, -0.7)) - self._log_budget
        if self._fold is not None:
            excess, freedom, count = self._fold
            expected = np.maximum(
                expected, np.log(count) + _log_student(z / np.sqrt(excess), freedom)
            )
        return expected

    def probability(self, theta: np.ndarray) -> np.ndarray:
        """Return the probability that noise has a peak of ``theta`` or higher."""
        if not self._measured:
            return np.where(theta > 1e12, 0.0, 1.0)
        with np.errstate(under="ignore"):
            return np.where(theta > 0, -np.expm1(-np.exp(self._log_expected(theta))), 1.0)

    def level(self, probability: np.ndarray) -> np.ndarray:
        """Return the Θ whose false-alarm probability is ``probability``."""
        low, high = np.full(probability.shape, -20.0), np.full(probability.shape, 460.0)
        for _ in range(40):
            middle = (low + high) / 2
            likelier = self.probability(np.exp(middle)) > probability
            low, high = np.where(likelier, middle, low), np.where(likelier, high, middle)
        return np.asarray(np.exp(high))

"""Tell whether transit times depart from a line, and fit the curve that they follow."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...utilities.least_squares import find_root
from ..detection.river import MOST_CYCLES

_MOST_SINUSOIDS, _HIGHEST_CYCLES, _OVERSAMPLING = 4, 50, 6
_ADMITTED = 0.02  # the chance under which a sinusoid joins the curve


class Times(NamedTuple):
    """How late some transits came, by any linear ephemeris."""

    epoch: np.ndarray
    late: np.ndarray
    variance: np.ndarray

    def select(self, rows: np.ndarray) -> "Times":
        """Return some of them."""
        return Times(*(column[rows] for column in self))

    def widened(self, error: float | np.ndarray) -> "Times":
        """Return them with a further error on each."""
        return self._replace(variance=self.variance + error**2)

    def line(self) -> tuple[float, float]:
        """Return the slope of the best line, and its value at epoch 0."""
        epoch, late = (np.average(each, weights=1 / self.variance) for each in self[:2])
        lever = (self.epoch - epoch) / self.variance
        slope = np.sum(lever * self.late) / np.sum(lever * self.epoch)
        return slope, late - slope * epoch

    def off_line(self) -> np.ndarray:
        """Return how far each lies from the best line."""
        return self.late - np.polyval(self.line(), self.epoch)


def sinusoid_cost(gain: float, cycles: float = MOST_CYCLES) -> float:
    """Return twice the log of the number of distinct sinusoids with up to this χ² about a line."""
    return float(2 * np.log((1 + gain / 2) * (1 + cycles * np.sqrt(gain / 2))))


def scatter_beyond(misses: np.ndarray, variance: np.ndarray, freedom: int) -> float:
    """Return the further error that brings the χ² of some misses down to their freedom."""

    def excess(error: float) -> float:
        return np.sum(misses**2 / (variance + error**2)) - freedom

    most = np.sqrt(np.sum(misses**2) / freedom)
    return find_root(excess, 0, 2 * most) if excess(0) > 0 else 0.0


class _Regression:
    """A weighted fit of a line, to which sinusoids are added."""

    def __init__(self, times: Times) -> None:
        self.root, span = times.variance**-0.5, np.ptp(times.epoch)
        self.x, self.highest = (times.epoch - times.epoch[0]) / span, min(span / 2, _HIGHEST_CYCLES)
        self.left, self.basis = times.late * self.root, np.zeros((0, self.x.size))
        self.add(np.array([self.root, self.root * self.x]))

    @property
    def freedom(self) -> int:
        """That of what is left; each sinusoid has a frequency too."""
        return self.x.size - 2 - 3 * (len(self.basis) - 2) // 2

    def _new(self, rows: np.ndarray) -> np.ndarray:
        return rows - np.einsum("fk,kn->fn", np.einsum("fn,kn->fk", rows, self.basis), self.basis)

    def add(self, rows: np.ndarray) -> None:
        """Fit these weighted columns too."""
        for row in rows:
            unit = _unit(self._new(row[None]))
            self.basis = np.vstack([self.basis, unit])
            self.left = self.left - unit[0] * np.sum(unit * self.left)

    def best_sinusoid(self) -> tuple[np.ndarray, float, float]:
        """Return the columns of the best one, its fall in χ², and the chance of so much."""
        step = 1 / _OVERSAMPLING
        cycles = np.arange(2 * step, self.highest, step)
        for _ in range(2):
            angle = 2 * np.pi * cycles[:, None] * self.x
            cos, sin = _unit(self._new(np.cos(angle) * self.root)), np.sin(angle) * self.root
            sin = _unit(self._new(sin) - cos * np.sum(cos * sin, axis=1, keepdims=True))
            gains = np.sum(cos * self.left, axis=1) ** 2 + np.sum(sin * self.left, axis=1) ** 2
            best = gains.argmax()
            cycles = cycles[best] + step * np.linspace(-0.9, 0.9, 19)
        gain, freedom = gains[best], self.freedom - 3
        # Times that scatter by more than their errors make any sinusoid look better.
        rest = max(np.sum(self.left**2) - gain, freedom)
        chance = (1 + gain / rest) ** (-freedom / 2) * (
            1 + self.highest * np.sqrt(gain * freedom / rest / 2)
        )
        return np.array([cos[best], sin[best]]), gain, chance


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(np.sum(rows**2, axis=1, keepdims=True) + 1e-9)


def chance_of_line(times: Times) -> float:
    """Return the chance that strictly periodic transits scatter, or swing, as much as these."""
    if times.epoch.size < 3:
        return 1.0
    fit = _Regression(times)
    chance = special.chdtrc(fit.freedom, np.sum(fit.left**2))
    return float(min(chance, fit.best_sinusoid()[2]) if fit.freedom > 5 else chance)


def fit_curve(times: Times, irregular: bool) -> tuple[np.ndarray, float]:
    """Return the likeliest times, and twice the log of the trials that it took to find them.

    They are a line and as many sinusoids as are needed. If they may be ``irregular``, each then
    moves towards its own measurement, by as much as the remaining scatter warrants.
    """
    fit, cost = _Regression(times), 0.0
    for _ in range(_MOST_SINUSOIDS):
        if fit.freedom <= 5:
            break
        columns, gain, chance = fit.best_sinusoid()
        if chance > _ADMITTED:
            break
        fit.add(columns)
        cost += sinusoid_cost(gain)
    misses = fit.left / fit.root
    if irregular and special.chdtrc(fit.freedom, np.sum(fit.left**2)) < _ADMITTED:
        ratio = scatter_beyond(misses, times.variance, fit.freedom) ** 2 / times.variance
        cost += np.sum(np.log1p(ratio) + fit.left**2 * ratio / (1 + ratio) ** 2)
        misses = misses / (1 + ratio)
    return times.late - misses, cost


def amplitude_of(times: Times) -> tuple[float, float]:
    """Return √2 times the scatter of the times about a line, less their errors, and its error."""
    scatter = 0.0
    for _ in range(2):
        misses = times.widened(scatter).off_line()
        # The line takes two degrees of freedom from the errors, but is the origin of the rest.
        scatter = scatter_beyond(misses, times.variance * (1 - 2 / misses.size), misses.size)
    share = 1 / (times.variance + scatter**2)
    share /= share.sum()
    doubt = np.sqrt(np.sum(share**2 * times.variance * (4 * scatter**2 + 2 * times.variance)))
    return float(np.sqrt(2) * scatter), float(np.sqrt(2) * doubt / np.sqrt(4 * scatter**2 + doubt))

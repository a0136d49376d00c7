"""The model of all that is not a transit: a Gaussian process of oscillators and white noise."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import scratch
from ...kernels.transits import semiseparable
from .light_curve import Points
from .regressors import Term, evaluate

# Just over critical damping, where the oscillator's two components would coincide.
LOWEST_QUALITY = 0.55
_NARROW = 3.0  # a peak's frequency over its width
_RAMP_TIME = 0.12  # days; detectors settle for some hours after each gap, by any amount


class Process(NamedTuple):
    """The Gaussian process of one dataset. Frequencies are in cycles a day."""

    white: float
    """The factor on the variances of the points."""
    terms: np.ndarray
    """A row (variance, frequency, width of the peak) for each damped, driven oscillator."""
    sinusoids: np.ndarray
    """A row (variance, frequency) for each undamped one: pulsation, or steady rotation."""
    level: float
    """The variance of the level after each gap or jump, and of each regressor's coefficient."""
    ramp: float
    """The variance of the ramp that follows a gap or a jump."""
    regressors: tuple[Term, ...] = ()

    @property
    def narrow(self) -> np.ndarray:
        """Which of the terms are narrow peaks, much like sinusoids."""
        return self.terms[:, 1] > _NARROW * self.terms[:, 2]

    @property
    def size(self) -> int:
        """The number of components, those of the regressors last."""
        return 2 * (1 + len(self.terms) + len(self.sinusoids)) + len(self.regressors)


class Basis(NamedTuple):
    """Processes at given times, as `kernels.transits.semiseparable` takes them."""

    u: np.ndarray
    v: np.ndarray
    decay: np.ndarray

    @classmethod
    def of(cls, bins: Points, parts: Sequence[tuple[slice, Process]]) -> "Basis":
        """Lay out the process of each dataset in its own rows of the bins."""
        size = max(process.size for _, process in parts)
        size += -size % semiseparable.STEP
        u, v, decay = (scratch(bins.t.size * size, np.float64).reshape(-1, size) for _ in range(3))
        for rows, process in parts:
            undamped = np.column_stack([process.sinusoids, np.zeros(len(process.sinusoids))])
            settling = (float(process.level), float(process.ramp), _RAMP_TIME)
            start, own = bins.start[rows], (u[rows], v[rows], decay[rows])
            oscillators = np.concatenate([process.terms, undamped])
            semiseparable.lay_out(bins.t[rows] - start, settling, oscillators, *own)
            own[2][1:][start[1:] != start[:-1]] = 0
            if process.regressors:
                last = slice(process.size - len(process.regressors), process.size)
                v[rows, last] = evaluate(bins.regressors[rows], process.regressors).T
                u[rows, last], decay[rows, last] = process.level * v[rows, last], 1
            own[2][:1] = 0
        return cls(u, v, decay)


class Covariance:
    """The covariance ``C`` of a process plus white noise of the given variances."""

    def __init__(self, t: np.ndarray, variance: np.ndarray, basis: Basis) -> None:
        self.t, self.variance, self._size = t, variance, basis.u.shape[1]
        u, v, decay = (table.ravel() for table in basis)
        gain = scratch(u.size, np.float64)
        gain[: self._size] = 0
        self._filter = semiseparable.Filter(self._size, u, decay, gain, np.empty(t.size))
        semiseparable.factor(v, variance, self._filter, self._states(self._size + 1))
        self.root_precision = np.sqrt(self._filter.precision)
        """For each point, the inverse error of its prediction from those before."""

    def _states(self, count: int) -> np.ndarray:
        states = scratch(count * self._size, np.float64)
        states[:] = 0
        return states

    @cached_property
    def inverse(self) -> semiseparable.Inverse:
        """The diagonal of ``C⁻¹``, and what gives the rest."""
        out = semiseparable.Inverse(np.empty(self.t.size), scratch(self._filter.u.size, np.float64))
        semiseparable.invert(self._filter, out, self._states(self._size + 1))
        return out

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Map a vector, or each row, linearly to one whose squares add up to ``yᵀC⁻¹y``."""
        rows = np.array(values, float, order="C", ndmin=2)
        semiseparable.predict(self._filter, rows, self._states(len(rows)))
        rows *= self.root_precision
        return rows.reshape(np.shape(values))

    def filter(self, whitened: np.ndarray) -> np.ndarray:
        """Return ``C⁻¹y``, given ``whiten(y)``."""
        values = whitened * self.root_precision
        semiseparable.substitute_back(self._filter, values, self._states(1))
        return values

    @cached_property
    def _in_time_order(self) -> list[tuple[int, int]]:
        """The runs of rows whose times ascend: one, unless datasets overlap."""
        return list(pairwise([0, *np.flatnonzero(np.diff(self.t) < 0) + 1, self.t.size]))

    def dips(
        self, filtered: np.ndarray, middles: np.ndarray, duration: float, ingress: float
    ) -> np.ndarray:
        """Return the signal and the information of one trapezoid at each of the ascending times.

        ``filtered`` is ``C⁻¹y``. The best depth is their ratio, and its variance 1 / information.
        """
        total, shape = np.zeros((2, middles.size)), (middles, float(duration), float(ingress))
        size, u, decay, gain, precision = self._filter
        for start, stop in self._in_time_order:
            rows, flat = slice(start, stop), slice(start * size, stop * size)
            semiseparable.measure_dips(
                semiseparable.Filter(size, u[flat], decay[flat], gain[flat], precision[rows]),
                semiseparable.Inverse(self.inverse.diagonal[rows], self.inverse.coupling[flat]),
                (self.t[rows], filtered[rows]),
                shape,
                self._states(2),
                total,
            )
        return total

    def onsets(self, filtered: np.ndarray, fading: np.ndarray) -> np.ndarray:
        """Return the signal and the information of a sudden rise at each point.

        The rise is multiplied by ``fading[i]`` from point ``i`` to the next.
        """
        out = np.empty((2, self.t.size))
        semiseparable.measure_onsets(
            self._filter, self.inverse, (fading, filtered), self._states(1), out
        )
        return out

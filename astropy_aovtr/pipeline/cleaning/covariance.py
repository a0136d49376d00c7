"""The model of all that is not a transit: a Gaussian process of oscillators and white noise."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import scratch
from ...kernels.transits import semiseparable
from .exposures import Cells

# Just over critical damping, where the oscillator's two components would coincide.
LOWEST_QUALITY = 0.55
# Detectors settle for some hours after each gap, by any amount.
_RAMP_TIME = 0.12


class NoiseModel(NamedTuple):
    """The parameters of one block of a light curve. Frequencies are in cycles a day."""

    white: float
    """The factor on the cells' variances."""
    terms: np.ndarray
    """A row (variance, frequency, width of the peak) for each damped, driven oscillator."""
    lines: np.ndarray
    """A row (variance, frequency) for each undamped one: pulsation, or steady rotation."""
    level: float
    """The variance of each stretch's level."""
    ramp: float
    """The variance of the ramp with which each stretch begins."""


class Basis(NamedTuple):
    """A process at given times, as `kernels.transits.semiseparable` takes it."""

    u: np.ndarray
    v: np.ndarray
    decay: np.ndarray

    @classmethod
    def of(cls, cells: Cells, blocks: Sequence[tuple[slice, NoiseModel]]) -> "Basis":
        """Lay out the models of consecutive blocks of the cells."""
        size = 2 + 2 * max(len(model.terms) + len(model.lines) for _, model in blocks)
        size += -size % semiseparable.STEP
        u, v, decay = (scratch(cells.t.size * size, np.float64).reshape(-1, size) for _ in range(3))
        begins = np.diff(cells.stretch, prepend=-1) > 0
        elapsed = cells.t - cells.t[begins][np.cumsum(begins) - 1]
        for rows, model in blocks:
            undamped = np.column_stack([model.lines, np.zeros(len(model.lines))])
            settling = (float(model.level), float(model.ramp), _RAMP_TIME)
            oscillators = np.concatenate([model.terms, undamped])
            semiseparable.lay_out(
                elapsed[rows], settling, oscillators, u[rows], v[rows], decay[rows]
            )
        decay[begins] = 0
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

    def solve(self, values: np.ndarray) -> np.ndarray:
        """Return ``C⁻¹y``."""
        return self.filter(self.whiten(values))

    def dips(
        self, filtered: np.ndarray, middles: np.ndarray, duration: float, ingress: float
    ) -> np.ndarray:
        """Return the signal and the information of one trapezoid at each of the ascending times.

        ``filtered`` is ``C⁻¹y``. The best depth is their ratio, and its variance 1 / information.
        """
        out, shape = np.empty((2, middles.size)), (middles, float(duration), float(ingress))
        semiseparable.measure_dips(
            self._filter, self.inverse, (self.t, filtered), shape, self._states(2), out
        )
        return out

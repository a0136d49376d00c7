"""The model of all that is not a transit: a Gaussian process of oscillators and white noise."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiler import scratch
from ...kernels.transits import semiseparable
from ...kernels.transits.semiseparable import STEP
from .light_curve import Points
from .regressors import Term, evaluate

# Just over critical damping, where the oscillator's two components would coincide.
LOWEST_QUALITY = 0.55
_NARROW = 3.0  # a peak's frequency over its width
SETTLING = 0.12  # days; detectors settle for some hours after each gap, by any amount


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
    """One dataset's process at given times, as `kernels.transits.semiseparable` takes it."""

    u: np.ndarray
    v: np.ndarray
    decay: np.ndarray

    @classmethod
    def of(cls, bins: Points, process: Process, rows: slice = slice(None)) -> "Basis":
        """Lay out a process at these rows of the bins."""
        size, start = process.size + -process.size % STEP, bins.start[rows]
        u, v, decay = scratch(3 * start.size * size, np.float64).reshape(3, -1, size)
        oscillators = np.zeros((len(process.terms) + len(process.sinusoids), 3))
        oscillators[: len(process.terms)] = process.terms
        oscillators[len(process.terms) :, :2] = process.sinusoids
        settling = (float(process.level), float(process.ramp), SETTLING)
        semiseparable.lay_out(bins.t[rows] - start, settling, oscillators, u, v, decay)
        decay[1:][start[1:] != start[:-1]] = 0
        if process.regressors:
            last = slice(process.size - len(process.regressors), process.size)
            v[:, last] = evaluate(bins.regressors[rows], process.regressors).T
            u[:, last], decay[:, last] = process.level * v[:, last], 1
        return cls(u, v, decay)


class Covariance:
    """The covariance ``C`` of each dataset's process, plus white noise of the given variances."""

    def __init__(self, t: np.ndarray, variance: np.ndarray, bases: Iterable[Basis]) -> None:
        self.t, self.variance, precision, stop = t, variance, np.empty(t.size), 0
        self._blocks: list[tuple[slice, semiseparable.Filter]] = []
        for u, v, decay in bases:
            (count, size), gain = u.shape, scratch(u.size, np.float64)
            rows, gain[:size] = slice(stop, stop := stop + count), 0
            block = semiseparable.Filter(size, u.ravel(), decay.ravel(), gain, precision[rows])
            semiseparable.factor(v.ravel(), variance[rows], block, np.zeros(size * (size + 1)))
            self._blocks += [(rows, block)] * bool(count)
        self.root_precision = np.sqrt(precision)
        """For each point, the inverse error of its prediction from those before."""

    @classmethod
    def of(
        cls, bins: Points, processes: Sequence[Process], variance: np.ndarray | None = None
    ) -> "Covariance":
        """Factor that of time bins, with their own variance unless another is given."""
        bases = map(partial(Basis.of, bins), processes, bins.slices(len(processes)))
        return cls(bins.t, bins.variance if variance is None else variance, bases)

    @cached_property
    def _inverses(self) -> list[tuple[slice, semiseparable.Filter, semiseparable.Inverse]]:
        found = []
        for rows, block in self._blocks:
            diagonal, coupling = np.empty(block.precision.size), scratch(block.u.size, np.float64)
            found.append((rows, block, semiseparable.Inverse(diagonal, coupling)))
            semiseparable.invert(block, found[-1][2], np.zeros(block.size * (block.size + 2)))
        return found

    @property
    def inverse_diagonal(self) -> np.ndarray:
        """The diagonal of ``C⁻¹``."""
        return np.concatenate([inverse.diagonal for _, _, inverse in self._inverses])

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Map a vector, or each row, linearly to one whose squares add up to ``yᵀC⁻¹y``."""
        out = np.array(values, float, order="C", ndmin=2)
        for rows, block in self._blocks:
            semiseparable.predict(block, out, rows.start, np.zeros(len(out) * block.size))
        return out.reshape(np.shape(values))

    def filter(self, whitened: np.ndarray) -> np.ndarray:
        """Return ``C⁻¹y``, given ``whiten(y)``."""
        values = whitened * self.root_precision
        for rows, block in self._blocks:
            semiseparable.substitute_back(block, values[rows], np.zeros(block.size))
        return values

    def dips(self, filtered: np.ndarray, middles: Any, duration: Any, ingress: Any) -> np.ndarray:
        """Return the signal and the information of trapezoids, each in the shape of ``middles``.

        ``filtered`` is ``C⁻¹y``. The best depth is their ratio, and its variance 1 / information.
        """
        dips, width = np.empty((3, *middles.shape)), np.asarray(duration + ingress)
        dips[0], dips[1], dips[2] = middles - width / 2, middles + width / 2, ingress
        dips, total, widest = dips.reshape(3, -1), np.zeros((2, middles.size)), width.max()
        order = dips[0].argsort() if (dips[0, 1:] < dips[0, :-1]).any() else None
        dips = dips if order is None else dips.take(order, axis=1)
        for rows, block, inverse in self._inverses:
            t, state = self.t[rows], np.empty(block.size * semiseparable.BATCH)
            near = tuple(dips[0].searchsorted((t[0] - widest, t[-1])).tolist())
            semiseparable.measure_dips(
                block, inverse, (t, filtered[rows]), dips, near, state, total
            )
        np.maximum(total[1], 0, out=total[1])
        if order is not None:
            total[:, order] = total.copy()
        return total.reshape(2, *middles.shape)

    def onsets(self, filtered: np.ndarray, fading: np.ndarray) -> np.ndarray:
        """Return the signal and the information of a sudden rise at each point.

        The rise is multiplied by ``fading[i]`` from point ``i`` to the next in its dataset.
        """
        out = np.empty((self.t.size, 2))
        for rows, block, inverse in self._inverses:
            series = fading[rows], filtered[rows]
            semiseparable.measure_onsets(block, inverse, series, np.zeros(block.size), out[rows])
        return out.T

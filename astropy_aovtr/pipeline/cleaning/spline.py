"""A penalised spline that follows slow trends and steps over transits."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ...statistics.robust import scatter
from .sampling import run_lengths, runs, window_sums

_KNOTS_PER_SCALE = 5
_DIFFERENCES = {1: (-1, 1), 2: (1, -2, 1), 3: (-1, 3, -3, 1)}
_FOLDS = 4
# Dips are looked for on the scale of a short transit, and none lasts longer than a day.
_DIP_WIDTH = 0.08
_LONGEST_DIP = 1.0


class Spline:
    """A linear smoother that passes half the amplitude at a period of ``scale`` days.

    Cubic B-splines on even knots, with a penalty on the differences of their coefficients
    (Eilers & Marx's P-splines). Each segment is fitted on its own.
    """

    def __init__(self, t: np.ndarray, segment: np.ndarray, scale: float, order: int) -> None:
        self.scale = scale
        step = scale / _KNOTS_PER_SCALE
        counts = (run_lengths(t, segment) / step).astype(int) + 4
        position = (t - t[np.searchsorted(segment, segment)]) / step
        x = position % 1
        self._first = (np.cumsum(counts) - counts)[segment] + position.astype(int)
        cubics = [(1 - x) ** 3, (3 * x - 6) * x**2 + 4, ((3 - 3 * x) * x + 3) * x + 1, x**3]
        self._basis = np.array(cubics) / 6
        self._size = counts.sum()
        self.freedom = 2 * np.unique(self._first).size / _KNOTS_PER_SCALE + counts.size

        owner = np.repeat(np.arange(counts.size), counts)
        half_power = (2 * np.sin(np.pi / _KNOTS_PER_SCALE)) ** (-2 * order)
        half_power *= np.sinc(1 / _KNOTS_PER_SCALE) ** 8  # the cubics smooth a little themselves
        self._penalty = np.zeros((4, self._size))
        self._penalty[0] = 1e-9
        # The slight tension holds a segment with very few points level.
        for degree, strength in ((order, half_power), (1, 1e-3)):
            rows = np.flatnonzero(owner[degree:] == owner[:-degree])
            for i, a in enumerate(_DIFFERENCES[degree]):
                for j, b in enumerate(_DIFFERENCES[degree][i:]):
                    self._penalty[j, rows + i] += strength * a * b

    def weigh(self, weight: np.ndarray) -> "Spline":
        """Set the weights of the points for the fits that follow."""
        per_knot = np.bincount(self._first, weight)
        normal = self._penalty * per_knot[per_knot > 0].mean()
        self._weighted = self._basis * weight
        for i in range(4):
            for j in range(4 - i):
                products = self._weighted[i] * self._basis[i + j]
                normal[j] += np.bincount(self._first + i, products, self._size)
        self._factor = cholesky_banded(normal, lower=True, check_finite=False)
        return self

    def __call__(self, y: np.ndarray) -> np.ndarray:
        """Return the smooth part of ``y``."""
        sums = sum(
            np.bincount(self._first + i, self._weighted[i] * y, self._size) for i in range(4)
        )
        coefficients = cho_solve_banded((self._factor, True), sums, check_finite=False)
        parts = (self._basis[i] * coefficients[i:][self._first] for i in range(4))
        return sum(parts, np.zeros(y.size))


def trust(t: np.ndarray, residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return factors for the weights that keep dips and wild points out of a trend."""
    z = residual * np.sqrt(weight)
    factor = 1 / (1 + (z / (4 * scatter(z) or np.inf)) ** 6)
    mean = window_sums(t, weight * residual, _DIP_WIDTH)
    mean /= np.sqrt(np.maximum(window_sums(t, weight, _DIP_WIDTH), weight))
    low = mean < np.median(mean) - 4 * (scatter(mean) or np.inf)
    dip = np.flatnonzero(window_sums(t, low, _DIP_WIDTH) > 0)
    if dip.size:
        run = runs(t[dip], _DIP_WIDTH)
        factor[dip[run_lengths(t[dip], run)[run] < _LONGEST_DIP]] = 0
    return np.maximum(factor, 1e-4)


class TransitShield:
    """Keeps transits and wild points out of the trend, but lets the minima of starspots in.

    Against a stiff spline both look like dips. Only the first kind still does against ``supple``.
    """

    def __init__(self, t: np.ndarray, y: np.ndarray, weight: np.ndarray, supple: Spline) -> None:
        self._t, self._weight = t, weight
        self._supple = supple.weigh(weight)
        self.watch(y)
        self.factor = self._trust(y - np.median(y))

    def watch(self, y: np.ndarray) -> None:
        """Find the sharp features of ``y``, which the fits that follow may leave out."""
        self._y = y
        self._sharp = trust(self._t, y - self._supple(y), self._weight) < 0.5

    def _trust(self, residual: np.ndarray) -> np.ndarray:
        factor = trust(self._t, residual, self._weight)
        stretch = np.cumsum(np.diff(factor < 0.8, prepend=False))
        return np.where(np.bincount(stretch, self._sharp)[stretch] > 0, factor, 1.0)

    def weigh(self, spline: Spline) -> np.ndarray:
        """Weigh ``spline`` so that it ignores the dips; return those weights."""
        for _ in range(2):
            self.factor = self._trust(self._y - spline.weigh(self._weight * self.factor)(self._y))
        spline.weigh(trusted := self._weight * self.factor)
        return trusted


def choose_spline(
    y: np.ndarray, guard: TransitShield, splines: Sequence[Spline], block: np.ndarray
) -> Spline:
    """Return the stiffest spline that predicts left-out blocks nearly as well as any.

    A block is about as long as a transit, so this asks how well the level under a transit is
    known. ``splines`` run from stiff to supple: each inherits the dips that the last one found,
    before it is supple enough to sink into them.
    """
    guard.watch(y)
    losses = []
    for spline in splines:
        trusted = guard.weigh(spline)
        miss = np.zeros(y.size)
        for fold in range(_FOLDS):
            out = block % _FOLDS == fold
            miss[out] = (y - spline.weigh(np.where(out, 1e-6, 1) * trusted)(y))[out]
        spline.weigh(trusted)
        totals = np.bincount(block, trusted)
        losses.append(scatter(np.bincount(block, trusted * miss) / np.sqrt(totals)))
    return splines[int(np.argmax(np.array(losses) <= 1.1 * min(losses)))]

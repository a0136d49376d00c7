"""The light curve as kernels take it, and the table of boxes that they fill."""

from functools import cached_property

import numpy as np

# Columns of a table of boxes, which has one row a period.
SUM, WEIGHT, CENTRE, DURATION = range(4)

# Sums of multiples of this are exact in float64 while they stay below 4.
QUANTUM = 2.0**-51
CARRIER = 1.5 * 2**52 * QUANTUM  # floats of this size are one quantum apart


def interleave(values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Reorder so that neighbours come from distant times.

    Consecutive points share a phase bin, and each addition to it would wait for the one before.
    """
    out = np.empty_like(values) if out is None else out
    whole = values.size // 8 * 8
    out[:whole].reshape(-1, 8)[:] = values[:whole].reshape(8, -1).T
    out[whole:] = values[whole:]
    return out


class Points:
    """Times from zero, with ``w x`` and ``w`` scaled so that ``Σ w = Σ w x² = 1``.

    The values are rounded so that any sum of them is exact. The order of additions then does not
    matter: an empty window is exactly empty, and windows that hold the same points tie exactly,
    in every kernel and in the reference. All but the exact fold need the times sorted.
    """

    def __init__(self, time: np.ndarray, residual: np.ndarray, weight: np.ndarray) -> None:
        self.time = time
        # The residuals and weights, until something needs the rounded copies. A fold at a few
        # periods does not, and takes less time than making them.
        self.unrounded: tuple[np.ndarray, np.ndarray] | None = residual, weight
        self._rounded = residual, weight

    def _round(self) -> tuple[np.ndarray, np.ndarray]:
        """Round to whole quanta, keeping totals of exactly 0 and 1, and no weight at zero."""
        if (given := self.unrounded) is not None:
            residual, weight = given
            sums, weights = weight * residual, weight + CARRIER
            sums += CARRIER
            sums -= CARRIER
            weights -= CARRIER
            if weights.min() == 0:
                np.maximum(weights, QUANTUM, out=weights)
            heaviest = weight.argmax()
            sums[heaviest] -= sums.sum()
            weights[heaviest] -= weights.sum() - 1
            self._rounded, self.unrounded = (sums, weights), None
        return self._rounded

    @property
    def sums(self) -> np.ndarray:
        """Each point's ``w x``."""
        return self._round()[0]

    @property
    def weights(self) -> np.ndarray:
        """Each point's ``w``."""
        return self._round()[1]

    @property
    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, sums and weights."""
        return self.time, *self._round()

    @classmethod
    def of_rounded(cls, time: np.ndarray, sums: np.ndarray, weights: np.ndarray) -> "Points":
        """Take sums and weights that are whole quanta already."""
        points = cls(time, sums, weights)
        points.unrounded = None
        return points

    def reordered(self, order: np.ndarray | slice) -> "Points":
        """Return the very same numbers in another order."""
        return Points.of_rounded(*(values[order] for values in self.columns))

    @cached_property
    def largest_sum(self) -> float:
        """The most that one point adds to a window, or takes from it."""
        return float(max(self.sums.max(), -self.sums.min()))

    @cached_property
    def interleaved(self) -> tuple[np.ndarray, np.ndarray]:
        """Times, and rows of (sum, weight), in the order of `interleave`."""
        pairs = np.empty((self.time.size, 2))
        interleave(self.sums, pairs[:, 0])
        interleave(self.weights, pairs[:, 1])
        return interleave(self.time), pairs


def explained(boxes: np.ndarray) -> np.ndarray:
    """Return the share of the variance that each box explains: Δ/χ² (paper Eq. 5)."""
    balance = 1 - boxes[:, WEIGHT]  # and then in place, as this runs over every period
    balance *= boxes[:, WEIGHT]
    np.maximum(balance, QUANTUM / 2, out=balance)
    return np.divide(np.square(boxes[:, SUM]), balance, out=balance)


def merit(boxes: np.ndarray, likelihood: bool) -> np.ndarray:
    """Return what the search maximises, up to a constant factor."""
    if likelihood:
        return explained(boxes) / np.maximum(1 - boxes[:, WEIGHT], QUANTUM)
    return explained(boxes)

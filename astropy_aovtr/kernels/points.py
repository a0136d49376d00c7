"""The light curve as kernels take it, and the table of boxes that they fill."""

from functools import cached_property

import numpy as np

# Columns of a table of boxes, which has one row a period.
SUM, WEIGHT, CENTRE, DURATION = range(4)

# Sums of multiples of this are exact in float64 while they stay below 4.
_QUANTUM = 2.0**-51


def quantise(sums: np.ndarray, weights: np.ndarray, quantum: float) -> tuple[np.ndarray, ...]:
    """Round to whole quanta, keeping the totals at exactly 0 and 1 and every weight positive."""
    sums = np.rint(sums / quantum)
    weights = np.maximum(np.rint(weights / quantum), 1.0)
    heaviest = weights.argmax()
    sums[heaviest] -= sums.sum()
    weights[heaviest] -= weights.sum() - 1 / quantum
    return sums, weights


def interleave(values: np.ndarray) -> np.ndarray:
    """Reorder so that neighbours come from distant times.

    Consecutive points share a phase bin, and each addition to it would wait for the one before.
    """
    whole = values.size // 8 * 8
    return np.concatenate([values[:whole].reshape(8, -1).T.ravel(), values[whole:]])


class Points:
    """Sorted times from zero, with ``w x`` and ``w`` scaled so that ``Σ w = Σ w x² = 1``.

    The values are rounded so that any sum of them is exact. The order of additions then does not
    matter: an empty window is exactly empty, and windows that hold the same points tie exactly,
    in every kernel and in the reference.
    """

    def __init__(self, time: np.ndarray, residual: np.ndarray, weight: np.ndarray) -> None:
        self.time = time
        self.sums, self.weights = quantise(weight * residual, weight, _QUANTUM)
        self.sums *= _QUANTUM
        self.weights *= _QUANTUM

    @cached_property
    def interleaved(self) -> tuple[np.ndarray, np.ndarray]:
        """Times, and rows of (sum, weight), in the order of `interleave`."""
        pairs = np.empty((self.time.size, 2))
        pairs[:, 0], pairs[:, 1] = interleave(self.sums), interleave(self.weights)
        return interleave(self.time), pairs


def explained(boxes: np.ndarray) -> np.ndarray:
    """Return the share of the variance that each box explains: Δ/χ² (paper Eq. 5)."""
    weight = boxes[:, WEIGHT]
    return boxes[:, SUM] ** 2 / np.maximum(weight * (1 - weight), _QUANTUM / 2)


def merit(boxes: np.ndarray, likelihood: bool) -> np.ndarray:
    """Return what the search maximises, up to a constant factor."""
    if likelihood:
        return explained(boxes) / np.maximum(1 - boxes[:, WEIGHT], _QUANTUM)
    return explained(boxes)

"""The light curve as kernels take it, and the table of boxes that they fill."""

from functools import cached_property

import numpy as np

# Columns of a table of boxes, which has one row a period.
SUM, WEIGHT, CENTRE, DURATION = range(4)

# Sums of multiples of this are exact in float64 while they stay below 4.
_QUANTUM = 2.0**-51


def quantise(sums: np.ndarray, weights: np.ndarray, quantum: float) -> None:
    """Round to whole quanta in place, keeping totals of exactly 0 and 1, and no weight at zero."""
    carrier = 1.5 * 2**52 * quantum  # floats of this size are one quantum apart
    for values in (sums, weights):
        values += carrier
        values -= carrier
    heaviest = weights.argmax()
    if weights.min() == 0:
        np.maximum(weights, quantum, out=weights)
    sums[heaviest] -= sums.sum()
    weights[heaviest] -= weights.sum() - 1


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
        self.time, self.sums, self.weights = time, weight * residual, weight.copy()
        quantise(self.sums, self.weights, _QUANTUM)

    def reordered(self, order: np.ndarray | slice) -> "Points":
        """Return the very same numbers in another order."""
        other = object.__new__(Points)
        other.time, other.sums, other.weights = (values[order] for values in self.columns)
        return other

    @property
    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, sums and weights."""
        return self.time, self.sums, self.weights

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
    weight = boxes[:, WEIGHT]
    return boxes[:, SUM] ** 2 / np.maximum(weight * (1 - weight), _QUANTUM / 2)


def merit(boxes: np.ndarray, likelihood: bool) -> np.ndarray:
    """Return what the search maximises, up to a constant factor."""
    if likelihood:
        return explained(boxes) / np.maximum(1 - boxes[:, WEIGHT], _QUANTUM)
    return explained(boxes)

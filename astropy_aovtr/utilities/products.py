"""Sums of products that stay on the calling thread.

BLAS hands long vectors to threads of its own. They ignore ``threads``, spin beside the search's
threads or a survey's other workers, and make the last digits depend on the number of cores.
"""

from collections.abc import Sequence

import numpy as np

_SMALL = 60_000  # multiplications; BLAS keeps a product of so few on the calling thread


def dot(rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return the inner product of ``vector`` with another, or with each row of a matrix."""
    return np.einsum("...n,n->...", rows, vector)


def gram(rows: np.ndarray, weight: np.ndarray | float | None = None) -> np.ndarray:
    """Return the weighted inner products of the rows with one another."""
    weighted, step = rows if weight is None else rows * weight, _SMALL // len(rows) ** 2 + 1
    total = np.zeros((len(rows), len(rows)))
    for start in range(0, rows.shape[1], step):
        total += weighted[:, start : start + step] @ rows[:, start : start + step].T
    return total


def fitted_squares(
    columns: Sequence[np.ndarray], y: np.ndarray, weight: np.ndarray | float = 1.0
) -> float:
    """Return the part of the weighted sum of squares of ``y`` that the columns can fit."""
    rows = np.array(columns)
    sums = dot(rows, weight * y)
    return float(sums @ np.linalg.lstsq(gram(rows, weight), sums, rcond=1e-6)[0])

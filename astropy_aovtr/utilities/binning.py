"""Weighted means in bins."""

import numpy as np


def weighted_means(
    label: np.ndarray, weight: np.ndarray, *columns: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the weight under each label that occurs, in order, then each column's means."""
    if np.all(label[1:] >= label[:-1]):  # as times are, and sorting would cost more than the rest
        index = np.cumsum(np.diff(label, prepend=label[:1]) > 0, dtype=np.intp)
    else:
        index = np.unique(label, return_inverse=True)[1]
    total = np.bincount(index, weight)
    return total, *(np.bincount(index, weight * column) / total for column in columns)

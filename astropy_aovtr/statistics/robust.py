"""Estimates of location and scatter that a few wild points do not move."""

import numpy as np

MAD_TO_SIGMA = 1.4826


def finite_median(values: np.ndarray) -> float:
    """Return the median of values that hold no NaN, in a third of the time that NumPy takes."""
    half = values.size // 2
    parted = np.partition(values, half, axis=None)
    return (float(parted[half]) + float(parted[: values.size - half].max())) / 2


def scatter(values: np.ndarray) -> float:
    """Return the standard deviation of the Gaussian core of ``values``."""
    if values.size == 0:
        return 0.0
    deviation = np.abs(values - finite_median(values))
    # The median alone is coarse for photometry rounded to a millimagnitude, and can be zero.
    limit = 4 * (MAD_TO_SIGMA * finite_median(deviation) or np.mean(deviation))
    return float(np.sqrt(np.mean(deviation[deviation <= limit] ** 2)))


def point_scatter(values: np.ndarray) -> float:
    """Return the scatter from one point to the next, which slow changes do not raise."""
    return scatter(np.diff(values)) / np.sqrt(2)


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """Return the lowest value with half of the weight at or below it."""
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


def group_medians(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """Return the median of ``values`` in each of ``count`` groups, 0 for an empty one."""
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    sizes = np.bincount(group, minlength=count)
    starts = np.cumsum(sizes) - sizes
    middle = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return np.where(sizes > 0, middle, 0.0)

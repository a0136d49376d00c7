"""Binary search in ascending values."""

import numpy as np

from .compiler import kernel, routine, variable


@routine
def first_above(values: np.ndarray, level: float, start: int) -> int:
    """Return the first index from ``start`` whose value is over ``level``, or else the size.

    It strides out from ``start``, so a near answer is found soon.
    """
    count = 8
    while start + count < values.size and values[np.uint64(start + count)] <= level:
        start, count = start + count, 4 * count
    if start + count > values.size:
        count = values.size - start
    while count:  # with no branch on the values, which could not be predicted
        half = (count + 1) >> 1
        start += half * (values[np.uint64(start + half - 1)] <= level)
        count -= half
    return start


@kernel
def count_covers(values: np.ndarray, spans: np.ndarray, counts: np.ndarray) -> None:
    """Count the intervals of each span that it takes to cover all the values."""
    for i in range(spans.size):
        counts[i] = start = variable(0)
        while start < values.size:
            counts[i] += 1
            start = first_above(values, values[start] + spans[i], start)


@kernel
def count_below(values: np.ndarray, levels: np.ndarray, counts: np.ndarray) -> None:
    """Count the values under each of the ascending levels, in one pass and so without jumps."""
    count = variable(0)
    for i in range(levels.size):
        while count < values.size and values[np.uint64(count)] < levels[i]:
            count += 1
        counts[i] = count

"""The light curve in integers, as the tree reads it: point by point, and as running sums.

Differences of int32 running sums are exact, even where the sums wrap round.
"""

from typing import NamedTuple

import numpy as np

from .compiler import kernel, scratch, variable
from .lanes import LANES, fill, store
from .points import Points, quantise
from .windows import NUDGE

TOTAL = 2**30  # of the weights


class Table(NamedTuple):
    """Points, and their running sums at every bin edge, padded, in the layout of a profile."""

    time: np.ndarray  # in bins
    packed: np.ndarray  # int64: the sum in the upper half and the weight in the lower
    values: np.ndarray
    origin: int  # where time zero stands in `values`
    copies: int  # each copy is sampled 1/copies of a bin later than the one before
    stride: int  # from one copy to the next


def suits(points: Points) -> bool:
    """Tell whether int32 resolves the weights of all the points that matter."""
    light = points.weights < 64 / TOTAL
    return bool(np.sum(points.sums[light] ** 2 / points.weights[light]) < 0.01)


def tabulate(points: Points, step: float, padding: int, copies: int) -> Table:
    """Sample the running sums, with ``padding`` bins before the first point and after the last."""
    time = points.time * (1 / step) + NUDGE
    sums, weights = points.sums.copy(), points.weights.copy()
    quantise(sums, weights, 1 / TOTAL)
    packed = (sums * (TOTAL << 32)).astype(np.int64) + (weights * TOTAL).astype(np.int64)
    stride = (int(time[-1]) + 2 * padding + 2 * LANES) // LANES * LANES
    table = Table(time, packed, scratch(2 * copies * stride, np.int32), padding, copies, stride)
    _fill(table)
    return table


@kernel
def _fill(table: Table) -> None:
    values, half, size = table.values, table.values.size // 2, table.time.size
    for copy in range(table.copies):
        base = copy * table.stride
        shift = table.origin + 1 - copy / table.copies
        edge = total = variable(0)
        for i in range(size + 1):
            stop = variable(table.time[i] + shift if i < size else table.stride - LANES + 1)
            while edge < stop:  # overshoots, and later points write over the excess
                store(values, base + edge, fill(values, total >> 32))
                store(values, half + base + edge, fill(values, total & 0xFFFFFFFF))
                edge += LANES
            edge = stop
            if i < size:
                total += table.packed[i]

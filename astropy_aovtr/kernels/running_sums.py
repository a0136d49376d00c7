"""The light curve in packed integers, as the tree reads it: point by point, and as running sums."""

from typing import NamedTuple

import numpy as np

from .compiler import kernel, scratch, variable
from .lanes import LANES, QUARTER, fill, first_quarter, store
from .packing import Packing
from .points import Points
from .windows import NUDGE


class Table(NamedTuple):
    """Points, and their running sums at every bin edge, padded."""

    time: np.ndarray  # in bins
    points: np.ndarray
    values: np.ndarray
    origin: int  # where time zero stands in `values`
    copies: int  # each copy is sampled 1/copies of a bin later than the one before
    stride: int  # from one copy to the next
    packing: Packing


def tabulate(points: Points, step: float, padding: int, copies: int, packing: Packing) -> Table:
    """Sample the running sums, with ``padding`` bins before the first point and after the last."""
    time = points.time * (1 / step) + NUDGE
    stride = (int(time[-1]) + 2 * padding + 2 * LANES) // LANES * LANES
    arrays = np.empty(time.size, np.int32), scratch(copies * stride, np.int32)
    table = Table(time, *arrays, padding, copies, stride, packing)
    _fill(points.sums, points.weights, table)
    return table


@kernel
def _fill(sums: np.ndarray, weights: np.ndarray, table: Table) -> None:
    values, size, packing = table.values, table.time.size, table.packing
    running_sum = running_weight = 0.0
    before = variable(0)
    for i in range(size):
        running_sum += sums[i]
        running_weight += weights[i]
        packed = variable(np.rint(running_sum * packing.sum_scale)) << packing.bits
        packed += variable(np.rint(running_weight * packing.weight_scale))
        table.points[i], before = np.int32(packed - before), packed
    for copy in range(table.copies):
        shift = copy * table.stride + table.origin + 1 - copy / table.copies
        edge, total = copy * table.stride, variable(0)
        for i in range(size + 1):
            stop = (
                variable(table.time[i] + shift) if i < size else (copy + 1) * table.stride - LANES
            )
            # This overshoots, and later points write over the excess.
            level = first_quarter(fill(values, np.int32(total)))
            store(values, edge, level)
            while edge + QUARTER < stop:
                edge += QUARTER
                store(values, edge, level)
            edge = stop
            if i < size:
                total += table.points[i]

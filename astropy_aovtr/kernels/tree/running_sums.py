"""The light curve in packed integers, as the tree reads it: point by point, and as running sums."""

from typing import NamedTuple

import numpy as np

from ..compiler import kernel, scratch, variable
from ..lanes import LANES, QUARTER, fill, first_quarter, store
from ..points import Points
from ..windows import NUDGE
from .packing import Packing

_PLACE, _TOTAL = range(2)  # columns of a step; its place is in bins times copies


class Table(NamedTuple):
    """Points, and their running sums at every bin edge, padded."""

    time: np.ndarray
    rate: float  # bins in a unit of time
    last: float  # the last time, in bins
    points: np.ndarray  # of use only in a packing of one word
    values: np.ndarray  # the words of each bin stand together
    origin: int  # where time zero stands in `values`
    copies: int  # each copy is sampled 1/copies of a bin later than the one before
    stride: int  # from one copy to the next
    packing: Packing


def tabulate(points: Points, step: float, padding: int, copies: int, packing: Packing) -> Table:
    """Sample the running sums, with ``padding`` bins before the first point and after the last."""
    if packing.words == 2:
        bits, sum_scale, weight_scale, *_ = packing
        alone = (sum_scale * 2**bits, 0.0), (0.0, weight_scale * 2 ** (32 - bits))
        tables = [tabulate(points, step, padding, copies, Packing(0, a, b, 0.0)) for a, b in alone]
        values = scratch(2 * tables[0].values.size, np.int32)
        values[::2], values[1::2] = (table.values for table in tables)
        return tables[0]._replace(values=values, packing=packing)
    size, rate = points.time.size, 1 / step
    last = float(points.time[-1]) * rate + NUDGE
    stride = (int(last) + 2 * padding + 2 * LANES) // LANES * LANES
    arrays = np.empty(size, np.int32), scratch(copies * stride, np.int32)
    table = Table(points.time, rate, last, *arrays, padding, copies, stride, packing)
    steps = np.empty((min(size, copies * (int(last) + 1)) + 2, 2), np.int32)
    _fill(points.sums, points.weights, table, steps)
    return table


@kernel
def _fill(sums: np.ndarray, weights: np.ndarray, table: Table, steps: np.ndarray) -> None:
    """Pack the points, list the steps of their running total, and draw each copy from those."""
    values, copies, packing = table.values, table.copies, table.packing
    running_sum = running_weight = 0.0
    before = count = variable(0)
    place = variable(-1)
    steps[0, _PLACE] = steps[0, _TOTAL] = 0
    for i in range(table.time.size):
        running_sum += sums[i]
        running_weight += weights[i]
        packed = variable(np.rint(running_sum * packing.sum_scale)) << packing.bits
        packed += variable(np.rint(running_weight * packing.weight_scale))
        table.points[i], before = np.int32(packed - before), packed
        own = variable((table.time[i] * table.rate + NUDGE) * copies)
        count, place = count + (own != place), own
        steps[np.uint64(count), _PLACE], steps[np.uint64(count), _TOTAL] = own, np.int32(packed)
    steps[count + 1, _PLACE] = (table.stride - table.origin - LANES) * copies - 1
    for copy in range(copies):
        edge = copy * table.stride
        shift = (edge + table.origin + 1) * copies - copy
        for i in range(count + 1):
            stop = (steps[i + 1, _PLACE] + shift) >> (copies // 2)  # divided by 1, 2 or 4
            # This overshoots, and later steps write over the excess.
            level = first_quarter(fill(values, steps[i, _TOTAL]))
            store(values, edge, level)
            while edge + QUARTER < stop:
                edge += QUARTER
                store(values, edge, level)
            edge = stop

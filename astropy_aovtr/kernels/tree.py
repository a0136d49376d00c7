"""The tree search: share folds between neighbouring periods.

Let ``C(x)`` be the running sum of the light curve up to time ``x``. Its fold at a period of ``p``
bins is ``Σ_k C(k p + j)``: a sum of rows cut from one table, which is already cumulative in ``j``
and needs no wrapping. A few neighbouring rows add up to nearly the same node at neighbouring
periods, only shifted. So nodes are built once for a block of periods, and each period adds the
nodes, or nodes of nodes. Every window is still a true set of points, with each transit placed
within a bin or two of where the exact fold has it.

The table is int32. Differences of running sums are then exact, even where the sums wrap round.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import kernel, routine, scratch
from .lanes import LANES, fill, load, store
from .points import Points, quantise
from .windows import NUDGE, Windows, record_best

TOTAL = 2**30

# How far, in bins, a node's last row may move against its first over one block of periods.
DRIFT = 3.0

# Two transits of one window must never overlap, however their offsets are rounded.
CLEARANCE = 8

_STREAMS = 8  # rows read side by side; more defeats the hardware's prefetcher


class Table(NamedTuple):
    """Running sums at every bin edge, padded at both ends, in the layout of a profile."""

    values: np.ndarray
    origin: int  # where time zero stands
    copies: int  # each copy is sampled 1/copies of a bin later than the one before
    stride: int  # from one copy to the next
    span: float  # the last time, in bins


def suits(points: Points) -> bool:
    """Tell whether int32 resolves the weights of all the points that matter."""
    light = points.weights < 64 / TOTAL
    return bool(np.sum(points.sums[light] ** 2 / points.weights[light]) < 0.01)


def slack(rows: Any, node_rows: Any) -> Any:
    """Return the bins that a node needs at each end, as its shift varies over a block."""
    return rows * DRIFT / (2 * node_rows) + 5


def tabulate(points: Points, step: float, padding: int, copies: int) -> Table:
    """Sample the running sums, with ``padding`` bins before the first point and after the last."""
    x = points.time * (1 / step) + NUDGE
    stride = (int(x[-1]) + 2 * padding + 2 * LANES) // LANES * LANES
    table = Table(scratch(2 * copies * stride, np.int32), padding, copies, stride, float(x[-1]))
    _fill_table(x, *quantise(points.sums, points.weights, 1 / TOTAL), table)
    return table


@kernel
def _fill_table(x: np.ndarray, sums: np.ndarray, weights: np.ndarray, table: Table) -> None:
    values, half = table.values, table.values.size // 2
    for copy in range(table.copies):
        base = copy * table.stride
        shift = table.origin + 1 - copy / table.copies
        edge = total = weight = 0
        for i in range(x.size + 1):
            stop = int(x[i] + shift) if i < x.size else table.stride - LANES
            while True:  # overshoots; later points write over the excess
                store(values, base + edge, fill(values, total))
                store(values, half + base + edge, fill(values, weight))
                edge += LANES
                if edge > stop:
                    break
            edge = stop
            if i < x.size:
                total += int(sums[i])
                weight += int(weights[i])
        store(values, base + edge, fill(values, total))
        store(values, half + base + edge, fill(values, weight))


def padding_for(
    baseline: float, periods: np.ndarray, windows: Windows, shape: tuple[int, int]
) -> int:
    """Return the padding that a table needs for a `sweep` of these periods."""
    rows = baseline / periods[0] + 4
    ends = 2 * slack(rows, shape[0] or shape[1] or rows)
    return int(periods[-1] / windows.step + windows.widths[-1] + ends) + 4 * LANES


class _Level(NamedTuple):
    """Scratch space for the nodes of one level of the tree."""

    values: np.ndarray  # the nodes' profiles, `stride` apart
    stride: int
    first: np.ndarray  # each node's first row
    last: np.ndarray


def sweep(
    table: Table, periods: np.ndarray, windows: Windows, shape: tuple[int, int], boxes: np.ndarray
) -> None:
    """Fill ``boxes`` with the best window at each of the ascending ``periods``.

    ``shape`` gives the rows that a leaf spans and the rows that a branch spans; 0 leaves that level
    out. Leaves are only used under branches.
    """
    rows = int(table.span * windows.step / periods[0]) + 4
    length = int(periods[-1] / windows.step + windows.widths[-1]) + 1

    def level(node_rows: int) -> _Level:
        count = rows // node_rows + 1 if node_rows else 0
        if node_rows and node_rows == shape[1] and shape[0]:
            count = rows // shape[0] + 1
        stride = (length + 2 * int(slack(rows, node_rows or rows)) + 3 * LANES) // LANES * LANES
        values = scratch(2 * count * stride, np.int32)
        return _Level(values, stride, np.empty(count, np.int64), np.empty(count, np.int64))

    root = scratch(2 * ((length + 2 * LANES) // LANES * LANES), np.int32)
    work = (np.empty(rows, np.int64), np.empty(rows, np.int64), root)
    _sweep(table, periods, windows, shape, (level(shape[0]), level(shape[1])), work, boxes)


@routine
def _add(
    source: np.ndarray, offsets: np.ndarray, target: np.ndarray, start: int, length: int
) -> None:
    """Write the sum of the profiles that begin at ``offsets`` to ``target``, from ``start``."""
    half, target_half = source.size // 2, target.size // 2
    for group in range(0, offsets.size, _STREAMS):
        some = offsets[group : group + _STREAMS]
        for j in range(0, length, LANES):
            sums = weights = fill(target, 0)
            if group:
                sums, weights = load(target, start + j), load(target, target_half + start + j)
            for i in range(some.size):
                sums = sums + load(source, some[i] + j)
                weights = weights + load(source, half + some[i] + j)
            store(target, start + j, sums)
            store(target, target_half + start + j, weights)


@routine
def _select_rows(
    table: Table, bins: float, before: int, length: int, rows: np.ndarray, offsets: np.ndarray
) -> int:
    """List the rows that hold any point, each read from ``before`` bins ahead of its start."""
    weights = table.values[table.values.size // 2 :]
    shift = table.copies // 2  # the base-2 logarithm of 1, 2 or 4
    origin = (table.origin - before) * table.copies + 0.5
    count = 0
    for row in range(-1, int(table.span / bins) + 2):
        fine = int(origin + row * bins * table.copies)
        start = fine >> shift
        if start > table.origin + table.span:
            break
        offset = start + (fine & (table.copies - 1)) * table.stride
        rows[count], offsets[count] = row, offset
        count += weights[np.uint64(offset)] != weights[np.uint64(offset + length)]
    return count


@routine
def _shift_nodes(level: _Level, count: int, change: float, skip: int, offsets: np.ndarray) -> None:
    """Find where to read each node, for a period ``change`` bins longer than it was built for."""
    for node in range(count):
        middle = 0.5 * (level.first[node] + level.last[node])
        offsets[node] = node * level.stride + int(skip + middle * change + 0.5)


@routine
def _build(
    source: np.ndarray,
    offsets: np.ndarray,
    extent: tuple[np.ndarray, np.ndarray],
    node_rows: int,
    length: int,
    level: _Level,
) -> int:
    """Add neighbouring children, which cover the rows in ``extent``, into nodes; count those."""
    first, last = extent
    count = child = 0
    while child < offsets.size:
        stop = child + 1
        while stop < offsets.size and last[stop] - first[child] < node_rows:
            stop += 1
        level.first[count], level.last[count] = first[child], last[stop - 1]
        _add(source, offsets[child:stop], level.values, count * level.stride, length)
        count += 1
        child = stop
    return count


@routine
def _block(
    periods: np.ndarray, start: int, limit: int, node_rows: int, step: float
) -> tuple[int, float, float]:
    """Return the end of the block of periods that share nodes, and its middle and half-width."""
    reach = periods[start] + DRIFT * step / node_rows
    stop = start + 1
    while stop < limit and periods[stop] <= reach:
        stop += 1
    low, high = periods[start] / step, periods[stop - 1] / step
    return stop, 0.5 * (low + high), 0.5 * (high - low)


@kernel
def _sweep(
    table: Table,
    periods: np.ndarray,
    windows: Windows,
    shape: tuple[int, int],
    levels: tuple[_Level, _Level],
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    boxes: np.ndarray,
) -> None:
    leaves, branches = levels
    rows, offsets, root = work
    step, widest = windows.step, windows.widths[-1]
    zero = np.int64(0)  # a literal 0 would compile each routine a second time
    leaf_stop = leaf_count = leaf_slack = branch_stop = branch_count = branch_slack = zero
    leaf_bins = branch_bins = 0.0
    for q in range(periods.size):
        bins = periods[q] / step
        row_count = table.span / bins + 2
        if shape[0] and q == leaf_stop:
            leaf_stop, leaf_bins, spread = _block(periods, q, periods.size, shape[0], step)
            leaf_slack = int(row_count * spread) + 5
            length = int(leaf_bins + spread) + 1 + widest + 2 * leaf_slack
            n = _select_rows(table, leaf_bins, leaf_slack, length, rows, offsets)
            leaf_count = _build(table.values, offsets[:n], (rows, rows), shape[0], length, leaves)
        if shape[1] and q == branch_stop:
            limit = leaf_stop if shape[0] else periods.size
            branch_stop, branch_bins, spread = _block(periods, q, limit, shape[1], step)
            branch_slack = int(row_count * spread) + 2
            length = int(branch_bins + spread) + 1 + widest + 2 * branch_slack
            if shape[0]:
                n, source, extent = leaf_count, leaves.values, (leaves.first, leaves.last)
                _shift_nodes(leaves, n, branch_bins - leaf_bins, leaf_slack - branch_slack, offsets)
            else:
                source, extent = table.values, (rows, rows)
                n = _select_rows(table, branch_bins, branch_slack, length, rows, offsets)
            branch_count = _build(source, offsets[:n], extent, shape[1], length, branches)

        length = int(bins) + 1 + widest
        if shape[1]:
            n, source = branch_count, branches.values
            _shift_nodes(branches, n, bins - branch_bins, branch_slack, offsets)
        else:
            n, source = _select_rows(table, bins, zero, length, rows, offsets), table.values
        _add(source, offsets[:n], root, zero, length)
        record_best(root, TOTAL, periods[q], windows, boxes, q)

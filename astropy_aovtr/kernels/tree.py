"""The tree search: share folds between neighbouring periods.

Let ``C(x)`` be the running sum of the light curve up to time ``x``. Its fold at a period of ``p``
bins is ``Σ_k C(k p + j)``: a sum of rows cut from one table, which is already cumulative in ``j``
and needs no wrapping. A few neighbouring rows add up to nearly the same node at neighbouring
periods, only shifted. So nodes are built once for a block of periods, and each period adds the
nodes, or nodes of nodes. Every window is still a true set of points, with each transit placed
within a bin or two of where the exact fold has it. Sums and weights are `packing`'s integers.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import kernel, routine, scratch, variable
from .lanes import (
    HALF,
    LANES,
    QUARTER,
    accumulate,
    fill,
    first_quarter,
    highest,
    load,
    load_quarter,
    spread_last,
    store,
)
from .packing import pack_profile
from .running_sums import Table
from .windows import GROUP, NUDGE, Windows, record_packed

# The bins by which a period must exceed the widest window, so that no rounding of offsets can count
# a point twice: for leaves added from rows, and for leaves folded from points.
CLEARANCE, SCATTER_CLEARANCE = 8, 1.9

_STREAMS = 8  # rows read side by side; more defeats the hardware's prefetcher


class Shape(NamedTuple):
    """The rows that a node spans at each level below the root; 0 leaves the level out."""

    leaf: int
    branch: int  # between the leaves and the root
    scatter: bool  # fold the leaves point by point, as suits sparse points; in one word only
    drift: float  # bins that a node's last row may move against its first, over a block of periods


class _Level(NamedTuple):
    """The nodes of one level of the tree."""

    values: np.ndarray  # their profiles, `stride` apart
    stride: int
    first: np.ndarray  # each node's first row
    last: np.ndarray


class _Span(NamedTuple):
    """How much of each node one block of periods reads."""

    length: int
    spread: float  # the half-width of the block, in bins
    rows: float  # a node that ends at this row or later is read to both ends
    words: int


class _Work(NamedTuple):
    leaves: _Level
    branches: _Level
    root: np.ndarray
    packed: np.ndarray  # the root, where that has two words to a bin
    rows: np.ndarray
    offsets: np.ndarray
    cells: np.ndarray
    histogram: np.ndarray


def slack(rows: Any, node_rows: Any, drift: float) -> Any:
    """Return the bins that a node needs at each end, as its shift varies over a block."""
    return rows * drift / (2 * node_rows) + 5


def _extent(
    baseline: float, periods: np.ndarray, windows: Windows, shape: Shape
) -> tuple[int, int]:
    """Return bounds on the rows at these periods, and on the length of a node."""
    rows = int(baseline / periods[0]) + 4
    ends = 2 * slack(rows, shape.leaf or rows, shape.drift)
    length = periods[-1] / windows.step + windows.widths[-1] + ends
    return rows, (int(length) // LANES + 5) * LANES


def padding_for(baseline: float, periods: np.ndarray, windows: Windows, shape: Shape) -> int:
    """Return the padding that a table needs for a `sweep` of these periods."""
    return _extent(baseline, periods, windows, shape)[1] + LANES


def sweep(
    table: Table, periods: np.ndarray, windows: Windows, shape: Shape, boxes: np.ndarray
) -> None:
    """Fill ``boxes`` with the best window at each of the ascending ``periods``."""
    rows, stride = _extent(table.time[-1], periods, windows, shape)
    size = stride * table.packing.words

    def level(wanted: int) -> _Level:
        count = rows // shape.leaf + 1 if wanted else 0
        return _Level(scratch(count * size, np.int32), stride, *np.empty((2, count), np.int64))

    work = _Work(
        level(shape.leaf),
        level(shape.branch),
        scratch(size, np.int32),
        scratch(size - stride, np.int32),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.empty(table.time.size * shape.scatter, np.uint32),
        np.zeros(stride * shape.scatter, np.int32),
    )
    _sweep(table, periods, windows, shape, work, boxes)


@routine
def first_after(time: np.ndarray, start: int, span: float) -> int:
    """Return the first point that is more than ``span`` later than point ``start``."""
    low, high = start, time.size
    while high - low > 1:
        middle = (low + high) // 2
        if time[middle] <= time[start] + span:
            low = middle
        else:
            high = middle
    return high


@kernel
def count_covers(time: np.ndarray, spans: np.ndarray, counts: np.ndarray) -> None:
    """Count the intervals of each span that it takes to cover all the points."""
    for i in range(spans.size):
        counts[i] = start = variable(0)
        while start < time.size:
            counts[i] += 1
            start = first_after(time, start, spans[i])


@routine
def _add(
    source: np.ndarray,
    offsets: np.ndarray,
    target: np.ndarray,
    start: int,
    length: int,
    words: int,
) -> None:
    """Write the sum of the profiles that begin at ``offsets`` to ``target``, from ``start``.

    All of these count bins, of one or two ``words``. The offsets are spoilt.
    """
    start, length = start * words, length * words
    for i in range(offsets.size * (words - 1)):
        offsets[i] *= 2
    for group in range(0, offsets.size, _STREAMS):
        stop = min(group + _STREAMS, offsets.size)
        for j in range(0, length, 2 * LANES):
            one = other = fill(target, 0)
            if group:
                one, other = load(target, start + j), load(target, start + j + LANES)
            for i in range(group, stop):
                one = one + load(source, offsets[np.uint64(i)] + j)
                other = other + load(source, offsets[np.uint64(i)] + j + LANES)
            store(target, start + j, one)
            store(target, start + j + LANES, other)


@routine
def _select_rows(
    table: Table, bins: float, before: int, length: int, rows: np.ndarray, offsets: np.ndarray
) -> int:
    """List the rows that hold any point, each read from ``before`` bins ahead of its start."""
    shift = table.copies // 2  # the base-2 logarithm of 1, 2 or 4
    origin = (table.origin - before) * table.copies + 0.5
    count, words = 0, table.packing.words
    for row in range(-1, int(table.last / bins) + 2):
        fine = int(origin + row * bins * table.copies)
        start = fine >> shift
        if start > table.origin + table.last:
            break
        offset = start + (fine & (table.copies - 1)) * table.stride
        rows[count], offsets[count] = row, offset
        at = np.uint64((offset + 1) * words - 1)  # the word with the weight
        count += table.values[at] != table.values[at + np.uint64(length * words)]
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
    span: _Span,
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
        # An early node is shifted less, and most of its slack would never be read.
        skip = max(int((span.rows - last[stop - 1]) * span.spread) - 1, 0) & -HALF
        start, length = count * level.stride + skip, span.length - 2 * skip
        _add(
            source[skip * span.words :],
            offsets[child:stop],
            level.values,
            start,
            length,
            span.words,
        )
        count += 1
        child = stop
    return count


@routine
def _scatter(
    table: Table, bins: float, before: int, length: int, node_rows: int, work: _Work
) -> int:
    """Fold stretches of points into leaves, and count those."""
    time, cells, histogram, leaves = table.time, work.cells, work.histogram, work.leaves
    cycle, turns, period = int(bins) + 1, 1 / bins, bins / table.rate
    for i in range(time.size):
        phase = time[i] * table.rate + (before + NUDGE)
        phase -= bins * np.floor(phase * turns)
        cells[i] = max(min(np.int32(phase), np.int32(cycle - 1)), np.int32(0))
    count = start = variable(0)
    while start < time.size:
        stop = first_after(time, start, node_rows * period)
        leaves.first[count], leaves.last[count] = time[start] / period, time[stop - 1] / period
        # Neighbours in time often share a cell, and one addition would wait for the other.
        quarter = (stop - start) // 4
        for i in range(start, start + quarter):
            for k in range(4):
                point = np.uint64(i + k * quarter)
                histogram[cells[point]] += table.points[point]
        for i in range(start + 4 * quarter, stop):
            histogram[cells[i]] += table.points[i]
        total = nothing = first_quarter(fill(histogram, 0))
        for j in range(0, cycle, QUARTER):
            own = load_quarter(histogram, j)
            running = accumulate(own)
            store(histogram, j, nothing)
            store(work.root, j, total + running - own)
            total = total + spread_last(running)
        edge = turn = 0
        whole = variable(highest(total))
        while edge < length:  # each cycle starts at the nearest bin, and writes over any excess
            reach = min(int((turn + 1) * bins + 0.5), length)
            for k in range(0, reach - edge, LANES):
                values = load(work.root, k) + np.int32(turn * whole)
                store(leaves.values, count * leaves.stride + edge + k, values)
            edge, turn = reach, turn + 1
        count += 1
        start = stop
    return count


@routine
def _block(
    periods: np.ndarray, start: int, limit: int, span: float, step: float
) -> tuple[int, float, float]:
    """Return the end of the block of periods that share nodes, and its middle and half-width."""
    stop = start + first_after(periods[start:limit], variable(0), span * step)
    low, high = periods[start] / step, periods[stop - 1] / step
    return stop, 0.5 * (low + high), 0.5 * (high - low)


@kernel
def _sweep(
    table: Table,
    periods: np.ndarray,
    windows: Windows,
    shape: Shape,
    work: _Work,
    boxes: np.ndarray,
) -> None:
    leaves, branches, root, packed, rows, offsets, _, _ = work
    words = table.packing.words
    step, reach = windows.step, windows.widths[-1] + GROUP
    zero = variable(0)
    leaf_stop = leaf_count = leaf_slack = branch_stop = branch_count = branch_slack = zero
    leaf_bins = branch_bins = 0.0
    leaf_span, branch_span = shape.drift / max(shape.leaf, 1), shape.drift / max(shape.branch, 1)
    for q in range(periods.size):
        bins = periods[q] / step
        if shape.leaf and q == leaf_stop:
            leaf_stop, leaf_bins, spread = _block(periods, q, periods.size, leaf_span, step)
            leaf_slack = int((table.last / bins + 2) * spread) + 5
            length = int(leaf_bins + spread) + reach + 2 * leaf_slack
            if shape.scatter:
                leaf_count = _scatter(table, leaf_bins, leaf_slack, length, shape.leaf, work)
            else:
                n = _select_rows(table, leaf_bins, leaf_slack, length, rows, offsets)
                # A leaf is also shifted with the last row of its branch.
                span = _Span(length, spread, table.last / bins - shape.branch, words)
                leaf_count = _build(
                    table.values, offsets[:n], (rows, rows), shape.leaf, span, leaves
                )
        if shape.branch and q == branch_stop:
            branch_stop, branch_bins, spread = _block(periods, q, leaf_stop, branch_span, step)
            branch_slack = int((table.last / bins + 2) * spread) + 2
            length = int(branch_bins + spread) + reach + 2 * branch_slack
            n, extent = leaf_count, (leaves.first, leaves.last)
            _shift_nodes(leaves, n, branch_bins - leaf_bins, leaf_slack - branch_slack, offsets)
            span = _Span(length, spread, table.last / bins, words)
            branch_count = _build(leaves.values, offsets[:n], extent, shape.branch, span, branches)

        length = int(bins) + reach
        if shape.branch:
            n, source = branch_count, branches.values
            _shift_nodes(branches, n, bins - branch_bins, branch_slack, offsets)
        elif shape.leaf:
            n, source = leaf_count, leaves.values
            _shift_nodes(leaves, n, bins - leaf_bins, leaf_slack, offsets)
        else:
            n, source = _select_rows(table, bins, zero, length, rows, offsets), table.values
        _add(source, offsets[:n], root, zero, length, words)
        if words == 2:
            pack_profile(root, length, table.packing.bits, packed)
        profile = packed if words == 2 else root
        record_packed(profile, table.packing, periods[q], windows, boxes, q)

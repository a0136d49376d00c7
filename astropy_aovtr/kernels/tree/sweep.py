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

from ..compiler import kernel, routine, scratch, variable
from ..lanes import (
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
from ..ordered import first_above
from ..points import SUM, WEIGHT
from ..windows import NUDGE, Windows
from .packing import is_blurred, pack_profile
from .running_sums import Table
from .scan import GROUP, best_group, best_start, record_packed, room_for_pieces

# The bins by which a period must exceed the widest window, so that no rounding of offsets can count
# a point twice: for leaves added from rows, and for leaves folded from points.
CLEARANCE, SCATTER_CLEARANCE = 8, 1.9

_LEAST_SLACK = 5  # bins at each end of a leaf, before any for its shifts
_LONG_GAP = 8  # empty rows, after which it pays to look up the next point
_SHORT = 256  # bins; shorter rows are no stream
_STREAMS = 8  # rows read side by side; more defeats the hardware's prefetcher


class Shape(NamedTuple):
    """The rows that a node spans at each level below the root; 0 leaves the level out."""

    leaf: int
    branch: int  # between the leaves and the root
    # Fold the leaves point by point, as suits sparse points, with this many edges to a bin: 1 or 2.
    # With 0 they are added from rows, as they must be in two words.
    scatter: int
    drift: float  # bins that a node's last row may move against its first, over a block of periods


class _Level(NamedTuple):
    """The nodes of one level of the tree."""

    values: np.ndarray  # their profiles, `stride` apart
    stride: int
    copies: int  # profiles of each node: 1, or 2 with the second sampled half a bin later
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
    root: np.ndarray  # with room for two profiles, or for one of two words
    spare: np.ndarray  # histograms of points, kept at zero; or with two words, the root packed
    pieces: np.ndarray
    rows: np.ndarray
    offsets: np.ndarray
    cells: np.ndarray
    blurred: np.ndarray


def slack(rows: Any, node_rows: Any, drift: float) -> Any:
    """Return the bins that a node needs at each end, as its shift varies over a block."""
    return rows * drift / (2 * node_rows) + _LEAST_SLACK


def _extent(
    baseline: float, periods: np.ndarray, windows: Windows, shape: Shape
) -> tuple[int, int]:
    """Return bounds on the rows at these periods, and on the length of a node."""
    rows = int(baseline / periods.item(0)) + 4
    ends = 2 * slack(rows, shape.leaf or rows, shape.drift)
    length = periods.item(-1) / windows.step + windows.widths.item(-1) + ends
    return rows, (int(length) // LANES + 5) * LANES


def padding_for(baseline: float, periods: np.ndarray, windows: Windows, shape: Shape) -> int:
    """Return the padding that a table needs for a `sweep` of these periods."""
    return _extent(baseline, periods, windows, shape)[1] + LANES


def sweep(
    table: Table, periods: np.ndarray, windows: Windows, shape: Shape, boxes: np.ndarray
) -> np.ndarray:
    """Fill ``boxes`` with the best window at each of the ascending ``periods``.

    Return the rows that `is_blurred` doubts.
    """
    rows, stride = _extent(table.time.item(-1), periods, windows, shape)

    def level(wanted: int, copies: int) -> _Level:
        count = rows // shape.leaf + 1 if wanted else 0
        values = scratch(count * copies * stride * table.packing.words, np.int32)
        return _Level(values, stride, copies, np.empty(count, np.int64), np.empty(count, np.int64))

    work = _Work(
        level(shape.leaf, max(shape.scatter, 1)),
        level(shape.branch, 1),
        scratch(2 * stride, np.int32),
        scratch(2 * stride, np.int32),
        scratch(room_for_pieces(stride, windows), np.int32),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.empty(table.time.size if shape.scatter else 0, np.uint32),
        np.empty(periods.size, np.int64),
    )
    work.spare[:] = 0
    return work.blurred[: _sweep(table, periods, windows, shape, work, boxes)]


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
    streams = _STREAMS if length > _SHORT else offsets.size
    for group in range(0, offsets.size, streams):
        stop, j = min(group + streams, offsets.size), variable(0)
        while j + LANES < length:
            one = other = fill(target, 0)
            if group:
                one, other = load(target, start + j), load(target, start + j + LANES)
            for i in range(group, stop):
                one = one + load(source, offsets[np.uint64(i)] + j)
                other = other + load(source, offsets[np.uint64(i)] + j + LANES)
            store(target, start + j, one)
            store(target, start + j + LANES, other)
            j += 2 * LANES
        if j < length:
            one = load(target, start + j) if group else fill(target, 0)
            for i in range(group, stop):
                one = one + load(source, offsets[np.uint64(i)] + j)
            store(target, start + j, one)


@routine
def _select_rows(
    table: Table, bins: float, before: int, length: int, rows: np.ndarray, offsets: np.ndarray
) -> int:
    """List the rows that hold any point, each read from ``before`` bins ahead of its start."""
    shift = table.copies // 2  # the base-2 logarithm of 1, 2 or 4
    origin = (table.origin - before) * table.copies + 0.5
    count, empty, row, words = 0, 0, -1, table.packing.words
    while row < int(table.last / bins) + 2:
        fine = int(origin + row * bins * table.copies)
        if fine >> shift > table.origin + table.last:
            break
        offset = (fine >> shift) + (fine & (table.copies - 1)) * table.stride
        rows[count], offsets[count] = row, offset
        at = np.uint64((offset + 1) * words - 1)  # the word with the weight
        filled = table.values[at] != table.values[at + np.uint64(length * words)]
        count, empty, row = count + filled, 0 if filled else empty + 1, row + 1
        if empty == _LONG_GAP:
            point = first_above(table.time, (row * bins - before - 2) / table.rate, variable(0))
            place = table.time[min(point, table.time.size - 1)] * table.rate
            empty, row = 0, max(row, int((place + before - length - 2) / bins))
    return count


@routine
def _shift_nodes(level: _Level, count: int, change: float, skip: int, offsets: np.ndarray) -> None:
    """Find where to read each node, for a period ``change`` bins longer than it was built for."""
    shift = level.copies - 1
    origin, rate = skip * level.copies + 0.5, 0.5 * change * level.copies
    for node in range(count):
        fine = np.int32(origin + np.int32(level.first[node] + level.last[node]) * rate)
        offsets[node] = ((node << shift) + (fine & shift)) * level.stride + (fine >> shift)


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
        skip = max(int((span.rows - last[stop - 1]) * span.spread) - 1, 0) & -QUARTER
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
    time, cells, histogram, leaves = table.time, work.cells, work.spare, work.leaves
    cycle, period = int(bins) + 1, bins / table.rate
    stride, copies, shift = leaves.stride, leaves.copies, leaves.copies - 1
    # With two copies, a point in the later half of its bin goes to a second histogram.
    for i in range(time.size):
        turns = time[i] * (table.rate / bins) + (before + NUDGE) / bins
        half = np.int32((turns - np.floor(turns)) * (2 * bins))
        cells[i] = (half >> 1) + (half & 1) * (shift * stride)
    count = start = variable(0)
    while start < time.size:
        stop = first_above(time, time[start] + node_rows * period, start)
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
            early, late = load_quarter(histogram, j), load_quarter(histogram, stride + j)
            running = accumulate(early + late)
            store(histogram, j, nothing)
            store(histogram, stride + j, nothing)
            store(work.root, j, total + running - late - early)
            store(work.root, stride + j, total + running - late)
            total = total + spread_last(running)
        whole = variable(highest(total))
        for copy in range(copies):
            # Each cycle starts at the nearest bin, or half of one, and writes over any excess.
            edge, turn, source = 0, 0, copy * stride
            while edge < length:
                fine = int((turn + 1) * bins * copies + 0.5) - copy
                reach = min((fine + shift) >> shift, length)
                for k in range(0, reach - edge, LANES):
                    values = load(work.root, source + k) + np.int32(turn * whole)
                    store(leaves.values, (count * copies + copy) * stride + edge + k, values)
                edge, turn, source = reach, turn + 1, (fine & shift) * stride
        count += 1
        start = stop
    return count


@routine
def _block(
    periods: np.ndarray, start: int, limit: int, span: float, step: float
) -> tuple[int, float, float]:
    """Return the end of the block of periods that share nodes, and its middle and half-width."""
    stop = first_above(periods[:limit], periods[start] + span * step, start)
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
) -> int:
    words, blurred = table.packing.words, variable(0)
    leaves, branches, root, packed, pieces, rows, offsets, _, _ = work
    step, reach = windows.step, windows.widths[-1] + GROUP
    zero = variable(0)
    leaf_stop = leaf_count = leaf_slack = branch_stop = branch_count = branch_slack = zero
    leaf_bins = branch_bins = 0.0
    leaf_span, branch_span = shape.drift / max(shape.leaf, 1), shape.drift / max(shape.branch, 1)
    for q in range(periods.size):
        bins = periods[q] / step
        if shape.leaf and q == leaf_stop:
            leaf_stop, leaf_bins, spread = _block(periods, q, periods.size, leaf_span, step)
            leaf_slack = int((table.last / bins + 2) * spread) + _LEAST_SLACK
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
        if windows.widths[0] == 1:  # such neighbours share no points
            start = best_start(profile, table.packing, int(bins) + 1, windows)
        else:
            start = best_group(profile, table.packing, int(bins) + 1, windows, pieces)
        record_packed(profile, table.packing, start, periods[q], windows, boxes[q])
        work.blurred[blurred] = q
        blurred += is_blurred(boxes[q, SUM], boxes[q, WEIGHT], table.packing)
    return blurred

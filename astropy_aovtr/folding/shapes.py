"""What each shape of tree costs for a stretch of periods, and the cheapest of them.

Costs are nanoseconds, measured by ``python -m benchmarks.speed.inner_loops``. Only their ratios
matter, and a poor choice costs time alone.
"""

import math
from typing import Any

import numpy as np

from ..kernels.ordered import count_covers
from ..kernels.tree.sweep import CLEARANCE, Shape, slack
from ..kernels.windows import Windows

_ADD_NODE_BIN, _ADD_TABLE_BIN, _ADD_ROW, _TEST_ROW = 0.045, 0.055, 4.0, 2.0
_SCAN_BIN, _SCAN_WINDOW, _PERIOD = 0.09, 0.07, 100.0
_SCATTER_POINT, _SCATTER_BIN, _SCATTER_LEAF = 0.85, 0.2, 50.0
_CHOOSING = 1.5e6  # `cheapest_shapes` itself, and the further calls that its shapes take
# Each level of nodes adds rounding, so must be this much cheaper to be chosen.
LEVEL_PRICE = (1.0, 1.1, 1.35)

_OVERRUN = 24  # bins that the vectors of an average profile run past its end
_SAMPLED_GAPS = 24  # between the periods of a stretch, whose mean would miss that they clump
_FAR = 1e9  # bins; the gap after the last period


def _scan_cost(length: Any, windows: Windows) -> Any:
    return _PERIOD + (_SCAN_BIN + _SCAN_WINDOW * windows.widths.size) * length


def flat_cost(baseline: float, periods: np.ndarray, windows: Windows) -> float:
    """Return the cost for one period without nodes; infinite if choosing some could pay."""
    if periods.size * _ADD_ROW > _CHOOSING:
        return math.inf
    rows = baseline * float(np.reciprocal(periods).sum()) / periods.size + 2
    extra = windows.widths.item(-1) + _OVERRUN
    adding = rows * (_ADD_ROW + _TEST_ROW) + _ADD_TABLE_BIN * (
        baseline / windows.step + rows * extra
    )
    if adding * periods.size > _CHOOSING:
        return math.inf
    return adding + _scan_cost(periods.item(periods.size // 2) / windows.step + extra, windows)


def _rebuilt(periods: np.ndarray, edges: np.ndarray, step: float, widths: np.ndarray) -> np.ndarray:
    """Return the share of the periods at which nodes that serve ``widths`` bins are built anew."""
    start, stop = edges[:-1, None], edges[1:, None]
    count = stop - start
    sample = start + (count // 2 + np.arange(_SAMPLED_GAPS)) % count
    gaps = (periods.take(sample + 1, mode="clip") - periods[sample]) / step
    gaps[sample + 1 == stop] = _FAR
    # A block holds whole periods, and on average 0.4 more than its width in gaps.
    block = widths[:, :, None] + 0.4 * gaps[:, None]
    return np.maximum(np.minimum(gaps[:, None] / block, 1).mean(axis=2), 1 / count)


def cheapest_shapes(
    time: np.ndarray,
    periods: np.ndarray,
    edges: np.ndarray,
    windows: Windows,
    drift: float,
    words: int,
) -> list[tuple[Shape, float]]:
    """Return the shape for the periods between each pair of edges, and its cost for one period."""
    step, widest, baseline = windows.step, windows.widths.item(-1), max(time[-1], periods[0])
    spans = baseline * 2.0 ** -np.arange(0, math.log2(baseline / periods[0]) + 0.5, 1 / 3)
    covers = np.empty(spans.size)  # the nodes of each span that it takes to hold all the points
    count_covers(time, spans, covers)

    def add(bins: np.ndarray, cost: float = _ADD_NODE_BIN) -> np.ndarray:
        return _ADD_ROW + cost * words * bins

    # Axis 0 runs over stretches, axis 1 over the spans of nodes.
    low = periods[edges[:-1], None]
    period = (low + periods[edges[1:] - 1, None]) / 2
    all_rows, rows = baseline / period + 2, np.interp(period, spans[::-1], covers[::-1]) + 1
    length, node_rows = period / step + (widest + _OVERRUN), np.floor(spans / low) + 2
    padded = length + slack(all_rows, node_rows, drift)  # the average node has half its slack
    rebuilt = _rebuilt(periods, edges, step, drift / node_rows)
    of_rows = np.interp(node_rows * period, spans[::-1], covers[::-1])  # whole rows span more

    selection = np.where(low < (widest + CLEARANCE) * step, np.inf, _TEST_ROW * all_rows)
    from_rows = rows * add(padded, _ADD_TABLE_BIN) + of_rows * add(padded) + selection
    from_points = _SCATTER_POINT * time.size + covers * (_SCATTER_LEAF + _SCATTER_BIN * padded)
    if words > 1:  # points are scattered in one word only
        from_points += np.inf
    covers = np.where(from_points < from_rows, covers, of_rows)
    leaves, root = rebuilt * np.minimum(from_rows, from_points), (covers + 1) * add(length)
    # Axis 1 is the span of a branch and axis 2 that of its leaves, which must be shorter.
    children = np.where(spans[:, None] > spans, covers[:, None] + covers[:, :, None], np.inf)
    deep = (rebuilt * add(padded))[:, :, None] * children + root[:, :, None] + leaves[:, None, :]

    flat = rows * add(length, _ADD_TABLE_BIN) + selection
    options = flat, root + leaves, deep.reshape(low.size, -1)  # by the number of levels
    costs = np.array([option.min(axis=1) for option in options]) + _scan_cost(length.T, windows)
    shapes = []
    for i, levels in enumerate((costs.T * LEVEL_PRICE).argmin(axis=1).tolist()):
        branch, leaf = divmod(int(options[levels][i].argmin()), spans.size)
        shape = Shape(
            leaf=int(node_rows[i, leaf]) if levels > 0 else 0,
            branch=int(node_rows[i, branch]) if levels > 1 else 0,
            scatter=int(levels > 0 and from_points[i, leaf] < from_rows[i, leaf]),
            drift=drift,
        )
        shapes.append((shape, costs.item(levels, i)))
    return shapes

"""Choose, for each stretch of periods, the exact fold or the cheapest shape of tree.

Costs are nanoseconds, measured by ``python -m benchmarks.speed.inner_loops``. Only their ratios
matter, and a poor choice costs time alone.
"""

from typing import NamedTuple

import numpy as np

from ..kernels import tree
from ..kernels.windows import Windows
from .runner import TASK_COST

_FOLD_POINT, _FOLD_BIN, _FOLD_WINDOW = 1.1, 1.2, 0.45
_ADD_BIN, _ADD_ROW, _TEST_ROW, _TREE_WINDOW = 0.05, 5.0, 2.5, 0.06
_SCATTER_POINT, _SCATTER_BIN, _SCATTER_LEAF = 0.7, 0.2, 60.0
_TABLE_CELL, _TABLE_POINT = 1.5, 12.0
_PERIOD = 60.0

# How far, in bins, a node's last row may move against its first over one block of periods.
DRIFT = 3.0

# The tree, and each level of it, adds rounding, so must be this much cheaper to be chosen.
_TREE_PRICE, _LEVEL_PRICE = 1.35, 1.1
_STRETCH = 1.25  # ratio of the longest to the shortest period that share a plan
_LARGEST_TABLE = 2**24  # cells, at 8 bytes each


class Stretch(NamedTuple):
    """Periods that are searched the same way."""

    start: int
    stop: int
    shape: tree.Shape | None  # None for the exact fold
    cost: float  # of one period


def fold_cost(size: int, period: float | np.ndarray, windows: Windows) -> float | np.ndarray:
    """Estimate the cost of folding ``size`` points exactly at one period."""
    per_bin = _FOLD_BIN + _FOLD_WINDOW * windows.widths.size
    return _PERIOD + _FOLD_POINT * size + per_bin * period / windows.step


def table_copies(time: np.ndarray, windows: Windows) -> int:
    """Return how many copies of the table to make, or 0 if even one would be too large.

    More copies place each transit more precisely, until they overflow the processor's cache.
    """
    cells = time[-1] / windows.step
    return 4 if cells < 2**15 else 2 if cells < 2**19 else int(cells < _LARGEST_TABLE)


def table_cost(time: np.ndarray, windows: Windows) -> float:
    """Estimate the cost of making the table."""
    cells = time[-1] / windows.step
    return table_copies(time, windows) * (_TABLE_CELL * cells + _TABLE_POINT * time.size)


def plan(
    time: np.ndarray, periods: np.ndarray, windows: Windows, prefer_tree: bool, drift: float = DRIFT
) -> list[Stretch]:
    """Plan the search of ascending ``periods``; ``prefer_tree`` takes it wherever it is valid."""
    step, widest, baseline = windows.step, windows.widths[-1], max(time[-1], periods[0])
    steps = np.arange(int(np.log(periods[-1] / periods[0]) / np.log(_STRETCH)) + 1)
    for_points, for_rows = (widest + np.array([tree.SCATTER_CLEARANCE, tree.CLEARANCE])) * step
    limits = np.append(periods[0] * _STRETCH**steps, (for_points, for_rows))
    edges = np.unique(np.append(np.searchsorted(periods, limits), periods.size))
    start, stop = edges[:-1], edges[1:]
    low, high = periods[start, None], periods[stop - 1, None]
    period = (low + high) / 2
    spacing = (high - low) / np.maximum(stop - start - 1, 1)[:, None] / step
    spacing[stop - start == 1] = np.inf

    spans = baseline * 2.0 ** -np.arange(0, np.log2(baseline / periods[0]) + 0.5, 1 / 3)
    covers = np.empty(spans.size)
    tree.count_covers(time, spans, covers)

    # Axis 0 runs over stretches, axis 1 over the spans of nodes.
    all_rows = baseline / period + 2
    length = period / step + widest + 16
    rows = np.interp(-np.log(period), -np.log(spans), covers) + 1
    node_rows = np.floor(spans / low) + 2
    padded = length + 2 * tree.slack(all_rows, node_rows, drift)
    rebuilt = 1 / (1 + np.floor(drift / node_rows / np.maximum(spacing, 1e-12)))

    def add(count: np.ndarray, bins: np.ndarray) -> np.ndarray:
        return count * (_ADD_ROW + _ADD_BIN * bins)

    selection = np.where(low < for_rows, np.inf, _TEST_ROW * all_rows)
    from_rows = add(rows + covers, padded) + selection
    from_points = _SCATTER_POINT * time.size + covers * (_SCATTER_LEAF + _SCATTER_BIN * padded)
    leaves = rebuilt * np.minimum(from_rows, from_points)
    root = add(covers + 1, length)
    # Axis 1 is the span of a branch and axis 2 that of its leaves.
    from_leaves = rebuilt[:, :, None] * add(covers + 2 * covers[:, None], padded[:, :, None])
    deep = root[:, :, None] + from_leaves + leaves[:, None, :]
    deep[:, spans[:, None] <= spans] = np.inf
    options = [add(rows, length) + selection, root + leaves, deep]
    options = [option.reshape(start.size, -1) for option in options]
    costs = np.array([option.min(axis=1) for option in options])
    costs += _PERIOD + _TREE_WINDOW * windows.widths.size * length[:, 0]
    exact = np.asarray(fold_cost(time.size, period[:, 0], windows))
    priced = costs * _LEVEL_PRICE ** np.arange(3)[:, None]

    stretches: list[Stretch] = []
    for i, depth in enumerate(priced.argmin(axis=0)):
        shape = None
        valid = low[i, 0] >= for_points
        if valid and (prefer_tree or priced[depth, i] * _TREE_PRICE < exact[i]):
            branch, leaf = divmod(options[depth][i].argmin(), spans.size)
            shape = tree.Shape(
                leaf=int(node_rows[i, leaf]) if depth > 0 else 0,
                branch=int(node_rows[i, branch]) if depth > 1 else 0,
                scatter=bool(depth > 0 and from_points[i, leaf] < from_rows[i, leaf]),
                drift=drift,
            )
        cost = exact[i] if shape is None else costs[depth, i]
        stretch = Stretch(int(start[i]), int(stop[i]), shape, float(cost))
        if stretches and stretches[-1].shape == shape:  # fewer calls, which short searches feel
            before = stretches[-1]
            if (stretch.stop - before.start) * max(before.cost, cost) < TASK_COST:
                stretch = stretch._replace(start=stretches.pop().start)
        stretches.append(stretch)
    return stretches

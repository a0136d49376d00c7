"""Choose, for each stretch of periods, the exact fold or the cheapest shape of tree.

Costs are nanoseconds, measured by ``python -m benchmarks.speed.inner_loops``. Only their ratios
matter, and a poor choice costs time alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import tree
from ..kernels.windows import Windows
from .runner import TASK_COST

_FOLD_POINT, _FOLD_BIN, _FOLD_WINDOW = 1.1, 1.0, 0.3
_ADD_NODE_BIN, _ADD_TABLE_BIN, _ADD_ROW, _TEST_ROW = 0.04, 0.065, 4.0, 2.0
_TREE_BIN, _TREE_WINDOW = 0.05, 0.085
_SCATTER_POINT, _SCATTER_BIN, _SCATTER_LEAF = 0.85, 0.2, 50.0
_TABLE_CELL, _TABLE_POINT = 0.5, 5.0
_PERIOD = 60.0

# How far, in bins, a node's last row may move against its first over one block of periods.
DRIFT = 3.0

# The tree, and each level of nodes, adds rounding, so must be this much cheaper to be chosen.
_TREE_PRICE, _LEVEL_PRICE = 1.35, (1.0, 1.1, 1.35)
# The ratio of the longest to the shortest period that share a plan. Each plan costs a call, which a
# search of few periods feels.
_STRETCH, _WIDE_STRETCH, _MANY_PERIODS = 1.25, 1.6, 10_000
_SAMPLED_GAPS = 24  # between the periods of a stretch: several of the clumps of `find_peaks`
_FAR = 1e9  # bins; the gap after the last period
_LARGEST_TABLE = 2**24  # cells, at 4 bytes each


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
    return table_copies(time, windows) * _TABLE_CELL * cells + _TABLE_POINT * time.size


def _edges(periods: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """Cut the periods into stretches, none of which straddles one of the ``limits``."""
    ratio = _STRETCH if periods.size > _MANY_PERIODS else _WIDE_STRETCH
    ladder = periods[0] * ratio ** np.arange(int(math.log(periods[-1] / periods[0], ratio)) + 1)
    return np.array(sorted({*periods.searchsorted([*ladder, *limits]).tolist(), periods.size}))


def plan(
    time: np.ndarray,
    periods: np.ndarray,
    windows: Windows,
    prefer_tree: bool,
    drift: float = DRIFT,
    words: int = 1,
) -> list[Stretch]:
    """Plan the search of ascending ``periods``; ``prefer_tree`` takes it wherever it is valid."""
    step, widest, baseline = windows.step, int(windows.widths[-1]), max(time[-1], periods[0])
    for_points, for_rows = (
        (widest + tree.SCATTER_CLEARANCE) * step,
        (widest + tree.CLEARANCE) * step,
    )
    edges = _edges(periods, (for_points, for_rows))
    start, stop = edges[:-1], edges[1:]
    low, high = periods[start, None], periods[stop - 1, None]
    period, count = (low + high) / 2, (stop - start)[:, None]
    # A run of gaps from each stretch, in bins. Their mean would miss that periods come in clumps.
    sample = start[:, None] + (count // 2 + np.arange(_SAMPLED_GAPS)) % count
    gaps = (periods.take(sample + 1, mode="clip") - periods[sample]) / step
    gaps[sample + 1 == stop[:, None]] = _FAR

    spans = baseline * 2.0 ** -np.arange(0, math.log2(baseline / periods[0]) + 0.5, 1 / 3)
    covers = np.empty(spans.size)
    tree.count_covers(time, spans, covers)

    # Axis 0 runs over stretches, axis 1 over the spans of nodes.
    all_rows = baseline / period + 2
    length = period / step + (widest + 32)
    rows = np.interp(period, spans[::-1], covers[::-1]) + 1
    node_rows = np.floor(spans / low) + 2
    padded = length + tree.slack(all_rows, node_rows, drift)  # the average node has half its slack
    # A block holds whole periods, and on average 0.4 more than its width in gaps.
    block = (drift / node_rows)[:, :, None] + 0.4 * gaps[:, None]
    # The share of the periods at which nodes are built anew.
    rebuilt = np.maximum(np.minimum(gaps[:, None] / block, 1).mean(axis=2), 1 / count)

    def add(bins: np.ndarray, cost: float = _ADD_NODE_BIN) -> np.ndarray:
        return _ADD_ROW + cost * words * bins

    selection = np.where(low < for_rows, np.inf, _TEST_ROW * all_rows)
    from_rows = rows * add(padded, _ADD_TABLE_BIN) + covers * add(padded) + selection
    from_points = _SCATTER_POINT * time.size + covers * (_SCATTER_LEAF + _SCATTER_BIN * padded)
    if words > 1:  # points are scattered in one word only
        from_points += np.inf
    leaves = rebuilt * np.minimum(from_rows, from_points)
    root = (covers + 1) * add(length)
    # Axis 1 is the span of a branch and axis 2 that of its leaves, which must be shorter.
    children = np.where(spans[:, None] > spans, covers + covers[:, None], np.inf)
    deep = (rebuilt * add(padded))[:, :, None] * children + root[:, :, None] + leaves[:, None, :]
    options = [rows * add(length, _ADD_TABLE_BIN) + selection, root + leaves, deep]
    options = [option.reshape(start.size, -1) for option in options]
    choices = [option.argmin(axis=1).tolist() for option in options]
    costs = np.array([option.min(axis=1) for option in options])
    costs += _PERIOD + (_TREE_BIN + _TREE_WINDOW * windows.widths.size) * length[:, 0]
    exact = np.asarray(fold_cost(time.size, period[:, 0], windows)).tolist()
    depths = (costs * np.array(_LEVEL_PRICE)[:, None]).argmin(axis=0).tolist()

    stretches: list[Stretch] = []
    for i, depth in enumerate(depths):
        shape, cost = None, float(costs[depth, i])
        pays = cost * _LEVEL_PRICE[depth] * _TREE_PRICE < exact[i]
        if math.isfinite(cost) and low[i, 0] >= for_points and (prefer_tree or pays):
            branch, leaf = divmod(choices[depth][i], spans.size)
            shape = tree.Shape(
                leaf=int(node_rows[i, leaf]) if depth > 0 else 0,
                branch=int(node_rows[i, branch]) if depth > 1 else 0,
                scatter=bool(depth > 0 and from_points[i, leaf] < from_rows[i, leaf]),
                drift=drift,
            )
        stretch = Stretch(int(start[i]), int(stop[i]), shape, cost if shape else exact[i])
        if stretches and stretches[-1].shape == shape:  # fewer calls, which short searches feel
            before = stretches[-1]
            if (stretch.stop - before.start) * max(before.cost, stretch.cost) < TASK_COST:
                stretch = stretch._replace(start=stretches.pop().start)
        stretches.append(stretch)
    return stretches

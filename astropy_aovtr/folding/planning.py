"""Choose, for each stretch of periods, the exact fold or the cheapest shape of tree.

Costs are nanoseconds, as in `shapes`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kernels.tree.sweep import CLEARANCE, SCATTER_CLEARANCE, Shape
from ..kernels.windows import Windows
from .runner import TASK_COST
from .shapes import LEVEL_PRICE, cheapest_shapes, flat_cost

_FOLD_POINT, _FOLD_BIN, _FOLD_WINDOW = 1.1, 1.0, 0.3
_TABLE_CELL, _TABLE_POINT = 0.5, 5.0
_PERIOD = 60.0

# How far, in bins, a node's last row may move against its first over one block of periods.
DRIFT = 2.85
# Leaves that are folded from points cost little more with an edge at every half bin. That halves
# the rounding of their shifts, of which some is spent on this much more drift, to regain the time.
_DRIFT_IN_HALVES = 4 / 3

# The tree adds rounding, so must be this much cheaper than the exact fold to be chosen.
_TREE_PRICE = 1.35
# The ratio of the longest to the shortest period that share a plan. Each plan costs a call, which a
# search of few periods feels.
_STRETCH, _WIDE_STRETCH, _MANY_PERIODS = 1.25, 1.6, 50_000
_LARGEST_TABLE = 2**24  # cells, at 4 bytes each


class Stretch(NamedTuple):
    """Periods that are searched the same way."""

    start: int
    stop: int
    shape: Shape | None  # None for the exact fold
    cost: float  # of one period


def fold_cost(size: int, period: float, windows: Windows) -> float:
    """Estimate the cost of folding ``size`` points exactly at one period."""
    per_bin = _FOLD_BIN + _FOLD_WINDOW * windows.widths.size
    return _PERIOD + _FOLD_POINT * size + per_bin * period / windows.step


def table_copies(time: np.ndarray, windows: Windows) -> int:
    """Return how many copies of the table to make, or 0 if even one would be too large.

    More copies place each transit more precisely, until they overflow the processor's cache.
    """
    cells = time.item(-1) / windows.step
    return 4 if cells < 2**15 else 2 if cells < 2**19 else int(cells < _LARGEST_TABLE)


def table_cost(time: np.ndarray, windows: Windows) -> float:
    """Estimate the cost of making the table."""
    cells = time.item(-1) / windows.step
    return table_copies(time, windows) * _TABLE_CELL * cells + _TABLE_POINT * time.size


def _edges(periods: np.ndarray, limits: tuple[float, float]) -> list[int]:
    """Cut the periods into stretches, none of which straddles one of the ``limits``."""
    ratio = _STRETCH if periods.size > _MANY_PERIODS else _WIDE_STRETCH
    low, high = periods.item(0), periods.item(-1)
    ladder = [low * ratio**rung for rung in range(int(math.log(high / low, ratio)) + 1)]
    return sorted({*periods.searchsorted([*ladder, *limits]).tolist(), periods.size})


def flat_plan(time: np.ndarray, periods: np.ndarray, windows: Windows) -> list[Stretch]:
    """Return one stretch without nodes, if no `plan` could save the time that it takes; or none."""
    cost = flat_cost(time.item(-1), periods, windows)
    fits = periods.item(0) >= (windows.widths.item(-1) + CLEARANCE) * windows.step
    if fits and cost * _TREE_PRICE < fold_cost(time.size, periods.item(0), windows):
        return [Stretch(0, periods.size, Shape(0, 0, 0, DRIFT), cost)]
    return []


def plan(
    time: np.ndarray,
    periods: np.ndarray,
    windows: Windows,
    prefer_tree: bool,
    drift: float = DRIFT,
    words: int = 1,
) -> list[Stretch]:
    """Plan the search of ascending ``periods``; ``prefer_tree`` takes it wherever it is valid."""
    step, widest = windows.step, windows.widths.item(-1)
    shortest = (widest + SCATTER_CLEARANCE) * step
    edges = _edges(periods, (shortest, (widest + CLEARANCE) * step))
    trees = cheapest_shapes(time, periods, np.array(edges), windows, drift, words)
    stretches: list[Stretch] = []
    for (start, stop), (tree, cost) in zip(pairwise(edges), trees, strict=True):
        low, high = periods.item(start), periods.item(stop - 1)
        exact = fold_cost(time.size, (low + high) / 2, windows)
        pays = cost * LEVEL_PRICE[(tree.leaf > 0) + (tree.branch > 0)] * _TREE_PRICE < exact
        usable = math.isfinite(cost) and low >= shortest and (prefer_tree or pays)
        stretch = Stretch(start, stop, tree, cost) if usable else Stretch(start, stop, None, exact)
        if usable and tree.scatter and not tree.branch:
            stretch = stretch._replace(shape=Shape(tree.leaf, 0, 2, drift * _DRIFT_IN_HALVES))
        if stretches and stretches[-1].shape == stretch.shape:  # short searches feel each call
            before = stretches[-1]
            if (stretch.stop - before.start) * max(before.cost, stretch.cost) < TASK_COST:
                stretch = stretch._replace(start=stretches.pop().start)
        stretches.append(stretch)
    return stretches

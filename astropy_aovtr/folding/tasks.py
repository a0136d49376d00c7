"""Turn the plan for one band of periods into tasks, and make the tables that they read."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels.fold import fold
from ..kernels.points import Points
from ..kernels.tree.packing import Extremes
from ..kernels.tree.running_sums import Table, tabulate
from ..kernels.tree.sweep import Shape, padding_for, sweep
from ..kernels.windows import Windows
from . import planning, reference
from .runner import Task, split

# Errors in S/N from packing. The tree's own is about 0.3, and they add in quadrature.
_FINE_ROUNDING = 0.04  # beyond this, longer periods get a finer table
_COARSE_ROUNDING = 0.12  # the same, where bins are coarse or tables would be much of the work
_WORST_ROUNDING = 0.15  # beyond this, the tree carries two words
_FINE_WIDTH = 5  # bins in the narrowest window
_MANY_TABLES = 30  # a search that costs as much as this many hardly feels one more


class Part(NamedTuple):
    """Ascending periods, and views of the rows of a spectrum that they fill."""

    periods: np.ndarray
    boxes: np.ndarray
    exact: np.ndarray

    def between(self, start: int, stop: int) -> "Part":
        """Return a range of the rows."""
        return Part(*(column[start:stop] for column in self))


class Care(NamedTuple):
    """How closely the tree must follow the exact fold."""

    drift: float  # as in `Shape`
    highest_snr: float  # as in `Extremes`


def fold_tasks(
    points: Points, periods: np.ndarray, windows: Windows, boxes: np.ndarray, slow: bool = False
) -> list[Task]:
    """Return tasks that fill ``boxes`` exactly."""
    cost = planning.fold_cost(points.time.size, periods.item(-1), windows)
    search = fold
    if slow:
        search, cost = reference.fold, 20 * cost + 1e5
    return [
        Task(
            partial(search, points, periods[rows], windows, boxes[rows]),
            cost * (rows.stop - rows.start),
        )
        for rows in split(0, periods.size, cost)
    ]


def cheapest_tasks(
    points: Points, part: Part, windows: Windows, care: Care, method: str
) -> list[Task]:
    """Return tasks that fill the boxes by the tree, or exactly where that is no slower."""
    if not planning.table_copies(points.time, windows):
        return fold_tasks(points, part.periods, windows, part.boxes)
    prefer_tree = method == "tree"
    extremes = Extremes(points, windows.step, windows.widths, care.highest_snr)
    shortest = extremes.shortest_for_one_word(part.periods, _WORST_ROUNDING)
    cut, tasks = int(part.periods.searchsorted(shortest)), []
    for own, words in ((part.between(0, cut), 2), (part.between(cut, part.periods.size), 1)):
        if own.periods.size:
            is_plain = not prefer_tree and words == 1
            plan = planning.flat_plan(points.time, own.periods, windows) if is_plain else []
            plan = plan or planning.plan(
                points.time, own.periods, windows, prefer_tree, care.drift, words
            )
            if _pays(points, own.periods, windows, plan, prefer_tree):
                tables = _tables(points, own.periods, windows, plan, extremes, words)
                tasks += _planned_tasks(points, own, windows, plan, tables)
            else:
                tasks += fold_tasks(points, own.periods, windows, own.boxes)
    return tasks


def _pays(
    points: Points,
    periods: np.ndarray,
    windows: Windows,
    plan: list[planning.Stretch],
    prefer_tree: bool,
) -> bool:
    """Tell whether the plan has a tree, which saves more than its table costs."""
    savings = [
        (stop - start)
        * (planning.fold_cost(points.time.size, periods.item(stop - 1), windows) - cost)
        for start, stop, shape, cost in plan
        if shape is not None
    ]
    return bool(
        savings and (prefer_tree or sum(savings) > planning.table_cost(points.time, windows))
    )


def _tables(
    points: Points,
    periods: np.ndarray,
    windows: Windows,
    plan: list[planning.Stretch],
    extremes: Extremes,
    words: int,
) -> list[Table | None]:
    """Return the table for each stretch, or None where it must be folded exactly."""
    time = points.time
    padding = max(
        padding_for(time.item(-1), periods[start:stop], windows, shape)
        for start, stop, shape, _ in plan
        if shape is not None
    )
    work = sum((stop - start) * cost for start, stop, shape, cost in plan if shape is not None)
    is_long = work > _MANY_TABLES * planning.table_cost(time, windows)
    allowed = _FINE_ROUNDING if is_long and windows.widths[0] >= _FINE_WIDTH else _COARSE_ROUNDING
    table: Table | None = None
    tables = []
    for start, stop, shape, _ in plan:
        shortest, longest = periods.item(start), periods.item(stop - 1)
        usable = shape is not None
        error = np.inf if table is None else extremes.error(table.packing, longest)
        if usable and error > allowed:
            packing = extremes.packing(shortest, words)
            # Very uneven weights are beyond any packing.
            usable = extremes.error(packing, shortest) <= 2 * _WORST_ROUNDING
            if usable and 1.5 * extremes.error(packing, longest) < error:
                copies = planning.table_copies(time, windows)
                table = tabulate(points, windows.step, padding, copies, packing)
        tables.append(table if usable else None)
    return tables


def _planned_tasks(
    points: Points,
    part: Part,
    windows: Windows,
    plan: list[planning.Stretch],
    tables: list[Table | None],
) -> list[Task]:
    tasks = []
    for (start, stop, shape, cost), table in zip(plan, tables, strict=True):
        if shape is None or table is None:
            tasks += fold_tasks(points, part.periods[start:stop], windows, part.boxes[start:stop])
            continue
        for rows in split(start, stop, cost):
            work = partial(
                _sweep, points, table, part.between(rows.start, rows.stop), windows, shape
            )
            tasks.append(Task(work, cost * (rows.stop - rows.start)))
    return tasks


def _sweep(points: Points, table: Table, part: Part, windows: Windows, shape: Shape) -> None:
    periods, boxes, exact = part
    rows = sweep(table, periods, windows, shape, boxes)
    exact[:] = False
    if rows.size:
        folded = np.empty((rows.size, 4))
        fold(points, periods[rows], windows, folded)
        boxes[rows], exact[rows] = folded, True

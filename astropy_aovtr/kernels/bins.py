"""The paper's procedure: sub-bins, coverages and elastic bins, with weights."""

import numpy as np

from .compiler import kernel, routine, variable
from .lanes import add_quad
from .phases import Binning, Sorter, bin_extent, find_buckets, find_phases, make_elastic
from .points import CENTRE, DURATION, SUM, WEIGHT

# Columns that follow those of a box: ordinary AoV's share of the variance, the flag, and `nh`.
BETWEEN, ELASTIC, NH, COLUMNS = range(4, 8)
_COUNT = 2  # column of a sub-bin, after SUM and WEIGHT


@routine
def _join_coverages(cells: np.ndarray, subbins: int, ncov: int) -> float:
    """Turn sub-bins into the bins that begin with them, and return the smallest count."""
    for k in range(ncov):
        for column in range(4):
            cells[subbins + k, column] = cells[k, column]
    fewest = np.inf
    for k in range(subbins):
        for other in range(k + 1, k + ncov):
            add_quad(cells, k, cells, other)
        fewest = min(fewest, cells[k, _COUNT])
    return fewest


@kernel
def fold_bins(
    sorter: Sorter,
    quads: np.ndarray,
    periods: np.ndarray,
    binning: Binning,
    cells: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill a row for each period with its deepest bin."""
    subbins = binning.nh * binning.ncov
    for row in range(periods.size):
        find_phases(sorter, periods[row])
        find_buckets(sorter, subbins)
        for k in range(subbins):
            cells[k, 0] = cells[k, 1] = cells[k, 2] = cells[k, 3] = 0.0
        for i in range(sorter.bucket.size):
            add_quad(cells, variable(sorter.bucket[i]), quads, i)
        elastic = _join_coverages(cells, subbins, binning.ncov) < binning.min_count
        if elastic:
            make_elastic(sorter)
            for k in range(subbins):
                total = weight = 0.0
                for point in sorter.order[sorter.bounds[k] : sorter.bounds[k + 1]]:
                    total += quads[point, SUM]
                    weight += quads[point, WEIGHT]
                cells[k, SUM], cells[k, WEIGHT] = total, weight
            _join_coverages(cells, subbins, binning.ncov)

        deepest, lowest, between = variable(0), np.inf, 0.0
        for k in range(subbins):
            mean = cells[k, SUM] / cells[k, WEIGHT]
            between += mean * cells[k, SUM]
            if mean < lowest:
                deepest, lowest = k, mean
        middle, width = bin_extent(sorter, deepest, binning, elastic)
        rows[row, SUM], rows[row, WEIGHT] = cells[deepest, SUM], cells[deepest, WEIGHT]
        rows[row, CENTRE], rows[row, DURATION] = middle * periods[row], width * periods[row]
        rows[row, BETWEEN], rows[row, ELASTIC] = between / binning.ncov, elastic
        rows[row, NH] = binning.nh

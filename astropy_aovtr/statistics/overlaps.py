"""How much the trials of a search overlap, measured on a sample of them at the actual times."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..folding import reference
from ..folding.spectrum import Band
from ..kernels.moments import (
    COLUMNS,
    COUNT,
    DRIFT,
    DURATION,
    ENTERING,
    FIRST,
    LEAVING,
    PERIOD,
    SECOND,
    SQUARES,
    WEIGHT,
    WIDER,
    point_moments,
    weigh_windows,
    weight_nearby,
)
from ..kernels.phases import Binning, at_zero_frequency
from ..kernels.points import Points, interleave

_WINDOWS = 64  # sampled at each period; the count of trials is then good to a few per cent
_RIVALS = 12


class Overlaps(NamedTuple):
    """A row for each sampled trial. Each ε is 1 minus the correlation with a neighbouring trial."""

    trials: np.ndarray  # that this one stands for
    phase: np.ndarray  # ε to the next window
    duration: np.ndarray  # ε to the next longer duration; infinite for the longest
    period: np.ndarray  # ε to the closest window at the next period
    grain: np.ndarray  # ε of one point crossing an edge
    length: np.ndarray  # its duration
    cycle: np.ndarray  # its period
    weight: np.ndarray  # its share of all the weight
    transits: np.ndarray  # the effective number that it holds
    leads: np.ndarray  # the paper's bins: by how many σ, per unit z, it is deeper than each rival


def _sample_periods(
    points: Points, periods: np.ndarray, importance: np.ndarray
) -> list[tuple[int, float, float]]:
    """Return (index, periods stood for, drift to the next period) for a systematic sample.

    The last period has no neighbour to share its peaks with, and stands for itself. The importance
    of the others is overwritten, as it can take hundreds of megabytes.
    """
    sample = [(periods.size - 1, 1.0, np.inf)]
    total = importance.cumsum(out=importance)
    if total.size and total[-1] > 0:
        # Dense light curves look alike at every period, and cost more to fold.
        size = int(min(max(1e5 / points.time.size, 10), 32))
        # Unevenly placed in their strata, lest all fall on one beat of the sampling.
        places = [(k + (0.5 + 0.618034 * k) % 1) / size * total.item(-1) for k in range(size)]
        for index, times in Counter(total.searchsorted(places).tolist()).items():
            own = total.item(index) - (total.item(index - 1) if index else 0.0)
            stands_for = times * total.item(-1) / size / own
            drift = (1 - periods.item(index) / periods.item(index + 1)) * points.time.item(-1)
            sample.append((index, stands_for, drift))
    return sample


def _transit_weight(points: Points, durations: np.ndarray) -> np.ndarray:
    """Return the weight that a typical point shares one transit with, itself included."""
    shortest = durations.min()
    spans = shortest * (durations.max() / shortest) ** (np.arange(8) / 7)
    return np.interp(durations, spans, weight_nearby(points, spans))


def _overlaps(points: Points, windows: np.ndarray, leads: np.ndarray) -> Overlaps:
    usable = (windows[:, WEIGHT] > 1e-12) & (windows[:, WEIGHT] < 1 - 1e-12)
    sums = windows.T.compress(usable, axis=1)
    weight = sums[WEIGHT]
    balance = weight * (1 - weight)
    # The next period turns the window about its middle time. For evenly spread times, the mean
    # distance from that is 0.87 of the standard deviation.
    lever = 0.87 * np.sqrt(np.maximum(sums[SECOND] / weight - (sums[FIRST] / weight) ** 2, 1e-30))
    wider = np.minimum(np.maximum(sums[WIDER], weight), 1)
    nesting = np.sqrt(weight * (1 - wider) / (wider * (1 - weight)))
    return Overlaps(
        trials=sums[COUNT],
        phase=(sums[LEAVING] + sums[ENTERING]) / (2 * balance),
        duration=np.where(sums[WIDER] < 0, np.inf, 1 - nesting),
        period=lever * sums[DRIFT] / (1 - weight),
        grain=np.maximum(sums[SQUARES], 0) / (2 * weight * balance),
        length=sums[DURATION],
        cycle=sums[PERIOD],
        weight=weight,
        transits=np.maximum(weight / _transit_weight(points, windows[:, DURATION])[usable], 1),
        leads=leads[usable],
    )


def of_windows(points: Points, periods: np.ndarray, bands: Sequence[Band]) -> Overlaps:
    """Sample the trials of a search over durations."""
    importance = periods[1:] - periods[:-1]
    for start, stop, windows in bands:  # about the independent trials at each period
        shortest, part = windows.step * windows.widths.item(0), importance[start:stop]
        part *= 5 * points.time.item(-1) / shortest
        np.minimum(part, periods[start : start + part.size], out=part)
        part /= shortest
    sample = _sample_periods(points, periods, importance)
    del importance

    time, moments = points.interleaved[0], point_moments(points)
    windows_each, tables = _WINDOWS * max(8 // len(sample), 1), []
    for start, stop, windows in bands:
        if own := [(periods.item(i), *rest) for i, *rest in sample if start <= i < stop]:
            most = max(windows_each // windows.widths.size, 4)
            tables.append(weigh_windows(time, moments, np.array(own), windows, most))
    joined = np.concatenate(tables)
    return _overlaps(points, joined, np.empty((len(joined), 0)))


def _leads(cells: np.ndarray, weights: np.ndarray, own: np.ndarray, ncov: int) -> np.ndarray:
    """Compare the bins ``own`` with the lightest bins, whose means scatter most.

    The procedure takes the deepest bin, which need not be the most significant one.
    """
    rivals = weights.argsort()[:_RIVALS]
    running = np.append(0, np.tile(cells, 2).cumsum())
    ahead = (rivals - own[:, None]) % cells.size
    behind = cells.size - ahead
    shared = np.where(ahead < ncov, running[own[:, None] + ncov] - running[own[:, None] + ahead], 0)
    shared += np.where(behind < ncov, running[rivals + ncov] - running[rivals + behind], 0)
    mine, theirs = weights[own, None], weights[rivals]
    my_variance, covariance = 1 / mine - 1, shared / (mine * theirs) - 1
    scatter = 1 / theirs - 1 - covariance**2 / my_variance
    leads = np.full((own.size, _RIVALS), np.inf)
    lead = (my_variance - covariance) / np.sqrt(my_variance * np.maximum(scatter, 1e-12))
    leads[:, : rivals.size] = np.where(scatter > 1e-9 / theirs, lead, np.inf)
    return leads


def of_bins(points: Points, periods: np.ndarray, binnings: Sequence[Binning]) -> Overlaps:
    """Sample the trials of the paper's procedure."""
    periods = periods[: np.searchsorted(periods, np.inf) + 1]
    importance = np.minimum(-np.diff(1 / periods) * points.time[-1] * binnings[-1].nh, 0.2)
    time, moments = points.interleaved[0] - points.time.mean(), point_moments(points)
    rank = interleave(np.arange(time.size))

    tables, leads = [], []
    for index, stands_for, drift in _sample_periods(points, periods, importance):
        for k, binning in enumerate(binnings):
            times, period = time, periods[index]
            if np.isinf(period):
                times, period, binning = at_zero_frequency(time, binning)
            turns = times / period
            number = reference.subbin_numbers(turns - np.floor(turns), rank, binning)[0]
            subbins, ncov = binning.nh * binning.ncov, binning.ncov
            own = np.arange(0, subbins, subbins // 100 + 1)
            cells = np.bincount(number, moments[:, WEIGHT], subbins)
            bins = np.column_stack([reference.bin_sums(number, m, binning) for m in moments.T])
            table = np.empty((own.size, COLUMNS))
            table[:, :LEAVING] = bins[own]
            table[:, LEAVING], table[:, ENTERING] = cells[own], cells[(own + ncov) % subbins]
            # Bins of another nh never line up with these, however close in width.
            growth = max(binning.nh / binnings[k - 1].nh, 1 + 1 / ncov)
            table[:, WIDER] = growth * table[:, WEIGHT] if k else -1
            table[:, COUNT] = stands_for * subbins / own.size
            table[:, DURATION], table[:, PERIOD] = period / binning.nh, period
            table[:, DRIFT] = drift * binning.nh / period
            tables.append(table)
            leads.append(_leads(cells, bins[:, WEIGHT], own, ncov))
    return _overlaps(points, np.concatenate(tables), np.concatenate(leads))

"""How much the trials of a search overlap, measured on a sample of them at the actual times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import reference
from ..kernels.moments import (
    ENTERING,
    FIRST,
    LEAVING,
    SECOND,
    SQUARES,
    WEIGHT,
    WIDER,
    point_moments,
    weigh_windows,
)
from ..kernels.phases import Binning, at_zero_frequency
from ..kernels.points import Points, interleave
from ..kernels.spectrum import Band

_WINDOWS = 4000  # sampled in all; the count of trials is then good to about 2%
_RIVALS = 24


class Overlaps(NamedTuple):
    """A row for each sampled trial. Each ε is 1 minus the correlation with a neighbouring trial."""

    count: np.ndarray  # the trials that this one stands for
    phase: np.ndarray  # ε to the next window
    duration: np.ndarray  # ε to the next longer duration; infinite for the longest
    pivoted: np.ndarray  # ε to the next period, turning about the window's own middle time
    anchored: np.ndarray  # ε to the next period, turning about phase zero
    grain: np.ndarray  # ε of one point crossing an edge
    leads: np.ndarray  # the paper's bins: by how many σ, per unit z, it is deeper than each rival


def _sample_periods(
    periods: np.ndarray, importance: np.ndarray, size: int
) -> list[tuple[int, float, float]]:
    """Return (index, periods stood for, relative step to the next) for a systematic sample.

    The last period has no neighbour to share its peaks with, and stands for itself.
    """
    sample = [(periods.size - 1, 1.0, np.inf)]
    total = np.cumsum(importance)
    if total.size and total[-1] > 0:
        # Unevenly placed in their strata, lest all fall on one beat of the sampling.
        places = (np.arange(size) + (0.5 + 0.618034 * np.arange(size)) % 1) / size
        indices, times = np.unique(total.searchsorted(places * total[-1]), return_counts=True)
        weights = times * total[-1] / size / importance[indices]
        steps = periods[indices + 1] / periods[indices] - 1
        sample += zip(indices.tolist(), weights.tolist(), steps.tolist(), strict=True)
    return sample


def _sample_size(points: Points) -> int:
    """Dense light curves look alike at every period, and cost more to fold."""
    return int(np.clip(2e5 / points.time.size, 12, 48))


def _overlaps(sums: np.ndarray, count: np.ndarray, turn: np.ndarray, origin: float) -> Overlaps:
    """Convert the sums of `kernels.moments`, with a trailing column for the mean ε of a bin.

    ``turn`` is how many bins the next period moves the last point against the first.
    """
    weight = sums[:, WEIGHT]
    usable = (weight > 1e-12) & (weight < 1 - 1e-12)
    weight = np.where(usable, weight, 0.5)
    balance = weight * (1 - weight)
    middle = sums[:, FIRST] / weight
    variance = np.maximum(sums[:, SECOND] / weight - middle**2, 0)
    # For evenly spread times, the mean distance is 0.87 of the root mean square.
    levers = 0.87 * np.sqrt([variance, variance + (middle - origin) ** 2])
    slope = sums[:, -1] * np.minimum(turn, 1e30)
    pivoted, anchored = np.where(np.isfinite(turn), slope * levers, np.inf)
    wider = np.clip(sums[:, WIDER], weight, 1)
    return Overlaps(
        count=count * usable,
        phase=(sums[:, LEAVING] + sums[:, ENTERING]) / (2 * balance),
        duration=np.where(
            sums[:, WIDER] < 0, np.inf, 1 - np.sqrt(weight * (1 - wider) / (wider * (1 - weight)))
        ),
        pivoted=pivoted,
        anchored=anchored,
        grain=np.maximum(sums[:, SQUARES], 0) / (2 * weight * balance),
        leads=np.empty((weight.size, 0)),
    )


def of_windows(points: Points, periods: np.ndarray, bands: Sequence[Band]) -> Overlaps:
    """Sample the trials of a search over durations."""
    baseline = points.time[-1]
    importance = np.empty(periods.size)
    importance[:-1] = (periods[1:] / periods[:-1] - 1) * baseline
    for start, stop, windows in bands:
        shortest = windows.step * windows.widths[0]
        share = np.minimum(importance[start:stop], shortest / 5) / shortest**2
        importance[start:stop] = share * periods[start:stop]
    sample = _sample_periods(periods, importance[:-1], _sample_size(points))

    time, moments = points.interleaved[0], point_moments(points)
    sums, counts, turns = [], [], []
    for index, stands_for, spacing in sample:
        step, widths, _ = next(band.windows for band in bands if index < band.stop)
        bins = int(periods[index] / step) + 1
        count = min(bins, max(_WINDOWS // len(sample) // widths.size, 4))
        widths = np.minimum(widths, bins - 1)
        found = np.empty((widths.size, count, 8))
        found[..., :-1] = weigh_windows(time, moments, periods[index], bins, widths, count)
        found[..., -1] = (1 / (widths * (1 - widths / bins)))[:, None]
        found[-1, :, WIDER] = -1
        sums.append(found.reshape(-1, 8))
        counts.append(np.full(widths.size * count, stands_for * bins / count))
        turns.append(
            np.full(widths.size * count, spacing * baseline / step if spacing < np.inf else np.inf)
        )
    return _overlaps(np.concatenate(sums), np.concatenate(counts), np.concatenate(turns), 0.0)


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
    baseline, mean = points.time[-1], points.time.mean()
    periods = periods[: np.searchsorted(periods, np.inf) + 1]
    importance = np.minimum(-np.diff(1 / periods) * baseline * binnings[-1].nh, 0.2)
    sample = _sample_periods(periods, importance, _sample_size(points))
    time, moments = points.interleaved[0] - mean, point_moments(points)
    rank = interleave(np.arange(time.size))

    sums, counts, turns, leads = [], [], [], []
    for index, stands_for, spacing in sample:
        for k, binning in enumerate(binnings):
            times, period, used = time, periods[index], binning
            if np.isinf(period):
                times, period, used = at_zero_frequency(time, binning)
            number = reference.subbin_numbers(times / period % 1, rank, used)[0]
            subbins, ncov = binning.nh * binning.ncov, binning.ncov
            own = np.arange(0, subbins, subbins // 100 + 1)
            cells = np.bincount(number, moments[:, WEIGHT], subbins)
            bins = np.column_stack([reference.bin_sums(number, m, binning) for m in moments.T])
            wider = bins[own, WEIGHT] * binning.nh / binnings[k - 1].nh if k else -1
            if k:  # bins of another nh never line up with these, however close in width
                wider = np.maximum(wider, bins[own, WEIGHT] * (1 + 1 / ncov))
            found = np.empty((own.size, 8))
            found[:, :4], found[:, WIDER] = bins[own], wider
            found[:, LEAVING], found[:, ENTERING] = cells[own], cells[(own + ncov) % subbins]
            found[:, -1] = 1 / (ncov * (1 - 1 / binning.nh))
            turn = (
                spacing / (1 + spacing) * baseline / period * subbins
                if spacing < np.inf
                else np.inf
            )
            sums.append(found)
            counts.append(np.full(own.size, stands_for * subbins / own.size))
            turns.append(np.full(own.size, turn))
            leads.append(_leads(cells, bins[:, WEIGHT], own, ncov))
    columns = (np.concatenate(column) for column in (sums, counts, turns))
    return _overlaps(*columns, mean / (baseline or 1.0))._replace(leads=np.concatenate(leads))

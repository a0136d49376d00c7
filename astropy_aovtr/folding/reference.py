"""The searches in plain NumPy, behind ``method="slow"``: the same windows, nothing compiled."""

import numpy as np

from ..kernels.phases import Binning
from ..kernels.points import SUM, WEIGHT, Points, merit
from ..kernels.windows import NUDGE, Windows


def fold(points: Points, periods: np.ndarray, windows: Windows, boxes: np.ndarray) -> None:
    """Fill ``boxes`` with the best window at each period, as `kernels.fold.fold` does."""
    x = points.time * (1 / windows.step) + NUDGE
    for row, period in enumerate(periods):
        bins = period / windows.step
        count = int(bins) + 1
        phase = x - bins * np.floor(x * (1 / bins))
        # Two cycles side by side give the windows that wrap round.
        own = np.clip(phase.astype(int), 0, count - 1)
        both = np.concatenate([own, np.maximum((phase + bins).astype(int), own + count - 1)])
        sums, weights = (
            np.append(0, np.bincount(both, np.tile(values, 2), 2 * count).cumsum())
            for values in (points.sums, points.weights)
        )
        widths = np.minimum(windows.widths, count - 1)
        start, width = np.tile(np.arange(count), widths.size), np.repeat(widths, count)
        trials = np.column_stack(
            [
                np.minimum(sums[start + width] - sums[start], 0),
                weights[start + width] - weights[start],
                (start + 0.5 * width - NUDGE) * windows.step % period,
                width * windows.step,
            ]
        )
        boxes[row] = trials[merit(trials, windows.likelihood).argmax()]


def subbin_numbers(
    phase: np.ndarray, rank: np.ndarray, binning: Binning
) -> tuple[np.ndarray, bool]:
    """Return each point's sub-bin in the paper's procedure, and whether the bins are elastic."""
    subbins = binning.nh * binning.ncov
    number = np.minimum((phase * subbins).astype(int), subbins - 1)
    elastic = bool(bin_sums(number, None, binning).min() < binning.min_count)
    if elastic:
        number[np.lexsort((rank, phase))] = np.arange(phase.size) * subbins // phase.size
    return number, elastic


def bin_sums(number: np.ndarray, values: np.ndarray | None, binning: Binning) -> np.ndarray:
    """Add up ``values`` in the bin that begins at each sub-bin."""
    sums = np.bincount(number, values, binning.nh * binning.ncov)
    return np.convolve(np.append(sums, sums[: binning.ncov - 1]), np.ones(binning.ncov), "valid")


def bins(
    time: np.ndarray,
    rank: np.ndarray,
    values: np.ndarray,
    periods: np.ndarray,
    binning: Binning,
    rows: np.ndarray,
) -> None:
    """Fill ``rows`` by the paper's procedure, as the kernel of `kernels.bins` does."""
    nh, ncov, _ = binning
    for row, period in enumerate(periods):
        phase = time * (1 / period) % 1
        number, elastic = subbin_numbers(phase, rank, binning)
        sums, weights = (bin_sums(number, values[:, column], binning) for column in (SUM, WEIGHT))
        first = int((sums / weights).argmin())
        low, high = first / (nh * ncov), (first + ncov) / (nh * ncov)
        if elastic:
            unwrapped = phase + (number < first)
            member = (number - first) % (nh * ncov) < ncov
            low, high = unwrapped[member].min(), unwrapped[member].max()
            margin = max(0.5 * (high - low) * nh / time.size, 1e-9)
            low -= min(0.5 * (low + 1 - unwrapped[~member].max()), margin)
            high += min(0.5 * (unwrapped[~member].min() - high), margin)
        extent = (low + high) / 2 * period, max(high - low, 1e-12) * period
        between = np.sum(sums**2 / weights) / ncov
        rows[row] = (sums[first], weights[first], *extent, between, elastic, nh)

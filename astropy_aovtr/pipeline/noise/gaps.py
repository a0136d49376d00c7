"""Tell which dips lie beside a gap or in a spell of jitter, where systematics make them."""

import numpy as np

from .residuals import SETTLING, Residuals
from .sampling import sample

_LEAST_HELD = 0.3  # of the time before a transit, in each half of it and after it
# Where the pointing is lost, the variance rises by the first factor, and the light falls by less
# than the second times the usual scatter.
_JITTER, _BEYOND_JITTER = 2.5, 10.0


def beside_gap(
    residuals: Residuals, times: np.ndarray, duration: float, depth: float, nights_too: bool = False
) -> np.ndarray:
    """Tell which transits lack calm data before, during or after them, in every dataset.

    Nights are too short to hold most transits, so they count only with ``nights_too``.
    """
    bins, covered = residuals.bins, np.zeros(times.size, bool)
    for (rows, _), dataset in zip(residuals.parts, residuals.curve.datasets, strict=True):
        t, count = bins.t[rows], bins.count[rows]
        reach = max(duration, SETTLING, 2 * dataset.cadence)
        width = max(duration, 4 * dataset.cadence)
        edges = np.array([-reach, 0, width / 2, width, width + reach]) - width / 2
        index = t.searchsorted(times[:, None] + edges)
        if dataset.nightly and not nights_too:
            covered |= index[:, 3] > index[:, 1]
            continue
        noise = residuals.white_in_bins[rows] * count
        usual = np.median(sample(noise))
        # Jitter loses about as much light as it scatters. A far deeper dip raises its own scatter.
        calm = (noise <= _JITTER * usual) | (depth**2 > _BEYOND_JITTER**2 * usual)
        observed = np.append(0, np.cumsum(count * calm)) * dataset.cadence
        held = np.diff(observed[index]) >= np.diff(edges) * _LEAST_HELD
        begins, ends = bins.start[rows].take(index[:, [1, 3]] - (0, 1), mode="clip").T
        covered |= held.all(axis=1) & (begins == ends)
    return ~covered

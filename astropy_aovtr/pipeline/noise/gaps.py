"""Tell which dips lie beside a gap or in a spell of jitter, where systematics make them."""

import numpy as np

from .covariance import SETTLING
from .residuals import Residuals

_LEAST_HELD = 0.3  # of the time before a transit, in each half of it and after it
_INTERRUPTION = 5  # exposures
_BEYOND_JITTER = 10.0  # jitter loses less light than this many times the usual scatter


def beside_gap(
    residuals: Residuals, times: np.ndarray, duration: float, depth: float, nights_too: bool = False
) -> np.ndarray:
    """Tell which transits lack calm data before, during or after them, in every dataset.

    Nights are too short to hold most transits, so they count only with ``nights_too``.
    """
    bins, (totals, usual), datasets = residuals.bins, residuals.observed, residuals.curve.datasets
    nightly, cadence = np.array([each[1:] for each in datasets]).T
    # A row for each transit in each dataset that spans it.
    first, last = bins.spans
    event, number = np.nonzero(
        np.abs(times[:, None] - (first + last) / 2) < (last - first) / 2 + duration
    )
    cadence = cadence[number, None]
    reach, width = (
        np.maximum(max(duration, SETTLING), 2 * cadence),
        np.maximum(duration, 4 * cadence),
    )
    edges = width / 2 * (-1, -1, 0, 1, 1, -1, 1) + reach * (-1, 0, 0, 0, 1, 0, 0)
    edges[:, 5:] += -duration / 4, duration / 4
    index = bins.rows_at(number[:, None], times[event, None] + edges)
    # A dip that is far deeper than jitter makes raises its own scatter.
    calm = (depth**2 <= _BEYOND_JITTER**2 * usual[number, None]).astype(int)
    exposed = (totals[calm, index[:, 1:5]] - totals[calm, index[:, :4]]) * cadence
    held = np.all(exposed >= (edges[:, 1:5] - edges[:, :4]) * _LEAST_HELD, axis=1)
    begins, ends = bins.start.take(index[:, 5:] - (0, 1), mode="clip").T
    whole = nights_too | (nightly[number] == 0)
    covered = np.where(whole, held & (begins == ends), index[:, 3] > index[:, 1])
    return np.bincount(event, covered, times.size) == 0


def beside_interruption(residuals: Residuals, times: np.ndarray, duration: float) -> np.ndarray:
    """Tell which dips are within hours of some lost exposures, as at a momentum dump."""
    points = residuals.points
    lost = (np.diff(points.t) > _INTERRUPTION * points.exposure[1:]) & (points.exposure[1:] > 0)
    breaks = np.sort(np.append(points.t[:-1][lost], points.t[1:][lost]))
    reach = duration / 2 + SETTLING
    return breaks.searchsorted(times + reach) > breaks.searchsorted(times - reach)

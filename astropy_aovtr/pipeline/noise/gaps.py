"""Tell which dips lie beside a gap or in a spell of jitter, where systematics make them."""

import numpy as np

from .residuals import SETTLING, Residuals

_LEAST_HELD = 0.3  # of the time before a transit, in each half of it and after it
_INTERRUPTION = 5  # exposures
_BEYOND_JITTER = 10.0  # jitter loses less light than this many times the usual scatter


def beside_gap(
    residuals: Residuals, times: np.ndarray, duration: float, depth: float, nights_too: bool = False
) -> np.ndarray:
    """Tell which transits lack calm data before, during or after them, in every dataset.

    Nights are too short to hold most transits, so they count only with ``nights_too``.
    """
    bins, covered, (every, calm, usual) = (
        residuals.bins,
        np.zeros(times.size, bool),
        residuals.observed,
    )
    for number, (rows, _) in enumerate(residuals.parts):
        t, (_, nightly, cadence) = bins.t[rows], residuals.curve.datasets[number]
        near = np.flatnonzero((times > t[0] - duration) & (times < t[-1] + duration))
        if not near.size:
            continue
        reach, width = max(duration, SETTLING, 2 * cadence), max(duration, 4 * cadence)
        edges = np.array([-reach, 0, width / 2, width, width + reach]) - width / 2
        contacts = np.array([-1, 1]) * (width + duration / 2) / 2
        index = rows.start + t.searchsorted(times[near, None] + np.append(edges, contacts))
        if nightly and not nights_too:
            covered[near] |= index[:, 3] > index[:, 1]
            continue
        # A dip that is far deeper than jitter makes raises its own scatter.
        observed = every if depth**2 > _BEYOND_JITTER**2 * usual[number] else calm
        held = np.diff(observed[index[:, :5]]) * cadence >= np.diff(edges) * _LEAST_HELD
        begins, ends = bins.start.take(index[:, 5:] - (0, 1), mode="clip").T
        covered[near] |= held.all(axis=1) & (begins == ends)
    return ~covered


def beside_interruption(residuals: Residuals, times: np.ndarray, duration: float) -> np.ndarray:
    """Tell which dips are within hours of some lost exposures, as at a momentum dump."""
    points = residuals.points
    lost = (np.diff(points.t) > _INTERRUPTION * points.exposure[1:]) & (points.exposure[1:] > 0)
    breaks = np.sort(np.append(points.t[:-1][lost], points.t[1:][lost]))
    reach = duration / 2 + SETTLING
    return breaks.searchsorted(times + reach) > breaks.searchsorted(times - reach)

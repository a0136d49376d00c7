"""What kind of survey took the data, as far as the times tell."""

from dataclasses import dataclass

import numpy as np

from ...statistics.robust import point_scatter
from ...utilities.binning import weighted_means
from ..reading.photometry import Photometry

SIDEREAL_DAY = 0.99726957
# A pause this long ends a night.
_NIGHT_GAP = 0.3
# After these gaps the level may have jumped: a downlink in space, a season on the ground.
_SPACE_GAP = 0.5
SEASON_GAP = 50.0


def runs(t: np.ndarray, gap: float) -> np.ndarray:
    """Label the stretches of sorted times between gaps longer than ``gap``."""
    return np.append(0, np.cumsum(np.diff(t) > gap))


def run_lengths(t: np.ndarray, run: np.ndarray) -> np.ndarray:
    """Return the time from the first to the last point of each run."""
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    return np.maximum.reduceat(t, starts) - t[starts]


def window_sums(t: np.ndarray, values: np.ndarray, width: float) -> np.ndarray:
    """Return the sum of ``values`` within a window centred on each point."""
    total = np.append(0.0, np.cumsum(values))
    return (
        total[np.searchsorted(t, t + width / 2, "right")] - total[np.searchsorted(t, t - width / 2)]
    )


@dataclass(frozen=True)
class Sampling:
    """The pattern of the observations."""

    nightly: bool
    """True if most points lie in stretches shorter than a day and a half."""
    cadence: float
    baseline: float
    coverage: float
    """The days spent observing, without the gaps."""

    @classmethod
    def of(cls, t: np.ndarray) -> "Sampling":
        """Describe sorted times."""
        run = runs(t, _NIGHT_GAP)
        lengths = run_lengths(t, run)
        steps = np.diff(t)
        nightly = np.mean(lengths[run] < 1.5) > 0.5
        return cls(bool(nightly), np.median(steps[steps > 0]), t[-1] - t[0], lengths.sum())

    def segments(self, t: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Label the stretches whose trends are independent of one another."""
        if self.nightly:
            return runs(t, SEASON_GAP)
        breaks = np.diff(t) > _SPACE_GAP
        changes = np.diff(group) != 0
        if changes.sum() <= 2 * group.max():  # one data set follows another
            breaks |= changes
        return np.append(0, np.cumsum(breaks))

    def blocks(self, t: np.ndarray, length: float) -> np.ndarray:
        """Label the nights or, in continuous data, the stretches of ``length`` days."""
        if self.nightly:
            return runs(t, _NIGHT_GAP)
        return np.append(0, np.cumsum(np.diff((t - t[0]) // length) > 0))


def _spikes(data: Photometry, error: np.ndarray, width: float) -> np.ndarray:
    """Return the points that stand far from two close neighbours on either side."""
    spikes = np.zeros(data.t.size, bool)
    median = np.median(np.lib.stride_tricks.sliding_window_view(data.flux, 5), axis=1)
    limit = 5 * error * point_scatter(data.flux / error - 1 / error)
    close = data.t[4:] - data.t[:-4] < 3 * width
    spikes[2:-2] = close & (np.abs(data.flux[2:-2] - median) > limit[2:-2])
    return spikes


def merge_exposures(data: Photometry, width: float) -> Photometry:
    """Average the exposures within ``width`` days, where that saves a third of the points."""
    cell = ((data.t - data.t[0]) // width).astype(np.int64) * (data.group.max() + 1) + data.group
    if np.unique(cell).size > max(2 * cell.size / 3, 0) or np.ptp(data.t) < 500 * width:
        return data
    error = np.ones(cell.size) if data.error is None else data.error
    keep = ~_spikes(data, error, width)
    _, first, cell = np.unique(cell[keep], return_index=True, return_inverse=True)
    data = data.select(keep)
    total, elapsed, flux = weighted_means(cell, error[keep] ** -2, data.t - data.t[0], data.flux)
    t = data.t[0] + elapsed
    merged = Photometry(t, flux, total**-0.5, data.group[first], data.clock, data.choices)
    return merged.select(np.argsort(t, kind="stable"))

"""Find flares and jumps in level: sudden changes that no transit explains as well."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ...statistics.robust import scatter
from ..levels import SURE_ANYWHERE_SNR
from .residuals import Flare, Residuals, Subtracted
from .sampling import sample

_DECAY_TIMES = (*np.geomspace(0.01, 0.16, 5), np.inf)  # in days; what never decays is a jump
_LASTING = 2.0  # days over which a jump is measured: further off, any dip shifts the mean
_FLARE_ERROR = 0.3  # the share by which a real flare differs from one exponential
_MARGIN = 10.0  # one must lower χ² by this much more than any transit with an edge there does
RINGING = 32  # bins, within which a strong event raises others
_GONE = 20  # decay times
_DURATIONS, _SHARP = np.geomspace(0.005, 3, 36), 0.1  # of those transits, and their ingress


def _strongest(gain: np.ndarray) -> np.ndarray:
    """Return the bins whose gain is enough, and the highest nearby."""
    high = np.flatnonzero(gain > SURE_ANYWHERE_SNR**2)
    around = gain.take(high[:, None] + np.arange(-RINGING, RINGING + 1), mode="clip")
    return high[gain[high] >= around.max(axis=1, initial=0)]


def _beats_boxes(
    residuals: Residuals, index: np.ndarray, side: np.ndarray, sign: float, gain: np.ndarray
) -> np.ndarray:
    """Tell which changes gain more than any dip, or bump of ``sign`` -1, that has an edge there.

    It lies after the change where ``side`` is 1, and before it where that is -1.
    """
    t, duration = residuals.bins.t, _DURATIONS[:, None, None]
    inside, step = t[index - (side < 0)], np.abs(t[index] - t[index - 1])
    middles = inside + side * (duration - np.minimum(step, duration)) / 2
    # Outliers beside an edge leave its time in doubt.
    middles = middles + duration * np.array([[-1], [0], [1]]) / 4
    signal, information = residuals.dips(middles, duration, _SHARP)
    return np.all(np.maximum(sign * signal, 0) ** 2 <= gain * information, axis=(0, 1))


def _sudden_changes(residuals: Residuals) -> list[Flare] | None:
    """Return the strongest, as flares; a jump is one that never decays."""
    bins = residuals.bins
    joined = np.append((np.diff(bins.start) == 0) & (np.diff(bins.dataset) == 0), False)
    step = np.abs(np.diff(bins.t, append=bins.t[-1]))
    fadings = joined * np.exp(
        -np.minimum(step / np.minimum(_DECAY_TIMES, _LASTING)[:, None], _GONE)
    )
    sums = np.array([residuals.covariance.onsets(residuals.filtered, each) for each in fadings])
    root = np.sqrt(np.abs(sums[:, 1])) + 1e-100
    snr = sums[:, 0] / root
    # Changes that are everywhere, as in a sawtooth, are the noise and not events.
    usual = max(scatter(sample(snr[-2])), 1.0)
    snr[:-1] = np.maximum(snr[:-1], 0)  # only a jump can go either way
    gain = np.max(snr**2, axis=0) * ((residuals.excess[residuals.first] == 0) & np.roll(joined, 1))
    index = _strongest(gain / usual**2)
    if not index.size:
        return None
    kind = np.abs(snr[:, index]).argmax(axis=0)
    # Any strong change raises the jumps for as long around it as they are measured.
    outshone = [
        jump and gain[k] < gain[index[np.abs(bins.t[index] - bins.t[k]) < _LASTING]].max()
        for k, jump in zip(index, kind == len(_DECAY_TIMES) - 1, strict=True)
    ]
    index, kind = (each[~np.array(outshone)] for each in (index, kind))
    height = snr[kind, index] / root[kind, index]
    kept = _beats_boxes(residuals, index, np.where(height < 0, 1, -1), 1, gain[index] - _MARGIN)
    # A deep dip elsewhere pulls at the level too, but only a real change shows in the next bins.
    beside = bins.flux.take(index[:, None] + np.arange(-4, 4), mode="clip").reshape(-1, 2, 4)
    kept &= (kind < len(_DECAY_TIMES) - 1) | (np.diff(beside.mean(axis=2))[:, 0] / height > 1 / 2)
    # What rises and falls alike is no flare: it shows that the noise has bumps as well as dips.
    rises = np.flatnonzero(kept & (height > 0) & (kind < len(_DECAY_TIMES) - 1))
    kept[rises] = _beats_boxes(residuals, index[rises], np.ones(rises.size), -1, gain[index[rises]])
    index, decay = index[kept], np.take(_DECAY_TIMES, kind[kept])
    onset = residuals.points.t[residuals.first[index]]
    height = height[kept] * np.exp((bins.t[index] - onset) / decay)
    return list(map(Flare._make, zip(bins.dataset[index], onset, height, decay, strict=True)))


def find_flares_and_jumps(residuals: Residuals) -> list[Flare] | None:
    """Return the strongest that are not yet in the model; None if nothing changes suddenly."""
    # Until then a flare, or the high side of a jump, passes for a run of outliers.
    wild = (residuals.excess * ~residuals.spikes)[residuals.first] > 0
    if (runs := wild & (np.roll(wild, 1) | np.roll(wild, -1))).any():
        shown = residuals.at_points(runs) & ~residuals.spikes
        residuals = replace(residuals, excess=residuals.excess * ~shown)
    return _sudden_changes(residuals)


def with_flares_and_jumps(residuals: Residuals, changes: list[Flare]) -> Residuals:
    """Subtract these flares, and free the level after these jumps, in place of any before."""
    points, flares = residuals.curve.points, dict[Hashable, Subtracted]()
    start, places = points.start.copy(), points.slices(len(residuals.processes))
    for change in changes:
        dataset, time, height, decay = change
        t, own = points.t[places[dataset]], start[places[dataset]]
        if change.is_jump:
            own[(t >= time) & (own < time)] = time
        else:
            rows = np.arange(*t.searchsorted([time, time + _GONE * decay / 2]))
            shape = np.exp((time - t[rows]) / decay)
            variance = (_FLARE_ERROR * height * shape) ** 2 * shape.sum()
            flares[change] = Subtracted(rows + places[dataset].start, height * shape, variance)
    changed = replace(residuals, points=replace(points, start=start), sudden=tuple(changes))
    return changed.restoring(*residuals.sudden).subtracting(flares)

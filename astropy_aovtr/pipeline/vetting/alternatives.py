"""Fit what else could have made a dip: a wave, a sudden drop, the hour of the night, or tides."""

from typing import NamedTuple

import numpy as np

from ...utilities.products import dot, fitted_squares, gram
from ..detection.matching import UNLIKE
from ..fitting.problem import FitData
from ..fitting.signal import Signal
from ..levels import SURE_ANYWHERE_SNR, WINGS
from ..noise.sampling import SIDEREAL_DAY

# A drop begins at one of these times, in durations from the middle, and fades over one of these.
_ONSETS, _RECOVERIES = np.array([-0.7, -0.55, -0.45, -0.3, -0.15]), (0.6, 2.5)
_SAWTOOTH = 16  # durations; a slower recovery is a jump
_DISTORTION = 0.05  # of its Δχ², that earlier detrending can cost a true transit
# Tides have the phase of the orbit. A wave that is this far out of it, in radians, is of spots.
_PHASE_TOLERANCE = 0.3
# Spots make dips that last this share of a turn; planets only with periods of a few hours.
_WIDE = 0.17
_NIGHTLY_SNR = 3.5  # of a dip at the same hour, on the nights between the transits


def _waves(signal: Signal) -> np.ndarray:
    """Return a cosine and a sine, about the transit, at half, once and twice its frequency."""
    period, time = signal.transit[:2]
    angle = np.pi / period * (signal.data.bins.t - time)
    waves = [(np.cos(angle), np.sin(angle))]
    for _ in range(2):
        cos, sin = waves[-1]
        waves.append((2 * cos**2 - 1, 2 * cos * sin))
    return np.array(waves)


def sinusoid_share(signal: Signal) -> float:
    """Return the Δχ² of the best sinusoid of half, one or two periods, over the transit's."""
    waves = _waves(signal)
    white = signal.data.covariance.whiten(waves.reshape(6, -1)).reshape(waves.shape)
    return max(fitted_squares(pair, signal.data.whitened) for pair in white) / max(signal.power, 1)


def sudden_drop_advantage(signal: Signal) -> float:
    """Return the Δχ² of a sudden drop and a slow recovery, or its mirror, less the transit's."""
    transit, model = signal.transit, signal.model
    length = max(transit.duration, signal.data.exposures[0])
    cycle = transit.period / length
    # The teeth of a sawtooth may have passed for sinusoids.
    simpler = signal.data.without_harmonics(transit.period) if cycle < _SAWTOOTH else signal.data
    data = FitData.around(simpler, transit._replace(duration=2 * length), model.on_time)
    offset = transit.offsets(data.t) / length
    blur, best = max(data.exposure_in(transit) / length, 1e-3), 0.0
    for direction in (1, -1):
        since = direction * offset - _ONSETS[:, None]
        begun = np.clip(since / blur + 0.5, 0, 1)
        shapes = [-begun * np.exp(-np.clip(since / each, 0, 30)) for each in _RECOVERIES]
        if cycle < _SAWTOOTH:  # or the recovery takes the whole period, as K2's drift does
            since = direction * offset - np.linspace(-1, 1, 11)[:, None]
            shapes += [
                since / cycle - np.clip(since / each + 0.5, 0, 1) for each in (blur, blur / 4)
            ]
        white = data.whiten(np.concatenate(shapes))
        signals = np.maximum(dot(white, data.whitened), 0)
        best = max(best, np.max(signals**2 / (np.sum(white**2, axis=1) + 1e-300)))
    white = data.whiten(model.at(data.bins)[0])
    return float(best - (1 + _DISTORTION) * dot(white, 2 * data.whitened - white))


def dips_each_night(signal: Signal) -> bool:
    """Tell whether the light also dips at the hour of the transits on nights that have none."""
    transit, events, t = signal.transit, signal.events, signal.t
    if not events.time.size:
        return False
    strongest = events.time[np.argmax(events.depth * events.weight)]
    daily = (transit._replace(period=day, transit_time=strongest) for day in (SIDEREAL_DAY, 1.0))
    fits = (signal.depth_of(each.shape(t) * ~transit.covers(t)) for each in daily)
    least = transit.depth / UNLIKE
    return any(depth > max(least, _NIGHTLY_SNR * error) for depth, error in fits)


def misfit_share(signal: Signal) -> float:
    """Return the χ² that is left near the dip, outliers included, over the dip's own Δχ²."""
    data, transit = signal.data, signal.transit
    near = np.abs(transit.offsets(signal.t)) < WINGS * transit.duration
    excess = (data.excess * ~data.spikes)[data.first]
    squares = signal.whitened**2 + np.minimum(excess**2 / data.white_in_bins, 100)
    return float(np.sum(squares[near] - 1) / max(signal.power, 1))


class Waves(NamedTuple):
    """The least amplitudes of the plain waves that have a signal's period, or half of it."""

    once: float
    twice: float
    """These two have their minima at transit, as tides and a planet's phases do."""
    locked: float
    """The largest that cannot be in step with the dips by chance."""


def waves_in_step(signal: Signal) -> Waves:
    """Fit the waves in the light curve without the dip."""
    period, doubt = signal.transit.period, signal.data.frequency_error
    simpler = signal.data.without_frequencies(
        lambda frequency: np.abs(np.abs(frequency - 1.5 / period) - 0.5 / period) < 2 * doubt
    )
    waves, left = _waves(signal)[1:], simpler.bins.flux - signal.templates[0]
    white = simpler.covariance.whiten(waves.reshape(4, -1))
    spread = np.linalg.pinv(gram(white))
    cos, sin = (-spread @ dot(white, simpler.covariance.whiten(left))).reshape(2, 2).T
    amplitude, error = np.hypot(cos, sin), np.sqrt(np.abs(spread.diagonal()[::2]))
    least = np.where(amplitude > SURE_ANYWHERE_SNR * error, amplitude - 2 * error, 0)
    # Among the waves of spots, one may have the period and the phase of a tide by chance.
    peaks = [
        simpler.sinusoids / (4, 1),
        *(each.terms[each.narrow, :2] for each in simpler.processes),
    ]
    variance, frequency = np.concatenate(peaks).T
    spots = np.sqrt(2 * variance[np.abs(np.log(frequency * period)) < 1.5].max(initial=0))
    phased = least * (np.abs(sin) < _PHASE_TOLERANCE * cos) * (least > spots)
    # Spots come and go, so the noise model may have taken their wave for its own. The narrower a
    # dip, the larger the wave that it takes to blame them.
    good = simpler.excess[simpler.first] == 0
    left = left + (signal.secondary.at(simpler.bins)[0] if signal.secondary else 0)
    plain = 2 * np.hypot(*dot(waves, good * (left - np.median(left))).T).max() / good.sum()
    # Spots at other latitudes turn a little faster or slower, and their waves beat.
    near = np.abs(frequency * period / np.rint(frequency * period).clip(1, 2) - 1) < 0.1
    plain += np.sqrt(2 * variance[near].sum())
    width = signal.transit.duration * (1 + signal.transit.ingress) / signal.transit.period
    return Waves(
        phased[0],
        phased[1],
        max(phased.max() * (np.ptp(signal.t) > 4 * period), plain * min(width / _WIDE, 1) ** 2),
    )

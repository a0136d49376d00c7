"""Find a second eclipse in the orbit."""

from typing import NamedTuple

import numpy as np

from ...utilities.products import dot
from ...utilities.trapezoid import Transit
from ..detection.events import Events, usual_tails
from ..detection.matching import UNLIKE
from ..detection.single_transits import SingleTransits
from ..levels import CLEARANCE, SURE_ANYWHERE_SNR, SURE_SNR, WINGS
from ..noise.residuals import Residuals
from .alternation import depths_differ
from .signal import Signal

_FURTHEST = 0.4  # in phase from half an orbit; it takes an eccentricity of 0.7
_ALIKE = 0.6  # a dip with this share of the depth is of the same making


class Secondary(NamedTuple):
    """The best dip away from the transit, or else what lies half an orbit from it."""

    transit: Transit
    depth_err: float
    found: bool


def _measure(residuals: Residuals, transit: Transit) -> tuple[float, float]:
    """Return the depth of a dip of this shape, and its error; at worst, its own depth."""
    white = residuals.covariance.whiten(transit.shape(residuals.bins.t))
    information = dot(white, white) + transit.depth**-2
    return -dot(white, residuals.whitened) / information, information**-0.5


def _strength(residuals: Residuals, series: SingleTransits, first: Transit, time: float) -> float:
    """Return the S/N of a dip at this phase, or 0 if it belongs to another planet."""
    second = first._replace(transit_time=time)
    events = Events.measure(residuals, second, series)
    strength = np.sqrt(max(events.evidence(usual_tails(first.duration)), 0))
    if events.epoch.size == 1 and np.isclose(time - first.transit_time, first.period / 2):
        strength = events.snr * _ALIKE
    if strength < SURE_SNR:
        return 0.0

    def dips_at(times: np.ndarray, share: float = _ALIKE) -> bool:
        depths = (_measure(residuals, first._replace(transit_time=each))[0] for each in times)
        return min(depths, default=0) > share * events.mean_depth

    # A user's own flattening rings on both sides of a transit alike.
    mirrored = np.array([2 * first.transit_time - time])
    if dips_at(mirrored[np.abs(second.offsets(mirrored)) > WINGS * first.duration], 1 / UNLIKE):
        return 0.0
    for count in (2, 3):
        # A planet further out skips some of these times, and one further in has more.
        sigma, depths = depths_differ(events, count)
        skips = sigma > 3 and np.nanmin(depths) < np.nanmax(depths) * (1 - _ALIKE)
        between = time + first.period * np.arange(1, count) / count
        if skips or dips_at(between[np.abs(first.offsets(between)) > CLEARANCE * first.duration]):
            return 0.0
    return strength


def measure_secondary(signal: Signal) -> Secondary:
    """Return a signal's fitted secondary eclipse, or else what lies half an orbit from it."""
    transit, residuals = signal.transit, signal.residuals
    if signal.is_single:
        return Secondary(transit._replace(depth=np.nan), np.nan, False)
    if signal.secondary:
        second, with_it = signal.secondary.outline, residuals.restoring(signal.secondary)
        error = _measure(with_it, second._replace(depth=np.inf))[1]
        return Secondary(second, error * np.sqrt(signal.noise_excess), True)
    opposite = transit._replace(transit_time=transit.transit_time + transit.period / 2)
    depth, error = signal.depth_of(opposite.shape(signal.t))
    return Secondary(opposite._replace(depth=depth), error, False)


def find_secondary(signal: Signal) -> Transit | None:
    """Look for a second dip half an orbit from the transit, and then at every phase."""
    period, residuals = signal.transit.period, signal.residuals
    # The harmonics of an eclipse that is not yet found may have passed for sinusoids. The lowest
    # two may as well be a phase curve, which would hide it.
    if (upper := residuals.without_harmonics(period)) is residuals:
        return _find_in(signal, residuals, signal.series)
    for each in (upper, residuals.without_harmonics(period, kept=())):
        if found := _find_in(signal, each, SingleTransits(each, signal.transit.duration)):
            return found
    return None


def _find_in(signal: Signal, residuals: Residuals, series: SingleTransits) -> Transit | None:
    transit = signal.transit
    times, snr = signal.other_phases(series)

    def stands_out(index: int, least: float) -> bool:
        # Where the fold brightens as much, beyond the dip's own wings, the star merely varies.
        elsewhere = snr[np.abs(times - times[index]) > WINGS * transit.duration]
        return snr[index] > max(least, -4 / 3 * elsewhere.min(initial=0))

    time, found = transit.transit_time + transit.period / 2, False
    possible = np.abs(times - time) < _FURTHEST * transit.period
    middle, best = snr.size // 2, int(np.where(possible, snr, -np.inf).argmax())
    if stands_out(best, max(1.2 * snr[middle], SURE_SNR)):
        found = _strength(residuals, series, transit, times[best]) > SURE_ANYWHERE_SNR
        time = times[best] if found else time
    if not found and stands_out(middle, SURE_SNR / 2):
        found = _strength(residuals, series, transit, time) > SURE_SNR
    second = transit._replace(transit_time=time)
    return second._replace(depth=_measure(residuals, second)[0]) if found else None

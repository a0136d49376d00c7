"""Find a second eclipse in the orbit, and say how deep a planet's own could be."""

from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from ..detection.events import usual_tails
from ..detection.signal import CLEARANCE, Signal
from .alternation import depths_differ
from .thresholds import ECCENTRIC_SECONDARY_SNR, SECONDARY_SNR, THRESHOLDS

# The brightest planets known reflect this much, and are no hotter than if they kept their heat on
# the day side. A star of unknown temperature is taken to be hot, which allows most.
_ALBEDO, _DAY_SIDE, _HOT_STAR = 0.5, (2 / 3) ** 0.25, 8000.0
_WINGS = 2.0  # durations, within which the filter turns a dip into brightenings
_FURTHEST = 0.4  # in phase from half an orbit; it takes an eccentricity of 0.7
_ALIKE = 0.6  # a dip with this share of the depth is of the same making
_SKIPPING_SIGMA = 3.0
_PHOTON = 16_000.0  # hc/kλ at the red end of the usual bands, in kelvin


class Secondary(NamedTuple):
    """The best dip away from the transit, or else what lies half an orbit from it."""

    transit: Transit
    depth_err: float
    found: bool


def _strength(signal: Signal, time: float, opposite: bool) -> float:
    """Return the S/N of a dip at this phase, or 0 if it belongs to another planet."""
    events, transit = signal.events_at(time), signal.transit
    if events.epoch.size == 1 and opposite:
        return events.snr * SECONDARY_SNR / THRESHOLDS["single_snr"].limit
    strength = np.sqrt(max(events.evidence(usual_tails(transit.duration)), 0))
    if strength < SECONDARY_SNR:
        return 0.0
    # A user's own flattening rings on both sides of a transit alike.
    mirrored = 2 * transit.transit_time - time
    apart = (
        abs(transit._replace(transit_time=time).offsets(np.array(mirrored)))
        > _WINGS * transit.duration
    )
    if apart and signal.depth_at(mirrored)[0] > _ALIKE * events.mean_depth:
        return 0.0
    for count in (2, 3):
        # A planet further out skips some of these times, and one further in has more.
        sigma, depths = depths_differ(events, count)
        if sigma > _SKIPPING_SIGMA and np.nanmin(depths) < np.nanmax(depths) * (1 - _ALIKE):
            return 0.0
        between = time + transit.period * np.arange(1, count) / count
        between = between[np.abs(transit.offsets(between)) > CLEARANCE * transit.duration]
        if (
            between.size
            and min(signal.depth_at(each)[0] for each in between) > _ALIKE * events.mean_depth
        ):
            return 0.0
    return strength


def find_secondary(signal: Signal) -> Secondary:
    """Look half an orbit from the transit, and then at every phase."""
    transit, (times, snr) = signal.transit, signal.other_phases
    time, found = transit.transit_time + transit.period / 2, False
    if signal.is_single:
        return Secondary(transit._replace(depth=np.nan), np.nan, False)

    def stands_out(index: int, least: float) -> bool:
        # Where the fold brightens as much, beyond the dip's own wings, the star merely varies.
        elsewhere = snr[np.abs(times - times[index]) > _WINGS * transit.duration]
        return snr[index] > max(least, -elsewhere.min(initial=0) / THRESHOLDS["brightening"].limit)

    possible = np.abs(times - time) < _FURTHEST * transit.period
    middle, best = snr.size // 2, int(np.where(possible, snr, -np.inf).argmax())
    if stands_out(best, max(1.2 * snr[middle], SECONDARY_SNR)):
        found = _strength(signal, times[best], False) > ECCENTRIC_SECONDARY_SNR
        time = times[best] if found else time
    if not found and stands_out(middle, SECONDARY_SNR / 2):
        found = _strength(signal, time, True) > SECONDARY_SNR
    depth, error = signal.depth_at(time)
    return Secondary(transit._replace(transit_time=time, depth=depth), error, bool(found))


def planet_light(radius_ratio: float, axis: float, temperature: float | None) -> float:
    """Return the most that a planet ``axis`` stellar radii from its star adds to its light."""
    star = temperature or _HOT_STAR
    day_side = star * _DAY_SIDE / np.sqrt(axis)
    glow = np.expm1(_PHOTON / star) / np.expm1(min(_PHOTON / day_side, 100))
    return radius_ratio**2 * (_ALBEDO / axis**2 + glow)

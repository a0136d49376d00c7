"""The measurement behind each test. One that does not apply to a signal returns None."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..detection.search_space import usual_duration
from ..fitting.alternation import depths_differ, times_differ, unevenness
from ..host_star import HostStar, scaled_axis
from ..noise.gaps import beside_gap
from ..noise.sampling import SEASON_GAP, SIDEREAL_DAY, near_day
from ..position.origin import significance
from . import alternatives
from .planet_light import BRIGHTEST, brightest_share
from .thresholds import THRESHOLDS, UNEVEN_PROBABILITY

if TYPE_CHECKING:
    from .candidate import Candidate

Measurement = Callable[["Candidate"], float | None]

SIGMAS = 2.0  # the benefit of the doubt, in a fitted value
_DENSEST_STAR, _USUAL_DENSITY = 100.0, 0.3  # in Suns: the smallest dwarf, and a swollen one
_BRIGHTEST_CENTRE = 1.35  # of a stellar disc, over its mean
_HEAVIEST = 3.0  # times the star's mass; a wave that would take more is no tide
_HIGHEST_TIDE = 0.05  # of a planet's transit; the heaviest and closest known reach about 0.04
_TIDAL_FACTOR = 1.3  # amplitude over mass ratio × (radius / distance)³, for a star like the Sun


def _single_snr(candidate: "Candidate", one_night: bool) -> float | None:
    applies = candidate.signal.residuals.curve.is_one_run == one_night
    return np.sqrt(candidate.evidence) if applies else None


def _single_duration(candidate: "Candidate") -> float:
    density = max(_DENSEST_STAR, 2 * (candidate.star.density or 0))
    return candidate.transit.duration / usual_duration(candidate.transit.period, density)


def _repetition(candidate: "Candidate") -> float | None:
    # A given ephemeris was seen before, so one transit at its time is a repeat.
    return None if candidate.signal.prior else candidate.signal.events.others.snr


def _clear_of_gaps(candidate: "Candidate") -> float | None:
    signal, events = candidate.signal, candidate.signal.events
    doubtful = beside_gap(signal.data, events.time, *signal.transit[2:4], signal.is_single)
    return None if signal.prior and not doubtful.all() else events.select(~doubtful).snr


def _same_hour(candidate: "Candidate") -> float | None:
    signal, sampling = candidate.signal, candidate.signal.target.space.sampling
    if not sampling.nightly:
        return None
    # Over some weeks, dips that drift against both the sidereal and the solar day are seen to.
    period, _, duration, *_ = signal.transit
    days = np.array([SIDEREAL_DAY, 1]) / max(round(1 / period), 1)
    drift = abs(period - np.clip(period, *days)) * sampling.baseline / period
    drifts = drift > duration and sampling.baseline < SEASON_GAP
    if alternatives.dips_each_night(signal) or (sampling.at_same_hour(period) and not drifts):
        return True
    # A systematic of some nights only can still line up at two or three days.
    uneven = unevenness(signal.events) < UNEVEN_PROBABILITY
    return near_day(signal.transit.period, sampling.baseline) and (
        uneven or candidate.secondary.found
    )


def _spans_an_orbit(candidate: "Candidate") -> bool:
    return candidate.signal.target.space.sampling.baseline > candidate.transit.period


def _sinusoid(candidate: "Candidate") -> float | None:
    return alternatives.sinusoid_share(candidate.signal) if _spans_an_orbit(candidate) else None


def _larger_wave(candidate: "Candidate") -> float | None:
    depth = candidate.trapezoid.transit.depth
    return candidate.waves.locked / depth if _spans_an_orbit(candidate) else None


def _brightening(candidate: "Candidate") -> float:
    signal = candidate.signal
    return max(-signal.other_phases(signal.series)[1].min(), 0) / max(signal.events.snr, 1)


def _width(candidate: "Candidate") -> float:
    period, _, duration, _, ingress = candidate.trapezoid.transit
    return duration * (1 + ingress) / period


def _odd_even_depth(candidate: "Candidate") -> float:
    signal = candidate.signal
    if signal.alternation and signal.secondary:
        return signal.alternation.depth
    return depths_differ(signal.events, 2, signal.sampling_error).sigma


def _odd_even_time(candidate: "Candidate") -> float:
    signal = candidate.signal
    if signal.alternation and signal.secondary:
        return signal.alternation.time
    return times_differ(signal).sigma


def _brightest(candidate: "Candidate") -> float:
    """Return the most that a planet's own light can add to the flux."""
    transit, star, fit = candidate.transit, candidate.star, candidate.posterior
    if fit is None:
        return BRIGHTEST * transit.depth
    # Diluted eclipses fit as those of a giant, which would leave a planet too hot.
    density = star.density or max(fit.stellar_density, _USUAL_DENSITY)
    return transit.depth * brightest_share(scaled_axis(transit.period, density), star.temperature)


def _secondary(candidate: "Candidate") -> float:
    second, error, found = candidate.secondary
    return (second.depth - _brightest(candidate)) / error if found else 0.0


def _densest(candidate: "Candidate") -> float:
    assert candidate.posterior is not None
    return candidate.posterior.stellar_density + SIGMAS * candidate.posterior.stellar_density_err


def _size(candidate: "Candidate") -> float | None:
    fit, star = candidate.posterior, candidate.star
    # A single transit's period may be far longer, and so its star far smaller.
    if fit is None or (candidate.signal.is_single and not star.radius):
        return None
    star = star if star.radius else HostStar.dwarf(_densest(candidate))
    radius, error = star.planet_radius(fit.radius_ratio, fit.radius_ratio_err) or (0, 0)
    least = np.sqrt(fit.transit_depth / _BRIGHTEST_CENTRE) / fit.radius_ratio
    return max(radius - SIGMAS * error, least * radius)


def _grazing(candidate: "Candidate") -> float | None:
    fit, star = candidate.posterior, candidate.star
    if fit is None:
        return None
    # Where the star is so small that any planet is as large, every transit grazes.
    small = star.radius and (star.planet_radius(1, 0) or (0,))[0] < 5
    return None if small else fit.grazing


def _tides(candidate: "Candidate") -> float | None:
    if candidate.posterior is None or not _spans_an_orbit(candidate):
        return None
    (once, twice, _), axis = candidate.waves, candidate.signal.model.shape.orbit.semi_major_axis
    # Twins give the same V twice an orbit, and so a tide at the period that is seen.
    grazes = candidate.posterior.grazing + SIGMAS * candidate.posterior.grazing_err > 1
    mass = max(twice, grazes * (once - _brightest(candidate)), 0) * axis**3 / _TIDAL_FACTOR
    # Other stars' light shrinks a tide and an eclipse alike, and so hides the mass.
    diluted = THRESHOLDS["tides"].limit * twice / (_HIGHEST_TIDE * candidate.transit.depth)
    return max(mass, diluted) if mass < _HEAVIEST else 0.0


def _orbit(candidate: "Candidate") -> float | None:
    if candidate.posterior is None or candidate.posterior.grazing < 1:
        return None
    return scaled_axis(candidate.transit.period, _densest(candidate))


def _duration(candidate: "Candidate") -> float | None:
    star = candidate.star
    if not (star.density and candidate.posterior):
        return None
    return star.density * np.exp(-SIGMAS * star.density_error) / _densest(candidate)


_OF_ALL: dict[str, Measurement] = {
    "clear_of_gaps": _clear_of_gaps,
    "brightening": _brightening,
    "symmetry": lambda candidate: alternatives.sudden_drop_advantage(candidate.signal),
    "size": _size,
    "background": lambda candidate: candidate.origin.background_share,
    "difference_image": lambda candidate: significance(candidate.origin.in_images),
    "centroid": lambda candidate: significance(candidate.origin.by_centroids),
}
OF_SINGLES: dict[str, Measurement] = _OF_ALL | {
    "single_snr": partial(_single_snr, one_night=False),
    "single_night_snr": partial(_single_snr, one_night=True),
    "single_chance": lambda candidate: candidate.probability,
    "single_duration": _single_duration,
    "single_misfit": lambda candidate: alternatives.misfit_share(candidate.signal),
}
OF_PERIODIC: dict[str, Measurement] = _OF_ALL | {
    "false_alarm_probability": lambda candidate: candidate.probability,
    "repetition": _repetition,
    "same_hour": _same_hour,
    "sinusoid": _sinusoid,
    "larger_wave": _larger_wave,
    "width": _width,
    "odd_even_depth": _odd_even_depth,
    "odd_even_time": _odd_even_time,
    "secondary": _secondary,
    "grazing": _grazing,
    "tides": _tides,
    "orbit": _orbit,
    "duration": _duration,
}

"""The chance that noise gives as good a signal."""

import numpy as np
from scipy import special

from ..detection.events import chance_dips, fitted_tails
from ..detection.search_space import false_alarm_probability
from ..detection.windows import DURATION_ERROR, DURATION_SPREAD, Window
from ..fitting.signal import Signal
from ..noise.gaps import beside_interruption
from ..noise.noise_fit import gain_in_likelihood

# From this S/N on, an event may be an artefact; but artefacts do not line up so many times.
_ARTEFACT_SNR, _MANY_EVENTS = 5.0, 6
_DISTORTED = 0.005  # the share of real transits, of three or more, that flattening leaves with any
# Every point measures the white noise. The level of the rest is known as well as from one window
# in this many, and each mode of oscillation adds to that. Both are fitted to simulated stars.
_RED_DOUBT, _DOUBT_PER_MODE = 3.5, 0.6


def _likeness(signal: Signal) -> float:
    """Return twice the log odds that a few strong events have one duration, not unrelated ones."""
    events, data, duration = signal.events, signal.data, signal.transit.duration
    # Only a strong event can be an artefact with a duration of its own.
    times = events.time[events.depth * np.sqrt(events.weight) > _ARTEFACT_SNR]
    if not 1 < times.size < _MANY_EVENTS:
        return 0.0
    stretches = np.linspace(-1, 1, 21)
    length = duration * np.exp(stretches)[:, None]  # about the middle, or from either edge
    middles = times[:, None, None] + np.array([-1, 0, 1]) * (length - duration) / 2
    pull, information = data.dips(middles, length)
    heights = np.max(np.maximum(pull, 0) ** 2 / (2 * information + 1e-300), axis=2)
    heights /= signal.series.variance_at(times)[:, None]
    # Each event's duration lies about a common one, which may be any.
    alike, unrelated = (
        special.log_softmax(-(((stretches - stretches[:, None]) / spread) ** 2) / 2, axis=1)
        for spread in (DURATION_ERROR, DURATION_SPREAD)
    )
    planet, artefacts = (
        special.logsumexp(special.logsumexp(heights[:, None] + kernel, axis=2).sum(axis=0))
        for kernel in (
            np.logaddexp(alike, unrelated + np.log(_DISTORTED)) if times.size > 2 else alike,
            unrelated,
        )
    )
    return 2 * float(planet - artefacts)


def _freedom(signal: Signal) -> float:
    """Return the degrees of freedom to which the level of the noise is known, as in Student's t."""
    data, modes = signal.data, []
    for process, dataset in zip(data.processes, data.curve.datasets, strict=True):
        peaks = process.terms[process.narrow, 1]
        peaks = np.append(peaks, process.sinusoids[:, 1]) * (not dataset.nightly)
        modes.append(np.count_nonzero((peaks > 1) & (peaks * signal.transit.duration < 1)))
    if_white = np.sum(signal.templates[0] ** 2 / data.bins.variance)
    red = max(1 - signal.information / (if_white + 1e-300), 1e-9)
    # Beside the modes that the model has, there are weaker ones, which no further dataset averages.
    return signal.series.independent / (_RED_DOUBT * red + _DOUBT_PER_MODE * sum(modes))


def evidence_for(signal: Signal, artefacts: int) -> float:
    """Return twice the log likelihood ratio of a signal to none, in a star of so many artefacts."""
    evidence = squared = max(signal.events.snr, 0) ** 2
    repeats = signal.is_single or signal.prior or signal.events.epoch.size > 1
    if signal.is_fitted and signal.residuals.curve.is_one_run and repeats:
        # A night has too few windows to show how its noise is distributed, so it takes the model's.
        return float(np.clip(gain_in_likelihood(signal.data, signal.templates[0]), 0, squared))
    if not signal.is_single:
        tails, freedom = fitted_tails(signal.series, artefacts), _freedom(signal)
        evidence = signal.events.evidence(tails, 1 if signal.prior else 2) + _likeness(signal)
        evidence = np.clip(evidence, 0, freedom * np.log1p(squared / freedom))
    # The likelihood ratio lies midway between what the two noise models make of the dip.
    # That matters only where the best of many trials could bend the noise to fit itself.
    if not signal.prior:
        evidence = np.sqrt(evidence * min(signal.evidence_before, evidence))
    return float(max(evidence - signal.model.trials, 0))


def chance_of_single(signal: Signal, evidence: float, artefacts: int, misfit: float) -> float:
    """Return the chance of as strong a single dip, of which a transit leaves a share ``misfit``."""
    times = np.append(signal.transit.transit_time, signal.series.times)
    beside = beside_interruption(signal.residuals, times, signal.transit.duration)
    noise, strong = chance_dips(
        signal.series, np.sqrt(evidence), artefacts, beside[0] * beside.mean()
    )
    # An artefact has a shape of its own, which a transit misses by up to about half of its χ². To
    # be missed by less, it must match in several ways at once: floor, symmetry, and both wings.
    shown = max(misfit, 0) + _ARTEFACT_SNR**2 / max(evidence, 1)
    return float(-np.expm1(-noise - strong * min(2 * shown, 1) ** 2))


def chance_of_periodic(signal: Signal, evidence: float, likeliest: float) -> float:
    """Return the false-alarm probability, given the probability of the ``likeliest`` period."""
    transit, spread = signal.transit, signal.events.spread
    if signal.prior:
        window = Window.of(signal.prior, transit.transit_time)
        return false_alarm_probability(window.log_odds(evidence, transit, spread))
    odds = signal.target.space.log_odds(evidence, transit.period, transit.duration, spread)
    return false_alarm_probability(odds - np.log(likeliest) * (odds > 0))

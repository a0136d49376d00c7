"""Fit the signals whose ephemerides were given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..folding.runner import Runner
from .detection.matching import same_period
from .detection.peaks import Peak, Spectra
from .detection.windows import Window, is_observed, locate, outline_of, tested_times
from .finding import Found, Progress
from .findings import Row
from .fitting.joint_fit import fit_peak, measure_peak
from .fitting.signal import Signal
from .known import Prior
from .levels import SURE_SNR
from .noise.residuals import Residuals
from .target import Target
from .vetting.candidate import Candidate
from .vetting.thresholds import VARIABLE


class Given(NamedTuple):
    """The ephemerides that a report lists."""

    priors: Sequence[Prior] = ()
    places: Sequence[int] = ()
    """For each of the first signals in the model, which of the priors it is."""
    notes: Sequence[str] = ()


def _fit(peak: Peak, residuals: Residuals, target: Target, prior: Prior) -> Signal:
    """Fit a given signal. If its transits are plainly there but off time, the errors were wrong."""
    signal = fit_peak(peak, residuals, target, prior)
    if signal.prior is None or signal.events.snr < 2 * SURE_SNR:
        return signal
    (late, weight), prior = signal.timing, signal.prior
    misses = Window.of(prior, signal.transit.transit_time).misses(*signal.transit[:2])
    if misses + np.sum(weight * late) ** 2 / weight.sum() < SURE_SNR**2:
        return signal
    error = np.hypot(prior.transit_time_err, signal.transit.duration / 4)
    correlation = prior.correlation * prior.transit_time_err / error
    wider = prior._replace(transit_time_err=error, correlation=correlation)
    return fit_peak(peak._replace(transit=signal.transit), residuals, target, wider)


def fit_given(
    priors: Sequence[Prior], progress: Progress, target: Target, runner: Runner
) -> tuple[Progress, list[int]]:
    """Put in the model each given signal that is there, the strongest first; say which they are."""
    t, density, places = progress.residuals.points.t, target.star.density, list[int]()
    outlines = [outline_of(prior, density) for prior in priors]
    located = {
        k: locate(prior, outlines[k], progress.residuals, runner)
        for k, prior in enumerate(priors)
        if is_observed(prior, outlines[k], t, SURE_SNR)
    }
    for k in sorted(located, key=lambda k: -located[k][0].log_odds):
        peak, spectra = (
            locate(priors[k], outlines[k], progress.residuals, runner) if places else located[k]
        )
        if peak.events.snr > 1 or (priors[k].times is not None and peak.events.epoch.size > 2):
            signal = _fit(peak, progress.residuals, target, priors[k])
            candidate = Candidate(signal)
            # A wave at this period may be the filtered transits of a planet at another phase.
            there = not candidate.is_noise or candidate.evidence > SURE_SNR**2
            if there and (candidate.is_real or candidate.disposition != VARIABLE):
                progress = progress.adding([Found(candidate, spectra)])
                places.append(k)
    return progress, places


def _unmodelled(
    prior: Prior, progress: Progress, target: Target, runner: Runner
) -> tuple[Candidate | None, Spectra]:
    """Measure what the residuals show at the times of an ephemeris; None if they hold no data."""
    residuals, outline = progress.residuals, outline_of(prior, target.star.density)
    baseline = target.space.sampling.baseline
    if not is_observed(prior, outline, residuals.points.t, SURE_SNR):
        return None, []
    for each in progress.modelled:
        if not each.candidate.is_real and same_period(each.signal.transit, outline, baseline):
            residuals = residuals.restoring(*each.signal.models)
    peak, spectra = locate(prior, outline, residuals, runner)
    if not peak.events.epoch.size:
        return None, []
    candidate = Candidate(measure_peak(peak, residuals, target, prior), progress.artefacts)
    if not candidate.is_noise:
        candidate = Candidate(_fit(peak, residuals, target, prior), progress.artefacts)
    seen = not candidate.is_noise or is_observed(prior, outline, residuals.points.t, 0)
    return (candidate, spectra) if seen else (None, [])


def given_rows(given: Given, progress: Progress, target: Target, runner: Runner) -> list[Row]:
    """Return a row for each ephemeris: its signal, or else what the residuals show at its times."""
    rows = []
    for k, prior in enumerate(given.priors):
        modelled = progress.modelled[given.places.index(k)] if k in given.places else None
        candidate, spectra = modelled or _unmodelled(prior, progress, target, runner)
        rows.append(
            Row(candidate, spectra, prior, tested_times(prior, progress.residuals.points.t))
        )
    return rows

"""Go on from a search to the planets that timing variations hid from it."""

from dataclasses import replace

import numpy as np

from ..folding.runner import Runner
from .detection.matching import explained, is_harmonic
from .detection.peaks import Peaks
from .detection.river import Track
from .detection.varying_peaks import varying_peaks
from .finding import Found, Progress, Sought, find_signals
from .fitting.joint_fit import fit_track, timed
from .fitting.model import TransitModel
from .fitting.variations import model_along
from .target import Target
from .vetting.candidate import Candidate

_TRACKS_TO_TRY = 3
_WORTH_A_FIT = 7.5  # S/N; the trials of periods and of sinusoids ask for about 9 after the fit


def _singles_in(progress: Progress, model: TransitModel | None = None) -> list[TransitModel]:
    """Return the single transits, or those of them that a model would explain."""
    singles = [each.signal.model for each in progress.modelled if each.signal.is_single]
    if model is None:
        return singles
    times = np.array([each.outline.transit_time for each in singles])
    return [singles[k] for k in np.flatnonzero(explained(model.on_time(times), 0, [model.outline]))]


def retimed(progress: Progress) -> Progress:
    """Try other times for each signal, since a fold may have caught only some of its transits."""
    residuals, modelled = progress.residuals, []
    for found in progress.modelled:
        if not (found.signal.is_single or found.signal.model.variations):
            signal = timed(replace(found.signal, residuals=residuals), thorough=True)
            signal.release()
            if signal.model.variations:
                found = found._replace(candidate=Candidate(signal, progress.artefacts))
                residuals = signal.residuals
        modelled.append(found)
    return progress._replace(residuals=residuals, modelled=tuple(modelled))


def _first_real(tracks: list[Track], progress: Progress, target: Target) -> Candidate | None:
    """Fit the leading tracks that are new, until one is real."""
    known = [each.signal.transit for each in progress.modelled if not each.signal.is_single]
    baseline, tries = target.space.sampling.baseline, _TRACKS_TO_TRY
    for track in tracks:
        if not tries or 2 * track.height < _WORTH_A_FIT**2:
            break
        # The mean period of a track is known only as well as the track is straight.
        loose = track.transit._replace(duration=track.transit.duration + np.ptp(track.late))
        if any(is_harmonic(loose, each, baseline) for each in known):
            continue
        known, tries = [*known, loose], tries - 1
        model = model_along(track, progress.residuals, target)
        residuals = progress.residuals.restoring(*_singles_in(progress, model))
        if signal := fit_track(model, residuals, target):
            if (candidate := Candidate(signal, progress.artefacts)).is_real:
                return candidate
            signal.release()
    return None


def find_varying(
    peaks: Peaks,
    before: Progress,
    target: Target,
    runner: Runner,
    most: int,
    sought: Sought | None,
) -> tuple[Progress, Peaks, bool]:
    """Go on from `find_signals`, and return what it does; ``most`` counts its signals too."""
    peaks.residuals.release()
    progress = retimed(before)
    while (room := most - sum(each.candidate.significant for each in progress.modelled)) > 0:
        residuals = progress.residuals.restoring(*_singles_in(progress))
        tracks, spectra = varying_peaks(residuals, target.space, target.star.density, runner)
        residuals.release()
        if (candidate := _first_real(tracks, progress, target)) is None:
            break
        progress = progress.adding([Found(candidate, peaks.spectra + spectra)])
        if sought and sought(candidate):
            return progress, peaks, True
    if room <= 0 or progress.residuals is before.residuals:
        return progress, peaks, room <= 0
    # The last pass was of data that held these transits, and its peaks may be made of them.
    peaks = Peaks.cheapest(progress.residuals, target.space, runner)
    return find_signals(peaks, progress._replace(rejected=()), target, runner, room, sought)

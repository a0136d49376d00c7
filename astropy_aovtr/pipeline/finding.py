"""Find a light curve's signals: put each in the model as it is found, and search what is left."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..folding.runner import Runner
from .detection.dips import Dip
from .detection.matching import explained, is_harmonic, same_period
from .detection.peaks import Peak, Peaks, Spectra
from .fitting.joint_fit import fit_dips, fit_peak
from .fitting.signal import Signal
from .levels import BLINDING_SNR, ROUNDS, SURE_ANYWHERE_SNR, SURROUNDINGS
from .noise.residuals import Residuals
from .target import Target
from .vetting.candidate import Candidate

MOST_SIGNALS = 8
_PEAKS_TO_TRY = 3
_MOST_DIPS = 12  # that are fitted in one pass

Sought = Callable[[Candidate], bool]


class Found(NamedTuple):
    """A candidate, and the spectra of the pass that found it."""

    candidate: Candidate
    spectra: Spectra

    @property
    def signal(self) -> Signal:
        """The candidate's."""
        return self.candidate.signal

    @property
    def is_systematic(self) -> bool:
        """For one that failed a test: whether it repeats all the same, as a variation does."""
        return not (
            self.signal.is_single or self.candidate.is_noise or self.candidate.fails("repetition")
        )


class Progress(NamedTuple):
    """How far a search has come."""

    residuals: Residuals
    modelled: tuple[Found, ...] = ()
    """What is subtracted from them: planets, binaries, single transits and systematics."""
    rejected: tuple[Found, ...] = ()
    """What the last pass fitted, and left in."""

    @property
    def artefacts(self) -> int:
        """How many jumps there are, and dips that fail their tests. Other transits do not count."""
        failed = sum(each.signal.is_single and not each.candidate.is_real for each in self.modelled)
        return failed + sum(each.is_jump for each in self.residuals.sudden)

    def is_new(self, peak: Peak | Signal, baseline: float) -> bool:
        """Tell whether a peak is neither a harmonic of what is modelled, nor already rejected."""
        settled = [*self.modelled, *(each for each in self.rejected if each.is_systematic)]
        known = [each.signal.transit for each in settled if not each.signal.is_single]
        return not any(is_harmonic(peak.transit, each, baseline) for each in known) and not any(
            same_period(peak.transit, each.signal.transit, baseline) for each in self.rejected
        )

    def singles_in(self, peak: Peak | Signal) -> list[Found]:
        """Return the modelled single transits that a peak would explain."""
        singles = [each for each in self.modelled if each.signal.is_single]
        times, depths = (np.array([each.signal.transit[k] for each in singles]) for k in (1, 3))
        return [singles[k] for k in np.flatnonzero(explained(times, depths, [peak.transit]))]

    def adding(self, found: Sequence[Found]) -> "Progress":
        """Go on with signals that were fitted together."""
        residuals = found[0].signal.residuals
        kept = [each for each in self.modelled if each.signal.model in residuals.subtracted]
        for each in kept:
            each.signal.release()
        return Progress(residuals, (*kept, *found))


def _try_peaks(
    peaks: Sequence[Peak], spectra: Spectra, progress: Progress, target: Target
) -> tuple[Found | None, Progress]:
    """Fit the leading peaks; return the first that is real, and note those that are not."""
    baseline, pairs, tries = target.space.sampling.baseline, list[Found](), _PEAKS_TO_TRY
    for peak in peaks:
        # Once two dips are paired, only another partner for either is of interest.
        shared = explained(peak.events.time, 0, [each.signal.transit for each in pairs[:1]])
        if not (tries and peak.worth_a_fit and progress.is_new(peak, baseline)) or (
            pairs and (shared.size, shared.sum()) != (2, 1)
        ):
            continue
        singles = [each.signal.model for each in progress.singles_in(peak)]
        signal = fit_peak(peak, progress.residuals.restoring(*singles), target)
        found = Found(Candidate(signal, progress.artefacts), spectra)
        if not found.candidate.is_real:
            signal.release()
            progress, tries = progress._replace(rejected=(*progress.rejected, found)), tries - 1
        elif progress._replace(rejected=()).is_new(signal, baseline):
            if signal.events.epoch.size > 2:
                return found, progress
            pairs.append(found)
    return min(pairs, key=lambda each: each.candidate.probability, default=None), progress


def first_evidence(peaks: Peaks, progress: Progress, target: Target) -> tuple[float, float]:
    """Return the evidence for the known signals and a pass's first, and then its best log odds."""
    found = _try_peaks(peaks.ranked, peaks.spectra, progress, target)[0]
    real = [
        each.candidate for each in (*progress.modelled, found) if each and each.candidate.is_real
    ]
    return sum(each.evidence for each in real), max(
        [0.0, *(peak.log_odds for peak in peaks.ranked)]
    )


def unexplained_dips(dips: Sequence[Dip], progress: Progress, target: Target) -> list[Dip]:
    """Return the dips that are worth fitting as single transits, strongest first."""
    known = [each.signal.transit for each in progress.modelled]
    known += [each.signal.transit for each in progress.rejected if not each.candidate.is_noise]
    chosen: list[Dip] = []
    for dip in dips:
        time, depth = dip.transit.transit_time, dip.transit.depth
        rings = any(abs(time - t.transit_time) < SURROUNDINGS * t.duration for t, *_ in chosen)
        # One of many nights cannot show that a dip is the star's; it is fitted only if in the way.
        least = BLINDING_SNR if target.space.sampling.nightly else SURE_ANYWHERE_SNR
        snr = dip.snr
        if (
            not chosen and least == SURE_ANYWHERE_SNR
        ):  # the strongest may have raised the red noise itself
            snr = max(snr, np.sqrt(snr * progress.residuals.white_snr(dip.transit)))
        room = _MOST_DIPS if dip.snr > BLINDING_SNR else _PEAKS_TO_TRY
        if (
            snr > least
            and len(chosen) < room
            and not (rings or explained(np.array(time), depth, known))
        ):
            chosen.append(dip)
    return chosen


def with_singles(
    dips: Sequence[Dip], spectra: Spectra, progress: Progress, target: Target
) -> Progress:
    """Fit dips as single transits, and keep in the model those that are more than noise."""
    signals = fit_dips(dips, progress.residuals, target)
    found = [Found(Candidate(signal, progress.artefacts), spectra) for signal in signals]
    weak = [
        each.candidate.is_noise and dip.snr < BLINDING_SNR
        for each, dip in zip(found, dips, strict=True)
    ]
    noise = tuple(each for each, is_weak in zip(found, weak, strict=True) if is_weak)
    kept = [each for each in found if each not in noise]
    for each in found:
        _ = each.candidate.is_real
        each.signal.release()
    after = progress.adding(kept) if kept else progress
    residuals = after.residuals.restoring(*(each.signal.model for each in noise))
    return Progress(residuals, after.modelled, progress.rejected + noise)


def _set_aside(
    peaks: Peaks, progress: Progress, systematic: list[Found], target: Target
) -> tuple[Progress, bool]:
    """Put in the model what is no planet; tell whether it could have been hiding one."""
    dips = unexplained_dips(peaks.dips, progress, target)
    blinding = bool(dips) and dips[0].snr > BLINDING_SNR
    if systematic and not blinding:
        return progress.adding(systematic), True
    if peaks.coarse:  # a dip with no equal is no transit of the periods that were left out
        alone = blinding and all(
            dips[0].snr > 2 * dip.snr for dip in peaks.dips if dip is not dips[0]
        )
        dips, blinding = dips[: int(alone)], bool(alone)
    return with_singles(dips, peaks.spectra, progress, target) if dips else progress, blinding


def find_signals(
    peaks: Peaks,
    progress: Progress,
    target: Target,
    runner: Runner,
    most: int,
    sought: Sought | None,
) -> tuple[Progress, Peaks, bool]:
    """Search until nothing is significant, or ``most`` signals are, or the one ``sought``.

    Return the last pass too, and whether the search was stopped.
    """
    # Some passes may be spent on what is no planet, but would hide one.
    spare, again = ROUNDS, list[Peak]()
    while True:
        tried = again + peaks.ranked if target.space.can_repeat else []
        found, progress = _try_peaks(tried, peaks.spectra, progress, target)
        # A variation or a systematic that repeats could be making a weaker peak, or hiding one.
        systematic = [each for each in progress.rejected if spare and each.is_systematic][:1]
        if found and all(found.candidate.evidence > each.candidate.evidence for each in systematic):
            progress, most, again = progress.adding([found]), most - 1, []
            coarse = not target.space.sampling.nightly  # nights seldom show a second planet
            if most <= 0 or (sought and sought(found.candidate)):
                return progress, peaks, True
        else:
            progress, hiding = _set_aside(peaks, progress, systematic, target)
            if not (peaks.coarse or (hiding and spare)):
                return progress, peaks, False
            if hiding:  # a peak that joins some of the strong dips may pass, with the rest modelled
                again = [peak for peak in tried if peak.events.others.snr > BLINDING_SNR]
                progress, spare = progress._replace(rejected=()), max(spare - 1, 0)
            coarse = hiding and bool(spare) and (peaks.coarse or bool(systematic))
        if np.mean(progress.residuals.used) < 1 / 4:
            return progress, peaks, False
        peaks.residuals.release()
        del peaks  # so that two passes are never in memory together
        peaks = (Peaks.cheapest if coarse else Peaks)(progress.residuals, target.space, runner)

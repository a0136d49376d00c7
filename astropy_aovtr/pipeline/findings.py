"""Fit and vet every signal with all the others in the model, and put the rows in order."""

from collections.abc import Sequence
from typing import NamedTuple

from .detection.matching import explained, is_made_of
from .detection.peaks import Peaks, Spectra
from .finding import Found, Progress
from .fitting.joint_fit import fit_again, measure_peak
from .known import Prior
from .noise.residuals import Residuals
from .target import Target
from .vetting.candidate import Candidate
from .vetting.thresholds import VARIABLE

USUAL_ROWS = 3


class Row(NamedTuple):
    """One row of a report."""

    candidate: Candidate | None
    """None for a given ephemeris with no data in transit."""
    spectra: Spectra
    prior: Prior | None = None
    """The ephemeris, as it was given."""
    window: tuple[float, float] = (0.0, 0.0)
    """The earliest and the latest mid-time that the data test, from the one predicted."""


class Findings(NamedTuple):
    """All that a search leaves for its report."""

    rows: list[Row]
    target: Target
    residuals: Residuals
    """The light curve without the signals."""
    notes: Sequence[str] = ()
    """On what was assumed of the given ephemerides."""
    searched: bool = True
    """False if there was no blind search."""
    stopped: bool = False
    """Whether the limit on signals ended the search."""

    @property
    def candidates(self) -> list[Candidate]:
        """Those of the rows that have one."""
        return [row.candidate for row in self.rows if row.candidate]


def vet_together(progress: Progress) -> Progress:
    """Fit each modelled signal again under the final noise model, and vet it."""
    signals, residuals = fit_again([each.signal for each in progress.modelled], progress.residuals)
    periodic = (each.candidate for each in progress.modelled if not each.signal.is_single)
    failed = (each for each in periodic if not each.is_real)
    modelled, waves = [], [each for each in failed if each.disposition == VARIABLE]
    for signal, (candidate, spectra) in zip(signals, progress.modelled, strict=True):
        own = signal.is_single and not candidate.is_real
        # A dip that stands for one of the star's waves takes with it what showed up the others.
        settled = len(waves) > 1 and candidate in waves
        if signal is not candidate.signal and not settled:
            candidate = Candidate(signal, progress.artefacts - own)
        modelled.append(Found(candidate, spectra))
    return Progress(residuals, tuple(modelled), progress.rejected)


def _rank(found: Found) -> tuple[float, ...]:
    """Put first the significant signals, then single transits, and the rest by their chance."""
    candidate = found.candidate
    if candidate.is_real:
        return (found.signal.is_single, -found.signal.events.snr)
    return (2, candidate.probability)


def found_rows(
    progress: Progress, given: int, peaks: Peaks, target: Target, most: int | None
) -> list[Row]:
    """Return what a search found after the first ``given`` signals, then peaks to fill up."""
    real = [each.signal.transit for each in progress.modelled if each.candidate.is_real]
    periodic = [each.signal.transit for each in progress.modelled if not each.signal.is_single]
    found = [
        each
        for each in (*progress.modelled[given:], *progress.rejected)
        if each.candidate.significant
        or not is_made_of(
            each.signal.events,
            [
                t
                for t in (periodic if each.signal.is_single else real)
                if t is not each.signal.transit
            ],
        )
    ]
    if target.space.sampling.nightly:
        found = [each for each in found if not each.signal.is_single]
    count = most or max(USUAL_ROWS, sum(each.candidate.is_real for each in found))
    baseline = target.space.sampling.baseline
    singles = [each.signal.transit for each in found if each.signal.is_single]
    # Peaks that owe nothing to a single dip come first.
    for peak in sorted(peaks.ranked, key=lambda p: explained(p.events.time, 0, singles).any()):
        if sum(not each.signal.is_single or each.candidate.is_real for each in found) >= count:
            break
        listed = progress._replace(rejected=tuple(found))
        new = listed.is_new(peak, baseline) and not is_made_of(peak.events, singles)
        if (new and not peak.worth_a_fit and target.space.can_repeat) or not found:
            signal = measure_peak(peak, peaks.residuals, target)
            found.append(Found(Candidate(signal, progress.artefacts), peaks.spectra))
    return [Row(*each) for each in sorted(found, key=_rank)[:count]]

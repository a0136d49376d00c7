"""The loop of a search: clean, nominate, examine, subtract, and go again."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..folding.runner import Runner
from ..utilities.trapezoid import Transit
from .cleaning.clean import Cleaned, clean
from .cleaning.exposures import Exposures
from .detection.nominees import Nomination, Nominee, drifts_apart
from .detection.search_space import SearchSpace
from .detection.signal import NEVER
from .examination import Examined, Examiner, Removal, without
from .vetting.verdict import Candidate

MOST_SIGNALS, USUAL_ROWS = 8, 3
_PEAKS_TO_TRY = 3
# Passes that may be spent on setting aside what is no planet, but would hide one.
_SPARE_PASSES = 3
_BLINDING_SNR = 9.0  # a lone dip this strong raises a peak at every period
# The strongest lone dip is examined from a low S/N, as a long one passes for noise until then.
_SINGLE_SNRS = (4.3, 5.5, 5.5)
# A lone dip that is plainly a fault is listed as if noise gave it with this probability.
_LONE_FAULT = 0.3
_RINGING, _RINGING_SNR = 5.0, 20.0  # durations, and the S/N above which the rings are blinding too
_HIGHEST_ECHO = 12
_UNLIKE_DEPTH = 3.0  # a dip so much deeper than a transit at the same time is another body's
_LEAST_DATA = 0.3  # the share of the cells that a further pass needs

Sought = Callable[[Candidate], bool]


class Findings(NamedTuple):
    """All that a search leaves for its report."""

    candidates: list[Candidate]
    space: SearchSpace
    cleaned: Cleaned
    """The light curve without the signals."""
    spectra: list[list[tuple[np.ndarray, np.ndarray]]]
    """For each candidate, the periods and their S/N at each trial duration, as it was found."""
    stopped: bool
    """Whether the limit on signals ended the search."""


def _is_echo(transit: Transit, known: Transit, baseline: float) -> bool:
    """Tell whether a peak is an earlier signal again, its secondary eclipse, or its phase curve."""
    short, long = sorted((known, transit), key=lambda each: each.period)
    multiple = round(long.period / short.period)
    # Planets lie near resonances, but not so near that they never drift.
    span = baseline if multiple <= 2 or short is known else 3 * baseline
    if multiple > _HIGHEST_ECHO or drifts_apart(short, long, span, multiple):
        return False
    apart = abs(short._replace(period=short.period / 2).offsets(np.array(long.transit_time)))
    return multiple == 1 or bool(apart < max(known.duration, transit.duration))


def _among(times: Any, depth: float, others: Sequence[Examined]) -> bool:
    """Tell whether one of the others has a transit, about as deep, at each of these times."""
    transits = (each.candidate.signal.transit for each in others)
    return any(
        depth < _UNLIKE_DEPTH * each.depth and each.covers(np.array(times)).all()
        for each in transits
    )


def _is_made_of(candidate: Candidate, others: Sequence[Examined]) -> bool:
    """Tell whether most of a candidate's signal lies in the transits of others."""
    events = candidate.signal.events
    theirs = [_among(*event, others) for event in zip(events.time, events.depth, strict=True)]
    share = events.depth * events.weight
    return bool(share[np.array(theirs, bool)].sum() > share.sum() / 2)


def _rank(candidate: Candidate) -> tuple[float, ...]:
    """Put first the significant signals, then single transits, and last the noise."""
    if candidate.is_real:
        return (candidate.signal.is_single, -candidate.signal.events.snr)
    lone_fault = candidate.signal.is_single and not candidate.is_noise
    return (2, _LONE_FAULT if lone_fault else candidate.probability)


class CandidateSearch:
    """The state of a search: the light curve less what has been found, and its latest pass."""

    def __init__(
        self, exposures: Exposures, detrend: bool, examiner: Examiner, runner: Runner
    ) -> None:
        self._examiner, self._space, self._runner = examiner, examiner.space, runner
        self._cleaned = clean(exposures, np.zeros(exposures.cells.t.size, int), detrend, None)
        self._pass = Nomination.cheapest(self._cleaned, self._space, runner)
        self._found: list[Examined] = []
        self._rejected: list[Examined] = []
        self._singles: list[Examined] = []
        self._nuisances: list[Examined] = []  # variations and faults, which were subtracted
        self._spectra: dict[Candidate, list[tuple[np.ndarray, np.ndarray]]] = {}

    @property
    def promise(self) -> float:
        """The merit of the best peak of the latest pass, or 0 if noise gives as much."""
        return max([0.0, *(nominee.merit for nominee in self._pass.nominees)])

    @property
    def _periodic(self) -> list[Examined]:
        """Whatever is known to repeat, be it planet, variation or fault."""
        known = self._found + self._nuisances + self._rejected
        return [each for each in known if not each.candidate.is_noise]

    def _is_new(self, transit: Transit, others: Sequence[Candidate] = ()) -> bool:
        baseline = self._space.sampling.baseline
        tried = (*(each.candidate for each in self._rejected), *others)
        return all(
            drifts_apart(transit, each.signal.transit, baseline) for each in tried
        ) and not any(
            _is_echo(transit, each.candidate.transit, baseline) for each in self._periodic
        )

    def _next_signal(self) -> Examined | None:
        """Return the first real signal among the leading peaks."""
        tried, pairs = 0, list[Examined]()
        for nominee in self._pass.nominees:
            if tried == _PEAKS_TO_TRY or not nominee.worth_a_fit:
                break
            # Once two dips are paired, only another partner for either is of interest.
            times = nominee.events.time
            rival = times.size == 2 and sum(_among(time, 0, pairs[:1]) for time in times) == 1
            if not self._is_new(nominee.transit) or (pairs and not rival):
                continue
            examined = self._examiner.settle(nominee)
            candidate = examined.candidate
            self._spectra[candidate] = self._pass.spectra
            if not candidate.is_real:
                tried += 1
                examined.release()
                self._rejected.append(examined)
            elif self._is_new(candidate.transit):
                if candidate.signal.events.epoch.size > 2:
                    return examined
                pairs.append(examined)
        return min(pairs, key=lambda each: each.candidate.probability, default=None)

    def _go_on(self, cleaned: Cleaned) -> bool:
        """Search what is left, if that is enough."""
        self._cleaned = cleaned
        if cleaned.used.mean() < _LEAST_DATA:
            return False
        self._rejected = []  # what was taken out may have been in their way
        for each in self._found + self._singles:
            each.candidate.signal.release()
        self._pass.cleaned.release()
        del self._pass  # so that two passes are never in memory together
        self._pass = Nomination.cheapest(cleaned, self._space, self._runner)
        return True

    def _set_aside_nuisance(self) -> list[Removal]:
        """Return a variation or a fault that repeats, and could be hiding a planet."""
        seen = self._singles + self._periodic
        # A blinding dip can make a planet fail its tests, so it goes first.
        blinding = (dip for dip, snr, _ in self._pass.dips if snr > _BLINDING_SNR)
        if all(_among(dip.transit_time, dip.depth, seen) for dip in blinding):
            for number, each in enumerate(self._rejected):
                if not each.candidate.is_noise:
                    self._nuisances.append(self._rejected.pop(number))
                    return each.removals
        return []

    def _set_aside_dips(self) -> list[Removal]:
        """Examine the lone dips; return those that could be hiding a planet."""
        removals, seen = [], self._singles + self._periodic
        failed = [each for each in self._rejected if not each.candidate.is_noise]
        # One night cannot show that a dip is the star's.
        least = iter(() if self._space.sampling.nightly else _SINGLE_SNRS)
        giants: list[Transit] = []
        for dip, snr, series in self._pass.dips:
            transit, time = dip._replace(period=NEVER), dip.transit_time
            # The filter rings around a blinding dip, and that stops when the dip is gone.
            rings = any(abs(time - each.transit_time) < _RINGING * each.duration for each in giants)
            if rings or _among(time, dip.depth, failed):
                continue
            own = [Removal.of_fault(transit)]
            if not _among(time, dip.depth, seen) and snr > next(least, np.inf):
                single = self._examiner.examine(transit, self._cleaned, series)
                if not _is_made_of(single.candidate, self._singles):
                    self._singles.append(single)
                    self._spectra[single.candidate] = self._pass.spectra
                    own = single.removals if single.candidate.is_real else own
                single.release()
            if snr > _BLINDING_SNR:
                removals += own
                giants += [dip] * bool(snr > _RINGING_SNR)
        return removals

    def _is_noise(self, nominee: Nominee, rows: list[Candidate]) -> bool:
        weak = not nominee.worth_a_fit and nominee.bare is nominee.cleaned
        return (weak or not rows) and self._is_new(nominee.transit, rows)

    def run(self, most: int | None, sought: Sought | None = None) -> Findings:
        """Search until nothing is significant, or ``most`` signals are, or the one ``sought``."""
        spare, going = _SPARE_PASSES, True
        while going and len(self._found) < (most or MOST_SIGNALS):
            if examined := self._next_signal():
                self._found.append(examined)
                self._cleaned = examined.without
                if sought and sought(examined.candidate):
                    most = len(self._found)
                going = len(self._found) == (most or MOST_SIGNALS) or self._go_on(examined.without)
            elif self._pass.glance:
                self._pass = Nomination(self._cleaned, self._space, self._runner)
            else:
                removals, spare = self._set_aside_nuisance() or self._set_aside_dips(), spare - 1
                going = (
                    bool(removals) and spare >= 0 and self._go_on(without(self._cleaned, removals))
                )
        rows = self._rows(most)
        spectra = [self._spectra.get(row, self._pass.spectra) for row in rows]
        return Findings(rows, self._space, self._cleaned, spectra, stopped=going)

    def _rows(self, most: int | None) -> list[Candidate]:
        """Return the candidates, best first: the signals, then peaks of noise to fill the table."""
        rows = []
        for each in self._found:
            last = each.without is self._cleaned
            rows.append(each.candidate if last else self._examiner.again(each, self._cleaned))
            self._spectra[rows[-1]] = self._spectra[each.candidate]
        explained = self._found + [each for each in self._singles if each.candidate.is_real]
        # A peak that was made of signals found later is of no interest.
        failed = [each.candidate for each in self._nuisances + self._rejected]
        rows += [candidate for candidate in failed if not _is_made_of(candidate, explained)]
        lone = [each for each, *_ in self._singles if not _is_made_of(each, self._periodic)]
        count = most or max(USUAL_ROWS, sum(row.is_real for row in rows + lone))
        room = count - sum(each.is_real for each in lone)
        for nominee in self._pass.nominees:
            if len(rows) < room and self._is_noise(nominee, rows):
                rows.append(self._examiner.roughly(nominee))
        return sorted(rows + lone, key=_rank)[:count]

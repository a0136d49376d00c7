"""Rank the peaks of a cleaned light curve by the evidence that repeats, and settle aliases."""

from typing import NamedTuple

import numpy as np

from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from ..cleaning.sampling import SIDEREAL_DAY, Sampling
from .events import Events
from .fit import fit_transit
from .spectra import SearchRange, filtered_scans, plain_scan

_RATIOS = (2, 3, 4, 5, 3 / 2, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2 / 3)
# The share of evidence withheld from a dip that always falls at the same hour of the night.
_SAME_HOUR_DISCOUNT = 2 / 3
# Two periods whose merits differ by less than this have odds closer than 20 to 1.
_AMBIGUOUS = 6.0
# The usual duration at a period of one day, that of a star of half the Sun's density, as bright
# targets are; and its spread in the natural logarithm, which takes in subgiants and M dwarfs.
_USUAL_DURATION, _DURATION_SPREAD = 0.096, 0.7
_PEAKS_TO_POLISH, _ALIASES_TO_POLISH = 10, 4


class Nominee(NamedTuple):
    """A box and its transits."""

    transit: Transit
    events: Events
    merit: float
    """Twice the logarithm of the posterior odds, up to a constant."""


def day_ratio(period: float, baseline: float) -> float | None:
    """Return the simple ratio of a period to the day, solar or sidereal, if it is near one."""
    for ratio in (1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 2, 3):
        # The seasons shift a daily pattern by a cycle a year, either way.
        tolerance = 2 * (1 - SIDEREAL_DAY) + min(0.25 * period / baseline, 0.01)
        if abs(period / ratio - (1 + SIDEREAL_DAY) / 2) < tolerance:
            return ratio
    return None


def at_same_hour(period: float, sampling: Sampling) -> bool:
    """Whether nightly systematics would repeat with this period."""
    return sampling.nightly and (day_ratio(period, sampling.baseline) or np.inf) <= 1


def drifts_apart(a: Transit, b: Transit, baseline: float, multiple: float = 1.0) -> bool:
    """Whether ``multiple`` periods of ``a`` and one of ``b`` part ways within the baseline."""
    drift = abs(multiple * a.period - b.period) * baseline / b.period
    return drift > 2 * max(a.duration, b.duration)


def _prior(transit: Transit) -> float:
    """Return twice the logarithm of a box's prior probability, up to a constant.

    A box takes up duration / period of the phases and duration / baseline of the logarithm of
    period. Short transits at long periods are thus many, and noise has more tries at them.
    """
    share = transit.duration**2 / transit.period
    unusual = np.log(transit.duration / (_USUAL_DURATION * transit.period ** (1 / 3)))
    return 2 * np.log(share) - (unusual / _DURATION_SPREAD) ** 2


def _tied(alias: Nominee, peak: Nominee) -> Nominee:
    """Let the period alone decide where gaps hide every transit that tells two peaks apart."""
    times, others = (each.events.times(each.transit) for each in (peak, alias))
    if times.size != others.size or np.any(np.abs(times - others) > peak.transit.duration / 2):
        return alias
    return alias._replace(merit=peak.merit - 2 * np.log(alias.transit.period / peak.transit.period))


class Ranking:
    """One pass over a cleaned light curve."""

    def __init__(self, cleaned: Cleaned, sampling: Sampling, scope: SearchRange) -> None:
        self.cleaned, self.sampling, self.scope = cleaned, sampling, scope
        self.scans = filtered_scans(cleaned, scope)
        scans = self.scans + (
            [plain_scan(cleaned, self.scans[-1], scope)] if sampling.nightly else []
        )
        self.peaks = self._weigh(
            [box for scan in scans for box in scan.boxes_near(scan.nominees())]
        )

        self.peaks.sort(key=self._standing, reverse=True)
        leaders: list[Nominee] = []
        for peak in self.peaks:
            same = (
                not drifts_apart(peak.transit, each.transit, sampling.baseline) for each in leaders
            )
            if len(leaders) < _PEAKS_TO_POLISH and not any(same):
                leaders.append(peak)
        rest = [peak for peak in self.peaks if not any(peak is each for each in leaders)]
        leaders = [self._polish(peak, leaders[0]) for peak in leaders]
        self.peaks = [*sorted(leaders, key=self._standing, reverse=True), *rest]

    def _weigh(self, boxes: list[Transit]) -> list[Nominee]:
        """Measure the transits of each box."""
        measured = [(box, Events.measure(self.cleaned, box)) for box in boxes]
        return [Nominee(box, events, events.evidence() + _prior(box)) for box, events in measured]

    def _polish(self, peak: Nominee, best: Nominee) -> Nominee:
        """Replace a box, which a scan chose by Θ from coarse steps, with the fitted trapezoid."""
        if peak.merit < 0.7 * best.merit - 15:  # no fit makes up this much
            return peak
        return self._weigh([fit_transit(self.cleaned, peak.transit, self.scope.limits).transit])[0]

    def _standing(self, peak: Nominee) -> float:
        suspect = at_same_hour(peak.transit.period, self.sampling)
        return peak.merit - suspect * _SAME_HOUR_DISCOUNT * peak.events.evidence()

    def false_alarm_probability(self, evidence: float) -> float:
        """Return the chance that noise gives this much evidence anywhere in the search."""
        either = 0.0
        for scan in self.scans:
            either += (1 - either) * float(scan.false_alarm_probability(np.array(evidence)))
        return either

    def _aliases(self, peak: Nominee) -> list[Nominee]:
        """Return the peaks at simple multiples of a period, and at its daily aliases."""
        period = peak.transit.period
        periods = [period * ratio for ratio in _RATIOS]
        if self.sampling.nightly:
            beats = [abs(1 / period + k / day) for k in (-2, -1, 1, 2) for day in (1, SIDEREAL_DAY)]
            periods += [1 / beat for beat in beats if beat > 0]
        shortest, longest = self.scope.limits
        allowed = np.array([trial for trial in periods if shortest <= trial <= longest])
        scans = self.scans if allowed.size else []
        peaks = self._weigh([box for scan in scans for box in scan.boxes_near(allowed)])
        peaks.sort(key=lambda each: -each.merit)
        return [self._polish(each, peak) for each in peaks[:_ALIASES_TO_POLISH]]

    def settle(self, peak: Nominee) -> tuple[Nominee, bool]:
        """Move to the best alias of a peak; return it, and whether another period is as good."""
        for _ in range(3):
            aliases = [_tied(alias, peak) for alias in self._aliases(peak)]
            best = max([peak, *aliases], key=lambda each: each.merit)
            if best is peak:
                break
            peak, aliases = best, [peak, *aliases]
        return peak, any(
            peak.merit - _tied(rival, peak).merit < _AMBIGUOUS
            and drifts_apart(rival.transit, peak.transit, self.sampling.baseline)
            for rival in (*aliases, *self.peaks)
            if not at_same_hour(rival.transit.period, self.sampling)
        )

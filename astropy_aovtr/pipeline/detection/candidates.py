"""The loop of a search: clean, rank, fit, vet, mask, and go again."""

from typing import NamedTuple

import numpy as np

from ...periodogram import AoVTransitPeriodogram
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned, clean
from ..cleaning.sampling import Sampling
from ..reading.photometry import Photometry
from .events import Events, calibrated_evidence
from .fit import Fit, fit_transit
from .rank import Nominee, Ranking, drifts_apart
from .spectra import SearchRange
from .vet import Candidate, is_single, is_uneven, odd_and_even_differ, odd_even_sigma, vet

FEWEST_POINTS = 20
# Passes that may be spent on masking lone events, which raise a peak at every period.
_SPARE_PASSES = 2
# Poor nights are too common, and a pass over years of them too slow, to mask each one.
_LONE_EVENT_SNR, _LONE_NIGHT_SNR = 7.0, 12.0
_PEAKS_TO_TRY = 3


class View(NamedTuple):
    """What a figure shows of one candidate."""

    t: np.ndarray
    residual: np.ndarray
    """Detrended flux less 1, with the candidate's transits in it."""
    weight: np.ndarray
    trend: np.ndarray
    spectra: list[tuple[np.ndarray, np.ndarray]]
    """Period and Θ, for short and for long transits."""


class Finding(NamedTuple):
    """A candidate, with the data on which it was judged."""

    candidate: Candidate
    view: View
    notes: list[str]


def _describe(cleaned: Cleaned) -> list[str]:
    notes = []
    if trend := cleaned.trend:
        notes.append(f"removed trends slower than {trend.spline.scale:.3g} d")
        if trend.hour_angle:
            notes.append("removed trends with hour angle")
        if trend.conditions:
            notes.append("removed a trend with the size of the errors")
        if trend.sinusoids:
            largest = max(trend.sinusoids, key=lambda sinusoid: sinusoid.amplitude)
            notes.append(
                f"removed {len(trend.sinusoids)} sinusoid(s), the largest with period "
                f"{largest.period:.5g} d and amplitude {largest.amplitude:.2g}"
            )
    return [*notes, f"left out {cleaned.outlier.sum()} outlier(s)"]


def _thinned(period: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the highest point in each of a few thousand slices of log period."""
    slices = np.log(period / period[0]) / (np.log(period[-1] / period[0]) + 1e-12) * 4000
    starts = np.flatnonzero(np.diff(slices.astype(int), prepend=-1))
    highest = np.repeat(np.maximum.reduceat(theta, starts), np.diff(starts, append=theta.size))
    return period[theta == highest], theta[theta == highest]


class CandidateSearch:
    """The state of a search: the points not yet masked, and what was found."""

    def __init__(self, data: Photometry, scope: SearchRange, detrend: bool) -> None:
        self.data, self.scope, self.detrend = data, scope, detrend
        self.sampling = Sampling.of(data.t)
        self.findings: list[Finding] = []
        self.lone_events: list[Finding] = []
        self.ranking = self._rank()

    def _clean(self, transit: Transit | None = None) -> Cleaned:
        model = transit.model(self.data.t) if transit else 0.0
        return clean(self.data, self.sampling, self.detrend, model)

    def _rank(self) -> Ranking:
        self.scope.report("cleaning", 0.5)
        return Ranking(self._clean(), self.sampling, self.scope)

    def _mask(self, rows: np.ndarray) -> bool:
        """Search again without ``rows``, if enough is left."""
        left = self.data.t[~rows]
        if not rows.any() or left.size < FEWEST_POINTS or np.ptp(left) < self.sampling.baseline / 3:
            return False
        self.data = self.data.select(~rows)
        self.ranking = self._rank()
        return True

    def _is_known(self, transit: Transit, others: list[Finding]) -> bool:
        """Whether a peak is an earlier candidate again, or made of that one's dips."""
        t, baseline = self.data.t, self.sampling.baseline
        inside = transit.shape(t) > 0
        for finding in self.findings + others:
            known = finding.candidate.fit.transit
            short, long = sorted((known, transit), key=lambda each: each.period)
            multiple = round(long.period / short.period)
            if multiple <= 4 and not drifts_apart(short, long, baseline, multiple):
                # What is left of a transit, its secondary and its phase curve lie at these phases.
                half = known._replace(period=known.period / 2, duration=2 * known.duration)
                if multiple == 1 or half.covers(t[inside]).sum() > inside.sum() / 3:
                    return True
            if finding.candidate.covers(t[inside]).sum() > inside.sum() / 2:
                return True
        return False

    def _fit(self, transit: Transit, thorough: bool) -> tuple[Cleaned, Fit]:
        """Fit a transit; return the light curve without it, and the fit."""
        cleaned, limits = self.ranking.cleaned, self.scope.limits
        fit = fit_transit(cleaned, transit, limits)
        if not thorough:
            return cleaned.less(fit.transit.model(cleaned.t)), fit
        # Clean again without the transit, which bent the trend and passed for red noise.
        first = fit.transit
        cleaned = self._clean(first)
        fit = fit_transit(cleaned, first, limits, subtracted=True)
        return cleaned.less(fit.transit.model(cleaned.t) - first.model(cleaned.t)), fit

    def _examine(self, peak: Nominee, ambiguous: bool = False, thorough: bool = True) -> Finding:
        self.scope.report("vetting", 0.5)
        cleaned, fit = self._fit(peak.transit, thorough)
        events = Events.measure(cleaned, fit.transit, subtracted=True)
        period, time = fit.transit[:2]
        difference = odd_even_sigma(events)
        doubled = odd_and_even_differ(events) and 2 * period <= self.scope.limits[1]
        if doubled:
            deeper = fit.transit._replace(
                period=2 * period, transit_time=time + period * (difference < 0)
            )
            cleaned, fit = self._fit(deeper, thorough)
            events = Events.measure(cleaned, fit.transit, subtracted=True)
        # A trend fitted around a model can bend to flatter it. The first pass had no such help,
        # though it mistook some of the transits' power for noise.
        evidence = calibrated_evidence(cleaned, events, fit.transit.duration)
        evidence = min(evidence, 1.25 * peak.events.evidence())
        probability = self.ranking.false_alarm_probability(evidence)
        candidate = vet(cleaned, fit, events, self.sampling, probability)
        if doubled and "secondary_eclipse" in candidate.flags:
            candidate.odd_even_sigma = abs(difference)
            candidate.flags = list(dict.fromkeys(["odd_even", *candidate.flags]))
        if candidate.real and ambiguous and not doubled:
            candidate.contested = True
            candidate.flags = list(dict.fromkeys([*candidate.flags, "ambiguous_period"]))

        good = ~cleaned.outlier
        residual = cleaned.residual + fit.transit.model(cleaned.t)
        trend = self.data.flux - residual
        spectra = [_thinned(scan.period, scan.theta) for scan in self.ranking.scans]
        weight = cleaned.noise.weight
        view = View(cleaned.t[good], residual[good], weight[good], trend[good], spectra)
        box = AoVTransitPeriodogram(view.t, view.residual, view.weight**-0.5).power(
            [fit.transit.period], fit.transit.duration, method="fold", threads=1, progress=False
        )
        candidate.theta, candidate.q = float(box.theta[0]), float(box.q[0])
        return Finding(candidate, view, _describe(cleaned))

    def _best(self) -> Finding | None:
        """Return the first real signal among the leading peaks or, failing that, the first peak."""
        examined: list[Finding] = []
        for peak in self.ranking.peaks:
            if self._is_known(peak.transit, examined):
                continue
            hopeless = self.ranking.false_alarm_probability(peak.events.evidence()) > 0.01
            if examined and (hopeless or len(examined) == _PEAKS_TO_TRY):
                break
            peak, ambiguous = self.ranking.settle(peak)
            if not self._is_known(peak.transit, examined):
                finding = self._examine(peak, ambiguous)
                if finding.candidate.real:
                    return finding
                examined.append(finding)
        return examined[0] if examined else None

    def _mask_lone_events(self) -> bool:
        """Mask the strong events that do not repeat, and keep the strongest for the report."""
        t = self.data.t
        rows = np.zeros(t.size, bool)
        least = _LONE_NIGHT_SNR if self.sampling.nightly else _LONE_EVENT_SNR
        for peak in sorted(self.ranking.peaks, key=lambda peak: -peak.events.snr):
            events = peak.events
            if events.snr < least:
                break
            if not (is_single(events) or (events.epoch.size <= 3 and is_uneven(events))):
                continue
            alone = events.select(np.array([events.strongest]))
            middle = alone.times(peak.transit)[0]
            if alone.snr < least or rows[np.abs(t - middle).argmin()]:
                continue
            if not self.lone_events and not self.sampling.nightly:
                self.lone_events.append(self._examine(peak))
                self.lone_events[0].candidate.real = False
            rows |= np.abs(t - middle) < 1.5 * peak.transit.duration
        return self._mask(rows)

    def run(self, count: int) -> list[Finding]:
        """Return up to ``count`` candidates, best first."""
        spare = _SPARE_PASSES
        doubtful: list[Finding] = []
        while sum(finding.candidate.significant for finding in self.findings) < count:
            finding = self._best()
            if finding and finding.candidate.real:
                self.findings.append(finding)
                found = sum(finding.candidate.significant for finding in self.findings)
                more = found < count and len(self.findings) < count + _SPARE_PASSES
                if more and self._mask(finding.candidate.covers(self.data.t)):
                    continue
                break
            if spare and not (self.sampling.nightly and self.findings) and self._mask_lone_events():
                spare -= 1
                continue
            doubtful += [finding] if finding else []
            break
        # The runners-up of the last pass fill the table.
        for peak in self.ranking.peaks:
            if len(self.findings + doubtful) < count and not self._is_known(peak.transit, doubtful):
                doubtful.append(self._examine(peak, thorough=False))
                doubtful[-1].candidate.real = False
        self.findings.sort(
            key=lambda each: (not each.candidate.significant, -each.candidate.events.snr)
        )
        # A lone transit is of more interest than a peak of the noise.
        lead = int(bool(doubtful) and doubtful[0].candidate.false_alarm_probability < 0.01)
        return [*self.findings, *doubtful[:lead], *self.lone_events, *doubtful[lead:]][:count]

"""The loop of a search: clean, rank, fit, vet, mask, and go again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..periodogram import AoVTransitPeriodogram
from .clean import Cleaned, clean
from .events import Events, Transit
from .fit import Fit, fit_transit
from .photometry import Photometry
from .rank import Peak, Ranking, Scope, drifts_apart
from .sampling import Sampling
from .vet import Candidate, is_single, is_uneven, odd_and_even_differ, odd_even_sigma, vet

FEWEST_POINTS = 20
# Passes that may be spent on masking lone events, which raise a peak at every period.
_SPARE_PASSES = 2
_LONE_EVENT_SNR = 7.0
# Two periods whose squared S/N differ by less than this have odds closer than 20 to 1.
_AMBIGUOUS = 6.0


class View(NamedTuple):
    """What a figure shows of one candidate."""

    t: np.ndarray
    residual: np.ndarray
    """Detrended flux less 1, with the candidate's transits in it."""
    weight: np.ndarray
    trend: np.ndarray
    period: np.ndarray
    theta: np.ndarray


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


class Hunt:
    """The state of a search: the points not yet masked, and what was found."""

    def __init__(
        self, data: Photometry, scope: Scope, detrend: bool, step: Callable[[str], None]
    ) -> None:
        self.data, self.scope, self.detrend, self.step = data, scope, detrend, step
        self.sampling = Sampling.of(data.t)
        self.findings: list[Finding] = []
        self.lone_events: list[Finding] = []
        self.ranking = self._rank()

    def _clean(self, transit: Transit | None = None) -> Cleaned:
        model = transit.model(self.data.t) if transit else 0.0
        return clean(self.data, self.sampling, self.detrend, model)

    def _rank(self) -> Ranking:
        self.step("cleaning")
        cleaned = self._clean()
        self.step("searching")
        return Ranking(cleaned, self.sampling, self.scope)

    def _mask(self, rows: np.ndarray) -> bool:
        """Search again without ``rows``, if enough is left."""
        left = self.data.t[~rows]
        if not rows.any() or left.size < FEWEST_POINTS or np.ptp(left) < self.sampling.baseline / 3:
            return False
        self.data = self.data.select(~rows)
        self.ranking = self._rank()
        return True

    def _is_known(self, transit: Transit) -> bool:
        """Whether a peak is an earlier candidate again, or made of that one's dips."""
        t, baseline = self.data.t, self.sampling.baseline
        inside = transit.shape(t) > 0
        for finding in self.findings:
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

    def _examine(self, peak: Peak, rivals: list[Peak], thorough: bool = True) -> Finding:
        self.step("vetting")
        cleaned, fit = self._fit(peak.transit, thorough)
        events = Events.measure(cleaned, fit.transit, subtracted=True)
        doubled = odd_and_even_differ(events) and 2 * fit.transit.period <= self.scope.limits[1]
        if doubled:
            period, time = fit.transit[:2]
            time += period * (odd_even_sigma(events) < 0)
            halved = abs(odd_even_sigma(events))
            cleaned, fit = self._fit(
                fit.transit._replace(period=2 * period, transit_time=time), thorough
            )
            events = Events.measure(cleaned, fit.transit, subtracted=True)
        probability = float(self.ranking.spectrum.false_alarm_probability(events.score**2))
        candidate = vet(cleaned, fit, events, self.sampling, probability)
        if doubled and "secondary_eclipse" in candidate.flags:
            candidate.odd_even_sigma = halved
            candidate.flags = list(dict.fromkeys(["odd_even", *candidate.flags]))
        if (
            rivals
            and not doubled
            and peak.merit**2 - max(r.merit for r in rivals) ** 2 < _AMBIGUOUS
        ):
            candidate.flags.append("ambiguous_period")

        good = ~cleaned.outlier
        residual = cleaned.residual + fit.transit.model(cleaned.t)
        trend = self.data.flux - residual
        spectrum = self.ranking.spectrum
        view = View(
            *(values[good] for values in (cleaned.t, residual, cleaned.noise.weight, trend)),
            *_thinned(np.asarray(spectrum.period), np.asarray(spectrum.power)),
        )
        box = AoVTransitPeriodogram(view.t, view.residual, view.weight**-0.5).power(
            [fit.transit.period], fit.transit.duration, method="fold", threads=1, progress=False
        )
        candidate.theta, candidate.q = float(box.theta[0]), float(box.q[0])
        return Finding(candidate, view, _describe(cleaned))

    def _new_peaks(self) -> list[Peak]:
        return [peak for peak in self.ranking.peaks if not self._is_known(peak.transit)]

    def _best(self) -> Finding | None:
        for peak in self._new_peaks()[:3]:
            peak, rivals = self.ranking.settle(peak)
            if not self._is_known(peak.transit):
                finding = self._examine(peak, rivals)
                if not self._is_known(finding.candidate.fit.transit):
                    return finding
        return None

    def _mask_lone_events(self) -> bool:
        """Mask the strong events that do not repeat, and keep the strongest for the report."""
        t = self.data.t
        rows = np.zeros(t.size, bool)
        for peak in sorted(self.ranking.peaks, key=lambda peak: -peak.events.snr):
            events = peak.events
            if events.snr < _LONE_EVENT_SNR:
                break
            if not (is_single(events) or (events.epoch.size <= 3 and is_uneven(events))):
                continue
            alone = events.select(np.array([events.strongest]))
            middle = peak.transit.transit_time + alone.epoch[0] * peak.transit.period
            if alone.snr < _LONE_EVENT_SNR or rows[np.abs(t - middle).argmin()]:
                continue
            if not self.lone_events and not self.sampling.nightly:
                self.lone_events.append(self._examine(peak, []))
                self.lone_events[0].candidate.significant = False
            rows |= np.abs(t - middle) < 1.5 * peak.transit.duration
        return self._mask(rows)

    def run(self, count: int) -> list[Finding]:
        """Return up to ``count`` candidates, best first."""
        spare = _SPARE_PASSES
        while len(self.findings) < count:
            finding = self._best()
            if finding and finding.candidate.significant:
                self.findings.append(finding)
                if len(self.findings) < count and self._mask(finding.candidate.covers(self.data.t)):
                    continue
                break
            if spare and self._mask_lone_events():
                spare -= 1
                continue
            self.findings += [finding] if finding else []
            break
        # The runners-up of the last pass fill the table.
        for peak in self.ranking.peaks:
            if len(self.findings) < count and not self._is_known(peak.transit):
                finding = self._examine(peak, [], thorough=False)
                finding.candidate.significant = False
                if not self._is_known(finding.candidate.fit.transit):
                    self.findings.append(finding)

        def standing(finding: Finding) -> int:
            if finding.candidate.significant:
                return 0
            if any(finding is lone for lone in self.lone_events):
                return 2
            return 1 if finding.candidate.false_alarm_probability < 0.01 else 3

        return sorted(self.findings + self.lone_events, key=standing)[:count]

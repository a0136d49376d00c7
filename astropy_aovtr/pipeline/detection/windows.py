"""Find the dip that an ephemeris predicts, within its errors, and count the trials of that."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...folding.runner import Runner
from ...utilities.trapezoid import Transit
from ..known import Prior
from ..levels import SURE_SNR
from ..noise.residuals import Residuals
from .event_folding import fold_events, thinned
from .events import Events
from .peaks import Peak, Spectra
from .search_space import SHIFT_SLOPE, STRETCH_SLOPE, usual_duration
from .single_transits import SingleTransits

LIMIT_SIGMAS = 3  # of the depth's error, at which a depth is ruled out
# The errors of the logarithm of a duration: one that is given, and one that is only usual.
DURATION_ERROR, DURATION_SPREAD = 0.07, 0.5
_HALF_DEPTH = 0.87  # a usual transit's width at half depth, over that from first to fourth contact
_STEPS_PER_DURATION, _MOST_STEPS = 8, 2000


class Window(NamedTuple):
    """What an ephemeris says of one of its transits."""

    period: float
    transit_time: float
    covariance: np.ndarray
    """Of the period and that time."""
    total_duration: float | None

    @classmethod
    def of(cls, prior: Prior, time: float, lost_too: bool = True) -> "Window":
        """Carry an ephemeris to its transit nearest to a time."""
        cycles = round((time - prior.transit_time) / prior.period)
        errors = np.array([prior.period_err, prior.transit_time_err])
        covariance = np.outer(errors, errors) * np.where(np.eye(2), 1, prior.correlation)
        carry = np.array([[1, 0], [cycles, 1]])
        covariance = carry @ covariance @ carry.T
        time = prior.transit_time + cycles * prior.period
        if (
            lost_too and SURE_SNR**2 * covariance[1, 1] > prior.period**2
        ):  # the count of orbits is lost
            covariance = np.diag([prior.period_err, prior.period / 2]) ** 2
        return cls(prior.period, time, covariance, prior.duration)

    @property
    def root(self) -> np.ndarray:
        """The matrix that turns changes of the period and the time into independent σ."""
        (period, shared), (_, time) = self.covariance
        left = np.sqrt(max(period - shared**2 / time, 1e-12 * period))
        return np.array([[1 / left, -shared / time / left], [0, time**-0.5]])

    @property
    def is_lost(self) -> bool:
        """Whether the transit could come at any phase."""
        return SURE_SNR**2 * self.covariance[1, 1] > self.period**2

    def misses(self, period: np.ndarray | float, time: np.ndarray | float) -> np.ndarray:
        """Return the χ² of other ephemerides."""
        change = np.array([period - self.period, time - self.transit_time])
        return np.sum((self.root @ change) ** 2, axis=0)

    def log_odds(self, evidence: float, transit: Transit, spread: float) -> float:
        """Return minus the log of the number of dips of noise that look as good in this window.

        ``spread`` is that of the times of the observed transits.
        """
        z = np.sqrt(max(evidence - self.misses(*transit[:2]), 0))
        shifts = np.array([spread / self.period, 1]) / self.root.diagonal() / transit.duration
        stretch = DURATION_ERROR if self.total_duration else DURATION_SPREAD
        # In each dimension: one trial if the window is narrow, and Rice's count of peaks if wide.
        trials = np.hypot(1, max(z, 1) * np.append(SHIFT_SLOPE * shifts, STRETCH_SLOPE * stretch))
        return float(-special.log_ndtr(-z) - np.log(trials).sum())


def outline_of(prior: Prior, density: float | None) -> Transit:
    """Return the trapezoid that an ephemeris predicts."""
    total = prior.duration or min(usual_duration(prior.period, density or 1.0), prior.period / 4)
    ingress = 1 / _HALF_DEPTH - 1
    return Transit(prior.period, prior.transit_time, _HALF_DEPTH * total, 0.0, ingress)


def is_observed(prior: Prior, outline: Transit, t: np.ndarray, sigmas: float) -> bool:
    """Tell whether any of the times is within so many errors of being in transit."""
    cycles, (_, _, _, period_err, time_err, correlation, *_) = outline.epochs(t), prior
    drift = cycles * period_err
    error = np.sqrt(time_err**2 + drift * (drift + 2 * correlation * time_err))
    reach = outline.duration / _HALF_DEPTH / 2 + sigmas * error
    return bool(np.any(np.abs(outline.offsets(t)) < reach))


def tested_times(prior: Prior, t: np.ndarray) -> tuple[float, float]:
    """Return how early and how late, within two errors, a transit is tested by the times."""
    window = Window.of(prior, t.mean())
    reach = min(SURE_SNR / 2 * np.sqrt(window.covariance[1, 1]), prior.period / 2)
    return -reach, reach


def depth_limit(
    prior: Prior, transit: Transit, residuals: Residuals, series: SingleTransits
) -> float:
    """Return the depth that is ruled out at all of the `tested_times`, and at the best."""
    predicted = Window.of(prior, transit.transit_time).transit_time
    times = predicted + np.linspace(*tested_times(prior, residuals.bins.t), 9)
    limits = []
    for time in (transit.transit_time, *times):
        events = Events.measure(residuals, transit._replace(transit_time=time), series)
        limits.append(max(events.mean_depth, 0) + LIMIT_SIGMAS / np.sqrt(events.weight.sum() + 1))
    return max(limits)


def _steps(error: float, step: float, most: float = np.inf) -> np.ndarray:
    reach = min(SURE_SNR * error, most)
    return np.linspace(-reach, reach, 2 * min(int(reach / step) + 1, _MOST_STEPS) + 1)


def _search(
    window: Window, series: SingleTransits, cycles: float, runner: Runner
) -> tuple[np.ndarray, ...]:
    """Return periods and times across a window, and the S/N of each."""
    step, root = series.duration / _STEPS_PER_DURATION, window.root
    periods = window.period + _steps(1 / root[0, 0], step / cycles, window.period / 3)
    if window.is_lost:
        _, times = fold_events(series, periods, 1.0, runner)
        times += periods * np.rint((window.transit_time - times) / periods)
        late, slope = _steps(series.duration / SURE_SNR, step), 0.0
    else:
        times = np.full(periods.size, window.transit_time)
        late, slope = _steps(1 / root[1, 1], step, window.period / 2), -root[0, 1] / root[0, 0]
    periods, times = np.add.outer(periods, slope * late).ravel(), np.add.outer(times, late).ravel()
    return periods, times, series.fold_snr(times, periods, capped=False)


def locate(
    prior: Prior, outline: Transit, residuals: Residuals, runner: Runner
) -> tuple[Peak, Spectra]:
    """Return the likeliest dip within an ephemeris's errors, and the S/N at the periods tried."""
    residuals = residuals.without_harmonics(prior.period).stiffened()
    t, weight = residuals.bins.t, 1 / residuals.bins.variance
    window = Window.of(prior, np.average(t, weights=weight))
    cycles = max(np.abs(t - window.transit_time).max() / prior.period, 1 / 2)
    found, spectra = [], []
    for stretch in np.zeros(1) if prior.duration else np.arange(-3, 3):
        duration = min(outline.duration * np.exp(stretch * DURATION_SPREAD), prior.period / 3)
        series = SingleTransits(residuals, duration)
        periods, times, snr = _search(window, series, cycles, runner)
        height = snr * np.abs(snr) - window.misses(periods, times) - stretch**2
        best, order = height.argmax(), periods.argsort()
        transit = outline._replace(
            period=periods[best], transit_time=times[best], duration=duration
        )
        found.append((height[best], transit, series))
        spectra.append(thinned(periods[order], snr[order]))
    height, transit, series = max(found, key=lambda each: each[0])
    events = Events.measure(residuals, transit, series)
    return Peak(transit._replace(depth=events.mean_depth), events, height / 2, series), spectra

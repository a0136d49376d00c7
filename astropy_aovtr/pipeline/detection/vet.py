"""Tests that tell a planet from an eclipsing binary, a variable star or an accident."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...utilities.products import fitted_squares
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned
from ..cleaning.sampling import Sampling
from ..cleaning.sinusoids import waves
from .events import Events
from .fit import Fit
from .rank import at_same_hour, day_ratio

FALSE_ALARM_LIMIT = 1e-3
# A giant planet hides at most a few percent of a Sun-like star.
_DEEPEST_PLANET = 0.05
_ODD_EVEN_SIGMA = 3.5
_SECONDARY_SIGMA, _ECCENTRIC_SECONDARY_SIGMA = 4.0, 5.5


class Dip(NamedTuple):
    """The best dip, or bump, away from the transit."""

    transit: Transit
    snr: float


@dataclass
class Candidate:
    """A fitted transit and the verdict on it."""

    fit: Fit
    events: Events
    false_alarm_probability: float
    odd_even_sigma: float
    secondary: Dip
    flags: list[str]
    real: bool
    """Whether the dips repeat beyond doubt, even if the period is in doubt."""
    contested: bool = False
    """Whether another period in the searched range fits as well."""
    theta: float = np.nan
    q: float = np.nan

    @property
    def significant(self) -> bool:
        """Whether to believe the period. Two transits with gaps between them give none."""
        return self.real and not (self.events.epoch.size == 2 and self.contested)

    def covers(self, t: np.ndarray) -> np.ndarray:
        """Return the points in its transits, and in its secondary eclipses if it has them."""
        covered = self.fit.transit.covers(t)
        if "secondary_eclipse" in self.flags:
            covered |= self.secondary.transit.covers(t)
        return covered


def odd_even_sigma(events: Events) -> float:
    """Return the depth of even transits less that of odd ones, in standard errors."""
    parity = events.epoch % 2
    even, odd = events.select(parity == 0), events.select(parity == 1)
    if not (even.epoch.size and odd.epoch.size):
        return 0.0
    # Transits that vary among themselves, with spots or crowding, widen the error.
    misses = events.depth - np.where(parity, odd.mean_depth, even.mean_depth)
    spread = (misses**2 @ events.weight + 1) / max(events.epoch.size - 1, 1)
    variance = max(spread, 1) * (1 / even.weight.sum() + 1 / odd.weight.sum())
    variance += (0.01 * events.mean_depth) ** 2  # a trapezoid is no better than this
    return (even.mean_depth - odd.mean_depth) / np.sqrt(variance)


def odd_and_even_differ(events: Events) -> bool:
    """Whether alternate transits differ, on the word of at least two of each."""
    counts = np.bincount(events.epoch % 2, minlength=2)
    return counts.min() >= 2 and abs(odd_even_sigma(events)) > _ODD_EVEN_SIGMA


def is_single(events: Events) -> bool:
    """Whether little is left without the strongest transit."""
    return events.others.snr <= np.clip(3.0, 0.3 * events.snr, 0.7 * abs(events.snr))


def is_uneven(events: Events) -> bool:
    """Whether the depths differ by more than noise and a tenth of the depth allow."""
    variance = 1 / events.weight + (0.1 * events.mean_depth) ** 2
    middle = np.average(events.depth, weights=1 / variance) if variance.size else 0.0
    chi_squared = np.sum((events.depth - middle) ** 2 / variance)
    dof = events.epoch.size - 1
    return dof > 0 and chi_squared > 2.5 * dof and chdtrc(dof, chi_squared) < 1e-3


def _dip_at(cleaned: Cleaned, transit: Transit, phase: float) -> Dip:
    moved = transit._replace(transit_time=transit.transit_time + phase * transit.period)
    events = Events.measure(cleaned, moved)
    repeated = np.sqrt(events.evidence()) if events.snr > 0 else events.snr
    return Dip(moved._replace(depth=events.mean_depth), repeated)


def _extremes(cleaned: Cleaned, transit: Transit) -> tuple[Dip, Dip]:
    """Return the deepest dip and the highest bump of the transit's width, at other phases."""
    bins = int(4 * transit.period / transit.duration)
    index = (transit.offsets(cleaned.t) / transit.period % 1 * bins).astype(int) % bins
    sums, weights = (
        np.convolve(np.bincount(index, values, bins), np.ones(4), "valid")
        for values in (cleaned.filtered, cleaned.noise.effective_weight(transit.duration))
    )
    phase = (np.arange(sums.size) + 2) / bins
    clear = np.abs(phase - 0.5) <= max(0.5 - 1.5 * transit.duration / transit.period, 1 / bins)
    ratio = (sums / np.sqrt(weights + 1e-300))[clear]
    low, high = phase[clear][[ratio.argmin(), ratio.argmax()]]
    return _dip_at(cleaned, transit, low), _dip_at(cleaned, transit, high)


def _is_leftover(cleaned: Cleaned, transit: Transit, snr: float, baseline: float) -> bool:
    """Whether a wide or weak dip keeps time with a larger sinusoid that was removed."""
    wide = transit.duration * (1 + transit.ingress) > 0.15 * transit.period
    ratios = (1 / 3, 1 / 2, 1, 2, 3) if snr < 12 else (1, 2) if wide else ()
    return any(
        abs(1 / removed.period - ratio / transit.period) * baseline < 0.75
        and removed.amplitude > transit.depth * (1 if wide else 3)
        for removed in (cleaned.trend.sinusoids if cleaned.trend else ())
        for ratio in ratios
    )


def _is_sinusoidal(cleaned: Cleaned, transit: Transit) -> bool:
    """Whether a sinusoid fits about as well as the transit."""
    signals = (transit.model(cleaned.t), *waves(transit.offsets(cleaned.t), 1 / transit.period))
    model, *basis = (cleaned.noise.whiten(cleaned.detrended(signal)) for signal in signals)
    data = cleaned.noise.whiten(cleaned.residual) + model
    return bool(fitted_squares(basis, data) > 0.9 * np.sum(model**2))


def vet(
    cleaned: Cleaned, fit: Fit, events: Events, sampling: Sampling, probability: float
) -> Candidate:
    """Judge a transit that has been subtracted from ``cleaned``."""
    transit = fit.transit
    opposite = _dip_at(cleaned, transit, 0.5)
    deepest, bump = _extremes(cleaned, transit)
    eccentric = deepest.snr > max(_ECCENTRIC_SECONDARY_SIGMA, 1.2 * opposite.snr, -1.3 * bump.snr)
    secondary = deepest if eccentric else opposite
    tests = {
        "single_event": is_single(events),
        "uneven_depths": is_uneven(events) and not odd_and_even_differ(events),
        "odd_even": odd_and_even_differ(events),
        "secondary_eclipse": secondary.snr > _SECONDARY_SIGMA,
        "deep": transit.depth > _DEEPEST_PLANET,
        "v_shaped": transit.ingress - 2 * fit.error.ingress > 0.6,
        "sinusoid": _is_sinusoidal(cleaned, transit)
        or _is_leftover(cleaned, transit, events.snr, sampling.baseline)
        or -bump.snr > max(0.8 * events.snr, 5),
        "ambiguous_period": np.gcd.reduce(np.diff(events.epoch)) > 1,
        "near_day": day_ratio(transit.period, sampling.baseline) is not None,
    }
    vetoed = (
        tests["single_event"]
        or tests["sinusoid"]
        or (tests["uneven_depths"] and events.epoch.size <= 3)
        or at_same_hour(transit.period, sampling)
        # At two or three days, a nightly pattern shows on the other nights too, or only on some.
        or (
            sampling.nightly
            and tests["near_day"]
            and (tests["secondary_eclipse"] or tests["uneven_depths"])
        )
    )
    flags = [name for name, raised in tests.items() if raised]
    real = bool(probability < FALSE_ALARM_LIMIT and not vetoed)
    odd_even = abs(odd_even_sigma(events))
    return Candidate(fit, events, probability, odd_even, secondary, flags, real)

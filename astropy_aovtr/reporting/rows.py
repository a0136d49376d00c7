"""A candidate as a row of plain numbers and text."""

import math
from typing import Any

import numpy as np

from ..pipeline.detection.windows import Window
from ..pipeline.findings import Row
from ..pipeline.fitting.timing_curve import amplitude_of
from ..pipeline.fitting.transit_times import trusted_times
from ..pipeline.fitting.trapezoid_fit import model_and_slopes
from ..pipeline.fitting.variations import ephemeris_covariance
from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import UNOBSERVED
from ..statistics.theta import log10_q, theta_from_share
from .schema import CANDIDATE_COLUMNS

_FITTED = ("radius_ratio", "impact", "stellar_density", "total_duration", "transit_depth")


def _theta_and_q(candidate: Candidate) -> tuple[float, float]:
    """Return the paper's statistics for the fitted box, in the detrended data."""
    signal, transit = candidate.signal, candidate.trapezoid.transit
    data, left = signal.data, signal.residuals
    trend = left.trend[left.first.searchsorted(data.first, "right") - 1]
    weight, flux = 1 / data.bins.variance, data.bins.flux - trend
    flux -= np.average(flux, weights=weight)
    inside = weight * (np.abs(transit.offsets(signal.t)) < transit.duration / 2)
    balance = inside.sum() * (1 - inside.sum() / weight.sum())
    share = min(np.sum(inside * flux), 0) ** 2 / (balance * np.sum(weight * flux**2) + 1e-300)
    size, bins = (
        max(int(data.used.sum()), 3),
        min(transit.period, np.ptp(signal.t)) / transit.duration,
    )
    theta = theta_from_share(np.array([share]), size)
    return theta[0], 10 ** log10_q(theta, np.array([max(bins, 2)]), size)[0]


def ephemeris_of(row: Row, middle: float) -> tuple[float, float, np.ndarray]:
    """Return a row's period, the time of one transit, and their covariance.

    What the data do not show keeps the ephemeris that was given, at its transit nearest to
    ``middle``.
    """
    candidate = row.candidate
    if row.prior and (candidate is None or candidate.is_noise):
        window = Window.of(
            row.prior,
            candidate.signal.transit.transit_time if candidate else middle,
            lost_too=False,
        )
        return window[:3]
    assert candidate is not None
    signal, fit, error = candidate.signal, candidate.posterior, candidate.trapezoid.error
    errors = np.array(error[:2]) * candidate.widening
    if fit:
        errors = np.array([fit.period_err, fit.transit_time_err])
    errors *= candidate.scatter_of_times
    if signal.is_single:  # how much longer than the least the period may well be
        periods, _, probability = candidate.aliases
        errors[0] = periods[np.cumsum(probability).searchsorted(0.68)] - periods[0]
    correlation = np.where(np.eye(2), 1, fit.correlation if fit else 0)
    return *candidate.reported[:2], np.outer(errors, errors) * correlation + ephemeris_covariance(
        signal
    )


def _measured(candidate: Candidate) -> dict[str, Any]:
    signal, (transit, error) = candidate.signal, candidate.trapezoid
    widening, (theta, q) = candidate.noise_factor, _theta_and_q(candidate)
    exposure = np.median(
        signal.residuals.points.exposure[:: signal.t.size // 100 + 1], keepdims=True
    )
    # An exposure that is longer than the floor of the dip never sees its whole depth.
    seen = (
        -model_and_slopes(transit, np.array([transit.transit_time]), exposure)[0, 0] / transit.depth
    )
    row: dict[str, Any] = {
        "duration": transit.duration,
        "duration_err": error.duration * widening,
        "ingress": transit.ingress * transit.duration,
        "depth": transit.depth * seen,
        "depth_err": error.depth * widening * seen,
        "theta": theta,
        "q": q,
        "false_alarm_probability": candidate.probability,
        "snr": signal.events.snr,
        "odd_even_sigma": candidate.value("odd_even_depth") or 0.0,
        "secondary_depth": candidate.secondary.transit.depth,
        "n_transits": signal.events.epoch.size,
        "significant": candidate.significant,
        "flags": ",".join(candidate.flags),
        "disposition": candidate.disposition,
    }
    if signal.prior and not signal.is_fitted and signal.events.epoch.size:  # which may be negative
        row["depth"], row["depth_err"] = (
            signal.events.mean_depth,
            signal.events.weight.sum() ** -0.5,
        )
    if signal.model.variations:
        row["ttv_amplitude"], row["ttv_amplitude_err"] = amplitude_of(trusted_times(signal))
    if candidate.is_real and (location := candidate.origin.location):
        row["offset"], row["offset_err"] = location.offset, location.error
    if fit := candidate.posterior:
        row |= {name + end: getattr(fit, name + end) for name in _FITTED for end in ("", "_err")}
        if (
            "poor_fit" not in candidate.flags
        ):  # a trapezoid's corners overshoot a rounded dip's contacts
            row["ingress"] = np.clip(fit.total_duration - transit.duration, 0, transit.duration)
        radius = candidate.star.planet_radius(fit.radius_ratio, fit.radius_ratio_err)
        row["planet_radius"], row["planet_radius_err"] = radius or (None, None)
        row["insolation"] = candidate.star.insolation(fit.period, fit.stellar_density)
    return row


def plain_row(found: Row, middle: float) -> dict[str, Any]:
    """Return the columns of `CANDIDATE_COLUMNS`; what is not known is None."""
    row: dict[str, Any] = {"name": found.prior and found.prior.name}
    row["period"], row["transit_time"], covariance = ephemeris_of(found, middle)
    row["period_err"], row["transit_time_err"] = np.sqrt(covariance.diagonal())
    if found.candidate:
        row |= _measured(found.candidate)
        found.candidate.signal.release()
    else:
        row |= {"n_transits": 0, "significant": False, "flags": "", "disposition": UNOBSERVED}
    return {name: _plain(row.get(name), field.kind) for name, field in CANDIDATE_COLUMNS.items()}


def _plain(value: Any, kind: type) -> Any:
    return None if value is None or (kind is float and not math.isfinite(value)) else kind(value)

"""A candidate as a row of plain numbers and text."""

import math
from typing import Any

import numpy as np

from ..pipeline.detection.signal import Signal
from ..pipeline.vetting.verdict import Candidate
from ..statistics.theta import log10_q, theta_from_share
from ..utilities.trapezoid import Transit
from .schema import CANDIDATE_COLUMNS

_PHYSICAL = ("radius_ratio", "impact", "stellar_density")


def _theta_and_q(signal: Signal) -> tuple[float, float]:
    """Return the paper's statistics for the fitted box, in the detrended data."""
    data, transit = signal.data, signal.transit
    weight = data.used / data.cells.variance
    flux = data.cells.flux - signal.trend
    flux -= np.average(flux, weights=weight)
    inside = weight * (np.abs(transit.offsets(data.cells.t)) < transit.duration / 2)
    balance = inside.sum() * (1 - inside.sum() / weight.sum())
    share = min(np.sum(inside * flux), 0) ** 2 / (balance * np.sum(weight * flux**2) + 1e-300)
    size, bins = int(data.used.sum()), min(transit.period, np.ptp(data.cells.t)) / transit.duration
    theta = theta_from_share(np.array([share]), size)
    return theta[0], 10 ** log10_q(theta, np.array([bins]), size)[0]


def _errors(candidate: Candidate) -> Transit:
    """Return the fit's errors; for a lone transit's period, how much longer it may well be."""
    signal, fit = candidate.signal, candidate.planet
    error = signal.fit.error
    if fit:  # a trapezoid's corners make it too sure of the times of rounded transits
        error = error._replace(
            period=max(error.period, fit.period_err),
            transit_time=max(error.transit_time, fit.transit_time_err),
        )
    if signal.events.time.size:
        excess = np.mean(signal.series.variance_at(signal.events.time))
        error = Transit(*np.sqrt(excess) * np.array(error))
    if signal.events.time.size > 2:  # times that scatter more than they should loosen the ephemeris
        late, weight = signal.timing
        wider = np.sqrt(max(np.sum(weight * late**2) / (late.size - 2), 1))
        error = error._replace(period=wider * error.period, transit_time=wider * error.transit_time)
    if not signal.is_single:
        return error
    periods, _, probability = candidate.aliases
    return error._replace(period=periods[np.cumsum(probability).searchsorted(0.68)] - periods[0])


def row_of(candidate: Candidate) -> dict[str, Any]:
    """Return the columns of `CANDIDATE_COLUMNS`; what is not known is None."""
    signal, transit, error = candidate.signal, candidate.reported, _errors(candidate)
    theta, q = _theta_and_q(signal)
    row: dict[str, Any] = {
        **transit._asdict(),
        **{f"{name}_err": value for name, value in error._asdict().items()},
        "ingress": transit.ingress * transit.duration,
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
    if fit := candidate.planet:
        row |= {name + end: getattr(fit, name + end) for name in _PHYSICAL for end in ("", "_err")}
        radius = candidate.star.planet_radius(fit.radius_ratio, fit.radius_ratio_err)
        row["planet_radius"], row["planet_radius_err"] = radius or (None, None)
        row["insolation"] = candidate.star.insolation(transit.period, fit.stellar_density)
    return {name: _plain(row.get(name), field.kind) for name, field in CANDIDATE_COLUMNS.items()}


def _plain(value: Any, kind: type) -> Any:
    return None if value is None or (kind is float and not math.isfinite(value)) else kind(value)

"""A candidate as a row of plain numbers and text."""

import math
from typing import Any

import numpy as np

from ...statistics.theta import log10_q, theta_from_share
from ..detection.signal import Signal
from ..vetting.verdict import Candidate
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


def _period_error(candidate: Candidate) -> float:
    """Return the fit's error; for a lone transit, how much longer its period may well be."""
    if not candidate.signal.is_single:
        return candidate.signal.fit.error.period
    periods, _, probability = candidate.aliases
    return periods[np.cumsum(probability).searchsorted(0.68)] - periods[0]


def row_of(candidate: Candidate) -> dict[str, Any]:
    """Return the columns of `CANDIDATE_COLUMNS`; what is not known is None."""
    signal, transit, error = candidate.signal, candidate.transit, candidate.signal.fit.error
    theta, q = _theta_and_q(signal)
    row: dict[str, Any] = {
        **transit._asdict(),
        **{f"{name}_err": value for name, value in error._asdict().items()},
        "period_err": _period_error(candidate),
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

"""The light curve with its trend and its model, at the observed times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..pipeline.findings import Findings
from ..pipeline.noise.residuals import Residuals
from ..pipeline.vetting.candidate import Candidate
from ..reading.photometry import Photometry


def _at_source(data: Photometry, searched: Photometry, residuals: Residuals) -> np.ndarray:
    """Return which of the residuals' points each of the source's is, or is nearest to."""
    index = np.argsort(residuals.curve.rows)
    return (
        index
        if searched.t.size == data.t.size
        else index.take(searched.t.searchsorted(data.t), mode="clip")
    )


def _trend_of_night(residuals: Residuals) -> np.ndarray:
    """Return, at the bins, the regressors' part and all that takes longer than the night."""
    span = np.ptp(residuals.bins.t)
    processes = (p._replace(terms=p.terms[p.terms[:, 1] * span < 1]) for p in residuals.processes)
    slow = replace(residuals, processes=tuple(processes))
    return slow.bins.flux - slow.bins.variance * slow.filtered


def trend_of(
    data: Photometry, searched: Photometry, residuals: Residuals
) -> tuple[np.ndarray, ...]:
    """Return the trend, the white variance and the outliers of ``data``.

    ``searched`` is ``data`` after the user's own detrender, if any.
    """
    index = _at_source(data, searched, residuals)
    trend = 1 + residuals.trend_at_points()[index]
    if residuals.detrend and residuals.curve.is_one_run:
        trend += residuals.at_points(_trend_of_night(residuals) - residuals.trend)[index]
    if searched is not data:
        trend += np.interp(
            data.t, searched.t, np.interp(searched.t, data.t, data.flux) - searched.flux
        )
    outlier = (residuals.excess[index] != 0) | (residuals.points.t[index] != data.t)
    return trend, residuals.white[index], outlier


class Curves(NamedTuple):
    """Arrays at the observed times."""

    t: np.ndarray
    flux: np.ndarray
    trend: np.ndarray
    weight: np.ndarray
    """The inverse variance of the white noise; 0 for an outlier."""
    exposure: np.ndarray
    models: dict[Candidate, np.ndarray]
    """The change of flux that each real candidate makes."""

    @classmethod
    def of(cls, data: Photometry, searched: Photometry, findings: Findings) -> "Curves":
        """Gather them."""
        trend, variance, outlier = trend_of(data, searched, findings.residuals)
        exposure = findings.residuals.points.exposure[
            _at_source(data, searched, findings.residuals)
        ]
        models = {
            each: model_of(each, data.t, exposure, data.group)
            for each in findings.candidates
            if each.is_real
        }
        return cls(data.t, data.flux, trend, ~outlier / variance, exposure, models)

    def detrended(self, candidate: Candidate) -> np.ndarray:
        """Return the flux less the trend, and less the transits of the other candidates."""
        others = (model for each, model in self.models.items() if each is not candidate)
        return self.flux - self.trend - sum(others)


def model_of(
    candidate: Candidate, t: np.ndarray, exposure: np.ndarray, group: np.ndarray | None = None
) -> np.ndarray:
    """Return the change of flux, with any secondary; with no ``group``, that of the fold."""
    signal, change = candidate.signal, np.zeros(t.size)
    if not signal.is_fitted:
        return candidate.trapezoid.transit.model(t)
    for model in signal.models:
        own = model if group is not None else model.folded()
        change += own.templates(t, exposure, np.zeros(t.size, int) if group is None else group)[0]
    return change


def ruled_out_model(candidate: Candidate, t: np.ndarray) -> np.ndarray:
    """Return the change of flux in the shallowest transit that the data rule out."""
    return candidate.signal.transit._replace(depth=candidate.depth_limit).model(t)


def flux_unit(depth: float, has_level: bool) -> tuple[float, str]:
    """Return the factor and the name of a unit that suits a dip."""
    return (1.0, "own units") if not has_level else (1e3, "ppt") if depth >= 1e-3 else (1e6, "ppm")

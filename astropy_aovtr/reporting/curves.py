"""The light curve with its trend and its model, and the transits of a candidate one by one."""

from typing import NamedTuple

import numpy as np

from ..kernels.transits.limb_darkening import transit_flux
from ..pipeline.candidates import Findings
from ..pipeline.detection.signal import Signal
from ..pipeline.vetting.verdict import Candidate
from ..reading.photometry import Photometry

_GRID = np.linspace(-1, 1, 41)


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
        """Gather them; ``searched`` is ``data`` after the user's own detrender, if any."""
        cleaned, t = findings.cleaned, data.t
        exposures, cells = cleaned.exposures, cleaned.cells
        trend = 1 + np.interp(t, cells.t, cleaned.trend)
        point = np.minimum(exposures.points.t.searchsorted(t), exposures.points.t.size - 1)
        if exposures.points.t.size == t.size:  # cameras may share a time, and differ in level
            point = np.arange(t.size)
        cell = exposures.cell[point]
        trend += (exposures.cells.flux - cells.flux)[cell]
        if searched is not data:
            trend += np.interp(t, searched.t, np.interp(searched.t, t, data.flux) - searched.flux)
        good = (exposures.points.t[point] == t) & ((cleaned.excess == 0) | (cleaned.masks > 0))[
            cell
        ]
        weight = good / exposures.points.variance[point]
        exposure = exposures.points.exposure[point]
        models = {each: model_of(each, t, exposure) for each in findings.candidates if each.is_real}
        return cls(t, data.flux, trend, weight, exposure, models)

    def detrended(self, candidate: Candidate) -> np.ndarray:
        """Return the flux less the trend, and less the transits of the other candidates."""
        return (
            self.flux
            - self.trend
            - sum(model for each, model in self.models.items() if each is not candidate)
        )


def model_of(candidate: Candidate, t: np.ndarray, exposure: np.ndarray | float) -> np.ndarray:
    """Return the change of flux: limb-darkened where that was fitted, and with any secondary."""
    transit, fit = candidate.signal.transit, candidate.planet
    if fit is None:
        model = transit.model(t)
    else:
        model = transit_flux(t, fit.orbit, fit.limb_darkening, exposure) - 1
        if candidate.signal.is_single:
            model *= np.abs(t - transit.transit_time) < fit.orbit.period / 2
    return model + (candidate.secondary.transit.model(t) if candidate.secondary.found else 0)


def own_times(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Return how late each transit is, and the error: the mean and spread of its likelihood."""
    (_, _, duration, depth, ingress), events, data = signal.transit, signal.events, signal.data
    late, error = np.zeros(events.time.size), np.full(events.time.size, np.inf)
    reach = np.full(late.size, min(duration, signal.transit.period / 4))
    for _ in range(4):  # each grid is laid over what the last one left of the likelihood
        offsets = late[:, None] + reach[:, None] * _GRID
        times = (events.time[:, None] + offsets).ravel()
        order, both = times.argsort(), np.empty((2, times.size))
        both[:, order] = data.covariance.dips(
            data.filtered, times[order], duration, ingress * duration
        )
        height = (depth * both[0] - depth**2 * both[1] / 2).reshape(offsets.shape)
        height /= signal.series.variance_at(events.time)[:, None]
        share = np.exp(height - height.max(axis=1, keepdims=True))
        share /= share.sum(axis=1, keepdims=True)
        mean = (share * offsets).sum(axis=1)
        error = np.sqrt((share * (offsets - mean[:, None]) ** 2).sum(axis=1))
        finer = np.maximum(6 * error, reach / 10)
        late, reach = np.where(finer < reach, mean, late), np.minimum(finer, reach)
    return mean, error

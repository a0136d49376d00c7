"""Measure the time of each transit, with the limb-darkened model."""

from dataclasses import replace

import numpy as np

from ...statistics.robust import weighted_median
from .model import TransitModel
from .problem import FitData
from .signal import Signal
from .timing_curve import Times

_GRID = np.linspace(-1, 1, 25)


class EachTransit:
    """A model and the data near its transits, of which any one can be moved."""

    def __init__(self, model: TransitModel, data: FitData) -> None:
        self._model, self._data = replace(model, variations=None), data
        self.epoch, self._slot = np.unique(model.outline.epochs(data.t), return_inverse=True)

    def _white(self, late: np.ndarray, rows: int) -> np.ndarray:
        t, bins = self._data.t - late[self._slot], self._data.bins
        return self._data.whiten(self._model.templates(t, bins.exposure, bins.group)[:rows])

    def gains(self, late: np.ndarray) -> np.ndarray:
        """Return how far each transit lowers χ², if it is so much later than the model's."""
        (white,) = self._white(late, 1)
        return np.bincount(self._slot, white * (2 * self._data.whitened - white))

    def steps(self, late: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return how much later still each is to first order, the weight of that, and its S/N."""
        white, slope = self._white(late, 2)
        pull, weight, squares = (
            np.bincount(self._slot, each)
            for each in (slope * (self._data.whitened - white), slope**2, white**2)
        )
        return pull / (weight + self._model.outline.duration**-2), weight, np.sqrt(squares)


def first_order_times(signal: Signal) -> Times:
    """Return how late each transit is by the ephemeris, as is cheap and right near the model."""
    events, (offset, weight) = signal.events, signal.timing
    late = events.time - signal.transit.transit_time - signal.transit.period * events.epoch
    return Times(events.epoch, late + offset, 1 / weight)


def trusted_times(signal: Signal) -> Times:
    """Return `first_order_times`, with wider errors for transits that are not of the usual depth.

    A flare or a spot that fills a share of a transit can move it by about half of that share.
    """
    events, transit = signal.events, signal.transit
    odd = np.abs(events.depth - weighted_median(events.depth, events.weight))
    share = np.maximum(odd - 2 / np.sqrt(events.weight), 0) / transit.depth
    return first_order_times(signal).widened(share * transit.duration / 2)


def own_times(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Return how much later than its `Signal.events` each transit is, and the error.

    They are the mean and the spread of its likelihood, within a duration either way.
    """
    each, (period, time, duration, *_) = EachTransit(signal.model, signal.nearby), signal.transit
    excess = signal.series.variance_at(time + period * each.epoch)[:, None]
    late, reach = np.zeros(each.epoch.size), np.full(each.epoch.size, min(duration, period / 4))
    for _ in range(4):  # each grid is laid over what the last one left of the likelihood
        offsets = late[:, None] + reach[:, None] * _GRID
        height = np.transpose([each.gains(column) for column in offsets.T]) / (2 * excess)
        share = np.exp(height - height.max(axis=1, keepdims=True))
        share /= share.sum(axis=1, keepdims=True)
        mean = (share * offsets).sum(axis=1)
        error = np.sqrt((share * (offsets - mean[:, None]) ** 2).sum(axis=1))
        finer = np.maximum(6 * error, reach / 10)
        if np.all(finer > reach / 2):
            break
        late, reach = np.where(finer < reach, mean, late), np.minimum(finer, reach)
    rows = each.epoch.searchsorted(signal.events.epoch)
    return mean[rows], error[rows]

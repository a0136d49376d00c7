"""Measure the time of each transit."""

import numpy as np

from .signal import Signal

_GRID = np.linspace(-1, 1, 41)


def own_times(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Return how late each transit is, and the error: the mean and spread of its likelihood."""
    (period, _, duration, depth, ingress), events, data = signal.transit, signal.events, signal.data
    late, error = np.zeros(events.time.size), np.full(events.time.size, np.inf)
    reach = np.full(late.size, min(duration, period / 4))
    for _ in range(4):  # each grid is laid over what the last one left of the likelihood
        offsets = late[:, None] + reach[:, None] * _GRID
        times = (events.time[:, None] + offsets).ravel()
        order, both = times.argsort(), np.empty((2, times.size))
        both[:, order] = data.covariance.dips(
            data.filtered,
            times[order],
            duration,
            min(np.hypot(max(ingress, 0.2) * duration, data.exposures[0]), duration),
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

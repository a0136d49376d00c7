"""Covariances of damped oscillators plus white noise, factored and inverted in linear time.

For ``i > j`` the covariance is ``Σ_k u[i, k] v[j, k]`` times the decay of component ``k`` from
``j`` to ``i`` (Foreman-Mackey et al. 2017). Its Cholesky factor is then a Kalman filter: a state of
a few numbers predicts each point from those before it.
"""

from typing import NamedTuple

import numpy as np

from .compiler import kernel


class Filter(NamedTuple):
    """A factored covariance. Each array has a row for each point."""

    u: np.ndarray
    decay: np.ndarray  # of each component, since the point before
    gain: np.ndarray  # how the error of a prediction corrects the state
    precision: np.ndarray  # the inverse variance of that error


class Inverse(NamedTuple):
    """The inverse covariance. A signal that leaves the filter in ``state`` before point ``i``
    has ``-coupling[i] @ state`` as its product with row ``i``.
    """  # noqa: D205

    diagonal: np.ndarray
    coupling: np.ndarray


@kernel
def factor(v: np.ndarray, variance: np.ndarray, out: Filter, work: np.ndarray) -> None:
    """Fill in the gain and the precision; ``work`` is a square of zeros."""
    u, decay, gain, precision = out
    size, last, before = u.shape[1], 0.0, 0
    for i in range(u.shape[0]):
        total = variance[i]
        for a in range(size):
            known, carried, fading = 0.0, last * gain[before, a], decay[i, a]
            for b in range(size):
                work[a, b] = (work[a, b] + carried * gain[before, b]) * (fading * decay[i, b])
                known += work[a, b] * u[i, b]
            work[size, a] = v[i, a] - known
            total += u[i, a] * work[size, a]
        last, before = max(total, variance[i]), i
        precision[i] = 1 / last
        for a in range(size):
            gain[i, a] = work[size, a] * precision[i]


@kernel
def invert(factored: Filter, out: Inverse, work: np.ndarray) -> None:
    """Run the filter's information backwards; ``work`` is a square of zeros."""
    u, decay, gain, precision = factored
    size = u.shape[1]
    for i in range(u.shape[0] - 1, -1, -1):
        total = precision[i]
        for a in range(size):
            ahead = 0.0
            for b in range(size):
                ahead += work[a, b] * gain[i, b]
            work[size, a] = ahead
            total += gain[i, a] * ahead
        out.diagonal[i] = total
        for a in range(size):
            own, weight, fading = total * u[i, a] - work[size, a], u[i, a], decay[i, a]
            out.coupling[i, a] = own
            for b in range(size):
                change = own * u[i, b] - weight * work[size, b]
                work[a, b] = (work[a, b] + change) * (fading * decay[i, b])


@kernel
def predict(factored: Filter, rows: np.ndarray, state: np.ndarray) -> None:
    """Replace each row by the errors of its predictions; ``state`` is zeros, a row for each."""
    u, decay, gain, _ = factored
    for i in range(u.shape[0]):
        for row in range(rows.shape[0]):  # innermost but one, so that the rows' latencies overlap
            error = rows[row, i]
            for a in range(u.shape[1]):
                state[row, a] *= decay[i, a]
                error -= u[i, a] * state[row, a]
            for a in range(u.shape[1]):
                state[row, a] += gain[i, a] * error
            rows[row, i] = error


@kernel
def substitute_back(factored: Filter, values: np.ndarray, state: np.ndarray) -> None:
    """Apply the transpose of `predict` to one row; ``state`` is zeros."""
    u, decay, gain, _ = factored
    for i in range(u.shape[0] - 1, -1, -1):
        value = values[i]
        for a in range(u.shape[1]):
            value -= gain[i, a] * state[a]
        for a in range(u.shape[1]):
            state[a] = (state[a] + u[i, a] * value) * decay[i, a]
        values[i] = value


@kernel
def measure_dips(
    factored: Filter,
    inverse: Inverse,
    series: tuple[np.ndarray, np.ndarray],
    dips: tuple[np.ndarray, float, float],
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out`` with the signal ``-sᵀC⁻¹y`` and the information ``sᵀC⁻¹s`` of trapezoids.

    ``series`` is the times and ``C⁻¹y``. ``dips`` is ascending mid-times, and their width at half
    depth and their ingress, in days.
    """
    u, decay, gain, _ = factored
    time, filtered = series
    middles, duration, ingress = dips
    reach, slope, first = 0.5 * (duration + ingress), 1 / ingress, 0
    for k in range(middles.size):
        while first < time.size and time[first] <= middles[k] - reach:
            first += 1
        for a in range(u.shape[1]):
            state[a] = 0.0
        signal, information, i = 0.0, 0.0, first
        while i < time.size and time[i] < middles[k] + reach:
            depth = min((reach - abs(time[i] - middles[k])) * slope, 1.0)
            error, shared = depth, 0.0
            for a in range(u.shape[1]):
                state[a] *= decay[i, a]
                error -= u[i, a] * state[a]
                shared += inverse.coupling[i, a] * state[a]
            for a in range(u.shape[1]):
                state[a] += gain[i, a] * error
            signal -= depth * filtered[i]
            information += depth * (depth * inverse.diagonal[i] - 2 * shared)
            i += 1
        out[0, k], out[1, k] = signal, max(information, 0.0)

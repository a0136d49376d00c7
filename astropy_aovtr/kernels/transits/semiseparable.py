"""Covariances of damped oscillators plus white noise, factored and inverted in linear time.

For ``i > j`` the covariance is ``Σ_k u[i, k] v[j, k]`` times the decay of component ``k`` from
``j`` to ``i`` (Foreman-Mackey et al. 2017). Its Cholesky factor is then a Kalman filter: a state of
a few numbers predicts each point from those before it.

Tables of components are flat, with ``size`` numbers for each point: a multiple of `STEP`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler import kernel, routine, variable
from ..lanes import QUARTER as STEP
from ..lanes import load_quarter as load
from ..lanes import store, total

_GONE = 30.0  # e-foldings; further ones would lead to denormal numbers, which are slow
_SMALL_ANGLE = 0.02  # below which the series are right to 1e-13


class Filter(NamedTuple):
    """A factored covariance."""

    size: int
    u: np.ndarray
    decay: np.ndarray  # of each component, since the point before
    gain: np.ndarray  # how the error of a prediction corrects the state
    precision: np.ndarray  # the inverse variance of that error


class Inverse(NamedTuple):
    """The inverse covariance.

    A signal that leaves the filter in ``state`` before point ``i`` has ``-coupling[i] @ state`` as
    its product with row ``i``.
    """

    diagonal: np.ndarray
    coupling: np.ndarray


@kernel
def lay_out(
    elapsed: np.ndarray,
    settling: tuple[float, float, float],
    oscillators: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    decay: np.ndarray,
) -> None:
    """Fill a row of each table for each time ``elapsed`` since its stretch began.

    ``settling`` is the variance of a level, that of a ramp, and the days over which the ramp fades.
    Each row of ``oscillators`` is a variance, a frequency and the width of its peak.
    """
    level, ramp, ramp_time = settling
    for i in range(elapsed.size):
        for k in range(u.shape[1]):
            u[i, k] = v[i, k] = decay[i, k] = 0.0
        fading = math.exp(-elapsed[i] / ramp_time) if elapsed[i] < _GONE * ramp_time else 0.0
        u[i, 0], v[i, 0], decay[i, 0] = level, 1.0, 1.0
        u[i, 1], v[i, 1], decay[i, 1] = ramp * fading, fading, 1.0
    for row in range(oscillators.shape[0]):
        variance, frequency, width = oscillators[row, 0], oscillators[row, 1], oscillators[row, 2]
        damping, rate = math.pi * width, math.pi * math.sqrt(4 * frequency**2 - width**2)
        k, skew = 2 * row + 2, damping / rate
        cos = sin = turn_cos = turn_sin = fade = 0.0
        usual = -1e30
        for i in range(elapsed.size):
            step = elapsed[i] - elapsed[max(i - 1, 0)]
            # Most steps are nearly the last one, and a series corrects its turn faster than sin.
            x, y = rate * (step - usual), damping * (usual - step)
            if abs(x) + abs(y) < _SMALL_ANGLE:
                even = 1 - x * x * (1 / 2 - x * x * (1 / 24 - x * x / 720))
                odd = x * (1 - x * x * (1 / 6 - x * x / 120))
                cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
                cos, sin = cos * even - sin * odd, sin * even + cos * odd
                own = fade * (1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y / 120)))))
            else:
                cos, sin = math.cos(rate * elapsed[i]), math.sin(rate * elapsed[i])
                turn_cos, turn_sin, usual = math.cos(rate * step), math.sin(rate * step), step
                own = fade = math.exp(-min(damping * abs(step), _GONE))
            v[i, k], v[i, k + 1] = cos, sin
            u[i, k], u[i, k + 1] = variance * (cos + skew * sin), variance * (sin - skew * cos)
            decay[i, k] = decay[i, k + 1] = own


@kernel
def factor(v: np.ndarray, variance: np.ndarray, out: Filter, work: np.ndarray) -> None:
    """Fill in the gain and the precision; ``work`` is a flat square of zeros."""
    size, u, decay, gain, precision = out
    last = 0.0
    for i in range(precision.size):
        here, before, spread = i * size, max(i - 1, 0) * size, variance[i]
        for b in range(0, size, STEP):
            left, carried = load(v, here + b), load(gain, before + b) * last
            fading = load(decay, here + b)
            for a in range(size):  # the square is symmetric, so its rows serve as its columns
                known = load(work, a * size + b) + carried * gain[before + a]
                known = known * (fading * decay[here + a])
                store(work, a * size + b, known)
                left = left - known * u[here + a]
            store(work, size * size + b, left)
            spread += total(left * load(u, here + b))
        last = max(spread, variance[i])
        precision[i] = 1 / last
        for b in range(0, size, STEP):
            store(gain, here + b, load(work, size * size + b) * precision[i])


@kernel
def invert(factored: Filter, out: Inverse, work: np.ndarray) -> None:
    """Run the filter's information backwards; ``work`` is a flat square of zeros."""
    size, u, decay, gain, precision = factored
    for i in range(precision.size - 1, -1, -1):
        here, diagonal = i * size, precision[i]
        for b in range(0, size, STEP):
            ahead = load(work, b) * gain[here]
            for a in range(1, size):
                ahead = ahead + load(work, a * size + b) * gain[here + a]
            store(work, size * size + b, ahead)
            diagonal += total(ahead * load(gain, here + b))
        out.diagonal[i] = diagonal
        for b in range(0, size, STEP):
            weight, ahead = load(u, here + b), load(work, size * size + b)
            own, fading = weight * diagonal - ahead, load(decay, here + b)
            store(out.coupling, here + b, own)
            for a in range(size):
                known = load(work, a * size + b) + own * u[here + a]
                known = known - weight * work[size * size + a]
                store(work, a * size + b, known * (fading * decay[here + a]))


@routine
def _advance(factored: Filter, here: int, state: np.ndarray, at: int, value: float) -> float:
    """Move the state at ``at`` over one point, and return the error of its prediction."""
    size, u, decay, gain, _ = factored
    for b in range(0, size, STEP):
        value -= total(load(state, at + b) * (load(decay, here + b) * load(u, here + b)))
    for b in range(0, size, STEP):
        faded = load(state, at + b) * load(decay, here + b)
        store(state, at + b, faded + load(gain, here + b) * value)
    return value


@kernel
def predict(factored: Filter, rows: np.ndarray, state: np.ndarray) -> None:
    """Replace each row by the errors of its predictions; ``state`` is zeros, ``size`` for each."""
    size = factored.size
    for i in range(rows.shape[1]):
        for row in range(rows.shape[0]):  # innermost, so that the rows' latencies overlap
            rows[row, i] = _advance(factored, i * size, state, row * size, rows[row, i])


@kernel
def substitute_back(factored: Filter, values: np.ndarray, state: np.ndarray) -> None:
    """Apply the transpose of `predict` to one row; ``state`` is zeros."""
    size, u, decay, gain, _ = factored
    for i in range(values.size - 1, -1, -1):
        here, value = i * size, values[i]
        for b in range(0, size, STEP):
            value -= total(load(gain, here + b) * load(state, b))
        for b in range(0, size, STEP):
            store(state, b, (load(state, b) + load(u, here + b) * value) * load(decay, here + b))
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
    """Add to ``out`` the signal ``-sᵀC⁻¹y`` and the information ``sᵀC⁻¹s`` of trapezoids.

    ``series`` is the times and ``C⁻¹y``. ``dips`` is ascending mid-times, and their width at half
    depth and their ingress, in days.
    """
    size, (time, filtered), (middles, duration, ingress) = factored.size, series, dips
    reach, slope, first = 0.5 * (duration + ingress), 1 / ingress, 0
    for k in range(middles.size):
        while first < time.size and time[first] <= middles[k] - reach:
            first += 1
        for b in range(0, size, STEP):
            store(state, b, load(state, size + b))  # the second half stays 0
        signal, information, i = 0.0, 0.0, first
        while i < time.size and time[i] < middles[k] + reach:
            depth, shared = min((reach - abs(time[i] - middles[k])) * slope, 1.0), 0.0
            for b in range(0, size, STEP):
                faded = load(state, b) * load(factored.decay, i * size + b)
                shared += total(faded * load(inverse.coupling, i * size + b))
            _advance(factored, i * size, state, variable(0), depth)
            signal -= depth * filtered[i]
            information += depth * (depth * inverse.diagonal[i] - 2 * shared)
            i += 1
        out[0, k] += signal
        out[1, k] += max(information, 0.0)


@kernel
def measure_onsets(
    factored: Filter,
    inverse: Inverse,
    series: tuple[np.ndarray, np.ndarray],
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out`` with ``sᵀC⁻¹y`` and ``sᵀC⁻¹s``, for a rise ``s`` that begins at each point.

    ``series`` is the factor by which a rise fades from each point to the next, and ``C⁻¹y``. Each
    rise is the next one, faded, plus one point: so a single pass backwards measures them all.
    """
    (size, u, decay, gain, _), (fading, filtered) = factored, series
    signal = information = 0.0
    for i in range(filtered.size - 1, -1, -1):
        here, kept, shared = i * size, fading[i], 0.0
        for b in range(0, size, STEP):
            shared += total(load(gain, here + b) * load(state, b))
        for b in range(0, size, STEP):
            later = (load(state, b) - load(u, here + b) * shared) * kept
            store(state, b, (load(inverse.coupling, here + b) + later) * load(decay, here + b))
        signal = filtered[i] + kept * signal
        information = inverse.diagonal[i] + kept * (kept * information - 2 * shared)
        out[0, i], out[1, i] = signal, information

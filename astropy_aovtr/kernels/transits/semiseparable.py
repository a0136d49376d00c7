"""Covariances of damped oscillators plus white noise, factored and inverted in linear time.

For ``i > j`` the covariance is ``Σ_k u[i, k] v[j, k]`` times the decay of component ``k`` from
``j`` to ``i`` (Foreman-Mackey et al. 2017). Its Cholesky factor is then a Kalman filter: a state of
a few numbers predicts each point from those before it.

Tables of components are flat, with ``size`` numbers for each point: a multiple of `STEP`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiler import kernel, routine
from ..lanes import QUARTER as STEP
from ..lanes import fill, multiply_add, store, total
from ..lanes import load_quarter as load

BATCH = 32  # dips that are measured together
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


@routine
def _add(start: Any, vector: Any, factor: float) -> Any:
    return multiply_add(vector, fill(vector, factor), start)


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
                own = math.exp(-min(damping * abs(step), _GONE)) if damping else 1.0
                following = elapsed[min(i + 1, elapsed.size - 1)] - elapsed[i]
                if (rate + damping) * abs(following - step) < _SMALL_ANGLE:
                    turn_cos, turn_sin = math.cos(rate * step), math.sin(rate * step)
                    usual, fade = step, own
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
                known = _add(load(work, a * size + b), carried, gain[before + a])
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
    """Run the filter's information backwards; ``work`` is a flat square of zeros, and two rows."""
    size, u, decay, gain, precision = factored
    for i in range(precision.size - 1, -1, -1):
        here, before, diagonal = i * size, max(i - 1, 0) * size, precision[i]
        # The two rows take turns to hold the square's product with the gain.
        now, later = size * (size + i % 2), size * (size + 1 - i % 2)
        for b in range(0, size, STEP):
            diagonal += total(load(work, now + b) * load(gain, here + b))
        out.diagonal[i] = diagonal
        for b in range(0, size, STEP):
            weight, fading = load(u, here + b), load(decay, here + b)
            own, ahead, against = (
                weight * diagonal - load(work, now + b),
                weight * 0.0,
                weight * -1.0,
            )
            store(out.coupling, here + b, own)
            for a in range(size):
                known = _add(load(work, a * size + b), own, u[here + a])
                known = _add(known, against, work[now + a]) * (fading * decay[here + a])
                store(work, a * size + b, known)
                ahead = _add(ahead, known, gain[before + a])
            store(work, later + b, ahead)


@routine
def _advance(factored: Filter, here: int, state: np.ndarray, at: int, value: float) -> float:
    """Move the state at ``at`` over one point, and return the error of its prediction."""
    size, u, decay, gain, _ = factored
    for b in range(0, size, STEP):
        value -= total(load(state, at + b) * (load(decay, here + b) * load(u, here + b)))
    for b in range(0, size, STEP):
        faded = load(state, at + b) * load(decay, here + b)
        store(state, at + b, _add(faded, load(gain, here + b), value))
    return value


@kernel
def predict(factored: Filter, rows: np.ndarray, first: int, state: np.ndarray) -> None:
    """Whiten each row, from column ``first`` on; ``state`` is zeros, ``size`` for each."""
    size = factored.size
    for i in range(factored.precision.size):
        root = math.sqrt(factored.precision[i])
        for row in range(rows.shape[0]):  # innermost, so that the rows' latencies overlap
            error = _advance(factored, i * size, state, row * size, rows[row, first + i])
            rows[row, first + i] = error * root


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
    dips: np.ndarray,
    chosen: tuple[int, int],
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to ``out`` the signal ``-sᵀC⁻¹y`` and the information ``sᵀC⁻¹s`` of trapezoids.

    ``series`` is the times and ``C⁻¹y``. Each column of ``dips`` is the first and the last contact
    and the ingress, in days, by ascending first contact. Those in the range ``chosen`` are
    measured. ``state`` has room for `BATCH` of them.
    """
    size, (time, filtered), first = factored.size, series, 0
    for batch in range(chosen[0], chosen[1], BATCH):
        low, high, stop = batch, batch, min(batch + BATCH, chosen[1])
        while first < time.size and time[first] <= dips[0, low]:
            first += 1
        for i in range(first, time.size):
            while high < stop and dips[0, high] < time[i]:
                for b in range(0, size, STEP):
                    store(state, (high - batch) * size + b, fill(load(state, 0), 0.0))
                high += 1
            while low < high and dips[1, low] <= time[i]:
                low += 1
            if low == stop:
                break
            for k in range(low, high):  # innermost, so that the dips' latencies overlap
                depth = min(min(time[i] - dips[0, k], dips[1, k] - time[i]) / dips[2, k], 1.0)
                if depth <= 0:
                    continue
                at, here, shared = (k - batch) * size, i * size, 0.0
                for b in range(0, size, STEP):
                    weight = load(factored.decay, here + b) * load(inverse.coupling, here + b)
                    shared += total(load(state, at + b) * weight)
                _advance(factored, here, state, at, depth)
                out[0, k] -= depth * filtered[i]
                out[1, k] += depth * (depth * inverse.diagonal[i] - 2 * shared)


@kernel
def measure_onsets(
    factored: Filter,
    inverse: Inverse,
    series: tuple[np.ndarray, np.ndarray],
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the columns of ``out`` with ``sᵀC⁻¹y`` and ``sᵀC⁻¹s``, for a rise ``s`` at each point.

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
        out[i, 0], out[i, 1] = signal, information

"""Fit the oscillators of continuous data to their power spectrum, by Whittle's likelihood.

The spectrum is that of the whitened light curve times that of the model which whitened it. So it
is free of the leakage that gaps and strong trends cause, and a few rounds converge.
"""

from functools import lru_cache

import numpy as np

from .covariance import LOWEST_QUALITY, Process
from .light_curve import PATCH_POINTS

_MOST_TERMS = 8
# A term must add this much to the log likelihood, beyond the logarithm of the places where chance
# could have put it: its three parameters' worth.
_PRICE = 3.0
# A user's flattening empties the low frequencies, of transits as well as of noise. So the white
# noise is at least this share of the power in the quietest of the spectrum's upper quarters.
_LEAST_WHITE = 0.85


def fast_length(least: int) -> int:
    """Return a length of at least this that the FFT is quick at."""
    unit = 1 << max(int(least).bit_length() - 3, 0)
    return -(-least // unit) * unit


def _densities(terms: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each term's power, and its logarithm's derivatives by log frequency and log width."""
    variance, peak, width = terms.T[:, :, None]
    detuning, damping = peak**2 - frequency**2, (frequency * width) ** 2
    response = 1 / (detuning**2 + damping)
    power = variance * width * peak**2 / np.pi * response
    return power, 2 - 4 * peak**2 * detuning * response, 1 - 2 * damping * response


def _spectrum(white: float, terms: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    variance, peak, width = terms.T[:, :, None]
    squares = frequency**2
    response = (peak**2 - squares) ** 2 + squares * width**2
    return white + (variance * width * peak**2 / np.pi / response).sum(axis=0)


@lru_cache(maxsize=8)
def _bands(size: int) -> tuple[np.ndarray, ...]:
    """Return the starts, widths and prices of overlapping bands of every width."""
    widths = 2 ** np.arange(1, max(int(np.log2(size)), 2))
    starts = [np.arange(0, size - width + 1, max(width // 2, 2)) for width in widths.tolist()]
    start = np.concatenate(starts)
    width = np.repeat(widths, [each.size for each in starts])
    return start, width, _PRICE + 1.5 * np.log1p(2 * start / width)


def _excess(ratio: np.ndarray) -> tuple[int, int, float] | None:
    """Return the start, width and mean of the band that stands out most, if any does."""
    start, width, price = _bands(ratio.size)
    total = np.append(0, np.cumsum(ratio))
    mean = np.maximum((total[start + width] - total[start]) / width, 1)
    # The root keeps a broad band from winning on the strength of one peak inside it.
    gain = width * (mean - 1 - np.log(mean)) - price
    best = gain.argmax()
    return (start[best], width[best], mean[best]) if gain[best] > 0 else None


def _improve(
    white: float, terms: np.ndarray, power: np.ndarray, step: float, peaked: bool, floor: float
) -> tuple[float, np.ndarray]:
    """Maximise the likelihood by Fisher scoring, on bins that are fine only where they must be."""
    widths = 2.0 ** np.arange(-1, 5)
    around = (np.outer(terms[:, 2], [*-widths, 0, *widths]) + terms[:, 1:2]) / step
    edges = np.append(np.geomspace(1, power.size, 40), around).astype(int)
    edges = np.unique(edges.clip(1, power.size)) - 1
    count = np.diff(edges, append=power.size)
    power, frequency = np.add.reduceat(power, edges) / count, (edges + (count + 1) / 2) * step
    highest = (edges[-1] + count[-1]) * step

    def misfit(model: np.ndarray) -> float:
        return count @ (power / model + np.log(model))

    model = _spectrum(white, terms, frequency)
    best, damping = misfit(model), 0.5
    for _ in range(12):
        own, by_peak, by_width = _densities(terms, frequency)
        slopes = np.concatenate([[np.full(count.size, white)], own, own * by_peak, own * by_width])
        slopes /= model
        weighted = slopes * count
        normal = weighted @ slopes.T + damping * np.eye(len(slopes))
        ratio = power / model
        change = np.linalg.solve(normal, weighted @ np.minimum(ratio - 1, 3 + np.log(ratio)))
        change = np.exp(change / max(np.abs(change).max() / 2, 1))
        change[0] = max(change[0], min(floor / white, 1))
        trial = terms * change[1:].reshape(3, -1).T
        trial[:, 1] = trial[:, 1].clip(step, highest)
        widest = trial[:, 1] / LOWEST_QUALITY
        trial[:, 2] = trial[:, 2].clip(step / 2, widest) if peaked else widest
        moved = _spectrum(white * change[0], trial, frequency)
        gain = best - misfit(moved)
        if gain > 0:
            white, terms, model, best = white * change[0], trial, moved, best - gain
        damping *= 0.5 if gain > 0 else 10
        if abs(gain) < 0.3:
            break
    return white, terms


def refit_continuum(
    model: Process,
    whitened: np.ndarray,
    used: np.ndarray,
    index: np.ndarray,
    unit: float,
    width: float,
    peaked: bool,
) -> tuple[Process, float]:
    """Return a better model, and how much better it is in log likelihood.

    ``whitened`` is the light curve under ``model``, in the bins numbered ``index`` of a grid with
    step ``width``. ``unit`` is the typical variance of a bin. Unless ``peaked``, no term is
    narrow enough to take out a periodic change.
    """
    size = fast_length(index[-1] + 1)
    if used.sum() < PATCH_POINTS:
        return model, 0.0
    transform = np.fft.rfft(np.bincount(index, whitened * used), size)[1:]
    step = 1 / (size * width)
    frequency = step * np.arange(1, transform.size + 1)
    white, terms = model.white * unit * width, model.terms
    before = _spectrum(white, terms, frequency)
    power = (transform.real**2 + transform.imag**2) / used.sum() * before + 1e-6 * white
    quarters = power[power.size % 4 :].reshape(4, -1)[1:]
    middle = quarters.shape[1] // 2
    floor = _LEAST_WHITE * np.partition(quarters, middle)[:, middle].min() / np.log(2)
    for _ in range(_MOST_TERMS):
        white, terms = _improve(max(white, floor), terms, power, step, peaked, floor)
        fitted = _spectrum(white, terms, frequency)
        band = _excess(power / fitted)
        if band is None or len(terms) == _MOST_TERMS:
            break
        start, count, mean = band
        middle = start + count // 2
        peak = frequency[middle]
        variance = (mean - 1) * fitted[middle] * 2 * count * step
        breadth = min(count * step / 2 if peaked else np.inf, peak / LOWEST_QUALITY)
        terms = np.vstack([terms, (variance, peak, breadth)])
    gain = np.sum(power / before - power / fitted + np.log(before / fitted))
    needed = _densities(terms, terms[:, 1])[0].diagonal() > 0.1 * _spectrum(
        white, terms, terms[:, 1]
    )
    return model._replace(white=white / (unit * width), terms=terms[needed]), float(gain)

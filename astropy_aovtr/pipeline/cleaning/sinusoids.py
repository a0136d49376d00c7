"""Find pulsations and fast rotation, and tell them from the harmonics of a transit."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...utilities.products import fitted_squares
from .sampling import Sampling

_HIGHEST_FREQUENCY = 40.0
_LARGEST_TRANSFORM = 2**22
_BINS_PER_CYCLE = 32


class Sinusoid(NamedTuple):
    """A periodic variation that was removed."""

    period: float
    amplitude: float


def waves(t: np.ndarray, frequency: float) -> list[np.ndarray]:
    """Return the cosine and the sine of a frequency."""
    return [np.cos(2 * np.pi * frequency * t), np.sin(2 * np.pi * frequency * t)]


def strongest_frequency(
    t: np.ndarray, y: np.ndarray, weight: np.ndarray, sampling: Sampling, longest: float
) -> float | None:
    """Return the frequency of the highest peak that stands clear of the noise around it."""
    highest = _HIGHEST_FREQUENCY / 2 if sampling.nightly else 0.5 / sampling.cadence
    step = max(0.25 / min(highest, _HIGHEST_FREQUENCY), 3 * sampling.baseline / _LARGEST_TRANSFORM)
    gridded = np.bincount(np.rint((t - t[0]) / step).astype(int), weight * y)
    size = fft.next_fast_len(3 * gridded.size, real=True)
    power = np.abs(fft.rfft((gridded / np.sqrt(weight.sum())).astype(np.float32), size)) ** 2
    spacing = 1 / (size * step)
    start, end = max(int(1 / longest / spacing), 6), size // 4
    # Noise exceeds this many times its mean power somewhere once in a thousand light curves.
    threshold = np.log(1000 * size)
    best, best_power = None, 0.0
    narrowest = max(120, int((1.0 if sampling.nightly else 0.0) / spacing))
    while start < end:
        band = power[start : start + max(start // 2, narrowest)]
        peak = band.argmax()
        if band[peak] > max(threshold * np.median(band) / np.log(2), best_power):
            best, best_power = (start + peak) * spacing, band[peak]
        start += band.size
    if best is None:
        return None
    for width in (spacing / 2, spacing / 10):
        low, middle, high = (
            fitted_squares(waves(t, best + k * width), y, weight) for k in (-1, 0, 1)
        )
        if low + high < 2 * middle:
            best += width * np.clip((high - low) / (4 * middle - 2 * low - 2 * high), -2, 2)
    return best


def better_box(
    t: np.ndarray, y: np.ndarray, weight: np.ndarray, frequency: float
) -> np.ndarray | None:
    """Return the points of any dip or flash that explains the peak better than a sinusoid.

    The peak could be any of the transit's first harmonics.
    """
    best, inside = fitted_squares(waves(t, frequency), y, weight), None
    ticks = np.floor(t * frequency * _BINS_PER_CYCLE).astype(np.int64)
    total = weight.sum()
    for harmonic in range(1, 11):
        bins = harmonic * _BINS_PER_CYCLE
        index = ticks % bins
        sums, weights = (
            np.cumsum(np.tile(np.bincount(index, values, bins), 2))
            for values in (weight * y, weight)
        )
        for width in (1, 2, 3, 4, 6, 8, 12, 16):
            if width > bins / 4:
                break
            change = sums[width : width + bins] - sums[:bins]
            held = weights[width : width + bins] - weights[:bins]
            gain = change**2 / (held * (1 - held / total) + 1e-9 * total)
            if gain.max() > best:
                best = gain.max()
                inside = (index - gain.argmax()) % bins <= width + 1
    return inside

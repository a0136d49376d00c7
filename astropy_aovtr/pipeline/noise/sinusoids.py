"""Find steady sinusoids: pulsations, rotation, and trends with the hour angle."""

import numpy as np

from ...utilities.products import dot, gram
from .covariance import Covariance

MOST_SINUSOIDS = 14
# Noise raises one in about one light curve in this many.
_RARITY = 300
# A peak is compared with the median of a band of this many independent frequencies.
_BAND = 48
# Slower changes, with fewer cycles in the data, are left to the damped oscillators.
_FEWEST_CYCLES = 8


def _highest_peak(values: np.ndarray, index: np.ndarray, step: float, band: int) -> float | None:
    """Return the frequency of the highest peak that stands clear of the power around it."""
    size = 1 << int(1.5 * index[-1]).bit_length()
    transform = np.fft.rfft(np.bincount(index, values), size)
    padding = size / (index[-1] + 1)
    skip, band = int(_FEWEST_CYCLES * padding), int(band * padding)
    power = (transform.real**2 + transform.imag**2)[skip:]
    bands = power[: power.size // band * band].reshape(-1, band)
    if not bands.size:
        return None
    floor = np.partition(bands, band // 2)[:, band // 2] / np.log(2)
    # A median is itself uncertain, and where power slopes the higher neighbour is the safer guide.
    padded = np.pad(floor, 1, "edge")
    floor = np.maximum(floor, np.maximum(padded[:-2], padded[2:]))
    ratio = bands.max(axis=1) / (floor + 1e-300)
    best = ratio.argmax()
    if ratio[best] < np.log(_RARITY * power.size):
        return None
    return (skip + best * band + bands[best].argmax()) / (size * step)


def new_sinusoids(
    covariance: Covariance,
    whitened: np.ndarray,
    used: np.ndarray,
    step: float,
    room: int,
    nightly: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row (variance, frequency) for each further one, and ``whitened`` without them."""
    t = covariance.t - covariance.t[0]
    index, lever = np.rint(t / step).astype(int), t - t.mean()
    # Nights spread each frequency's power over a cycle a day.
    band = max(_BAND, int(t[-1]) * nightly)
    found: list[tuple[float, float]] = []
    while len(found) < room:
        values = covariance.filter(whitened * used) if nightly else whitened * used
        frequency = _highest_peak(values, index, step, band)
        if frequency is None:
            break
        for _ in range(2):  # Newton's method: a drift of phase is an error of frequency
            waves = np.cos(2 * np.pi * frequency * lever), np.sin(2 * np.pi * frequency * lever)
            design = covariance.whiten(np.array([*waves, *(waves * lever)]))
            fit = np.linalg.lstsq(gram(design, used), dot(design, whitened * used), rcond=None)[0]
            drift = (fit[1] * fit[2] - fit[0] * fit[3]) / (fit[0] ** 2 + fit[1] ** 2)
            frequency += np.clip(drift / (2 * np.pi), -0.5 / t[-1], 0.5 / t[-1])
        whitened = whitened - dot(design.T, fit)
        found.append(((fit[0] ** 2 + fit[1] ** 2) / 2, frequency))
    return np.reshape(found, (-1, 2)), whitened

"""The parts of a simulated star: its times, its noise, its spots and its planets."""

import numpy as np

from ..utilities.trapezoid import Transit

NOISE = 1e-3


def sector_times(sectors: int = 1, minutes: float = 2.0) -> np.ndarray:
    """Return the times of consecutive TESS sectors, each with its downlink gap."""
    t = np.arange(0, 27.4 * sectors, minutes / 1440)
    return t[(t % 27.4 < 27) & (np.abs(t % 27.4 - 13.5) > 0.7)]


def night_times(rng: np.random.Generator, seasons: int = 2, nights: int = 50) -> np.ndarray:
    """Return 20 exposures a night, centred on the star's culmination."""
    days = [
        366 * season + rng.choice(2 * nights, nights, replace=False) for season in range(seasons)
    ]
    culminations = 0.99726957 * np.concatenate(days)
    return np.sort(
        (culminations[:, None] + rng.uniform(-0.16, 0.16, (culminations.size, 20))).ravel()
    )


def red_noise(rng: np.random.Generator, t: np.ndarray, slope: float) -> np.ndarray:
    """Return noise of unit variance whose power falls as frequency to the ``slope``.

    The spectrum levels off below a cycle a day. It is not the process that the search assumes.
    """
    grid = np.arange(t[0], t[-1] + 0.004, 0.002)
    frequency = np.fft.rfftfreq(grid.size, 0.002)
    spectrum = np.fft.rfft(rng.standard_normal(grid.size)) * (1 + frequency**2) ** (-slope / 4)
    noise = np.interp(t, grid, np.fft.irfft(spectrum, grid.size))
    return noise / noise.std()


def spots(rng: np.random.Generator, t: np.ndarray, rotation: float) -> np.ndarray:
    """Return the dimming by three spots that grow and fade, with a semi-amplitude of 1%."""
    dimming = np.zeros(t.size)
    for _ in range(3):
        turn = 2 * np.pi * (t / (rotation * rng.uniform(0.98, 1.02)) + rng.random())
        size = 1 + 0.5 * np.sin(2 * np.pi * (t / rng.uniform(30, 90) + rng.random()))
        facing = np.maximum(np.cos(turn) + rng.uniform(0, 0.6), 0)
        dimming += rng.uniform(0.3, 1) * size * facing * (0.4 + 0.6 * facing)
    return -0.02 * (dimming - dimming.mean()) / np.ptp(dimming)


def dips(
    t: np.ndarray, period: float, epoch: float, duration: float, ingress: float = 0.15
) -> np.ndarray:
    """Return trapezoids of unit depth; ``duration`` is their width at half depth."""
    return Transit(period, epoch, duration, ingress=ingress).shape(t)


def planet(rng: np.random.Generator, t: np.ndarray, period: float, snr: float) -> np.ndarray:
    """Return the transits of a Sun-like star, at this S/N against the white noise."""
    duration = 0.0758 * period ** (1 / 3) * rng.uniform(0.6, 1.3)
    shape = dips(t, period, rng.uniform(0, period), duration)
    return -shape * snr * NOISE / np.sqrt(shape @ shape)

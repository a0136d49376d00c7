"""Choose the pixels of a star and of the sky, where a file does not."""

import numpy as np

_LEAST_RADIUS, _MOST_RADIUS, _RING = 1.5, 5.0, 0.5  # pixels; a smaller aperture feels the pointing
_SKY_SHARE = 0.4  # of the pixels, the faintest


def grown(mask: np.ndarray) -> np.ndarray:
    """Return a mask with the pixels that touch it."""
    padded = np.pad(mask, 1)
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).any(axis=(2, 3)))


def sky_pixels(mean: np.ndarray) -> np.ndarray:
    """Return the faintest pixels of a mean image."""
    return mean <= np.nanquantile(mean, _SKY_SHARE)


def choose_aperture(
    light: np.ndarray, variance: np.ndarray, target: np.ndarray, full: np.ndarray
) -> np.ndarray:
    """Return the circle about the target with the best S/N, and any ``full`` pixels joined to it.

    A ring counts for its median light, and for no more than the ring inside it, so that a
    neighbour adds only noise.
    """
    row, column = np.indices(light.shape)
    distance = np.where(np.isfinite(light), np.hypot(column - target[0], row - target[1]), np.inf)
    best = aperture = distance <= max(_LEAST_RADIUS, distance.min())
    level, signal = np.inf, max(light[aperture].sum(), 0.0)
    best_snr = signal / np.sqrt(variance[aperture].sum())
    for radius in np.arange(_LEAST_RADIUS, _MOST_RADIUS, _RING) + _RING:
        if (ring := (distance <= radius) & ~aperture).any():
            level, aperture = min(level, np.median(light[ring])), aperture | ring
            signal += level * ring.sum()
            if (snr := signal / np.sqrt(variance[aperture].sum())) > best_snr:
                best, best_snr = aperture, snr
    while ((wider := best | grown(best & full) & np.isfinite(light)) != best).any():
        best = wider
    return best

"""Tell distinct peaks of a spectrum apart."""

import numpy as np

# Two periods belong to one peak until they drift this many durations apart over the baseline, or a
# whole period. A peak's shoulders have fallen to under 1% of it by then.
_REACH = 15

_LOG_RATIOS = np.log([a / b for a in range(1, 13) for b in range(1, 13) if a * b <= 20 and a != b])


def distinct_peaks(
    periods: np.ndarray, height: np.ndarray, durations: np.ndarray, baseline: float, count: int
) -> list[tuple[int, slice]]:
    """Return the highest local maxima over ascending periods, each with the periods it owns."""
    summit = np.ones(height.size, bool)
    summit[1:] = height[1:] >= height[:-1]
    summit[:-1] &= height[:-1] >= height[1:]
    remaining = (height + 1e-300) * summit
    peaks: list[tuple[int, slice]] = []
    while len(peaks) < count:
        index = int(remaining.argmax())
        if not remaining[index]:
            break
        period = periods.item(index)
        drift = min(_REACH * durations.item(index), period)
        ratio = 1 + drift / max(baseline, 2 * drift) if period < np.inf else 1.0
        low = int(periods.searchsorted(period / ratio, "left"))
        owned = slice(low, int(periods.searchsorted(period * ratio, "right")))
        remaining[owned] = 0
        peaks.append((index, owned))
    return peaks


def rival_heights(height: np.ndarray, peaks: list[tuple[int, slice]]) -> np.ndarray:
    """Return what each period must beat to be listed: the peak that owns it, or else the last."""
    rival = np.full(height.size, height[peaks[-1][0]])
    for index, owned in reversed(peaks):
        rival[owned] = height[index]
    return rival


def harmonic_parents(
    periods: np.ndarray, durations: np.ndarray, baseline: float, spacings: np.ndarray
) -> np.ndarray:
    """For peaks listed best first, return the first higher peak in a simple ratio, or -1.

    ``spacings`` is the relative step of the grid at each peak, which limits how well it is known.
    """
    parents = np.full(periods.size, -1)
    blur = np.minimum(durations / (baseline or np.inf) + spacings / 2, 0.01)
    logs = np.log(periods)
    for child in np.flatnonzero(logs[1:] < np.inf) + 1:
        misfit = np.abs(logs[child] - logs[:child, None] - _LOG_RATIOS).min(axis=1)
        if (matches := misfit <= blur[:child] + blur[child]).any():
            parents[child] = matches.argmax()
    return parents

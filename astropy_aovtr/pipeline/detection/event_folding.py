"""Fold single events at every period, with the periodogram's kernels."""

import numpy as np

from ...folding.runner import Runner
from ...folding.spectrum import Band, Spectrum
from ...kernels.points import CENTRE, SUM, WEIGHT, Points
from ...kernels.windows import Windows
from .single_transits import SingleTransits

_SLIGHT = 0.1  # events with this share of the mean information are left to the refinement
# The tree's integers are finer if a window above this may overflow. It still stands out.
_HIGHEST_SNR = 100.0
_DRAWN = 5000  # periods of a spectrum


def fold_events(
    series: SingleTransits, periods: np.ndarray, drift: float, runner: Runner
) -> tuple[np.ndarray, ...]:
    """Return the highest S/N at each period, and the time of one of its transits.

    Each event is a point, and the window is one bin wide.
    """
    kept = series.information > _SLIGHT * series.information.mean()
    signal, information = series.capped[kept], series.information[kept]
    total = information.sum()
    rise = signal.sum() / total - signal / information
    norm = np.sqrt(np.sum(information * rise**2)) or 1.0
    time = series.step * (series.ticks[kept] + 0.5)
    points = Points(time, rise * (np.sqrt(total) / norm), information / total)
    windows = Windows(series.step, np.ones(1, np.int64), False)
    spectrum = Spectrum(points, periods, [Band(0, periods.size, windows)], drift, _HIGHEST_SNR)
    spectrum.compute("cheapest", runner)
    boxes = spectrum.boxes
    snr = -norm * boxes[:, SUM] / np.sqrt(boxes[:, WEIGHT] + 1e-300)
    return snr, series.origin + boxes[:, CENTRE] - series.step / 2


def thinned(periods: np.ndarray, snr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the highest of each run of neighbours, where there are more than a figure can show."""
    run = periods.size // _DRAWN + 1
    kept = snr[: snr.size // run * run].reshape(-1, run).argmax(axis=1)
    kept += run * np.arange(kept.size)
    return periods[kept], snr[kept]

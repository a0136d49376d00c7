"""The best periods without a full spectrum: a coarse pass, then refinement of its peaks."""

import numpy as np
from astropy.table import QTable

from ..folding.peaks import distinct_peaks, rival_heights
from ..folding.refinement import Refinement
from ..folding.runner import Runner
from ..folding.spectrum import Spectrum, bands_of
from ..kernels.points import DURATION
from ..kernels.windows import Windows
from .finished_search import analytic_false_alarms, peak_table
from .observations import Observations
from .trials import Trials

# The coarse pass has two bins to the shortest duration, and takes every fourth period. Its tree may
# drift by this many bins. Finer passes recovered no more faint planets, of any trial duration, on
# seeds that the benchmarks do not use.
_OVERSAMPLE, _EVERY, _DRIFT = 2, 4, 4.0
# Refined are the periods that reach this share of the S/N of the last peak wanted, up to this share
# of the coarse grid and this many more for each peak.
_MARGIN, _MOST, _EACH = 0.85, 0.004, 8
_NEAR = np.arange(1 - _EVERY, _EVERY)


def _coarsen(windows: Windows) -> Windows:
    return Windows.for_durations(windows.widths * windows.step, _OVERSAMPLE, windows.likelihood)


def _nominees(coarse: Spectrum, count: int) -> np.ndarray:
    """Return the ascending rows that could become one of the ``count`` highest peaks."""
    height, durations = coarse.height(), coarse.boxes[:, DURATION]
    peaks = distinct_peaks(coarse.periods, height, durations, coarse.points.time[-1], 2 * count)
    rows = np.flatnonzero(height >= _MARGIN * rival_heights(height, peaks[:count]))
    most = int(_MOST * height.size) + _EACH * count
    if rows.size > most:
        rows = rows[height[rows].argpartition(-most)[-most:]]
    return np.array(sorted({*rows.tolist(), *(row for row, _ in peaks)}))


def coarse_to_fine_peaks(data: Observations, trials: Trials, count: int, runner: Runner) -> QTable:
    """Tabulate the leading peaks of a search over durations."""
    periods, alarms = trials.periods, analytic_false_alarms(data, trials)
    sparse = np.arange(0, periods.size, _EVERY)
    bands = [
        band._replace(windows=_coarsen(band.windows)) for band in bands_of(trials.bands, sparse)
    ]
    coarse = Spectrum(data.points, periods[sparse], bands, _DRIFT)
    coarse.compute("fast", runner)

    nominees = _nominees(coarse, count)
    # Each period near a nominee is refined at the transits of the nearest one.
    centres, near = _EVERY * nominees, np.zeros(periods.size, bool)
    near.put(centres[:, None] + _NEAR, True, mode="clip")
    chosen = np.flatnonzero(near)
    nearest = nominees[(centres[:-1] + centres[1:]).searchsorted(2 * chosen)]

    fine = Refinement(data.points, periods[chosen], bands_of(trials.bands, chosen))
    fine.compute_near(coarse.periods[nearest], coarse.boxes[nearest], count, runner)
    rows = fine.exact_peaks(count, runner)
    return peak_table(data, trials, chosen[rows], fine.boxes[rows], alarms)

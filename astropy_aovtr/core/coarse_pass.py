"""The best periods without a full spectrum: a coarse pass, then refinement of its peaks."""

import numpy as np
from astropy.table import QTable

from ..folding.runner import Runner
from ..folding.spectrum import Spectrum, bands_of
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


def _coarsen(windows: Windows) -> Windows:
    return Windows.for_durations(windows.widths * windows.step, _OVERSAMPLE, windows.likelihood)


def coarse_to_fine_peaks(data: Observations, trials: Trials, count: int, runner: Runner) -> QTable:
    """Tabulate the leading peaks of a search over durations."""
    periods = trials.periods
    sparse = np.arange(0, periods.size, _EVERY)
    bands = [
        band._replace(windows=_coarsen(band.windows)) for band in bands_of(trials.bands, sparse)
    ]
    coarse = Spectrum(data.points, periods[sparse], bands, _DRIFT)
    coarse.compute("fast", runner)

    height, leading = coarse.height(), coarse.peak_rows(2 * count)
    most = min(int(_MOST * height.size) + _EACH * count, height.size)
    promising = np.argpartition(height, -most)[-most:]
    promising = promising[height[promising] >= _MARGIN * height[leading[:count][-1]]]
    centres = sparse[np.append(promising, leading)]
    near = centres[:, None] + np.arange(1 - _EVERY, _EVERY)
    chosen = np.unique(near.clip(0, periods.size - 1))

    fine = Spectrum(data.points, periods[chosen], bands_of(trials.bands, chosen))
    fine.compute("cheapest", runner)
    fine.settle(count, runner)
    rows = fine.peak_rows(count)
    alarms = analytic_false_alarms(data, trials)
    return peak_table(data, trials, chosen[rows], fine.boxes[rows], alarms)

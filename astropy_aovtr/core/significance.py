"""Judge peaks against the light curve's own noise, and warn where white noise is a bad guess."""

import inspect
import warnings
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning

from ..statistics.empirical import EmpiricalFalseAlarms
from ..statistics.overlaps import Overlaps
from ..statistics.peak_events import Fold
from ..statistics.window_noise import Series, is_plainly_red
from .box import Box
from .observations import Observations, in_unit, plain

# A probability that a user would act on.
_SMALL = 0.01


def check_choice(false_alarms: str) -> str:
    """Return the method for a list of peaks, or refuse it."""
    if false_alarms not in ("analytic", "empirical"):
        raise ValueError(f"false_alarms must be 'analytic' or 'empirical'; got {false_alarms!r}")
    return false_alarms


def _series(data: Observations) -> Series:
    return Series(data.points.time, data.points.sums, data.points.weights)


def empirical_false_alarms(
    data: Observations, overlaps: Overlaps, box: Box
) -> EmpiricalFalseAlarms:
    """Prepare the empirical false-alarm probability at the period and duration of ``box``."""
    number = np.rint((data.time - box.centre) / box.period)
    # Every period this long, the paper's infinite one too, folds nothing.
    period = min(box.period, 2 * (data.time[-1] + box.duration))
    fold = Fold(period, box.duration, number, box.offset(data.time))
    return EmpiricalFalseAlarms(_series(data), fold, overlaps)


def _boxes(peaks: QTable, data: Observations) -> list[Box]:
    periods, durations = (in_unit(peaks[name], data.clock.unit) for name in ("period", "duration"))
    centres = data.clock.read("transit_time", peaks["transit_time"])
    return list(map(Box, periods, durations, centres))


def empirical_column(peaks: QTable, data: Observations, overlaps: Overlaps) -> np.ndarray:
    """Return the empirical probability of each listed peak, at its own period and duration."""
    return np.array(
        [
            empirical_false_alarms(data, overlaps, box).probability(np.asarray(theta))
            for box, theta in zip(_boxes(peaks, data), plain(peaks["theta"]), strict=True)
        ]
    )


def _callers_level() -> int:
    """Return the ``stacklevel`` at which a warning of the caller's points outside this package."""
    frame, level, package = inspect.currentframe(), 0, __name__.partition(".")[0] + "."
    while frame is not None and frame.f_globals.get("__name__", "").startswith(package):
        frame, level = frame.f_back, level + 1
    return level


def warn_unless_white(data: Observations, best: Box, probability: Any, argument: str) -> None:
    """Warn if an analytic probability is small, and the noise around the best peak is not white."""
    if np.any(probability <= _SMALL) and is_plainly_red(_series(data), best.duration, best.offset):
        warnings.warn(
            "the analytic false-alarm probability assumes white noise, and this light curve is "
            "plainly not white over the length of a transit, so a peak is far likelier to be noise "
            f"than it says; pass {argument}='empirical'",
            AstropyUserWarning,
            stacklevel=_callers_level(),
        )


def warn_of_peaks(peaks: QTable, data: Observations) -> None:
    """Warn as `warn_unless_white` does, for a table of peaks with analytic probabilities."""
    probability = plain(peaks["false_alarm_probability"])
    warn_unless_white(data, _boxes(peaks, data)[0], probability, "false_alarms")

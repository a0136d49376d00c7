"""Tell flux from magnitudes, and turn either into flux with a median of 1."""

from typing import Any, NamedTuple

import numpy as np

from ..statistics.robust import finite_median, group_medians, point_scatter, scatter
from .labels import Label

STELLAR = (3, 25)
"""The magnitudes of the stars that surveys measure."""
_FLUX_PER_MAGNITUDE = 0.4 * np.log(10)
# Values around 0 with no unit, and less scatter than this, are normalised flux less 1.
_RELATIVE_SCATTER = 0.05
# No photometry is this precise, so values that vary less are neither magnitudes nor flux less 1.
_FINEST = 1e-6
# The scatter of the best photometry from space.
_BEST = 1e-5
# Normalised flux less 1 has its median this near 0, even if it was divided by its maximum.
_NEAR_ZERO = 0.2
# Points in each step of the trend that is removed before dips are sought: more than a transit has.
_STEPS, _FEWEST_IN_STEP = 25, 30
_SIGNIFICANT = 4.0


class Relative(NamedTuple):
    """Flux with a median of 1 in each dataset."""

    flux: np.ndarray
    slope: Any
    """How much it changes for one unit of the source's values."""
    has_level: bool
    """False if its depths are in the source's own units."""
    note: str | None = None


def _scatter_is_under(limit: float, values: np.ndarray) -> bool:
    return bool(np.ptp(values) < limit or scatter(values) < limit)  # the range is far cheaper


def _without_outliers(values: np.ndarray) -> np.ndarray:
    """Return the median of each three neighbours."""
    if values.size < 3:
        return values
    before, own, after = values[:-2], values[1:-1], values[2:]
    return np.clip(own, np.minimum(before, after), np.maximum(before, after))


def _trend(values: np.ndarray) -> np.ndarray:
    """Return a line through the medians of long runs of points, which a transit does not bend."""
    width = min(max(values.size // _STEPS, _FEWEST_IN_STEP), values.size)
    steps = np.median(values[: values.size // width * width].reshape(-1, width), axis=1)
    return np.interp(np.arange(values.size), (np.arange(steps.size) + 0.5) * width, steps)


def _skew(values: np.ndarray) -> float:
    """Return the skewness in units of its error for Gaussian noise; about 0 if there is none."""
    centred = values - values.mean()
    variance = np.mean(centred**2)
    if not variance:
        return 0.0
    return float(np.mean(centred**2 * centred) / variance**1.5 * np.sqrt(values.size / 12))


def _fading(values: np.ndarray) -> float:
    """Return the evidence, in sigma, that the star is fainter where the values are higher.

    Flares and pulsations brighten faster than they fade. What is symmetric in time, and brief, is
    more often an eclipse than a brightening.
    """
    if values.size < 2 * _FEWEST_IN_STEP or not np.ptp(values):
        return 0.0
    smooth = _without_outliers((values - values[0]) / np.ptp(values))
    jumps = smooth[2:] - smooth[:-2]
    cubes = jumps**2 * jumps
    # Against their own scatter, so that one jump across a gap counts as one.
    sudden = cubes.sum() / (np.sqrt(np.sum(cubes**2)) or 1.0)  # norm would wake BLAS threads
    return -_SIGNIFICANT * sudden / 2 if abs(sudden) > 2 else _skew(smooth - _trend(smooth))


def _is_in_millimagnitudes(values: np.ndarray) -> bool:
    """Whether the values are rounded to three decimals, as surveys print magnitudes."""
    thousandths = 1000 * values[:: values.size // 200 + 1]
    return bool(np.all(np.abs(thousandths - np.round(thousandths)) < 2e-3))  # single precision


def decide_magnitudes(
    label: Label, known: bool | None, values: np.ndarray, level: float
) -> tuple[bool, str]:
    """Return whether values of median ``level`` are magnitudes, and on what evidence."""
    if label.unit_is_magnitude is not None:
        return label.unit_is_magnitude, "unit"
    if known is not None:
        return known, "name"
    stellar = STELLAR[0] < level < STELLAR[1] and _scatter_is_under(1.5, values)
    named = label.name_is_magnitude
    if named or (named is not None and not stellar):
        return named, "name"
    is_normalised = abs(level - 1) < 0.05 and _scatter_is_under(0.3, values)
    if level > 30 or is_normalised or _scatter_is_under(_FINEST, values):
        return False, "values"
    fading = _fading(values)
    if stellar and _is_in_millimagnitudes(values) and fading > -_SIGNIFICANT:
        return True, "values" if named is None else "guess"
    if level < -STELLAR[0]:  # as instrumental magnitudes are
        return True, "guess"
    usual = stellar and named is None
    return bool(fading > 0 if abs(fading) > _SIGNIFICANT else usual), "guess"


def _may_be_less_one(values: np.ndarray, level: float, label: Label) -> bool:
    """Whether small values with no unit vary by as much as their distance from 0."""
    is_small = label.unit_is_magnitude is None and level < _NEAR_ZERO
    return is_small and np.ptp(values) > level / 2 and not _scatter_is_under(_FINEST, values)


def _was_subtracted(values: np.ndarray, offset: np.ndarray, level: float, label: Label) -> bool:
    """Whether values with a positive median have had their level taken away, all the same."""
    if not _scatter_is_under(level / 2, offset):
        return True
    if _may_be_less_one(values, level, label):
        # Light is never negative. A stretch of flux less 1 may not be either, where a trend holds
        # it off 0. But few stars drift by a tenth of their light, or lose three quarters of it.
        drifts = np.ptp(_trend(offset)) > level / 10
        vanishes = _without_outliers(values).min() < level / 4 and point_scatter(values) > _BEST
        is_odd = label.name_is_magnitude is None and (drifts or vanishes)
        return bool(is_odd or np.count_nonzero(values < 0) >= 3)
    if label.unit_is_magnitude is not None or values.min() >= -level:
        return False
    # A cloud or a fault can take the light to 0, and noise a little further, but not for long.
    below = _without_outliers(values) < -level - 5 * point_scatter(offset)
    return bool(below.mean() > 0.005)


def relative_flux(
    values: np.ndarray,
    median: float,
    group: np.ndarray,
    magnitudes: bool,
    label: Label,
    fraction: float | None,
) -> Relative:
    """Normalise each dataset; ``fraction`` is the size of a relative unit such as ppm."""
    level: Any = median
    if group.any():
        level = group_medians(values, group, group.max() + 1)[group]
        median = finite_median(level)
    offset, sign = values - level, -1 if magnitudes else 1
    if magnitudes and _scatter_is_under(3 / (fraction or 1), offset):
        slope = _FLUX_PER_MAGNITUDE * (fraction or 1)
        flux = np.exp(np.clip(-slope * offset, -20, 20))
        return Relative(flux, slope * flux, True)
    if fraction and median * fraction < 0.5:  # and not around 100%
        return Relative(1 + sign * fraction * offset, fraction, True)
    if np.min(level) > 0 and not _was_subtracted(values, offset, median, label):
        note = f"the values were divided by {median:.2g}; if they are flux less 1, add 1"
        unsure = _may_be_less_one(values, median, label)
        return Relative(1 + sign * offset / level, 1 / level, True, note if unsure else None)
    is_relative = label.unit_is_magnitude is None and not _scatter_is_under(_FINEST, offset)
    is_relative = is_relative and _scatter_is_under(_RELATIVE_SCATTER, offset)
    note = "the values are near 0, and were taken for normalised flux less 1"
    return Relative(1 + sign * offset, 1.0, is_relative, note if is_relative else None)

"""One box of given period, duration and epoch: its mask, its model and BLS's statistics."""

from typing import Any, NamedTuple

import numpy as np

from .observations import Observations, attach


class Box(NamedTuple):
    """A box in the plain time of `Observations`."""

    period: float
    duration: float
    centre: float

    def offset(self, time: np.ndarray) -> np.ndarray:
        """Return the time from the nearest mid-transit."""
        elapsed = time - self.centre
        if np.isinf(self.period):
            return elapsed
        with np.errstate(invalid="ignore"):
            return elapsed - self.period * np.rint(elapsed / self.period)

    def covers(self, time: np.ndarray) -> np.ndarray:
        """Tell which times are in transit; a missing time is not."""
        return np.abs(self.offset(time)) < self.duration / 2


def _level(data: Observations, chosen: np.ndarray) -> float:
    """Return the weighted mean residual of some points; that of none is that of all."""
    if not chosen.any():
        return 0.0
    return float(np.average(data.residual[chosen], weights=data.weight[chosen]))


def levels(data: Observations, box: Box) -> tuple[float, float]:
    """Return ``y`` in and out of transit; they are equal if the box holds no points, or all."""
    inside = box.covers(data.time)
    scale = data.sign * data.spread
    return data.mean + scale * _level(data, inside), data.mean + scale * _level(data, ~inside)


def model(data: Observations, box: Box, time: np.ndarray) -> Any:
    """Return the two-level fit at ``time``."""
    return attach(np.where(box.covers(time), *levels(data, box)), data.y_unit)


def _depth(data: Observations, inside: np.ndarray, outside: np.ndarray) -> tuple[Any, Any]:
    depth, error = 0.0, np.inf
    if inside.any() and outside.any():
        depth = data.spread * (_level(data, outside) - _level(data, inside))
        error = data.mean_error * np.sqrt(sum(1 / data.weight[m].sum() for m in (inside, outside)))
    unit = 1 if data.depth_unit is None else data.depth_unit
    return depth * unit, error * unit


def statistics(data: Observations, box: Box) -> dict[str, Any]:
    """Return what ``BoxLeastSquares.compute_stats`` does."""
    time, weight, residual = data.time, data.weight, data.residual
    inside = box.covers(time)
    number = np.rint((time - box.centre) / box.period).astype(np.int64)
    secondary = box._replace(centre=box.centre + box.period / 2).covers(time)
    halved = box._replace(period=box.period / 2).covers(time)

    # Misfits are in units of the total χ².
    half_chi2 = 0.5 * (data.spread / data.mean_error) ** 2
    flat_misfit = weight * (residual - _level(data, ~inside)) ** 2
    box_misfit = np.where(inside, weight * (residual - _level(data, inside)) ** 2, flat_misfit)
    angle = 2 * np.pi * time / box.period
    design = np.column_stack([np.ones_like(time), np.cos(angle), np.sin(angle)])
    root = np.sqrt(weight)
    wave = np.linalg.lstsq(design * root[:, None], residual * root, rcond=None)[0]
    wave_misfit = np.sum(weight * (residual - design @ wave) ** 2)

    first = number[inside].min() if inside.any() else 0
    counts = np.bincount(number[inside] - first)
    gains = np.bincount(number[inside] - first, (flat_misfit - box_misfit)[inside])
    likelihood_unit = 1 if data.has_errors or data.depth_unit is None else data.likelihood_unit
    depth_unit = 1 if data.depth_unit is None else data.depth_unit
    return {
        "transit_times": data.clock.write(
            box.centre + box.period * (first + np.arange(counts.size))
        ),
        "per_transit_count": counts,
        "per_transit_log_likelihood": half_chi2 * gains * likelihood_unit,
        "depth": _depth(data, inside, ~inside),
        "depth_phased": _depth(data, secondary, ~inside & ~secondary),
        "depth_half": _depth(data, halved, ~halved),
        "depth_odd": _depth(data, inside & (number % 2 == 1), ~inside),
        "depth_even": _depth(data, inside & (number % 2 == 0), ~inside),
        "harmonic_amplitude": data.spread * np.hypot(*wave[1:]) * depth_unit,
        "harmonic_delta_log_likelihood": half_chi2
        * (box_misfit.sum() - wave_misfit)
        * likelihood_unit,
    }

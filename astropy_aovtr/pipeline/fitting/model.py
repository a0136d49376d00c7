"""The transit model: a dark disc on a limb-darkened star, integrated over each exposure."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...kernels.transits.limb_darkening import BY_TIME, DIP, dip_and_slopes
from ...utilities.trapezoid import Transit
from ..detection.events import DEPTH_SPREAD
from ..noise.light_curve import Points
from ..noise.residuals import Subtracted
from ..target import Target
from .transit_shape import PERIOD, TIME, OrbitWithSlopes, clear_of_limb, shape_of

DEPTH_RANGE = (1e-7, 1e3)  # above 1 are total eclipses by ever larger discs
WIDEST = 0.45  # of the period
_SAMPLES_PER_INGRESS, _MOST_SAMPLES = 3, 16  # of an exposure


class TransitTimes(NamedTuple):
    """How late some transits came; the others are taken to be as late as their neighbours."""

    time: np.ndarray
    """Ascending, by the ephemeris."""
    late: np.ndarray
    trials: float = 0.0
    """Twice the log of the number of sets of times that were tried; 0 if they were given."""


@dataclass(frozen=True, eq=False)
class TransitModel:
    """The transits of one body."""

    values: np.ndarray
    """The parameters, as `transit_shape` lists them."""
    light: np.ndarray
    """For each instrument, the star's share of the flux."""
    mean_light: float
    variations: TransitTimes | None = None
    error: float = DEPTH_SPREAD
    """The share by which a real transit may differ from it."""

    @classmethod
    def like(cls, transit: Transit, target: Target, dilution: np.ndarray) -> "TransitModel":
        """Return about the same dip as a trapezoid, by a body that crosses near the centre."""
        # Where the flux has no level, the shape is that of a giant planet at any depth.
        light = (1 - dilution) * (1 if target.has_level else 100 * max(transit.depth, 1e-300))
        depth = np.clip(transit.depth / light.mean(), *DEPTH_RANGE)
        width, (u1, u2) = min(transit.duration, WIDEST * transit.period), target.star.limb_darkening
        logs = math.log(depth), math.log(width)
        values = np.array(
            [
                transit.transit_time,
                transit.period,
                *logs,
                u1 + u2,
                u2,
                min(clear_of_limb(depth), 1) / 3,
            ]
        )
        return cls(values, light, light.mean())

    @cached_property
    def shape(self) -> OrbitWithSlopes:
        """The orbit and the limb darkening."""
        return shape_of(self.values)

    @cached_property
    def outline(self) -> Transit:
        """The trapezoid of the same ephemeris, contacts, and depth as it is seen."""
        time, period, _, log_width = self.values[:4].tolist()
        width, depth = math.exp(log_width), self.shape.depth * self.mean_light
        return Transit(period, time, width, depth, self.shape.orbit.total_duration / width - 1)

    def moved(self, period: float, time: float) -> "TransitModel":
        """Return the same transit on another ephemeris."""
        values = self.values.copy()
        values[[PERIOD, TIME]] = period, time
        return replace(self, values=values)

    def folded(self) -> "TransitModel":
        """Return it as a fold shows it: every transit on time, and all instruments as one."""
        return replace(self, light=np.array([self.mean_light]), variations=None)

    def late(self, times: np.ndarray) -> np.ndarray:
        """Return how late the transits are that the ephemeris puts at these times."""
        return np.interp(times, *self.variations[:2]) if self.variations else np.zeros(times.shape)

    @property
    def trials(self) -> float:
        """What the freedom of its times costs, in χ²."""
        return self.variations.trials if self.variations else 0.0

    def on_time(self, t: np.ndarray) -> np.ndarray:
        """Return the times as if every transit had come by the ephemeris."""
        return t - self.late(t - self.outline.offsets(t)) if self.variations else t

    def samples(self, exposure: float) -> int:
        """Return how many samples of an exposure are enough."""
        blur = exposure / (self.outline.duration * min(math.sqrt(self.shape.depth), 1))
        return min(int(_SAMPLES_PER_INGRESS * blur + 1.7), _MOST_SAMPLES)

    def templates(self, t: np.ndarray, exposure: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return the change of flux, and its derivative by the time of transit."""
        t, outline, out = self.on_time(t), self.outline, np.zeros((2, t.size))
        offset = outline.offsets(t)
        near = np.flatnonzero(2 * np.abs(offset) < self.shape.orbit.total_duration + exposure)
        samples = self.samples(exposure[near].max(initial=0))
        rows = dip_and_slopes(t[near], *self.shape[:2], exposure[near], samples)[[DIP, BY_TIME]]
        out[:, near] = rows * self.light[group[near]]
        return out

    def at(self, points: Points) -> np.ndarray:
        """Return `templates` at these points."""
        return self.templates(points.t, points.exposure, points.group)

    def subtracted(self, points: Points) -> Subtracted:
        """Return the model at the points, with the error that keeps what it leaves from showing.

        Real transits differ from one another. So each point in or next to one gets the variance
        with which a transit of that difference has an S/N of 1.
        """
        t, outline = self.on_time(points.t), self.outline
        wide = outline._replace(duration=max(outline.duration, points.exposure.max()))
        reach = self.shape.orbit.total_duration + points.exposure
        rows = np.flatnonzero(wide.covers(t) | (2 * np.abs(outline.offsets(t)) < reach))
        change = self.templates(points.t[rows], points.exposure[rows], points.group[rows])[0]
        index = np.unique(outline.epochs(t[rows]), return_inverse=True)[1]
        squares = np.bincount(index, np.maximum(change**2, outline.depth**2 / 4))
        return Subtracted(rows, change, self.error**2 * squares[index] * outline.covers(t[rows]))

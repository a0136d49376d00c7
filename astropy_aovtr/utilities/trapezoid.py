"""The periodic trapezoid, which describes a transit of any shape well enough to find it."""

from typing import NamedTuple

import numpy as np


class Transit(NamedTuple):
    """A periodic trapezoid; ``duration`` is its width at half depth."""

    period: float
    transit_time: float
    duration: float
    depth: float = 1.0
    ingress: float = 0.0
    """The time from first to second contact, as a fraction of the duration."""

    def epochs(self, t: np.ndarray) -> np.ndarray:
        """Return the number of the nearest transit."""
        return np.rint((t - self.transit_time) / self.period)

    def offsets(self, t: np.ndarray) -> np.ndarray:
        """Return the time from the nearest transit's middle."""
        return t - self.transit_time - self.period * self.epochs(t)

    def shape(self, t: np.ndarray) -> np.ndarray:
        """Return the dip at unit depth."""
        inside = 0.5 - np.abs(self.offsets(t)) / self.duration
        return np.clip(inside / max(self.ingress, 1e-9) + 0.5, 0, 1)

    def model(self, t: np.ndarray) -> np.ndarray:
        """Return the change of relative flux."""
        return -self.depth * self.shape(t)

    def covers(self, t: np.ndarray) -> np.ndarray:
        """Return the points in transit, with a margin for the errors of the ephemeris."""
        reach = self.duration * (0.75 + self.ingress / 2)
        return np.abs(self.offsets(t)) < min(reach, 0.22 * self.period)

"""What kind of survey took the data, as far as the times tell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

SIDEREAL_DAY = 0.99726957
# A pause this long ends a night.
NIGHT_GAP = 0.3
# After these gaps the level may have jumped: a downlink in space, a season on the ground.
_SPACE_GAP, _SEASON_GAP = 0.5, 50.0


def runs(t: np.ndarray, gap: float) -> np.ndarray:
    """Return the index at which each run of sorted times between gaps begins, then the size."""
    return np.concatenate([[0], np.flatnonzero(np.diff(t) > gap) + 1, [t.size]])


def labels(edges: np.ndarray) -> np.ndarray:
    """Return, for each point, the number of the run that holds it."""
    return np.repeat(np.arange(edges.size - 1), np.diff(edges))


def cadence_of(t: np.ndarray) -> float:
    """Return the usual step between sorted times."""
    steps = np.diff(t)[:: t.size // 1000 | 1]
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def near_day(period: Any, baseline: float, longest: int = 3) -> Any:
    """Tell whether a period is near a sixth to a half of a day, or up to ``longest`` whole days."""
    day = (1 + SIDEREAL_DAY) / 2
    ratio = np.where(
        period < day, 1 / np.clip(np.rint(day / period), 1, 6), np.clip(np.rint(period), 1, longest)
    )
    # The seasons shift a daily pattern by a cycle a year, either way.
    tolerance = 2 * (1 - SIDEREAL_DAY) + np.minimum(0.25 * period / baseline, 0.01)
    return np.abs(period / ratio - day) < tolerance


@dataclass(frozen=True)
class Sampling:
    """The pattern of the observations."""

    nightly: bool
    """True if most points lie in stretches shorter than a day and a half, of three or more."""
    cadence: float
    baseline: float
    coverage: float
    """The days spent observing, without the gaps."""

    @classmethod
    def of(cls, t: np.ndarray) -> "Sampling":
        """Describe sorted times."""
        edges = runs(t, NIGHT_GAP)
        lengths = t[edges[1:] - 1] - t[edges[:-1]]
        nightly = np.diff(edges)[lengths < 1.5].sum() > t.size / 2 and lengths.size > 2
        return cls(bool(nightly), cadence_of(t), t[-1] - t[0], lengths.sum())

    def stretches(self, t: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return the edges of the stretches whose trends are independent of one another."""
        edges = runs(t, _SEASON_GAP if self.nightly else _SPACE_GAP)
        if self.nightly or not group.any():
            return edges
        first = np.unique(group, return_index=True)[1]
        last = t.size - np.unique(group[::-1], return_index=True)[1]
        changes = np.setdiff1d(np.append(first, last), edges)
        # Two products of one sector begin and end minutes apart, which is one change.
        for change in changes:
            near = t[np.minimum(edges, t.size - 1)], t[edges[1:] - 1]
            if np.abs(np.concatenate(near) - t[change]).min() > NIGHT_GAP:
                edges = np.union1d(edges, change)
        return edges

    def at_same_hour(self, period: Any) -> Any:
        """Tell whether nightly systematics would repeat with this period."""
        return self.nightly and near_day(period, self.baseline, longest=1)

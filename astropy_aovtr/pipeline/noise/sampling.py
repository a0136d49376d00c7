"""Split a light curve into datasets, and tell from their times what kind each is."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

SIDEREAL_DAY = 0.99726957
NIGHT_GAP = 0.3  # days; a pause this long ends a night
DOWNLINK_GAP, SEASON_GAP = 0.5, 50.0  # after these, the level may have changed
# Data are continuous if they run for this many days without a night's gap, at this cadence or less.
LONG_RUN, _SLOWEST_CADENCE = 1.5, 0.05
# One model of the noise serves a TESS sector or a Kepler quarter, and spans no longer a gap.
_DATASET_POINTS, _DATASET_GAP = 2500, 10.0
WIDEST_BIN = 10 / 1440


def runs(t: np.ndarray, gap: float) -> np.ndarray:
    """Return the index at which each run of sorted times between gaps begins, then the size."""
    return np.concatenate([[0], np.flatnonzero(np.diff(t) > gap) + 1, [t.size]])


def labels(edges: np.ndarray) -> np.ndarray:
    """Return, for each point, the number of the run that holds it."""
    return np.repeat(np.arange(edges.size - 1), np.diff(edges))


def sample(values: np.ndarray, count: int = 1000) -> np.ndarray:
    """Return about so many of the values, evenly spaced: enough for a median or a scatter."""
    return values[:: values.size // count | 1]


def cadence_of(t: np.ndarray) -> float:
    """Return the usual step between sorted times."""
    steps = sample(np.diff(t))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def exposure_of(t: np.ndarray) -> float:
    """Return the cadence if one exposure follows another without a break, and else 0."""
    cadence, steps = cadence_of(t), sample(np.diff(t))
    if not 0 < cadence < _SLOWEST_CADENCE:
        return 0.0
    return cadence if np.median(np.abs(steps[steps > 0] / cadence - 1)) < 0.02 else 0.0


def near_day(period: Any, baseline: float, longest: int = 3) -> Any:
    """Tell whether a period is near a sixth to a half of a day, or up to ``longest`` whole days."""
    day = (1 + SIDEREAL_DAY) / 2
    ratio = np.where(
        period < day, 1 / np.clip(np.rint(day / period), 1, 6), np.clip(np.rint(period), 1, longest)
    )
    # The seasons shift a daily pattern by a cycle a year, either way.
    tolerance = 2 * (1 - SIDEREAL_DAY) + np.minimum(period / baseline / 4, 0.01)
    return np.abs(period / ratio - day) < tolerance


class Dataset(NamedTuple):
    """The points that share an instrument, a cadence and so a model of the noise."""

    rows: np.ndarray
    """Their places in the light curve, in time order."""
    nightly: bool
    """True for nights, or snapshots hours apart; false for continuous data."""
    cadence: float


def _run_lengths(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the days and the number of points in each run."""
    edges = runs(t, NIGHT_GAP)
    return t[edges[1:] - 1] - t[edges[:-1]], np.diff(edges)


def _is_continuous(t: np.ndarray) -> bool:
    days, points = _run_lengths(t)
    return 2 * points[days >= LONG_RUN].sum() >= t.size and cadence_of(t) < _SLOWEST_CADENCE


def _pieces(t: np.ndarray, group: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """Cut continuous data at a gap where the cadence changes, or a dataset is full."""

    def cadence(rows: slice) -> float:  # of the slowest of any overlapping products
        return max(cadence_of(t[rows][group[rows] == each]) for each in np.unique(group[rows]))

    edges = runs(t, DOWNLINK_GAP)
    start, usual = 0, cadence(slice(edges[1]))
    for edge, stop in pairwise(edges[1:]):
        own = cadence(slice(edge, stop)) or usual
        full = t[edge - 1] - t[start] > _DATASET_POINTS * max(usual, WIDEST_BIN)
        if (full and t[-1] - t[edge] > LONG_RUN) or not np.isclose(own, usual, rtol=0.1):
            yield start, edge, usual
            start, usual = edge, own
    yield start, t.size, usual


def _split(t: np.ndarray, group: np.ndarray, rows: np.ndarray) -> list[Dataset]:
    """Return the continuous datasets among the rows of one instrument, and one of all the rest."""
    datasets, rest = [], np.ones(rows.size, bool)
    for first, last in pairwise(runs(t[rows], _DATASET_GAP)):
        visit = rows[first:last]
        if not _is_continuous(t[visit]):
            continue
        for start, stop, cadence in _pieces(t[visit], group[visit]):
            if t[visit[stop - 1]] - t[visit[start]] >= LONG_RUN:
                datasets.append(Dataset(visit[start:stop], False, cadence))
                rest[first + start : first + stop] = False
    return datasets + [Dataset(rows[rest], True, cadence_of(t[rows[rest]]))] * bool(rest.any())


def split_datasets(t: np.ndarray, group: np.ndarray) -> list[Dataset]:
    """Return the datasets of sorted times, by their first times; ``group`` labels instruments."""
    order = np.argsort(group, kind="stable")
    instruments = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    found = [each for rows in instruments for each in _split(t, group, rows)]
    datasets = [each for each in found if each.nightly]
    # Continuous data that overlap are products of the same photons, and so share their noise.
    overlapping: list[list[Dataset]] = []
    for each in sorted((each for each in found if not each.nightly), key=lambda d: d.rows[0]):
        if overlapping and each.rows[0] < max(other.rows[-1] for other in overlapping[-1]):
            overlapping[-1].append(each)
        else:
            overlapping.append([each])
    for parts in overlapping:
        rows = np.sort(np.concatenate([each.rows for each in parts]), kind="stable")
        datasets += _split(t, group, rows) if parts[1:] else parts
    return sorted(datasets, key=lambda each: each.rows[0])


class Sampling(NamedTuple):
    """The pattern of all the observations together."""

    nightly: bool
    """True if three nights or more make up most of the time that was observed."""
    baseline: float
    coverage: float
    """The days spent observing, without the gaps."""

    @classmethod
    def of(cls, t: np.ndarray, datasets: Sequence[Dataset]) -> "Sampling":
        """Describe sorted times."""
        days = _run_lengths(t)[0]
        continuous = sum(_run_lengths(t[d.rows])[0].sum() for d in datasets if not d.nightly)
        nightly = 2 * continuous <= days.sum() and (days.size > 2 or days.max() > LONG_RUN)
        return cls(bool(nightly), t[-1] - t[0], days.sum())

    def at_same_hour(self, period: Any) -> Any:
        """Tell whether nightly systematics would repeat with this period."""
        return self.nightly & near_day(period, self.baseline, longest=1)

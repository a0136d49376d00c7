"""The trend of a light curve: a slow spline, zero points, hour angle and sinusoids."""

from typing import NamedTuple

import numpy as np

from .photometry import Photometry
from .robust import scatter
from .sampling import SIDEREAL_DAY, Sampling
from .sinusoids import Sinusoid, better_box, strongest_frequency
from .spline import Spline, choose_spline, fit_robustly, trust

# Periods in days at which the spline may stop following the data. The shortest are still
# longer than a transit or, from the ground, than several nights.
_SPACE_SCALES = 0.5 * 1.6 ** np.arange(8)[::-1]
_GROUND_SCALES = 6.0 * 2.0 ** np.arange(8)[::-1]
_SPACE_PILOT, _GROUND_PILOT = 1.5, 40.0
_SIDEREAL_HARMONICS = 3
_MOST_SINUSOIDS = 16
_MOST_SETS = 16


class Trend(NamedTuple):
    """A fitted trend."""

    values: np.ndarray
    spline: Spline
    sinusoids: list[Sinusoid]
    hour_angle: bool


class _Regression:
    """Linear terms, added while they earn their keep, beside a pilot spline."""

    def __init__(self, t: np.ndarray, y: np.ndarray, weight: np.ndarray, spline: Spline) -> None:
        self.t, self.y, self.spline, self.plain_weight = t, y, spline, weight
        self.fitted = np.zeros(t.size)
        self._factor = trust(t, y - np.median(y), weight)
        self.reweigh()

    def reweigh(self) -> None:
        rest = self.y - self.fitted
        self._factor = fit_robustly(self.t, rest, self.plain_weight, self.spline, self._factor)
        self.weight = self.plain_weight * self._factor
        self.residual = rest - self.spline(rest)

    def add_best(self, *designs: list[np.ndarray]) -> np.ndarray | None:
        """Fit the design with the best information criterion, if any beats doing nothing."""
        variance = scatter(self.residual * np.sqrt(self.plain_weight)) ** 2
        best, chosen = 0.0, None
        for design in designs:
            rough = np.array([column - self.spline(column) for column in design])
            sums = rough @ (self.weight * self.residual)
            # The ridge keeps a term that the spline all but absorbs from growing without bound.
            ridge = np.diag([1e-4 * (self.weight @ column**2) for column in design])
            solution = np.linalg.lstsq(rough * self.weight @ rough.T + ridge, sums, rcond=1e-10)[0]
            gain = solution @ sums - variance * len(design) * np.log(self.t.size)
            if gain > best:
                best, chosen = gain, (solution @ np.array(design), solution @ rough)
        if chosen is None:
            return None
        self.fitted += chosen[0]
        self.residual -= chosen[1]
        return chosen[0]


def _waves(t: np.ndarray, frequency: float) -> list[np.ndarray]:
    return [np.cos(2 * np.pi * frequency * t), np.sin(2 * np.pi * frequency * t)]


def _members(labels: np.ndarray, fewest: int) -> list[np.ndarray]:
    """Return an indicator for each of the largest sets."""
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_SETS]
    return [(labels == label).astype(float) for label in largest if sizes[label] >= fewest]


def _remove_hour_angle(fit: _Regression, group: np.ndarray, season: np.ndarray) -> bool:
    """Fit smooth functions of sidereal phase: for all points, each camera and each season."""
    waves = [
        wave for k in range(1, _SIDEREAL_HARMONICS + 1) for wave in _waves(fit.t, k / SIDEREAL_DAY)
    ]
    found = False
    sets = [part for labels in (group, season) if labels.any() for part in _members(labels, 100)]
    for member in (np.ones(fit.t.size), *sets):
        centred = [member * (wave - np.average(wave, weights=member)) for wave in waves]
        found |= fit.add_best(centred[:2], centred[:4], centred) is not None
    return found


def _remove_sinusoids(fit: _Regression, sampling: Sampling, season: np.ndarray) -> list[Sinusoid]:
    t = fit.t
    found = []
    spared = np.zeros(t.size, bool)
    ramp = (t - t.mean()) / sampling.baseline
    seasons = _members(season, 50) if sampling.nightly and season.any() else []
    for _ in range(_MOST_SINUSOIDS):
        weight = fit.weight * np.where(spared, 1e-6, 1)
        residual = fit.residual - np.average(fit.residual, weights=weight)
        frequency = strongest_frequency(t, residual, weight, sampling, fit.spline.scale)
        if frequency is None:
            break
        if (transit := better_box(t, residual, weight, frequency)) is not None:
            if spared.any():
                break
            spared = transit
            continue
        waves = _waves(t, frequency)
        # Spots drift in phase and strength, slowly in a sector and wholly between seasons.
        designs = [waves, waves + [ramp * wave for wave in waves]]
        if seasons:
            designs.append([member * wave for member in seasons for wave in waves])
        fit.weight = weight
        if (wave := fit.add_best(*designs)) is None:
            break
        found.append(Sinusoid(1 / frequency, np.sqrt(2) * wave.std()))
        fit.reweigh()
    return found


def fit_trend(data: Photometry, y: np.ndarray, weight: np.ndarray, sampling: Sampling) -> Trend:
    """Fit everything in ``y`` that is neither noise nor shaped like a transit."""
    t = data.t
    segment = sampling.segments(t, data.group)
    order, pilot, scales = (
        (2, _GROUND_PILOT, _GROUND_SCALES) if sampling.nightly else (3, _SPACE_PILOT, _SPACE_SCALES)
    )
    fit = _Regression(t, y, weight, Spline(t, segment, pilot, order))
    if np.count_nonzero(np.diff(data.group)) > 2 * data.group.max():
        fit.add_best(_members(data.group, 1))
        fit.reweigh()
    sinusoids = []
    hour_angle = sampling.nightly and _remove_hour_angle(fit, data.group, segment)
    sinusoids = _remove_sinusoids(fit, sampling, segment)
    if sampling.nightly and sinusoids:  # each fit was disturbed by what the other removes
        hour_angle |= _remove_hour_angle(fit, data.group, segment)
    rest = y - fit.fitted
    splines = [Spline(t, segment, scale, order) for scale in scales]
    spline = choose_spline(t, rest, weight, splines, sampling.blocks(t, 0.25))
    return Trend(fit.fitted + spline(rest), spline, sinusoids, hour_angle)

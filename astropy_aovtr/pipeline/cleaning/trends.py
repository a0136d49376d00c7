"""The trend of a light curve: a slow spline, zero points, hour angle and sinusoids."""

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

import numpy as np

from ...statistics.robust import group_medians, scatter
from ...utilities.products import dot, gram
from ..reading.photometry import Photometry
from .sampling import SEASON_GAP, SIDEREAL_DAY, Sampling, runs
from .sinusoids import Sinusoid, better_box, strongest_frequency, waves
from .spline import Spline, TransitShield, choose_spline

# Periods in days at which the spline may stop following the data. The shortest are still
# longer than a transit or, from the ground, than several nights.
_SPACE_SCALES = 0.5 * 1.6 ** np.arange(8)[::-1]
_GROUND_SCALES = 6.0 * 2.0 ** np.arange(5)[::-1]
# Sinusoids are sought below these periods, in turn: rotation first, then what it hid.
_SPACE_PILOTS, _GROUND_PILOTS = [3.0, 1.2], [40.0]
_SIDEREAL_HARMONICS = 6
_MOST_SINUSOIDS, _MOST_HARMONICS = 12, 8
_MOST_SETS = 16


class Trend(NamedTuple):
    """A fitted trend."""

    values: np.ndarray
    spline: Spline
    sinusoids: list[Sinusoid]
    hour_angle: bool
    conditions: bool


class _Term(NamedTuple):
    values: np.ndarray
    freedom: float


class _Regression:
    """Terms that are added while they earn their keep, beside a pilot spline."""

    def __init__(
        self, t: np.ndarray, y: np.ndarray, weight: np.ndarray, spline: Spline, guard: TransitShield
    ) -> None:
        self.t, self.y, self.spline, self.plain_weight = t, y, spline, weight
        self.fitted = np.zeros(t.size)
        self._guard = guard
        self.reweigh()

    def reweigh(self) -> None:
        rest = self.y - self.fitted
        self._guard.watch(rest)
        self.weight = self._guard.weigh(self.spline)
        self.residual = rest - self.spline(rest)

    def linear_term(self, design: list[np.ndarray]) -> _Term:
        """Fit a sum of columns."""
        rough = np.array([column - self.spline(column) for column in design])
        sums = dot(rough, self.weight * self.residual)
        # The ridge keeps a term that the spline all but absorbs from growing without bound.
        ridge = np.diag([1e-4 * dot(self.weight, column**2) for column in design])
        solution = np.linalg.lstsq(gram(rough, self.weight) + ridge, sums, rcond=1e-10)[0]
        return _Term(dot(np.transpose(design), solution), len(design))

    def modulated_term(self, frequency: float, envelope: Spline) -> _Term:
        """Fit a sinusoid whose amplitude and phase wander as slowly as ``envelope``."""
        basis = [np.where(wave == 0, 1e-9, wave) for wave in waves(self.t, frequency)]
        smoothers = [copy(envelope).weigh(self.weight * wave**2) for wave in basis]
        values, residual = np.zeros(self.t.size), self.residual
        for _ in range(3):
            for wave, smoother in zip(basis, smoothers, strict=True):
                part = wave * smoother(residual / wave)
                values += part
                residual = residual - part + self.spline(part)
        return _Term(values, 2 * envelope.freedom)

    def add_best(self, terms: Iterable[_Term]) -> np.ndarray | None:
        """Add the term with the best information criterion, if any beats doing nothing."""
        price = scatter(self.residual * np.sqrt(self.plain_weight)) ** 2 * np.log(self.t.size)
        best, chosen = dot(self.weight, self.residual**2), None
        for values, freedom in terms:
            residual = self.residual - values + self.spline(values)
            if (cost := dot(self.weight, residual**2) + price * freedom) < best:
                best, chosen = cost, (values, residual)
        if chosen is None:
            return None
        self.fitted += chosen[0]
        self.residual = chosen[1]
        return chosen[0]

    def add_columns(self, *designs: list[np.ndarray]) -> bool:
        """Add the best of several sums of columns; return whether any helped."""
        return self.add_best(map(self.linear_term, designs)) is not None


def _members(labels: np.ndarray, fewest: int) -> list[np.ndarray]:
    """Return an indicator for each of the largest sets."""
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_SETS]
    return [(labels == label).astype(float) for label in largest if sizes[label] >= fewest]


def _remove_hour_angle(fit: _Regression, group: np.ndarray, season: np.ndarray) -> bool:
    """Fit smooth functions of sidereal phase: for all points, each camera and each season."""
    basis = [
        wave for k in range(1, _SIDEREAL_HARMONICS + 1) for wave in waves(fit.t, k / SIDEREAL_DAY)
    ]
    found = False
    sets = [part for labels in (group, season) if labels.any() for part in _members(labels, 100)]
    for member in (np.ones(fit.t.size), *sets):
        used = basis if member.all() else basis[:4]
        centred = [member * (wave - np.average(wave, weights=member)) for wave in used]
        found |= fit.add_columns(*(centred[:n] for n in (2, 4, 6, 12) if n <= len(used)))
    # Twilight and the warmth of the dome follow the Sun instead.
    solar = waves(fit.t, 1.0) + waves(fit.t, 2.0)
    return fit.add_columns(solar[:2] + basis[:2], solar + basis[:4]) or found


def _remove_conditions(fit: _Regression, data: Photometry) -> bool:
    """Fit a term in the stated error, which stands in for seeing, cloud and moonlight."""
    if data.error is None:
        return False
    level = np.log(data.error)
    level -= group_medians(level, data.group, data.group.max() + 1)[data.group]
    # Errors that merely follow the star's own brightness would take the transits with them.
    if level.std() < 10 * max(
        np.sqrt(np.average(fit.residual**2, weights=fit.plain_weight)), 0.003
    ):
        return False
    return fit.add_columns([np.clip(level, -1, 1)])


def _remove_sinusoid(
    fit: _Regression, frequency: float, envelopes: list[Spline]
) -> Sinusoid | None:
    basis = waves(fit.t, frequency)
    ramp = (fit.t - fit.t.mean()) / np.ptp(fit.t)
    terms = [fit.linear_term(basis), fit.linear_term(basis + [ramp * wave for wave in basis])]
    terms += [fit.modulated_term(frequency, envelope) for envelope in envelopes]
    values = fit.add_best(terms)
    return None if values is None else Sinusoid(1 / frequency, np.sqrt(2) * values.std())


def _remove_sinusoids(fit: _Regression, sampling: Sampling, season: np.ndarray) -> list[Sinusoid]:
    """Remove pulsations and rotation, with their harmonics."""
    t = fit.t
    found: list[Sinusoid] = []
    spared = np.zeros(t.size, bool)
    for _ in range(_MOST_SINUSOIDS):
        fit.weight = weight = fit.weight * np.where(spared, 1e-6, 1)
        residual = fit.residual - np.average(fit.residual, weights=weight)
        frequency = strongest_frequency(t, residual, weight, sampling, fit.spline.scale)
        if frequency is None:
            break
        if (transit := better_box(t, residual, weight, frequency)) is not None:
            if spared.any():
                break
            spared = transit
            continue
        # Spots come and go within some turns of the star; a few nights could not show that.
        shortest = max(5 / frequency, 40.0 if sampling.nightly else 5.0)
        envelopes = [Spline(t, season, scale, 2) for scale in (4 * shortest, shortest)]
        if (fundamental := _remove_sinusoid(fit, frequency, envelopes)) is None:
            break
        found.append(fundamental)
        for harmonic in range(2, _MOST_HARMONICS + 1):
            # Beside a far larger variation, a dip at the same period is the shape of the spots.
            box = better_box(t, fit.residual, weight, harmonic * frequency)
            depth = 0.0 if box is None else np.average(fit.residual[box], weights=weight[box])
            if abs(depth) > fundamental.amplitude / 2:
                break
            if _remove_sinusoid(fit, harmonic * frequency, envelopes) is None and harmonic > 2:
                break
        fit.reweigh()
    return found


def fit_trend(data: Photometry, y: np.ndarray, weight: np.ndarray, sampling: Sampling) -> Trend:
    """Fit everything in ``y`` that is neither noise nor shaped like a transit."""
    t = data.t
    segment = sampling.segments(t, data.group)
    order, pilots, scales = 3, _SPACE_PILOTS, _SPACE_SCALES
    if sampling.nightly:
        order, pilots, scales = 2, _GROUND_PILOTS, _GROUND_SCALES
    guard = TransitShield(t, y, weight, Spline(t, segment, 0.7 * scales[-1], order))
    fit = _Regression(t, y, weight, Spline(t, segment, pilots[0], order), guard)
    if np.count_nonzero(np.diff(data.group)) > 2 * data.group.max():
        fit.add_columns(_members(data.group, 1))
        fit.reweigh()
    conditions = sampling.nightly and _remove_conditions(fit, data)
    hour_angle = sampling.nightly and _remove_hour_angle(fit, data.group, segment)
    season = runs(t, SEASON_GAP)
    sinusoids = _remove_sinusoids(fit, sampling, season)
    for pilot in pilots[1:]:
        fit.spline = Spline(t, segment, pilot, order)
        fit.reweigh()
        sinusoids += _remove_sinusoids(fit, sampling, season)
    if sampling.nightly and sinusoids:  # each fit was disturbed by what the other removes
        hour_angle |= _remove_hour_angle(fit, data.group, segment)
    rest = y - fit.fitted
    splines = [Spline(t, segment, scale, order) for scale in scales]
    spline = choose_spline(rest, guard, splines, sampling.blocks(t, 0.25))
    return Trend(fit.fitted + spline(rest), spline, sinusoids, hour_angle, conditions)

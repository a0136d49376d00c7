"""The chance that a light curve's own noise reaches a given Θ anywhere in a search.

A real light curve makes false peaks in three ways, and their expected numbers add up: windows of
its ordinary noise line up; they line up with a glitch; or the star varies at the peak's period.
Everything is measured with the peak taken out, so that a planet is no part of its own noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .false_alarm import FalseAlarms, thinning
from .overlaps import Overlaps
from .peak_events import Fold, PeakEvents, peak_events
from .theta import log_tail
from .window_noise import FoldNoise, Series, WindowNoise, effective_count

# About one TESS sector in five has a glitch: a dip far beyond the tails of its other windows.
# Data with fewer independent windows than a typical sector's have fewer glitches, and fewer deep
# dips of noise, in proportion: so the depth at which a dip is suspected stays the same.
_GLITCH_RATE, _SECTOR_WINDOWS = 0.2, 300
# Noise explains a dip, or a fold that is not flat, until its chance of doing so falls to these.
# Higher values suspect Gaussian noise too often; lower ones miss the glitches of quiet TESS stars.
_GLITCH_DOUBT, _VARIABLE_DOUBT = 0.003, 0.01
# Tails, glitches and variability can only raise the probability. On simulated Gaussian noise, which
# has none of them, chance makes them raise it by this factor, and that is taken out again.
_CHANCE_CAUTION = 1.3
# Sliding a window reaches a high level this many times as often as stepping it by its length.
_SLIDING = 3
# This share of the false alarms is allotted evenly among trials, and the rest as noise makes the
# highest peak. With none, a short transit would be judged by the noise of the longest duration.
_EVEN_SHARE = 0.1
# The allotment is made for peaks of about this probability, and of about this Gaussian level.
_TYPICAL_CHANCE, _TYPICAL_LEVEL = 0.05, 4.5
# The levels at which the probability is tabulated, which is then good to 1%. Far out, its
# logarithm is nearly linear in theirs.
_LEVELS = np.concatenate([[0], np.geomspace(0.5, 40, 150), np.geomspace(45, 1e12, 120)])


def _log_student(t: np.ndarray, freedom: float) -> np.ndarray:
    """Return the logarithm of the upper tail of Student's distribution."""
    half = log_tail(t**2, np.asarray(freedom + 2)) - np.log(2)
    return np.where(t > 0, half, np.log1p(-np.exp(half)))


def _log_noise(noise: WindowNoise, z: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the log chance that windows with these variances add up to ``z`` σ."""
    return _log_student(noise.gaussian_level(z, effective_count(variances)), noise.freedom)


def _log_glitches(
    events: PeakEvents, noise: WindowNoise, variances: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Return the log chance that a trial falls on glitches, and noise makes up the rest of ``z``.

    The suspects are the strongest event; or all those at edges, where an instrument settles and a
    filter lacks data, so that glitches come together. A lower peak has its events in proportion.
    """
    chance, own = np.full(z.size, -np.inf), events.dips.sum() / np.sqrt(variances.sum())
    if own <= 0:
        return chance
    scale, depths = np.minimum(z / own, 1), events.dips / np.sqrt(variances)
    suspects = [(np.arange(depths.size) == depths.argmax(), 1.0)]
    if np.count_nonzero(at_edge := events.at_edge & (depths > 0)) > 1:
        suspects.append((at_edge, events.edge_share))
    sectors = min(noise.freedom / _SECTOR_WINDOWS, 1)
    for chosen, searched in suspects:
        tails = np.exp(_log_student(np.outer(scale, depths[chosen]), noise.freedom))
        as_deep = _SLIDING * noise.freedom * searched * tails  # the number that noise would give
        hit = events.share * _GLITCH_RATE * sectors / (1 + as_deep / sectors / _GLITCH_DOUBT)
        others = variances[~chosen]
        rest = events.dips[~chosen].sum() / np.sqrt(others.sum() or 1)
        needed = rest * scale + np.maximum(z - own, 0)
        chance = np.logaddexp(chance, np.log(hit).sum(axis=1) + _log_noise(noise, needed, others))
    return chance


def _log_variable(
    events: PeakEvents, duration: float, noise: WindowNoise, kept: float, z: np.ndarray
) -> np.ndarray:
    """Return the log number of dips of ``z`` σ in the fold of a star that varies at this period.

    Such a star's fold is not flat away from the dip either, and the dip must stand out of that.
    """
    if events.between[0].time.size > 1:
        # The flanks of a peak of red noise are no variation, nor are those misfitted to a transit.
        folds = (WindowNoise(each, duration) for each in events.between)
        fold = min(folds, key=lambda each: each.mean_variance)
        count = max(events.between[0].weights.sum() / fold.typical_weight, 1.5)
        excess = fold.mean_variance / (noise.mean_variance * kept) * count / (count - 1)
        if excess > 1:
            # Overlapping windows are worth half as many again, and those of red noise less.
            worth = min(noise.freedom * noise.typical_weight / events.noise.time.size, 1.5)
            known = max(worth * count - 1, 1)
            varies = 1 / (1 + special.chdtrc(known, known * excess) / _VARIABLE_DOUBT)
            # Only the excess is known from so few windows (Satterthwaite).
            freedom = min(known * (excess / (excess - 1)) ** 2, noise.freedom)
            dips = varies * _SLIDING / events.share
            return np.log(dips) + _log_student(z / np.sqrt(excess), freedom)
    return np.full(z.size, -np.inf)


def _fewer_clumps(folds: FoldNoise, overlaps: Overlaps, white: np.ndarray) -> np.ndarray:
    """Return the share of white noise's clumps that this noise has along one axis of the search."""
    white, z = np.maximum(white, 1e-9), _TYPICAL_LEVEL
    jagged, smooth = folds.separation(overlaps.cycle, overlaps.length, white)
    # A smooth process crosses a level once in each clump (Rice); a jagged one does many times.
    clumps = np.maximum(thinning(z, jagged), special.erf(z * np.sqrt(smooth) / 2))
    return np.minimum(clumps / thinning(z, white), 1)


def _trials(
    overlaps: Overlaps, size: int, folds: FoldNoise, own: np.ndarray
) -> tuple[FalseAlarms, float]:
    """Return the search as this noise sees it, and the log share of a trial of variance ``own``.

    Red noise is smooth, so its trials overlap more, and nearly all its highest peaks are at the
    durations where its variance is greatest. This is a weighted Bonferroni bound that follows both.
    """
    shape = overlaps.cycle, overlaps.length
    variances = folds.variance(*shape)
    axes = overlaps.phase, overlaps.period, overlaps.duration / 2
    fewer = [_fewer_clumps(folds, overlaps, x) for x in axes]
    # A clump is likelier to hold a given dip as the dip is longer, and as it spans more phase.
    reach = overlaps.weight * folds.memory(*shape) / np.maximum(fewer[0], 1e-9)
    overlaps = overlaps._replace(
        trials=overlaps.trials * np.prod(fewer, axis=0),
        weight=np.maximum(np.minimum(reach, 0.5), overlaps.weight),
    )
    clumps = FalseAlarms(overlaps, size).clumps(_TYPICAL_LEVEL) + 1e-100
    variances, own, square = variances / variances.max(), own / variances.max(), _TYPICAL_LEVEL**2
    for _ in range(4):  # Newton's method, for the Θ that has the typical chance
        expected = clumps @ special.ndtr(-np.sqrt(square / variances))
        square = max(square + 2 * np.log(expected / _TYPICAL_CHANCE), 4)
    leads = special.ndtr(-np.sqrt(square / np.append(variances, min(own, 1))))
    leads *= (1 - _EVEN_SHARE) / np.average(leads[:-1], weights=clumps)
    allotted, mine = _EVEN_SHARE + leads[:-1], _EVEN_SHARE + leads[-1]
    usual = np.average(allotted, weights=allotted * clumps)
    leading = FalseAlarms(overlaps._replace(trials=overlaps.trials * allotted / usual), size)
    return leading, float(np.log(mine / usual))


def _log_favour(noise: WindowNoise, weights: np.ndarray) -> float:
    """Return the log share of the false alarms allotted to events with these weights, 0 if usual.

    Red noise has its highest peaks in the fullest windows, as in the middle of a night.
    """
    variances, usual = noise.variance(weights), noise.typical_variances()
    excess = (usual / noise.mean_variance - 1) / np.sqrt(effective_count(variances))
    own = min(variances.sum() / weights.sum() / noise.mean_variance - 1, excess.max())
    leads = np.exp(_TYPICAL_LEVEL**2 / 2 * (np.append(excess, own) - excess.max()))
    return float(np.log(_EVEN_SHARE + (1 - _EVEN_SHARE) * leads[-1] / leads[:-1].mean()))


class _Tails(NamedTuple):
    """How often noise reaches each of some values of √Θ."""

    roots: np.ndarray
    log_p: np.ndarray  # at one trial
    log_variable: np.ndarray  # the number of dips, if the star varies at this period
    search: FalseAlarms
    log_share: float = 0.0  # of the search's false alarms that is allotted to this trial, or 0
    caution: float = 1.0

    def log_expected(self, rows: np.ndarray | slice) -> np.ndarray:
        """Return the log number of false peaks. Counting the trials is slow, so ask for few."""
        log_p = self.log_p[rows]
        trials = self.search.log_count(np.minimum(log_p, np.log(0.5))) - self.log_share
        expected = np.logaddexp(log_p + np.maximum(trials, 0), self.log_variable[rows])
        return np.asarray(expected - np.log(self.caution))


def _falling(values: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(values[::-1])[::-1]


def _tabulate(events: PeakEvents, fold: Fold, overlaps: Overlaps) -> _Tails:
    period, duration = np.array(fold.period), np.array(fold.duration)
    noise = WindowNoise(events.noise, fold.duration)
    shortest = min(overlaps.length.min(), fold.duration)
    folds = FoldNoise(events.noise, shortest, max(overlaps.cycle.max(), fold.period, fold.duration))
    kept = float(folds.kept(period, duration))
    variances = noise.variance(events.weights) * kept

    z = np.union1d(_LEVELS, abs(events.dips.sum()) / np.sqrt(variances.sum()))
    log_p = np.logaddexp(
        _log_noise(noise, z, variances), _log_glitches(events, noise, variances, z)
    )
    size, own = events.noise.time.size, folds.variance(period, duration)
    search, log_share = _trials(overlaps, size, folds, own)
    return _Tails(
        z * np.sqrt(variances.sum() / events.weights.sum()),
        _falling(log_p),
        _log_variable(events, fold.duration, noise, kept, z),
        search,
        log_share + _log_favour(noise, events.weights),
        _CHANCE_CAUTION,
    )


class EmpiricalFalseAlarms:
    """The false-alarm probability of a search, at the period and duration of one of its peaks."""

    def __init__(self, series: Series, fold: Fold, overlaps: Overlaps) -> None:
        size = series.time.size
        with np.errstate(under="ignore"):
            events = peak_events(series, fold) if overlaps.trials.size else None
            if events is not None:
                self._tails = _tabulate(events, fold, overlaps)
            else:  # no noise shows, so none that is not white
                log_p, never = _log_student(_LEVELS, size - 2), np.full(_LEVELS.size, -np.inf)
                self._tails = _Tails(_LEVELS, log_p, never, FalseAlarms(overlaps, size))
        self._heights = np.arcsinh(self._tails.roots)

    def probability(self, theta: np.ndarray) -> np.ndarray:
        """Return the probability that noise has a peak of ``theta`` or higher."""
        height = np.arcsinh(np.sqrt(np.maximum(theta, 0)))
        above = np.clip(self._heights.searchsorted(height), 1, self._heights.size - 1)
        rows = np.union1d(above - 1, above) if above.size else slice(1)
        with np.errstate(under="ignore"):
            log_expected = np.interp(height, self._heights[rows], self._tails.log_expected(rows))
            return np.where(theta > 0, -np.expm1(-np.exp(log_expected)), 1.0)

    def level(self, probability: np.ndarray) -> np.ndarray:
        """Return the Θ whose false-alarm probability is ``probability``; infinity if none is."""
        with np.errstate(under="ignore"):
            log_expected = _falling(self._tails.log_expected(slice(None)))
        wanted = -np.log(-np.log1p(-probability))
        height = np.interp(wanted, -log_expected, self._heights, right=np.inf)
        return np.asarray(np.sinh(height) ** 2)

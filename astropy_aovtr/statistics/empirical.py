"""The chance that a light curve's own noise reaches a given Θ anywhere in a search.

A real light curve makes false peaks in three ways, and their expected numbers add up: windows of
its ordinary noise line up; they line up with a glitch; or the star varies at the peak's period.
Everything is measured with the peak taken out, so that a planet is no part of its own noise.
"""

import numpy as np
from scipy import special

from .false_alarm import FalseAlarms, thinning
from .overlaps import Overlaps
from .peak_events import Fold, PeakEvents, peak_events
from .theta import log_tail
from .window_noise import FoldNoise, Series, WindowNoise, effective_count

# About one TESS sector in five has a glitch: a dip far beyond the tails of its other windows.
_GLITCH_RATE = 0.2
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
    for chosen, searched in suspects:
        tails = np.exp(_log_student(np.outer(scale, depths[chosen]), noise.freedom))
        as_deep = _SLIDING * noise.freedom * searched * tails  # the number that noise would give
        hit = events.share * _GLITCH_RATE / (1 + as_deep / _GLITCH_DOUBT)
        others = variances[~chosen]
        rest = events.dips[~chosen].sum() / np.sqrt(others.sum() or 1)
        needed = rest * scale + np.maximum(z - own, 0)
        chance = np.logaddexp(chance, np.log(hit).sum(axis=1) + _log_noise(noise, needed, others))
    return chance


def _log_variable(
    events: PeakEvents, duration: float, variance: float, freedom: float, z: np.ndarray
) -> np.ndarray:
    """Return the log number of dips of ``z`` σ in the fold of a star that varies at this period.

    Such a star's fold is not flat away from the dip either, and the dip must stand out of that.
    """
    if events.between.time.size > 1:
        fold = WindowNoise(events.between, duration)
        count = max(events.between.weights.sum() / fold.typical_weight, 1.5)
        excess = fold.mean_variance / variance * count / (count - 1)
        if excess > 1:
            known = 1.5 * count - 1  # overlapping windows are worth half as many again
            varies = 1 / (1 + special.chdtrc(known, known * excess) / _VARIABLE_DOUBT)
            # Only the excess is known from so few windows (Satterthwaite).
            freedom = min(known * (excess / (excess - 1)) ** 2, freedom)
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


def _log_trials(
    overlaps: Overlaps, size: int, folds: FoldNoise, own: np.ndarray, log_p: np.ndarray
) -> np.ndarray:
    """Return the log number of trials that the search is worth, for one of variance ``own``.

    Red noise is smooth, so its trials overlap more, and nearly all its highest peaks are at the
    durations where its variance is greatest. This is a weighted Bonferroni bound that follows both.
    """
    shape = overlaps.cycle, overlaps.length
    variances = folds.variance(*shape)
    axes = overlaps.phase, overlaps.period, overlaps.duration / 2
    overlaps = overlaps._replace(
        trials=overlaps.trials * np.prod([_fewer_clumps(folds, overlaps, x) for x in axes], axis=0),
        weight=np.maximum(np.minimum(overlaps.weight * folds.memory(*shape), 0.5), overlaps.weight),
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
    return np.maximum(leading.log_count(np.minimum(log_p, np.log(0.5))) + np.log(usual / mine), 0)


def _tabulate(events: PeakEvents, fold: Fold, overlaps: Overlaps) -> tuple[np.ndarray, np.ndarray]:
    """Return values of √Θ, and the log number of false peaks that reach each."""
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
    expected = np.logaddexp(
        log_p + _log_trials(overlaps, size, folds, own, log_p),
        _log_variable(events, fold.duration, noise.mean_variance * kept, noise.freedom, z),
    )
    expected -= np.log(_CHANCE_CAUTION)
    roots = z * np.sqrt(variances.sum() / events.weights.sum())
    return roots, np.maximum.accumulate(expected[::-1])[::-1]


class EmpiricalFalseAlarms:
    """The false-alarm probability of a search, at the period and duration of one of its peaks."""

    def __init__(self, series: Series, fold: Fold, overlaps: Overlaps) -> None:
        size = series.time.size
        with np.errstate(under="ignore"):
            events = peak_events(series, fold) if overlaps.trials.size else None
            if events is not None:
                roots, self._log_expected = _tabulate(events, fold, overlaps)
            else:  # no noise shows, so none that is not white
                roots, log_p = _LEVELS, _log_student(_LEVELS, size - 2)
                self._log_expected = log_p + FalseAlarms(overlaps, size).log_count(log_p)
        self._heights = np.arcsinh(roots)

    def probability(self, theta: np.ndarray) -> np.ndarray:
        """Return the probability that noise has a peak of ``theta`` or higher."""
        height = np.arcsinh(np.sqrt(np.maximum(theta, 0)))
        with np.errstate(under="ignore"):
            expected = np.exp(np.interp(height, self._heights, self._log_expected))
            return np.where(theta > 0, -np.expm1(-expected), 1.0)

    def level(self, probability: np.ndarray) -> np.ndarray:
        """Return the Θ whose false-alarm probability is ``probability``; infinity if none is."""
        wanted = -np.log(-np.log1p(-probability))
        height = np.interp(wanted, -self._log_expected, self._heights, right=np.inf)
        return np.asarray(np.sinh(height) ** 2)

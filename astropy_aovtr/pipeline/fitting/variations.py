"""Test a signal's transit times, and where they vary, fit its shape with them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ...utilities.products import dot
from ...utilities.trapezoid import Transit
from ..detection.events import DEPTH_SPREAD
from ..detection.river import River, Track
from ..detection.search_space import usual_duration
from ..detection.single_transits import SingleTransits
from ..detection.windows import Window
from ..known import Prior
from ..noise.residuals import Residuals
from ..target import Target
from .alternation import ODD_EVEN_TIME, times_differ
from .model import TransitModel, TransitTimes
from .model_fit import fit_model
from .problem import FitData, Limits
from .signal import Signal
from .timing_curve import Times, amplitude_of, chance_of_line, fit_curve, sinusoid_cost
from .transit_times import EachTransit, first_order_times, trusted_times

# Chances of a strict period: under the first it is worth trying without, and under the second the
# times vary, if they do so without the worst of them. One transit alone needs the third.
_SUSPECT, _VARYING, _VARYING_ONCE = 0.01, 1e-3, 1e-6
# Spots move a transit by about the first share of its duration, and sampling by the second of an
# exposure. A flare or a large spot moves one transit by some times more.
_SPOT_SHIFT, _SAMPLING_SHIFT, _RARE_SHIFTS = 0.01, 0.05, 3.0
_LEAST_SNR = 7.0  # a weaker peak is not significant
_OWN_TIME_SNR = 4.0  # a weaker transit, left free, would follow the noise
_WIDEST = 1 / 6  # of the period; wider dips that wander are a spotted star's
# A fold of shifted transits is wider and shallower than they are, by up to these factors.
_NARROWER, _DEEPER = 1.5 ** np.arange(5), (1.0, 2.0, 4.0)
# Where each of so many transits is weak, a fold so many times too long may be the only sign.
_MANY_TRANSITS, _SMEARED = 20, 2.0
_LINE_REACH = 9  # steps of the series; a fold may lie along the earliest transits, or the latest
_SINUSOID_RIVERS, _MOST_ROUNDS = 3, 6

Refit = Callable[[Signal, TransitModel], Signal]
"""Fits a model in place of a signal's, together with the noise."""


def _floor(signal: Signal) -> float:
    return max(_SPOT_SHIFT * signal.transit.duration, _SAMPLING_SHIFT * signal.data.exposures[0])


def _depth_squares(signal: Signal, spread: float) -> np.ndarray:
    events, depth = signal.events, signal.events.mean_depth
    return (events.depth - depth) ** 2 / (1 / events.weight + (spread * depth) ** 2)


def _suspect(signal: Signal) -> bool:
    """Tell whether the times seem to vary, some transits to be missing, or the fold smeared."""
    squares, (period, _, duration, *_) = _depth_squares(signal, DEPTH_SPREAD), signal.transit
    smeared = duration > _SMEARED * usual_duration(period, signal.target.star.density or 1.0)
    return (
        (smeared and squares.size > _MANY_TRANSITS)
        or special.chdtrc(squares.size - 1, squares.sum()) < _SUSPECT
        or chance_of_line(first_order_times(signal).widened(_floor(signal))) < _SUSPECT
    )


def _varies(signal: Signal) -> bool:
    """Tell whether the times vary by more than noise, spots and the exposure explain."""
    times, floor = trusted_times(signal).select(~signal.events.doubtful), _floor(signal)
    if times.epoch.size < 3 or amplitude_of(times)[0] < floor:
        return False
    # Whatever scatters the depths by more than their errors does the same to the times.
    excess = np.median(_depth_squares(signal, _SPOT_SHIFT)) / special.chdtri(1, 0.5)
    times = times._replace(variance=times.variance * max(excess, 1))
    if chance_of_line(times.widened(_RARE_SHIFTS * floor)) < _VARYING_ONCE:
        return True
    times = times.widened(floor)
    worst = np.argmax(times.off_line() ** 2 / times.variance)
    return chance_of_line(times.select(np.arange(times.epoch.size) != worst)) < _VARYING


def model_along(track: Track, residuals: Residuals, target: Target) -> TransitModel:
    """Return a plain transit at the times of a track."""
    model = TransitModel.like(track.transit, target, residuals.curve.dilution)
    return replace(model, variations=TransitTimes(track.time, track.late))


def _walked_on(track: Track, river: River) -> Track:
    """Walk again along the line through the transits found: a fold may follow only one slope."""
    for _ in range(_MOST_ROUNDS):
        transit, seen = track.transit, river.at(track.time + track.late) > 1
        if seen.sum() < 3:
            break
        slope, shift = np.polyfit(transit.epochs(track.time[seen]), track.late[seen], 1)
        other = river.along_walk(transit.period + slope, transit.transit_time + shift)
        if other is None or other.height < track.height + 1:
            break
        track = other
    return track


def _tracked(signal: Signal) -> Track:
    """Return the likeliest times within some durations of the ephemeris."""
    period, time, duration, depth, _ = transit = signal.transit
    wide = transit._replace(duration=period / 3, depth=_DEEPER[-1] * depth)
    residuals = signal.residuals.restoring(signal.model)
    residuals = residuals.showing(wide, residuals.points.t)
    events, tracks, walks = signal.events, list[Track](), []
    for length in duration / _NARROWER:
        if tracks and length < residuals.exposures[1]:
            break
        series = SingleTransits(residuals, length)
        rivers = [River(series, factor * depth) for factor in _DEEPER]
        if not tracks:
            height = rivers[0].at(events.time).sum() + np.log(1 / _SUSPECT)
            tracks.append(Track(transit, events.time, np.zeros(events.time.size), height))
        walks += [(walk, river) for river in rivers if (walk := river.along_walk(period, time))]
    walks.sort(key=lambda both: -both[0].height)
    tracks += [_walked_on(*both) for both in walks[:1]]
    for _, river in walks[:_SINUSOID_RIVERS]:  # which follows weaker transits than a walk can
        if track := river.along_sinusoid(period, time, _LINE_REACH):
            cost = sinusoid_cost(2 * max(track.height, 0))
            tracks.append(track._replace(height=track.height - cost / 2))
    return max(tracks, key=lambda track: track.height)


def _data_for(model: TransitModel, residuals: Residuals) -> FitData:
    shown = residuals.showing(model.outline, model.on_time(residuals.points.t))
    return FitData.around(shown, model.outline, model.on_time)


def _retimed(model: TransitModel, data: FitData, excess: float) -> TransitModel:
    """Move the transits to the curve that fits their times, and the ephemeris to its mean."""
    each, (period, time, duration, *_) = EachTransit(model, data), model.outline
    before, moved = model.late(time + period * each.epoch), np.zeros(each.epoch.size)
    for _ in range(3):
        step, weight, snr = each.steps(moved)
        seen = weight * duration**2 > 1
        if seen.sum() < 3:
            return model
        times = Times(each.epoch, before + moved + step, excess / (weight + 1e-300)).select(seen)
        late, cost = fit_curve(times, np.median(snr[seen]) > _OWN_TIME_SNR)
        moved = np.interp(each.epoch, times.epoch, late) - before
    slope, shift = times._replace(late=late).widened(np.std(late)).line()
    period, time, late = period + slope, time + shift, late - shift - slope * times.epoch
    variations = TransitTimes(time + period * times.epoch, late, cost)
    return replace(model.moved(period, time), variations=variations)


def fit_times(
    model: TransitModel, residuals: Residuals, target: Target, excess: float = 1.0
) -> TransitModel:
    """Fit the shape and the times by turns, under a noise model whose variance is so much low."""
    law, data = target.star.limb_darkening, _data_for(model, residuals)
    for _ in range(_MOST_ROUNDS):
        old = fit_model(data, model, Limits(), law)
        model, before = _retimed(old, data, excess), data
        data = _data_for(model, residuals)
        points = before.bins
        change = before.whiten(model.at(points)[0] - old.at(points)[0])
        if dot(change, change) < 1:
            break
    return model


def _gain(signal: Signal, model: TransitModel) -> float:
    """Return how much further than a signal's own another model lowers χ², less its trials."""
    residuals = signal.data.showing(model.outline, model.on_time(signal.data.points.t))
    dips = np.array([each.at(residuals.bins)[0] for each in (model, signal.model)])
    white = residuals.covariance.whiten(dips)
    new, old = np.sum(white * (2 * residuals.whitened - white), axis=1)
    return (new - old) / signal.noise_excess - model.trials + signal.model.trials


def _loosened(prior: Prior | None, model: TransitModel) -> Prior | None:
    """Widen a given ephemeris, which was a line through other transits than these."""
    if prior is None or model.variations is None:
        return prior
    scatter, orbits = np.std(model.variations.late), np.ptp(model.variations.time) / prior.period
    return prior._replace(
        period_err=np.hypot(prior.period_err, scatter / orbits),
        transit_time_err=np.hypot(prior.transit_time_err, scatter),
    )


def _adopted(signal: Signal, model: TransitModel, refit: Refit) -> Signal:
    """Return the signal with this model if its times then prove to vary, and else as it was."""
    other = refit(replace(signal, prior=_loosened(signal.prior, model)), model)
    if other.model.trials:  # the noise model had taken up what the strict period left
        other = _measured_again(other)
        if not other.model.trials:
            return signal
    return other if _varies(other) else signal


def _measured_again(signal: Signal) -> Signal:
    residuals = signal.residuals.restoring(signal.model)
    model = fit_times(signal.model, residuals, signal.target, signal.noise_excess)
    residuals = residuals.subtracting({model: model.subtracted(residuals.points)})
    return replace(signal, model=model, residuals=residuals)


def _at_given_times(signal: Signal, prior: Prior, refit: Refit) -> Signal:
    """Try the times that were given, which cost no trials."""
    assert prior.times is not None
    transit, residuals = Transit(*prior[:2], 0.0), signal.residuals.restoring(signal.model)
    late, (first, last) = transit.offsets(prior.times), signal.series.times[[0, -1]]
    if np.count_nonzero((prior.times > first) & (prior.times < last)) < 3:
        return signal
    transit = transit._replace(
        transit_time=Window.of(prior, signal.transit.transit_time, False).transit_time,
        duration=prior.duration or signal.transit.duration,
        depth=max(signal.transit.depth, 3 / np.sqrt(signal.events.weight.sum())),
    )
    model = model_along(Track(transit, prior.times - late, late, 0.0), residuals, signal.target)
    data, law = _data_for(model, residuals), signal.target.star.limb_darkening
    model = fit_model(data, model, signal.limits, law)
    return _adopted(signal, model, refit) if _gain(signal, model) > 0 else signal


def _strays(signal: Signal, model: TransitModel) -> bool:
    """Tell whether a model leaves a transit that plainly came on time, for another planet's."""
    events, outline = signal.events, model.outline
    came = (events.depth * np.sqrt(events.weight) > _LEAST_SNR) & (2 * events.depth > outline.depth)
    away = np.abs(outline.offsets(model.on_time(events.time[came])))
    return bool(np.any(away > signal.transit.duration))


def with_times(signal: Signal, refit: Refit, thorough: bool = False) -> Signal:
    """Return a signal fitted with its own times if they vary, and on a strict period if not.

    Unless ``thorough``, other times are tried only where the strict period fits badly.
    """
    if signal.is_single or signal.events.epoch.size < 3:
        return signal
    if signal.model.trials:
        other = _measured_again(signal)
        if other.model.trials and _varies(other):
            return other
        return refit(signal, replace(other.model, variations=None))
    if signal.prior and signal.prior.times is not None and not signal.model.variations:
        signal = _at_given_times(signal, signal.prior, refit)
    if signal.events.snr < _LEAST_SNR or signal.transit.duration > _WIDEST * signal.transit.period:
        return signal
    # Times that take turns are those of an eccentric binary's two eclipses.
    if not (thorough or _suspect(signal)) or times_differ(signal).sigma > ODD_EVEN_TIME:
        return signal
    residuals = signal.residuals.restoring(signal.model)
    model = model_along(_tracked(signal), residuals, signal.target)
    model = fit_times(model, residuals, signal.target, signal.noise_excess)
    if model.trials and _gain(signal, model) > -2 * np.log(_SUSPECT) and not _strays(signal, model):
        return _adopted(signal, model, refit)
    return signal


def ephemeris_covariance(signal: Signal) -> np.ndarray:
    """Return what its variations add to the covariance of a signal's period and transit time.

    Smooth variations are not independent errors: each swing to one side counts once.
    """
    if signal.model.variations is None:
        return np.zeros((2, 2))
    epoch = signal.events.epoch
    late = signal.events.time - signal.transit.transit_time - signal.transit.period * epoch
    swings = max(np.count_nonzero(np.diff(late > 0)), 1)
    lever = np.array([1, -epoch.mean()])
    return np.var(late) / swings * (np.outer(lever, lever) / np.var(epoch) + np.diag([0, 1]))

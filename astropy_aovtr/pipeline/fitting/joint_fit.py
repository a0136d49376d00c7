"""Take a peak to a signal: fit its transit and the noise together, at its true period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...folding.runner import Runner
from ...utilities.products import dot
from ...utilities.trapezoid import Transit
from ..detection.dips import NEVER, Dip
from ..detection.events import Events
from ..detection.peaks import Peak
from ..detection.single_transits import SingleTransits
from ..detection.windows import locate
from ..known import Prior
from ..levels import ROUNDS, SURE_ANYWHERE_SNR, SURE_SNR
from ..noise.noise_fit import refit
from ..noise.residuals import Residuals
from ..noise.sampling import LONG_RUN
from ..target import Target
from .model import TransitModel
from .model_fit import fit_model
from .period import Choice, better_period
from .problem import FitData, Limits
from .secondary import find_secondary, measure_secondary
from .signal import Signal
from .trapezoid_fit import fit_trapezoid
from .variations import fit_times, with_times

_OVERWHELMING_SNR = 20.0
_SETTLED = 0.1  # a model that changes by less than this share leaves the noise as it was


def _as_given(t: np.ndarray) -> np.ndarray:
    return t


def _outline(start: Transit | TransitModel) -> Transit:
    return start if isinstance(start, Transit) else start.outline


def _best_duration(start: Transit, residuals: Residuals) -> Transit:
    """Try other durations, about the middle or from either edge: a fit finds only the nearest."""
    first, last = start.epochs(np.array([residuals.bins.t.min(), residuals.bins.t.max()]))
    times, found = start.transit_time + start.period * np.arange(first, last + 1), []
    for duration in start.duration * 2 ** np.linspace(-1, 2, 7):
        shifts = np.array([-1, 0, 1]) * (duration - start.duration) / 2
        signal, weight = residuals.dips(np.add.outer(shifts, times), duration).sum(axis=2)
        best = np.argmax(snr := signal / np.sqrt(weight + 1e-300))
        low, high = residuals.exposures[1], start.period / 4
        if min(low, start.duration) <= duration <= max(high, start.duration) and snr[best] > 0:
            time, depth = start.transit_time + shifts[best], signal[best] / weight[best]
            found.append((snr[best], Transit(start.period, time, duration, depth)))
    return max(found, default=(0, start))[1]


def _through_nights(start: Transit, events: Events, residuals: Residuals) -> Transit:
    """Find the period that meets one night's transit, which that night's noise has taken."""
    first, last = residuals.bins.spans
    nights = (last - first < LONG_RUN) & (np.abs(start.offsets((first + last) / 2)) < LONG_RUN / 2)
    if residuals.curve.is_one_run or not nights.any():
        return start
    middle = np.average(events.time, weights=events.weight)
    time, error = middle - start.offsets(middle), start.duration / 8
    prior = Prior(
        start.period,
        time,
        start.duration,
        error * start.period / max(events.spread, start.period),
        error,
    )
    with Runner(1, False) as runner:
        return locate(prior, start, residuals, runner)[0].transit


def _first_model(
    start: Transit, residuals: Residuals, target: Target, limits: Limits
) -> TransitModel:
    """Fit a transit from a rough start, by way of a trapezoid, which strays less."""
    residuals = residuals.stiffened()
    for _ in range(ROUNDS):
        data = FitData.around(residuals.showing(start, residuals.points.t), start, _as_given)
        before, start = (
            start,
            fit_trapezoid(data, data.recentred(start), limits).transit,
        )
        if 1 / 2 < start.duration / before.duration < 2:  # or the bins were of the wrong width
            break
    model = TransitModel.like(start, target, residuals.curve.dilution)
    return fit_model(data, model, limits, target.star.limb_darkening)


def _fitted_again(
    model: TransitModel, residuals: Residuals, target: Target, limits: Limits
) -> tuple[TransitModel, Residuals]:
    """Fit a subtracted model under the present noise, and subtract that instead."""
    residuals, outline = residuals.restoring(model), model.outline
    shown = residuals.showing(outline, model.on_time(residuals.points.t))
    data = FitData.around(shown, outline, model.on_time)
    model = model.moved(*data.recentred(outline)[:2])
    model = fit_model(data, model, limits, target.star.limb_darkening)
    return model, residuals.subtracting({model: model.subtracted(residuals.points)})


def _limits_of(models: Sequence[TransitModel], limits: Limits) -> Limits:
    """Return the limits on the next of some models: a secondary keeps its transit's period."""
    if not models or models[0].outline.period == NEVER:
        return limits
    return Limits((models[0].outline.period,) * 2)


def fit_with_noise(
    starts: Sequence[Transit | TransitModel], residuals: Residuals, target: Target, limits: Limits
) -> tuple[list[TransitModel], Residuals]:
    """Fit one orbit's eclipses, or some single transits, and the noise, by turns."""
    models: list[TransitModel] = []
    residuals = residuals.without_harmonics(_outline(starts[0]).period)
    for start in starts:
        if isinstance(start, Transit):
            own = _limits_of(models, limits)
            period = (
                np.clip(start.period, *own.periods)
                if models and start.period != NEVER
                else start.period
            )
            start = _first_model(start._replace(period=period), residuals, target, own)
        models.append(start)
        residuals = residuals.subtracting({start: start.subtracted(residuals.points)})
    for _ in range(ROUNDS):
        residuals, settled = refit(residuals), True
        for number, old in enumerate(models):
            before = residuals.subtracted[old]
            own = _limits_of(models[:number], limits)
            models[number], residuals = _fitted_again(old, residuals, target, own)
            change = np.zeros(residuals.points.t.size)
            change[before.rows] = before.change
            after = residuals.subtracted[models[number]]
            change[after.rows] -= after.change
            squares = dot(change, change / residuals.white)
            settled = settled and float(squares) < max(
                _SETTLED**2 * np.sum(before.change**2 / residuals.white[before.rows]),
                SURE_SNR**2,
            )
        if settled:
            break
    return models, residuals


def _evidence_in(residuals: Residuals, series: SingleTransits, model: TransitModel) -> float:
    """Return a model's squared S/N in a light curve whose noise was fitted without it."""
    if model.outline.duration < 3 * residuals.exposures[1]:
        residuals = residuals.showing(model.outline, residuals.points.t)
    loss = model.at(residuals.bins)[0]
    white = residuals.covariance.whiten(loss)
    variance = dot(loss, series.variance_at(residuals.bins.t)) / (loss.sum() or 1)
    return dot(white, residuals.whitened) ** 2 / (dot(white, white) * variance + 1e-300)


def _moved(prior: Prior | None, before: Transit, after: Transit) -> Prior | None:
    """Return a given ephemeris as it would be at another multiple of the period."""
    if prior is None:
        return None
    ratio = after.period / before.period
    ratio = round(ratio) if ratio > 1 else 1 / round(1 / ratio)
    if not np.isclose(after.period, ratio * before.period, rtol=before.duration / before.period):
        return None
    late = round((after.transit_time - prior.transit_time) / prior.period) % max(ratio, 1)
    return prior._replace(
        period=ratio * prior.period,
        period_err=ratio * prior.period_err,
        transit_time=prior.transit_time + late * prior.period,
    )


def _fit_choice(choice: Choice, signal: Signal, prior: Prior | None) -> Signal:
    """Fit other eclipses in place of a signal's."""
    limits, residuals = (
        replace(signal, prior=prior).limits,
        signal.residuals.restoring(*signal.models),
    )
    (model, *second), residuals = fit_with_noise(choice.eclipses, residuals, signal.target, limits)
    signal = Signal(model, residuals, signal.target, signal.evidence_before, prior)
    if not second:
        return signal
    both = replace(signal, secondary=second[0], alternation=choice.alternation)
    eclipse, error, _ = measure_secondary(both)
    if eclipse.depth > SURE_SNR * error:  # or it went with the sinusoids and outliers
        return both
    return replace(signal, residuals=residuals.restoring(*second))


def _settled(signal: Signal) -> Signal:
    """Give a signal its secondary eclipse and its true period."""
    left: list[float] = []
    for _ in range(ROUNDS):
        period = signal.transit.period
        if signal.is_single or signal.events.snr < SURE_ANYWHERE_SNR:
            break
        if not signal.secondary and (second := find_secondary(signal)):
            signal = _fit_choice(Choice([signal.model, second]), signal, signal.prior)
        if np.isclose(period, left, rtol=1e-3).any():  # it has come back
            break
        if (choice := better_period(signal, measure_secondary(signal))) is None:
            break
        prior = _moved(signal.prior, signal.transit, _outline(choice.eclipses[0]))
        other = _fit_choice(choice, signal, prior)
        # One transit at a given time, with none at the others, is another planet's.
        lone = signal.prior and other.events.epoch.size < 2
        if lone or other.events.snr < max(SURE_ANYWHERE_SNR, choice.least_snr):
            break
        signal, left = other, [*left, period]
    return signal


def _refitted(signal: Signal, model: TransitModel) -> Signal:
    return _fit_choice(
        Choice([model, *signal.models[1:]], signal.alternation), signal, signal.prior
    )


def timed(signal: Signal, thorough: bool = False) -> Signal:
    """Settle a signal, with the times of its transits if they vary, as a fold would mislead."""
    signal = with_times(signal, _refitted, thorough)
    settled = _settled(signal)
    return signal if settled is signal else with_times(settled, _refitted, thorough)


def fit_peak(
    peak: Peak, residuals: Residuals, target: Target, prior: Prior | None = None
) -> Signal:
    """Fit a peak of these residuals."""
    limits = Limits(prior=prior) if prior else Limits(target.space.periods)
    simpler = residuals.without_frequencies(np.isfinite) if peak.hidden else residuals
    start = peak.transit
    # The fold caps strong transits, and so cannot tell their duration.
    if peak.is_deep and not prior:
        start = _best_duration(start, simpler.without_harmonics(start.period).with_faint_outliers())
        start = _through_nights(start, peak.events, simpler)
    (model,), left = fit_with_noise([start], simpler, target, limits)
    signal = timed(Signal(model, left, target, prior=prior))
    # Sinusoids that the transit has made needless were no fair account of it. But where some of its
    # comb is still needed, a dip that is not overwhelming is only the sharpest part of a wave.
    period, left = signal.transit.period, signal.residuals
    if not left.has_comb(period) or signal.events.snr > _OVERWHELMING_SNR:
        residuals = simpler.without_harmonics(
            period, left.harmonic(left.frequencies, period).tolist()
        )
    return signal.first_seen_at(_evidence_in(residuals, peak.series, signal.model))


def fit_track(start: TransitModel, residuals: Residuals, target: Target) -> Signal | None:
    """Fit transits of these residuals from rough times; None if those do not hold."""
    if not (model := fit_times(start, residuals, target)).trials:
        return None
    (model,), left = fit_with_noise([model], residuals, target, Limits(target.space.periods))
    signal, series = (
        timed(Signal(model, left, target)),
        SingleTransits(residuals, model.outline.duration),
    )
    return signal.first_seen_at(_evidence_in(residuals, series, signal.model))


def fit_dips(dips: Sequence[Dip], residuals: Residuals, target: Target) -> list[Signal]:
    """Fit dips of these residuals as single transits, each with the others in the model."""
    models, left = fit_with_noise([dip.transit for dip in dips], residuals, target, Limits())
    return [
        Signal(model, left, target, _evidence_in(residuals, dip.series, model))
        for dip, model in zip(dips, models, strict=True)
    ]


def fit_again(signals: Sequence[Signal], residuals: Residuals) -> tuple[list[Signal], Residuals]:
    """Fit each signal once more, now that all the others are in the model."""
    if len(signals) == 1 and signals[0].residuals is residuals:
        return list(signals), residuals
    # Each model's error is now known, and one that fits well need not hide the others' transits.
    models = {}
    for signal in signals:
        seen = signal
        if signal.unexplained and signal.residuals is not residuals:
            seen = replace(signal, residuals=residuals)
        for old in signal.models:
            models[old] = new = replace(old, error=min(2 * seen.unexplained, old.error))
            residuals = residuals.restoring(old).subtracting(
                {new: new.subtracted(residuals.points)}
            )
        signal.release()
    moved = []
    for signal in signals:
        own: list[TransitModel] = []
        for old in signal.models:
            limits = _limits_of(own, signal.limits)
            model, residuals = _fitted_again(models[old], residuals, signal.target, limits)
            own.append(model)
        moved.append(replace(signal, model=own[0], secondary=own[1] if signal.secondary else None))
    fitted = []
    for signal in moved:
        fitted.append(timed(replace(signal, residuals=residuals)))
        residuals = fitted[-1].residuals
    return fitted, residuals


def measure_peak(
    peak: Peak, residuals: Residuals, target: Target, prior: Prior | None = None
) -> Signal:
    """Measure a peak of the noise where it stands, and leave the noise model as it is."""
    error = peak.events.weight.sum() ** -0.5 if peak.events.epoch.size else 1.0
    transit = peak.transit._replace(depth=max(peak.transit.depth, error))
    transit = FitData(residuals.bins.t, residuals.bins, _as_given, residuals.whitened).recentred(
        transit
    )
    model = TransitModel.like(transit, target, residuals.curve.dilution)
    return Signal(model, residuals, target, prior=prior, known_series=peak.series)

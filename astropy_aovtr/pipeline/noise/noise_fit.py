"""Fit the noise of a light curve, with any transits that are known in the model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...statistics.robust import scatter
from ..levels import ROUNDS
from . import outliers, regressors
from .continuum import refit_continuum
from .covariance import LOWEST_QUALITY, Basis, Covariance, Process
from .flares_and_jumps import RINGING, find_flares_and_jumps, with_flares_and_jumps
from .light_curve import LightCurve, Points
from .nights import best_variances, nightly_terms, refit_variances
from .residuals import LEFT_OUT, Residuals
from .sampling import LONG_RUN, Dataset, sample
from .sinusoids import MOST_SINUSOIDS, new_sinusoids

_LEAST_WHITE = 0.03  # of the variance from point to point, which red noise can swell
_SLOW = 0.3  # cycles a day, of the oscillator with which a fit begins
_MOST_ROUNDS = 7
_SETTLED = 8.0  # a gain in log likelihood that changes no S/N by a per cent


def _first_guess(bins: Points, dataset: Dataset, detrend: bool) -> Process:
    """Return a process that is supple enough to leave no trend in the whitened light curve."""
    white, total = np.median(sample(bins.variance)), scatter(sample(bins.flux)) ** 2
    excess = max(total - white, white / 10)
    terms = np.array([[excess, _SLOW, _SLOW / LOWEST_QUALITY]])
    if dataset.nightly:
        terms = nightly_terms(excess, detrend and np.ptp(bins.t) > 2)
    level, ramp = 25 * max(total, bins.flux.var(), white), 100 * white * (not dataset.nightly)
    return Process(1.0, terms, np.empty((0, 2)), level, ramp)


def _optional_terms(bins: Points, detrend: bool) -> list[regressors.Term]:
    """Return the products of regressors that may join the model, which has their linear terms."""
    given = bins.regressors.shape[1] - 1
    # Errors that merely follow the star's own brightness would take the transits with them.
    swing = np.sqrt(np.average(bins.flux**2, weights=1 / bins.variance))
    conditions = detrend and bins.regressors[:, given].std() > 10 * max(swing, 0.003)
    curved = regressors.products(given - 1)[given - 1 :]
    return (
        curved
        + [(given - 1,) * 2] * bool(bins.regressors[:, -2].any())
        + [(given,)] * bool(conditions)
    )


def _fit_dataset(
    bins: Points, clear: np.ndarray, process: Process, nightly: bool, width: float, detrend: bool
) -> tuple[Process, np.ndarray]:
    """Alternate between a process and the bins that it should ignore; return it and the outliers.

    Only the ``clear`` bins tell of the noise. Sinusoids and curved terms are sought afresh: they
    may have been a transit's.
    """
    linear = tuple((k,) for k, column in enumerate(bins.regressors.T[:-1]) if column.any())
    process = process._replace(sinusoids=np.empty((0, 2)), regressors=linear)
    plain, optional = bins.variance / process.white, _optional_terms(bins, detrend)
    wild, unit = np.zeros(plain.size, bool), 1 / np.mean(1 / plain[clear | ~clear.any()])
    index = np.cumsum(np.maximum(np.rint(np.diff(bins.t, prepend=bins.t[0]) / width), 1)) - 1
    step = (
        max(np.clip(np.ptp(bins.t) / 1e5, width, 1 / 48), bins.exposure.min()) if nightly else width
    )
    for _ in range(_MOST_ROUNDS):
        basis, variance = Basis.of(bins, process), plain * np.where(wild, LEFT_OUT, 1)
        covariance = Covariance(bins.t, variance * process.white, [basis])
        whitened = covariance.whiten(bins.flux)
        miss = outliers.surprises(covariance, whitened, plain * process.white)
        used = clear & ~wild & (miss == 0) & outliers.calm(whitened)
        changed, wild = np.count_nonzero(wild != (miss != 0)), miss != 0
        if optional:
            design = covariance.whiten(regressors.evaluate(bins.regressors, optional))
            chosen = regressors.worthwhile(design * used, whitened * used, len(process.regressors))
            if chosen:
                more = [optional.pop(k) for k in sorted(chosen, reverse=True)]
                process = process._replace(regressors=(*process.regressors, *more))
                continue
        room = detrend * min(MOST_SINUSOIDS, plain.size // 50) - len(process.sinusoids)
        found, whitened = new_sinusoids(covariance, whitened, used, step, room, nightly)
        if not nightly:
            grid = index.astype(int), unit, width
            process, gain = refit_continuum(process, whitened, used, *grid, detrend)
        elif not found.size:
            process, gain = refit_variances(process, replace(bins, variance=variance), used, basis)
        every = np.vstack([process.sinusoids, found * (4, 1)])  # twice the amplitude is allowed
        process = process._replace(white=max(process.white, _LEAST_WHITE), sinusoids=every)
        if not found.size and gain < _SETTLED and changed <= wild.sum() / 5 + 1:
            break
    if np.ptp(bins.t) < LONG_RUN and used.any():
        process = best_variances(process, replace(bins, variance=variance), used)[0]
    # A faint bin may be a transit, unless its neighbours show that it is not.
    return process, miss * ((miss > 0) | outliers.contradicted(bins.t, bins.exposure, miss))


def _fit_datasets(residuals: Residuals, numbers: Iterable[int]) -> Residuals:
    """Fit the processes of these datasets, and find their outliers."""
    curve, points = residuals.curve, residuals.points
    spikes = outliers.spikes(points.t, residuals.flux_and_variance()[0], residuals.white)
    plain = replace(residuals, excess=spikes)
    processes, parts = list(residuals.processes), list(plain.parts)
    widths = curve.bin_widths(residuals.width)
    excess = (residuals.excess * ~residuals.spikes)[residuals.first]
    for number in numbers:
        (rows, process), nightly = parts[number], curve.datasets[number].nightly
        own = plain.bins.select(rows), plain.used[rows]
        if 3 * own[1].sum() < 2 * own[1].size:  # the transits leave too little to tell the noise by
            exact = {key: each._replace(variance=0) for key, each in plain.subtracted.items()}
            own = (whole := plain.subtracting(exact)).bins.select(rows), whole.used[rows]
        if nightly and residuals.subtracted.keys() != residuals.fitted_without.keys():
            # A few nights can leave a variance that a transit raised with nothing to lower it.
            guess = _first_guess(own[0], curve.datasets[number], residuals.detrend).terms
            process = process._replace(terms=np.minimum(process.terms, guess))
        processes[number], excess[rows] = _fit_dataset(
            *own, process, nightly, widths[number], residuals.detrend
        )
    return replace(
        residuals,
        processes=tuple(processes),
        excess=np.where(spikes != 0, spikes, plain.at_points(excess)),
        spikes=spikes != 0,
        fitted_without=residuals.subtracted,
        altered=frozenset(),
    )


def _fit(residuals: Residuals, numbers: Iterable[int]) -> Residuals:
    residuals = _fit_datasets(residuals, numbers)
    for _ in range(ROUNDS * residuals.detrend * residuals.eventful):
        if not (new := find_flares_and_jumps(residuals)):
            return residuals if new is not None else residuals.uneventful()
        more = with_flares_and_jumps(residuals, [*residuals.sudden, *new])
        residuals = _fit_datasets(more, {each.dataset for each in new})
    return residuals


def gain_in_likelihood(residuals: Residuals, change: np.ndarray) -> float:
    """Return twice the log likelihood ratio of a change to none, each with its best noise."""
    gain = 0.0
    for rows, process in residuals.parts:
        bins, used = residuals.bins.select(rows), residuals.used[rows]
        if change[rows].any():
            bins = replace(bins, variance=bins.variance / process.white)
            gain += best_variances(process, bins, used)[1]
            gain -= best_variances(process, replace(bins, flux=bins.flux - change[rows]), used)[1]
    return gain


def first_fit(curve: LightCurve, width: float, detrend: bool) -> Residuals:
    """Fit the noise before any signal is known, in time bins of about ``width`` days."""
    points, first = curve.points, curve.bin_edges(width)
    bins = points.binned(first)
    processes = tuple(
        _first_guess(bins.select(rows), dataset, detrend)
        for rows, dataset in zip(bins.slices(len(curve.datasets)), curve.datasets, strict=True)
    )
    none = np.zeros(points.t.size), np.zeros(points.t.size, bool)
    start = Residuals(curve, width, detrend, points, first, processes, *none)
    return _fit(start, range(len(processes)))


def refit(residuals: Residuals) -> Residuals:
    """Fit the noise again where the subtracted transits have changed.

    Outliers, sinusoids, and the flares and jumps that touch those transits, are judged again.
    """
    points, now, before = residuals.points, residuals.subtracted, residuals.fitted_without
    touched = np.zeros(points.t.size, bool)
    for key in now.keys() ^ before.keys():
        touched[(now.get(key) or before[key]).rows] = True
    places = points.slices(len(residuals.processes))

    def is_clear(dataset: int, time: float) -> bool:
        reach = RINGING * max(residuals.width, residuals.curve.datasets[dataset].cadence) / 2
        near = slice(*points.t[places[dataset]].searchsorted([time - reach, time + reach]))
        return not touched[places[dataset]][near].any()

    if len(kept := [each for each in residuals.sudden if is_clear(*each[:2])]) < len(
        residuals.sudden
    ):
        residuals = replace(with_flares_and_jumps(residuals, kept), eventful=True)
    numbers = np.flatnonzero(np.bincount(points.dataset[touched])).tolist()
    return _fit(residuals, sorted(residuals.altered.union(numbers)))

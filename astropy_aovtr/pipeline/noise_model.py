"""`fit_noise` and its `NoiseModel`: the first steps of a search, for a user to call."""

import operator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..folding.runner import Runner
from ..reading.photometry import Photometry
from ..reading.sources import as_time_series
from ..reporting.curves import trend_of
from ..reporting.source_text import as_given
from .detection.matching import same_period
from .detection.peaks import Peaks
from .detection.single_transits import SingleTransits
from .detection.windows import outline_of
from .finding import Progress, first_evidence
from .given import Given, fit_given
from .options import SearchOptions, in_days
from .preparation import Reading, read

if TYPE_CHECKING:
    from astropy.timeseries import TimeSeries

_LIMITS = ("minimum_period", "maximum_period", "duration", "density", "threads")
_MOST_PEAKS, _MOST_WINDOWS = 1000, 20_000_000


class NoiseModel:
    """A light curve under the model of all in it that is not a transit.

    `~astropy_aovtr.fit_noise` makes one. `~astropy_aovtr.search` and `~astropy_aovtr.vet` take it
    for a source, and so need not fit the noise again. Any known signals are subtracted.
    """

    def __init__(
        self,
        reading: Reading,
        options: SearchOptions,
        runner: Runner,
        vetting: bool = False,
        earlier: "NoiseModel | None" = None,
    ) -> None:
        self._reading, self._options, self._target = reading, options, reading.target(options)
        if earlier and options.known is earlier._options.known:
            self._progress: Progress = earlier._progress
            self._given: Given = earlier._given
            return
        priors, notes = reading.priors(options.known, needed=vetting)
        if vetting and not priors:
            raise ValueError("there is no ephemeris to vet")
        listed, baseline = len(priors), self._target.space.sampling.baseline
        new = [outline_of(prior, None) for prior in priors]
        for prior in earlier._given.priors if earlier else ():
            if not any(same_period(outline_of(prior, None), each, baseline) for each in new):
                priors.append(prior)
        start = Progress(reading.residuals)
        self._progress, places = fit_given(priors, start, self._target, runner)
        self._given = Given(priors[:listed] if vetting else priors, places, notes)

    @property
    def _log_odds(self) -> float:
        """Those of the known signals, by which two readings of a source are compared."""
        return sum(each.candidate.evidence / 2 for each in self._progress.modelled)

    def __repr__(self) -> str:
        residuals = self._progress.residuals
        counts = {
            "points": residuals.points.t.size,
            "datasets": len(residuals.processes),
            "signals": len(self._progress.modelled),
        }
        return f"<NoiseModel {' '.join(f'{name}={count}' for name, count in counts.items())}>"

    @cached_property
    def light_curve(self) -> "TimeSeries":
        """A `~astropy.timeseries.TimeSeries` of ``flux``, ``flux_err`` and ``trend``.

        ``flux / trend`` is flat but for transits. ``flux_err`` is the white noise that was
        measured, and ``outlier`` marks the points that are left out.
        """
        _, data, searched, _ = self._reading
        trend, variance, outlier = trend_of(data, searched, self._progress.residuals)
        series = as_time_series(data)
        series["flux_err"], series["trend"], series["outlier"] = np.sqrt(variance), trend, outlier
        return series

    def single_transits(self, duration: Any) -> "TimeSeries":
        """Measure one transit of a duration at every time, under the noise model.

        Parameters
        ----------
        duration : float or `~astropy.units.Quantity`
            The width at half depth, in days.

        Returns
        -------
        `~astropy.timeseries.TimeSeries`
            ``depth``, ``depth_err`` and ``snr``, at three times in each duration that has data.
        """
        days, baseline = in_days("duration", duration), self._target.space.sampling.baseline
        if days.size > 1 or not 3 * baseline / _MOST_WINDOWS < days[0] < baseline:
            raise ValueError(
                f"duration must be one value from {3 * baseline / _MOST_WINDOWS:.2g} d to the "
                f"baseline, {baseline:.4g} d; got {duration}"
            )
        found = SingleTransits(self._progress.residuals, days[0])
        groups, clock = np.zeros(found.times.size, int), self._reading.data.clock
        series = as_time_series(Photometry(found.times, found.snr, None, groups, clock))
        del series["flux"], series.meta["sources"]
        series["depth"] = found.signal / found.information
        series["depth_err"], series["snr"] = found.information**-0.5, found.snr
        return series

    def peaks(self, count: int = 5, **limits: Any) -> QTable:
        """Fold the single transits at every period, and list the best peaks. None is fitted.

        Parameters
        ----------
        count : int, optional
            The most rows to return, up to 1,000.
        **limits
            ``minimum_period``, ``maximum_period``, ``duration``, ``density`` and ``threads``, as
            for `~astropy_aovtr.search`.

        Returns
        -------
        `~astropy.table.QTable`
            ``period``, ``transit_time``, ``duration``, ``depth`` and ``snr``, in the order in which
            a search would try them. A strong signal's harmonics are among them.
        """
        if not 1 <= operator.index(count) <= _MOST_PEAKS:
            raise ValueError(f"count must be from 1 to {_MOST_PEAKS:,}, not {count}")
        if unknown := limits.keys() - set(_LIMITS):
            raise TypeError(f"peaks() takes {', '.join(_LIMITS)}; not {min(unknown)!r}")
        options = SearchOptions(**limits).over(self._options)
        space, clock = self._reading.target(options).space, self._reading.data.clock
        with Runner(options.threads, False) as runner:
            found = Peaks(self._progress.residuals, space, runner, wanted=count).ranked[:count]
        rows = [(*peak.transit[:4], peak.events.snr) for peak in found]
        period, time, duration, depth, snr = np.reshape(rows, (-1, 5)).T
        columns = {
            "period": period * u.day,
            "transit_time": as_given(time, clock) if clock.format else time * u.day,
            "duration": duration * u.day,
        }
        return QTable(
            columns | {"depth": depth, "snr": snr}, meta={"time_system": clock.describe()}
        )


def noise_models(
    source: Any, options: SearchOptions, runner: Runner, vetting: bool = False
) -> list[NoiseModel]:
    """Return the noise model of each way to read a source, with any known signals in it."""
    if isinstance(source, NoiseModel):
        return [NoiseModel(source._reading, options.over(source._options), runner, vetting, source)]
    return [NoiseModel(reading, options, runner, vetting) for reading in read(source, options)]


def first_pass(models: list[NoiseModel], runner: Runner) -> tuple[NoiseModel, Peaks]:
    """Fold each reading of a source; return the one with the stronger signal, and its peaks."""
    passes = [
        (each, Peaks.cheapest(each._progress.residuals, each._target.space, runner))
        for each in models
    ]
    if len(passes) == 1:
        return passes[0]
    return max(passes, key=lambda both: first_evidence(both[1], both[0]._progress, both[0]._target))


def fit_noise(source: Any, known: Any = None, **options: Any) -> NoiseModel:
    """Fit a light curve's trends, red noise, sinusoids, flares, jumps and outliers.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table` or tuple
        Anything that `~astropy_aovtr.read_light_curve` takes.
    known : `~astropy_aovtr.Ephemeris`, list, report, table or path, optional
        Signals to fit together with the noise, and to subtract.
    **options
        Those of `~astropy_aovtr.search`.

    Returns
    -------
    `~astropy_aovtr.NoiseModel`

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import fit_noise
    >>> t = np.arange(0, 20, 0.02)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.005 * (t % 3.3 < 0.12)
    >>> print(f"{fit_noise((t, flux)).peaks(1)['period'][0]:.1f}")
    3.3 d
    """
    progress = options.pop("progress", None)
    checked = SearchOptions.from_keywords("fit_noise", known=known, **options)
    with Runner(checked.threads, progress) as runner:
        models = noise_models(source, checked, runner)
        return models[0] if len(models) == 1 else first_pass(models, runner)[0]

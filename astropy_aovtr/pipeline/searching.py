"""The `search` function: check the request, then run the pipeline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..folding.runner import Runner
from ..reading.cells import to_numbers
from ..reading.photometry import Photometry
from ..reading.sources import Sources, blaming
from ..reporting.report import SearchReport
from .candidates import CandidateSearch, Sought
from .cleaning.exposures import Exposures
from .cleaning.sampling import Sampling
from .detection.search_space import SearchSpace
from .examination import Examiner
from .options import SearchOptions
from .vetting.verdict import Candidate

FEWEST_POINTS = 20
MAX_BASELINE = 40_000.0


def _check_searchable(data: Photometry) -> None:
    distinct = np.count_nonzero(np.diff(data.t)) + 1
    if distinct < FEWEST_POINTS:
        raise ValueError(
            f"only {distinct} usable point(s) at different times; a search needs {FEWEST_POINTS}"
        )
    if np.ptp(data.flux) == 0:
        raise ValueError("the brightness is constant; there is nothing to search")
    if np.ptp(data.t) > MAX_BASELINE:
        raise ValueError(
            f"the times run from {data.t[0]:.10g} to {data.t[-1]:.10g}, over the limit of "
            f"{MAX_BASELINE:,.0f} days; check that they are in days and share one zero point"
        )


def _flattened(data: Photometry, detrend: Callable[..., Any]) -> Photometry:
    """Apply the user's detrender."""
    result = detrend(data.t.copy(), data.flux.copy())
    flat = result[0] if isinstance(result, tuple) else result
    if np.shape(flat) != data.t.shape:
        raise ValueError(
            f"detrend must return the flattened flux, of shape {data.t.shape}, not {np.shape(flat)}"
        )
    flat = to_numbers(flat)
    finite = np.isfinite(flat)
    if finite.sum() < FEWEST_POINTS:
        raise ValueError(f"detrend returned only {finite.sum()} finite value(s)")
    return replace(data, flux=flat - np.median(flat[finite]) + 1).select(finite)


def search(
    source: Any,
    *,
    minimum_period: Any = None,
    maximum_period: Any = None,
    max_candidates: int | None = None,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = None,
    magnitudes: bool | None = None,
    detrend: bool | Callable[..., Any] | None = True,
    duration: Any = None,
    density: tuple[float, float] | None = None,
    stellar_radius: Any = None,
    stellar_mass: Any = None,
    stellar_temperature: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
    time_system: Any = None,
    coordinates: Any = None,
    regressors: Any = None,
    dilution: Any = None,
) -> SearchReport:
    """Search one star for transits, and vet what is found.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table` or tuple
        Anything that `~astropy_aovtr.read_light_curve` takes.
    minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
        The range of periods, in days. The default runs from 0.15 d to the baseline, but no
        further than 100 d in nightly data.
    max_candidates : int, optional
        The rows to return. By default the search goes on while it finds significant signals, up
        to eight, and lists at least three rows.
    time_column, value_column, error_column, magnitudes : optional
        As for `~astropy_aovtr.read_light_curve`. Where it is unclear whether the values are
        fluxes or magnitudes, both are searched and the stronger signal, if any, decides.
    detrend : bool or callable, optional
        False leaves trends in. A callable replaces the built-in detrender: it takes time in
        days and relative flux, and returns the flattened flux, as ``wotan.flatten`` does.
    duration : float, array or `~astropy.units.Quantity`, optional
        Trial durations, in days. The default is those that stars of plausible density allow.
    density : (float, float), optional
        The range of stellar density, in solar units, that sets the trial durations.
    stellar_radius, stellar_mass, stellar_temperature : float or `~astropy.units.Quantity`, optional
        The star, in solar units and kelvin. The default is what the file's header says. They give
        the planet's radius and insolation and inform the vetting, but never hide a signal.
    threads : int, optional
        The default is every core that this process may use. Results do not depend on it.
    progress : bool, optional
        Whether to show a bar. The default is one on a terminal, after two seconds.

    Returns
    -------
    `~astropy_aovtr.SearchReport`
        Its ``candidates`` table has at least one row; ``disposition`` says what each is.

    Raises
    ------
    OSError
        If a file cannot be opened.
    ValueError
        If the light curve cannot be read or searched, or an option is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import search
    >>> t = np.arange(0, 20, 0.02)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.005 * (t % 3.3 < 0.12)
    >>> best = search((t, flux), max_candidates=1).candidates[0]
    >>> print(f"{best['period']:.2f}", best["significant"])
    3.30 d True
    """
    options = SearchOptions(
        minimum_period=minimum_period,
        maximum_period=maximum_period,
        max_candidates=max_candidates,
        time_column=time_column,
        value_column=value_column,
        error_column=error_column,
        magnitudes=magnitudes,
        detrend=detrend,
        duration=duration,
        density=density,
        stellar_radius=stellar_radius,
        stellar_mass=stellar_mass,
        stellar_temperature=stellar_temperature,
        threads=threads,
        time_system=time_system,
        coordinates=coordinates,
        regressors=regressors,
        dilution=dilution,
    )
    return run_search(source, options, progress)


def run_search(
    source: Any, options: SearchOptions, progress: bool | None, sought: Sought | None = None
) -> SearchReport:
    """Do what `search` does, with options that are already checked; stop at a signal ``sought``."""
    sources = Sources(source, options.hints)
    readings = [sources.photometry()]
    if readings[0].sign_is_unclear:
        readings.append(sources.photometry(other_sign=True))
    with blaming(sources.name):
        _check_searchable(readings[0])
        space = SearchSpace.of(Sampling.of(readings[0].t), options)
    searched = readings
    if callable(options.detrend):
        searched = [_flattened(reading, options.detrend) for reading in readings]
    with Runner(options.threads, progress) as runner:
        searches = [_begin(data, space, options, runner) for data in searched]
        best = int(np.argmax([each.promise for each in searches]))
        findings = searches[best].run(options.max_candidates, sought)
    return SearchReport(sources.name, readings[best], searched[best], findings)


def _begin(
    data: Photometry, space: SearchSpace, options: SearchOptions, runner: Runner
) -> CandidateSearch:
    """Clean one reading of the light curve, and make the first pass over it."""
    judge = partial(Candidate, space, options.star.with_header(data.header), data.has_level)
    exposures = Exposures(data, space.sampling, space.cell_width)
    detrend = bool(options.detrend) and not callable(options.detrend)
    return CandidateSearch(exposures, detrend, Examiner(space, judge), runner)

"""The `search` function: check the request, then run the pipeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import grids
from ..utilities import progress as progress_bars
from .cleaning.sampling import Sampling, merge_exposures
from .detection.candidates import FEWEST_POINTS, CandidateSearch, Finding
from .detection.spectra import SearchRange
from .options import SearchOptions
from .reading.cells import to_numbers
from .reading.photometry import Photometry
from .reading.sources import Sources, blaming
from .reporting.report import SearchReport

MAX_BASELINE = 40_000.0
_SHORTEST_PERIOD = 0.5
# Without a limit from the user, a peak may move down to this period if it is a multiple of it.
_SHORTEST_ALIAS = 0.2
_LONGEST_NIGHTLY_PERIOD = 100.0
# In solar densities. Long transits cost little, and most binaries and blends give them.
_LIGHTEST_STAR = 0.02
# Six minutes: a fifth of the shortest transit that a main-sequence star gives.
_MERGE_WIDTH = 0.004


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


def _period_range(
    sampling: Sampling, shortest: float | None, longest: float | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the range of the spectrum, and the range open to aliases."""
    baseline = sampling.baseline
    if shortest is not None and shortest >= baseline:
        raise ValueError(
            f"minimum_period ({shortest:g} d) is not below the baseline ({baseline:.4g} d)"
        )
    high = min(baseline / 2, _LONGEST_NIGHTLY_PERIOD if sampling.nightly else sampling.coverage)
    if longest is not None:
        high = min(longest, baseline)
    elif shortest is not None and shortest > high / 1.5:
        high = min(2 * shortest, baseline)
    if shortest is not None:
        return (shortest, high), (shortest, high)
    if longest is None and high < _SHORTEST_ALIAS:
        raise ValueError(
            f"the light curve spans only {baseline:.3g} d, too short for a transit to repeat; "
            "check that the times are in days, or set the period limits"
        )
    low = min(_SHORTEST_PERIOD, high / 2)
    return (low, high), (min(low, _SHORTEST_ALIAS), high)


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
    max_candidates: int = 3,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = None,
    magnitudes: bool | None = None,
    detrend: bool | Callable[..., Any] | None = True,
    duration: Any = None,
    density: tuple[float, float] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SearchReport:
    """Search one star for transits, and vet what is found.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table` or tuple
        Anything that `~astropy_aovtr.read_light_curve` takes.
    minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
        The range of periods, in days. The default runs from 0.5 d to half the baseline, but
        no further than 100 d in nightly data or the days observed in continuous data.
    max_candidates : int, optional
        The most rows to return. Each significant candidate is masked before the next search.
    time_column, value_column, error_column, magnitudes : optional
        As for `~astropy_aovtr.read_light_curve`. Where it is unclear whether the values are
        fluxes or magnitudes, both are searched and the stronger candidate decides.
    detrend : bool or callable, optional
        False leaves trends in. A callable replaces the built-in detrender: it takes time in
        days and relative flux, and returns the flattened flux, as ``wotan.flatten`` does.
    duration : float, array or `~astropy.units.Quantity`, optional
        Trial durations, in days. The default is those that stars of plausible density allow.
    density : (float, float), optional
        The range of stellar density, in solar units, that sets the trial durations.
    threads : int, optional
        The default is every core that this process may use. Results do not depend on it.
    progress : bool, optional
        Whether to show a bar. The default is one on a terminal, after two seconds.

    Returns
    -------
    `~astropy_aovtr.pipeline.SearchReport`
        Its ``candidates`` table has at least one row; ``significant`` says whether to believe it.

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
        threads=threads,
    )
    return run_search(source, options, progress)


def run_search(source: Any, options: SearchOptions, progress: bool | None) -> SearchReport:
    """Do what `search` does, with options that are already checked."""
    detrend, max_candidates, density = options.detrend, options.max_candidates, options.density
    shortest, longest, durations = options.minimum_period, options.maximum_period, options.durations
    sources = Sources(source, options.hints)
    readings = [sources.photometry()]
    if readings[0].sign_is_unclear:
        readings.append(sources.photometry(other_sign=True))
    with blaming(sources.name):
        _check_searchable(readings[0])
        periods, limits = _period_range(Sampling.of(readings[0].t), shortest, longest)
    width = min(_MERGE_WIDTH, periods[0] / 50)
    if isinstance(durations, grids.Physical) and density is None:
        durations = durations._replace(lightest=_LIGHTEST_STAR)
    if isinstance(durations, np.ndarray):
        width = min(width, durations.min() / 5)
        limits = (max(limits[0], min(periods[0], 2 * durations.max())), limits[1])

    with progress_bars.new_bar(
        total=3 * (max_candidates + len(readings) - 1),
        disable=not progress_bars.wanted(progress),
        delay=0 if progress else progress_bars.PATIENCE,
        leave=False,
        bar_format="{desc:<11}{bar}| {elapsed}",
    ) as bar:

        def report(step: str, share: float) -> None:
            bar.set_description(step, refresh=False)
            bar.total = max(bar.total, bar.n + 1)
            bar.update(share)

        scope = SearchRange(periods, limits, durations, options.threads, report)
        hunts = []
        for reading in readings:
            data = _flattened(reading, detrend) if callable(detrend) else reading
            built_in = not callable(detrend) and bool(detrend)
            hunts.append(CandidateSearch(merge_exposures(data, width), scope, built_in))
        best = int(np.argmax([hunt.ranking.peaks[0].merit for hunt in hunts]))
        findings: list[Finding] = hunts[best].run(max_candidates)
    return SearchReport(sources.name, readings[best], hunts[best].sampling, periods, findings)

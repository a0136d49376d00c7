"""`search` and `vet`: each checks its request, and calls the steps in turn."""

from collections.abc import Callable
from typing import Any

from ..folding.runner import Runner
from ..reporting.notes import notes_on_others
from ..reporting.report import SearchReport
from .detection.dips import strongest_dips
from .detection.peaks import Peaks, trial_series
from .finding import (
    MOST_SIGNALS,
    Sought,
    find_signals,
    unexplained_dips,
)
from .finding_varying import find_varying, retimed
from .findings import Findings, found_rows, vet_together
from .given import given_rows
from .levels import BLINDING_SNR
from .noise_model import first_pass, noise_models
from .options import SearchOptions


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
    known: Any = None,
    stellar_radius_err: Any = None,
    stellar_mass_err: Any = None,
    time_system: Any = None,
    coordinates: Any = None,
    regressors: Any = None,
    dilution: Any = None,
    ttv: bool = False,
    pixels: Any = None,
) -> SearchReport:
    """Search one star for transits, and vet what is found.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table`, tuple or `~astropy_aovtr.NoiseModel`
        Anything that `~astropy_aovtr.read_light_curve` takes, or a noise model.
    minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
        The range of periods, in days. The default runs from 0.15 d to the baseline, but no
        further than 100 d in nightly data.
    max_candidates : int, optional
        The rows to return, after any ``known``. By default the search goes on while it finds
        significant signals, up to eight, and lists at least three rows.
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
    known : `~astropy_aovtr.Ephemeris`, list, report, table or path, optional
        Signals to fit and list first, as `~astropy_aovtr.vet` does, before looking for more.
    stellar_radius_err, stellar_mass_err : float or `~astropy.units.Quantity`, optional
        The errors of the star's radius and mass.
    time_system, coordinates, regressors, dilution : optional
        As for `~astropy_aovtr.read_light_curve`. Regressors are fitted together with the transits.
    ttv : bool, optional
        Also search for planets that :doc:`timing variations </guide/timing>` hide. The times of
        what a search finds are tested in any case.
    pixels : path, lightkurve ``TargetPixelFile`` or list, optional
        The star's target pixel files, to :doc:`test whether a signal is on the target
        </reference/position>`. A pixel file that is the ``source`` needs no option.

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
    keywords = dict(locals())
    del keywords["source"], keywords["progress"]
    return run_search(source, SearchOptions(**keywords), progress)


def run_search(
    source: Any, options: SearchOptions, progress: bool | None, sought: Sought | None = None
) -> SearchReport:
    """Do what `search` does, with options that are already checked; stop at a signal ``sought``."""
    with Runner(options.threads, progress) as runner:
        noise, *passes = first_pass(noise_models(source, options, runner), runner)
        target, most = noise._target, noise._options.max_candidates
        found, peaks, stopped = find_signals(
            passes.pop(), noise._progress, target, runner, most or MOST_SIGNALS, sought
        )
        if noise._options.ttv and not stopped:
            limit = (most or MOST_SIGNALS) + len(noise._given.places)
            found, peaks, stopped = find_varying(peaks, found, target, runner, limit, sought)
        found = vet_together(found)
        rows = given_rows(noise._given, found, target, runner)
        rows += found_rows(found, len(noise._given.places), peaks, target, most)
    findings = Findings(rows, target, found.residuals, noise._given.notes, True, stopped)
    return SearchReport(*noise._reading[:3], findings)


def vet(source: Any, ephemerides: Any, **options: Any) -> SearchReport:
    """Fit and vet signals whose ephemerides are known.

    Other signals are sought only if they are so strong that they would mislead the fit. They are
    then subtracted, and named in the notes.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table`, tuple or `~astropy_aovtr.NoiseModel`
        As for `~astropy_aovtr.search`. One night is enough.
    ephemerides : `~astropy_aovtr.Ephemeris`, list, report, table or path
        The signals. A table may be one of our results, or :doc:`a list of planets
        </reference/known_planets>`, in which the star is found by its name or position.
    **options
        Those of `~astropy_aovtr.search`.

    Returns
    -------
    `~astropy_aovtr.SearchReport`
        A row for each ephemeris, in order. Its dip is sought only within its errors, the
        false-alarm probability counts only those trials, and the row's ephemeris combines them
        with the data. A signal that is absent is ``noise``, and one with no data in transit is
        ``not observed``.

    Raises
    ------
    OSError
        If a file cannot be opened.
    ValueError
        If the light curve cannot be read, an ephemeris or an option is out of range, or there is
        no ephemeris for this star.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import Ephemeris, vet
    >>> t = np.arange(0, 20, 0.02)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.002 * (t % 3.3 < 0.12)
    >>> print(vet((t, flux), Ephemeris(3.3, 0.05, 0.13)).candidates["disposition"][0])
    planet candidate
    """
    if "known" in options:
        raise TypeError("vet takes its ephemerides as its second argument, not as known=")
    progress = options.pop("progress", None)
    checked = SearchOptions.from_keywords(
        "vet", known=() if ephemerides is None else ephemerides, **options
    )
    with Runner(checked.threads, progress) as runner:
        noise = max(
            noise_models(source, checked, runner, vetting=True), key=lambda each: each._log_odds
        )
        found, target = noise._progress, noise._target
        # Other planets' strong transits would pass for noise, or for artefacts.
        dips = strongest_dips(trial_series(found.residuals, target.space))
        if any(dip.snr > BLINDING_SNR for dip in unexplained_dips(dips, found, target)):
            peaks = Peaks.cheapest(found.residuals, target.space, runner)
            found = find_signals(peaks, found, target, runner, MOST_SIGNALS, None)[0]
        found = vet_together(retimed(found) if noise._options.ttv else found)
        rows = given_rows(noise._given, found, target, runner)
    others = [each.candidate for each in found.modelled[len(noise._given.places) :]]
    notes = [*noise._given.notes, *notes_on_others(others)]
    findings = Findings(rows, target, found.residuals, notes, searched=False)
    return SearchReport(*noise._reading[:3], findings)

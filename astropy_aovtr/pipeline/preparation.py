"""Read a source, check that it can be searched, and fit its noise before any signal is known."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..reading.cells import to_numbers
from ..reading.photometry import Photometry
from ..reading.sources import Sources, blaming
from .detection.search_space import SearchSpace
from .known import NoMatch, Prior, priors_for
from .noise.light_curve import LightCurve
from .noise.noise_fit import first_fit
from .noise.residuals import Residuals
from .options import SearchOptions
from .target import Target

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


class Reading(NamedTuple):
    """A source, read in one way, and its first noise model."""

    name: str
    data: Photometry
    searched: Photometry
    """The same, after the user's own detrender, if there is one."""
    residuals: Residuals

    def target(self, options: SearchOptions) -> Target:
        """Return the star, and where the options say to look."""
        return _target(self.name, self.data, self.residuals.curve, options)

    def priors(self, known: Any, needed: bool) -> tuple[list[Prior], list[str]]:
        """Return this star's ephemerides, and notes; refuse a list without it if one is needed."""
        with blaming(self.name):
            try:
                return priors_for(known, self.data)
            except NoMatch as error:
                if needed:
                    raise
                return [], [str(error)]


def _target(name: str, data: Photometry, curve: LightCurve, options: SearchOptions) -> Target:
    with blaming(name):
        space = SearchSpace.of(curve.sampling, options)
    return Target(space, options.star.with_header(data.header), data.has_level)


def read(source: Any, options: SearchOptions) -> list[Reading]:
    """Return a source's one reading, or two where it could hold either fluxes or magnitudes."""
    sources = Sources(source, options.hints)
    every = [sources.photometry()]
    if every[0].sign_is_unclear:
        every.append(sources.photometry(other_sign=True))
    readings, own = [], options.detrend if callable(options.detrend) else None
    for data in every:
        with blaming(sources.name):
            _check_searchable(data)
        searched = _flattened(data, own) if own else data
        curve = LightCurve(searched)
        width = _target(sources.name, data, curve, options).space.bin_width
        residuals = first_fit(curve, width, bool(options.detrend) and not own)
        readings.append(Reading(sources.name, data, searched, residuals))
    return readings

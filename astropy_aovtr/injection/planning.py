"""From the search of a star to the trials that are to be run on it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ..pipeline.options import SearchOptions
from ..reading.photometry import Photometry
from ..reporting.report import SearchReport
from ..statistics.robust import point_scatter
from .experiment import Experiment, Outcome, exposures_of, mask_known
from .planets import Planet, Population, Range, Variations, density_of

SHORTEST_PERIOD = 0.5  # days, by default
# In standard errors of the whole light curve's mean. Transits fill a tenth to a hundredth of it,
# so these depths run from an S/N of 3 or less to one of 50 or more.
_DEFAULT_DEPTHS = (10, 500)
_DEEPEST_DEFAULT = 0.5


class Plan(NamedTuple):
    """Which planets to draw, what to put them in, and notes on what was masked."""

    population: Population
    experiment: Experiment
    middle: float
    notes: list[str]

    def draw(self, count: int, seed: int | list[int]) -> list[Planet]:
        """Return the planets to inject."""
        return self.population.draw(count, seed, self.middle)

    def columns(self, planets: Sequence[Planet], outcomes: Sequence[Outcome]) -> dict[str, Any]:
        """Return the columns of the table of trials, as lists of JSON's types."""
        orbits = [planet.orbit for planet in planets]
        columns: dict[str, Any] = {
            "period": [float(orbit.period) for orbit in orbits],
            "depth": [float(planet.depth) for planet in planets],
            "recovered": [outcome.recovered for outcome in outcomes],
        }
        for name in ("transit_time", "total_duration", "radius_ratio", "impact"):
            columns[name] = [float(getattr(orbit, name)) for orbit in orbits]
        for name in ("n_transits", "disposition", "snr"):
            columns[name] = [getattr(outcome, name) for outcome in outcomes]
        if star := self.population.star.radius:
            earths = u.R_sun.to(u.R_earth, star)
            columns["radius"] = [ratio * earths for ratio in columns["radius_ratio"]]
        if self.population.variations:
            columns["ttv_amplitude"] = [planet.variation.amplitude for planet in planets]
            columns["ttv_period"] = [planet.variation.period for planet in planets]
        return columns


def _default_periods(data: Photometry, options: SearchOptions) -> Range:
    high = options.maximum_period or max(np.ptp(data.t) / 2, 2 * (options.minimum_period or 0))
    return options.minimum_period or min(SHORTEST_PERIOD, high / 2), float(high)


def _default_depths(data: Photometry) -> Range:
    error = point_scatter(data.flux) / math.sqrt(data.t.size) or np.finfo(np.float32).eps
    fewest, most = _DEFAULT_DEPTHS
    high = float(f"{min(most * error, _DEEPEST_DEFAULT):.1g}")
    return high * fewest / most, high


def plan_trials(
    report: SearchReport,
    options: SearchOptions,
    periods: Range | None,
    sizes: Range | None,
    by_radius: bool,
    variations: Variations | None = None,
) -> Plan:
    """Mask the signals of a star that has been searched, and settle what to inject in it."""
    whole = replace(report._data, detectors=())  # the workers need no pixels
    if not whole.has_level:
        raise ValueError(
            "the flux has had its level subtracted, so a planet's depth in it is not known; add "
            "the level back, or give relative flux"
        )
    star = options.star.with_header(whole.header)
    if by_radius and star.radius is None:
        raise ValueError(
            "the star's radius is not known; give stellar_radius or a survey's table of stars, or "
            "depth in place of radius"
        )
    data, notes = mask_known(whole, report.to_dict()["candidates"], options)
    population = Population(
        periods or _default_periods(whole, options),
        sizes or _default_depths(data),
        by_radius,
        star,
        density_of(star, options.density),
        variations=variations,
    )
    # A depth is what would be seen, but other stars' light makes a planet of given size shallower.
    share = 1 - np.array(data.dilution)[data.group] if by_radius and data.dilution else 1.0
    if variations and variations.amplitudes[1] > population.periods[0] / 4:
        raise ValueError(
            f"ttv_amplitude ({variations.amplitudes[1]:g} d) is over a quarter of the shortest "
            f"period ({population.periods[0]:g} d); plain numbers are days"
        )
    serial = replace(options, threads=1)
    experiment = Experiment(data, exposures_of(data), star.limb_darkening, serial, share)
    return Plan(population, experiment, (whole.t[0] + whole.t[-1]) / 2, notes)

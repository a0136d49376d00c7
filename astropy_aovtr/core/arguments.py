"""Turn the arguments of a search, with their units, into checked `Trials`."""

from typing import Any

import astropy.units as u
import numpy as np

from . import grids
from .observations import Clock, Observations, in_unit, unit_of
from .trials import METHODS, OBJECTIVES, Trials, binnings_for, check_fit, one_of, spans_of

_SOLAR_DENSITY = u.M_sun / (4 / 3 * np.pi * u.R_sun**3)


def read_durations(
    clock: Clock, duration: Any, nh: Any, density: Any
) -> np.ndarray | grids.Physical | None:
    """Return the durations to try, the rule that gives them, or None for the paper's bins."""
    given = [
        k for k, v in (("duration", duration), ("nh", nh), ("density", density)) if v is not None
    ]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each set the trial durations; give only one")
    if nh is not None:
        return None
    if duration is not None:
        return spans_of("duration", duration, clock.unit)
    limits = grids.DENSITY if density is None else density
    if isinstance(limits, list | tuple) and any(unit_of(limit) is not None for limit in limits):
        limits = u.Quantity(limits)
    solar = np.ravel(in_unit(limits, u.Unit(_SOLAR_DENSITY)))
    if solar.size not in (1, 2) or not np.all((solar > 0) & (solar < np.inf)):
        raise ValueError(
            f"density must be one positive number or a (low, high) pair, in units of the Sun's; "
            f"got {density!r}"
        )
    if solar.size == 1:  # a known star still has transits that are not central
        solar = solar * (1, 8)
    return grids.Physical(float(solar.min()), float(solar.max()), clock.day)


def _positive(name: str, value: Any, unit: Any) -> float:
    number = in_unit(value, unit)
    if number.size != 1 or not np.isfinite(number).all():
        raise ValueError(f"{name} must be one finite number; got {value}")
    if not number > 0:
        raise ValueError(f"{name} must be positive")
    return number.item()


def _limits(
    data: Observations, durations: Any, minimum: Any, maximum: Any, minimum_n_transit: float
) -> tuple[float, float]:
    if not data.baseline:
        raise ValueError("all usable points have the same time, so no period can be found; check t")
    if maximum is not None:
        longest = _positive("maximum_period", maximum, data.clock.unit)
    elif minimum_n_transit <= 1:
        raise ValueError("minimum_n_transit must be greater than 1")
    else:
        longest = data.baseline / (minimum_n_transit - 1)
    if minimum is not None:
        shortest = _positive("minimum_period", minimum, data.clock.unit)
    elif isinstance(durations, np.ndarray):
        shortest = 2 * float(durations.max())
    else:
        shortest = min(grids.SHORTEST_PERIOD * data.clock.day, longest / 2)
    return min(shortest, longest), max(shortest, longest)


def period_grid(
    data: Observations,
    durations: np.ndarray | grids.Physical | None,
    limits: tuple[Any, Any, float],
    frequency_factor: float,
    *,
    nh: Any = None,
    grid: str | None = None,
    season: Any = None,
) -> np.ndarray:
    """Return trial periods; ``limits`` is (minimum_period, maximum_period, minimum_n_transit)."""
    explicit = isinstance(durations, np.ndarray)
    if grid not in (None, "bls", "optimal", "vernier"):
        raise ValueError(f"grid must be 'bls', 'optimal' or 'vernier'; got {grid!r}")
    if season is not None and grid != "vernier":
        raise ValueError("season only sets the step of grid='vernier'; pass that, or leave it out")
    factor = _positive("frequency_factor", frequency_factor, None)
    shortest, longest = _limits(data, durations, *limits)
    if grid == "bls" or (grid is None and explicit):
        if not isinstance(durations, np.ndarray):
            raise ValueError("grid='bls' takes its step from a duration; give one")
        return grids.bls_periods(shortest, longest, factor * durations.min() / data.baseline**2)

    # Neighbouring periods drift apart by one duration over this much time.
    reach = 3 * data.baseline
    if grid == "vernier":
        if season is None:
            season = grids.season_length(data.time, data.clock.day)
            if not season:
                raise ValueError("no season holds two times; give its length as season=")
        reach = 4 * _positive("season", season, data.clock.unit)
    if durations is None:
        finest = binnings_for(nh, 1, 1, data.size)[-1].nh
        return grids.even_in_frequency(shortest, longest, factor / (reach * finest))
    return grids.even_in_drift(shortest, longest, durations, reach / factor)


def ascending(periods: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice]:
    """Return the sorted periods, and the index that takes them back to the order given."""
    if np.all(periods[1:] >= periods[:-1]):
        return periods, slice(None)
    if np.all(periods[1:] < periods[:-1]):  # as from ascending frequencies
        return periods[::-1].copy(), slice(None, None, -1)
    order = periods.argsort(kind="stable")
    back = np.empty_like(order)
    back[order] = np.arange(order.size)
    return periods[order], back


def make_trials(
    data: Observations,
    periods: np.ndarray,
    durations: np.ndarray | grids.Physical | None,
    objective: str | None = None,
    method: str | None = None,
    oversample: Any = 10,
    paper: tuple[Any, Any, Any] = (None, 2, 5),
) -> Trials:
    """Check a search of ascending periods; ``paper`` is (nh, ncov, min_count)."""
    if isinstance(durations, np.ndarray):
        check_fit(periods[:1], durations)
    try:
        oversample = int(oversample)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"oversample must be an int, got {oversample}") from None
    if oversample < 1:
        raise ValueError("oversample must be greater than or equal to 1")
    objective, method = one_of(objective, OBJECTIVES), one_of(method, METHODS)
    if durations is None:
        trials = Trials(periods, objective, method, binnings=binnings_for(*paper, data.size))
    elif objective == "aov":
        raise ValueError("objective='aov' needs the paper's bins; pass nh, such as nh=30")
    else:
        trials = Trials.of_windows(periods, durations, oversample, objective, method)
    if data.baseline > 1e13 * trials.shortest_duration:
        raise ValueError(
            f"the times span {data.baseline:g}, too long for float64 to place a transit of "
            f"{trials.shortest_duration:g}; check their units, and remove stray times"
        )
    data.warn_if_unresolved(trials.shortest_duration)
    return trials

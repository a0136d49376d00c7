"""Turn the ephemerides that a user gives into priors for one light curve."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..reading.photometry import Photometry
from .ephemeris import Ephemeris
from .epochs import Observed, converted, match_clocks, position_in

MAX_EPHEMERIDES = 100
"""For one star."""

_SOLAR_TRANSIT = 0.0757  # days that a central transit of the Sun lasts, at a period of one day
_STALE = 1e-5  # a period's relative error, if none is given: five minutes of drift in a year


class NoMatch(ValueError):
    """A table has no ephemeris for this star."""


class Prior(NamedTuple):
    """What is known of a signal, in days, in the numbers of `Photometry.t`."""

    period: float
    transit_time: float
    duration: float | None
    """First to fourth contact."""
    period_err: float
    transit_time_err: float
    correlation: float = 0.0
    name: str | None = None
    times: np.ndarray | None = None
    """Measured transit times, ascending."""
    depth: float | None = None
    """As a share of the light."""


@dataclass(frozen=True, repr=False)
class Known:
    """Checked ephemerides, which can be pickled. Their text changes with any of their values."""

    parts: tuple[Ephemeris, ...]

    def __repr__(self) -> str:
        return repr([sorted(vars(part).items()) for part in self.parts])


def _parts(known: Any) -> list[Ephemeris]:
    if isinstance(known, Known):
        return list(known.parts)
    if isinstance(known, Ephemeris):
        return [known]
    if hasattr(known, "ephemeris"):  # a report
        rows = enumerate(known.to_dict()["candidates"])
        return [known.ephemeris(at) for at, row in rows if row["significant"] or row["name"]]
    if isinstance(known, Iterable) and not isinstance(known, str | bytes) and np.iterable(known):
        return [part for item in known for part in _parts(item)]
    raise ValueError(
        "an ephemeris must be an Ephemeris(period, transit_time), a report, or a table or its "
        f"path, not {known!r}"
    )


def check_known(known: Any) -> Known | None:
    """Check ephemerides and read their tables, before any light curve is read."""
    return None if known is None else Known(tuple(_parts(known)))


def _rounding(value: float, decimals: int) -> float:
    """Return a third of the last digit, of at least ``decimals``: three errors cover a cut."""
    written = np.format_float_positional(float(f"{value:.13g}")).partition(".")[2]
    return 10.0 ** -max(len(written), decimals) / 3


def _prior(ephemeris: Ephemeris, data: Observed) -> tuple[Prior, list[str]]:
    period, epoch, duration = ephemeris.period, ephemeris._epoch, ephemeris.duration
    own, wanted, note = match_clocks(epoch, ephemeris._clock, period, data)
    position = position_in(data.header) or ephemeris._position
    times = converted([epoch, *ephemeris._times], own, wanted, position)
    notes = [note] if note else []

    typical = _SOLAR_TRANSIT * period ** (1 / 3)
    if duration and duration > 10 * typical:
        notes.append(
            f"a duration of {duration:g} d is very long; plain numbers are days, not hours"
        )
    period_err, epoch_err = ephemeris.period_err, ephemeris.transit_time_err
    if period_err is None:
        three_figures = 2 - math.floor(math.log10(period))
        period_err = math.hypot(_rounding(period, three_figures), _STALE * period)
    if epoch_err is None:
        epoch_err = math.hypot(_rounding(epoch, 1), typical / 4)
    wider = max(math.hypot(epoch_err, ephemeris._wander), 1e-7)  # none is zero, to divide by
    prior = Prior(
        period,
        float(times[0]),
        duration,
        max(period_err, 1e-12),
        wider,
        ephemeris._correlation * epoch_err / wider,
        ephemeris.name,
        times[1:] if ephemeris._times else None,
        ephemeris._depth,
    )
    return prior, notes


def priors_for(ephemerides: Any, data: Photometry) -> tuple[list[Prior], list[str]]:
    """Return a prior for each of this star's ephemerides, in order, and notes on what was assumed.

    Raises `NoMatch` if only tables were given, and none has a row for this star.
    """
    known, priors, notes = check_known(ephemerides), [], []
    chosen = known.parts if known else ()
    if len(chosen) > MAX_EPHEMERIDES:
        raise ValueError(
            f"{len(chosen)} ephemerides for one star are over the limit of {MAX_EPHEMERIDES}"
        )
    observed = Observed(float(data.t[0]), float(data.t[-1]), data.clock, data.header)
    for ephemeris in chosen:
        label = f"{ephemeris.name}: " if ephemeris.name else ""
        try:
            prior, assumed = _prior(ephemeris, observed)
        except ValueError as error:
            raise ValueError(f"{label}{error}") from None
        priors.append(prior)
        notes += [label + note for note in assumed]
    return priors, list(dict.fromkeys(notes))

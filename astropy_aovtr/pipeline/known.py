"""Turn the ephemerides that a user gives into priors for one light curve."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Row, Table

from ..reading.catalogues import Catalogue, Entry, NoMatch
from ..reading.photometry import Photometry
from ..reading.sources import blaming
from ..reading.time_conversion import BJD_TDB, position_in
from ..reading.time_systems import is_date
from .ephemeris import Ephemeris
from .epochs import Observed, clock_named, converted, doubt_between, match_clocks

__all__ = ["Known", "NoMatch", "Prior", "check_known", "chosen_from", "priors_for"]

MAX_EPHEMERIDES = 100
"""For one star."""

_SOLAR_TRANSIT = 0.0757  # days that a central transit of the Sun lasts, at a period of one day
_STALE = 1e-5  # a period's relative error, if none is given: five minutes of drift in a year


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
    """Checked ephemerides and tables, which can be pickled. Their text changes with any value."""

    parts: tuple[Ephemeris | Catalogue, ...]

    def __repr__(self) -> str:
        return repr(
            [sorted(vars(p).items()) if isinstance(p, Ephemeris) else p for p in self.parts]
        )


def _of_report(report: Any) -> list[Ephemeris]:
    """Return the signals that repeat, and those that were given."""
    rows = report.to_dict()["candidates"]
    return [
        report.ephemeris(at)
        for at, row in enumerate(rows)
        if row["significant"] or row["name"] or row["disposition"] == "not observed"
    ]


def _parts(known: Any) -> Sequence[Ephemeris | Catalogue]:
    if isinstance(known, Known):
        return known.parts
    if isinstance(known, Ephemeris):
        return [known]
    if isinstance(known, Row):
        return [Catalogue(known.table[[known.index]], picked=True)]
    if isinstance(known, str | os.PathLike | Table | Mapping) or hasattr(known, "to_records"):
        return [Catalogue(known)]
    if hasattr(known, "possible_periods"):  # a report, whose module is built on this one
        return _of_report(known)
    if np.iterable(known) and not isinstance(known, bytes):
        return [part for item in known for part in _parts(item)]
    raise ValueError(
        "an ephemeris must be an Ephemeris(period, transit_time), a report, or a table or its "
        f"path, not {known!r}"
    )


def check_known(known: Any) -> Known | None:
    """Check ephemerides and read their tables, before any light curve is read."""
    return None if known is None else Known(tuple(_parts(known)))


def _ephemeris(entry: Entry) -> Ephemeris:
    variances = [np.nan if e is None else e**2 for e in (entry.period_err, entry.transit_time_err)]
    possible = entry.duration and entry.duration <= entry.period / 2
    return Ephemeris._fitted(
        entry.period,
        entry.transit_time,
        entry.duration if possible else None,
        np.diag(variances),
        clock=clock_named(entry.time_system, entry.transit_time),
        name=entry.name,
        position=None if entry.ra is None or entry.dec is None else (entry.ra, entry.dec),
        ttv_amplitude=entry.ttv_amplitude,
        depth=entry.depth,
    )


def chosen_from(
    known: Any, choose: Callable[[Catalogue], tuple[list[Entry], list[str]]]
) -> tuple[list[tuple[Ephemeris, str]], list[str]]:
    """Return the ephemerides, each with its star's name, with ``choose``'s rows of each table.

    A table that has none gets a note, or raises `NoMatch` if nothing else was given.
    """
    chosen, notes = [], []
    for part in () if known is None else _parts(known):
        if isinstance(part, Ephemeris):
            chosen.append((part, ""))
            continue
        try:
            entries, said = choose(part)
        except NoMatch as error:
            entries, said = [], [str(error)]
        with blaming(part.source):
            chosen += [(_ephemeris(entry), entry.star) for entry in entries]
        notes += said
    if notes and not chosen:
        raise NoMatch("; ".join(notes))
    return chosen, notes


def _rounding(value: float, decimals: int) -> float:
    """Return a third of the last digit, of at least ``decimals``: three errors cover a cut."""
    written = np.format_float_positional(float(f"{value:.13g}")).partition(".")[2]
    return 10.0 ** -max(len(written), decimals) / 3


def _placed(ephemeris: Ephemeris, data: Observed) -> tuple[np.ndarray, float, list[str]]:
    """Return the epoch and any measured times on the data's clock, the error of that, and notes."""
    period, epoch, given = ephemeris.period, ephemeris._epoch, ephemeris._clock
    own, wanted, note = match_clocks(epoch, given, period, data)
    times, notes = np.array([epoch, *ephemeris._times]), [note] if note else []
    if own.zero is None:
        return times, 0.0, notes
    # A bare number or a Time is on the data's own clock, if nothing says how they would differ.
    if wanted.place is None and (given is None or (given.format and given.scale == wanted.scale)):
        own = wanted._replace(zero=own.zero)
    position = position_in(data.header) or ephemeris._position
    doubt, remarks = doubt_between(own, wanted, position)
    if given is None and is_date(epoch) and wanted.place not in (None, BJD_TDB.place):
        notes.append(f"transit_time was taken as BJD_TDB; the times are {wanted.describe()}")
    if own.place == wanted.place or not (own.place and wanted.place):
        return converted(times, own, wanted, position), doubt, notes + remarks
    # The light's travel time to be allowed for is that of the data's date, and not the epoch's.
    bjd = converted(times, own, BJD_TDB, position)
    ahead = np.zeros(times.size)
    ahead[0] = period * np.round(
        ((wanted.zero or 0) + (data.first + data.last) / 2 - bjd[0]) / period
    )
    return converted(bjd + ahead, BJD_TDB, wanted, position) - ahead, doubt, notes + remarks


def _prior(ephemeris: Ephemeris, data: Observed) -> tuple[Prior, list[str]]:
    period, epoch, duration = ephemeris.period, ephemeris._epoch, ephemeris.duration
    times, doubt, notes = _placed(ephemeris, data)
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
    wider = max(math.hypot(epoch_err, ephemeris._wander, doubt), 1e-7)  # none is zero, to divide by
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
    observed = Observed(float(data.t[0]), float(data.t[-1]), data.clock, data.header)
    files, priors = [str(choice["source"]) for choice in data.choices], []
    date = (data.clock.zero or 0.0) + (observed.first + observed.last) / 2
    chosen, notes = chosen_from(ephemerides, lambda table: table.for_star(data.header, files, date))
    if len(chosen) > MAX_EPHEMERIDES:
        raise ValueError(
            f"{len(chosen)} ephemerides for one star are over the limit of {MAX_EPHEMERIDES}"
        )
    for ephemeris, _ in chosen:
        label = f"{ephemeris.name}: " if ephemeris.name else ""
        try:
            prior, assumed = _prior(ephemeris, observed)
        except ValueError as error:
            raise ValueError(f"{label}{error}") from None
        priors.append(prior)
        notes += [label + note for note in assumed]
    return priors, list(dict.fromkeys(notes))

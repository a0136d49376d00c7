"""Choose one time system for the sources of a star, and say what that did and did not mend."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .time_conversion import BJD_TDB, Position, convert, remaining_error
from .time_systems import BARYCENTRE, MISSION_DATES, OBSERVATORY, SUN, TimeSystem
from .times import middle

# Days. The usual zero points, other than MJD and RJD, lie over twice as far from each other.
_NEARBY = 1000
_LONGEST_SPAN = 40_000
_TO_CORRECT = "give the star's coordinates to correct them"


class Timed(NamedTuple):
    """One source's times."""

    source: str
    t: np.ndarray
    clock: TimeSystem


def _names(parts: Sequence[Timed]) -> str:
    more = len(parts) - 1
    return os.path.basename(parts[0].source) + (f" and {more} more" if more else "")


def _check_one_zero(part: Timed, other: Timed) -> None:
    """Refuse to count a part with an unknown zero point from that of another, if it is unlikely."""
    gap = max(part.t.min() - other.t.max(), other.t.min() - part.t.max())
    places = {part.clock.place, other.clock.place} - {None}
    if other.clock.zero is None:
        unlikely = gap > (_NEARBY if len(places) > 1 else _LONGEST_SPAN)
    else:  # an HJD near an MJD is half a day from it
        unlikely = gap > _NEARBY or (len(places) > 1 and other.clock.zero not in MISSION_DATES)
    if unlikely:
        raise ValueError(
            f"{part.source} and {other.source} may count time from different zero points (their "
            f"times are near {middle(part.t):.0f} and {middle(other.t):.0f}); convert them to one, "
            "or give time_system, such as 'HJD_UTC - 2450000'"
        )


def _with_zeros(parts: Sequence[Timed]) -> tuple[list[Timed], list[str]]:
    """Give each part that has no zero point that of the nearest which has one."""
    dated = [part for part in parts if part.clock.zero is not None]
    settled, notes = [], []
    for part in parts:
        if part.clock.zero is None:
            own = middle(part.t)
            other = min(dated or parts[:1], key=lambda each: abs(middle(each.t) - own))
            _check_one_zero(part, other)
            if dated or part.clock != other.clock:
                notes.append(
                    f"the zero point of the times of {_names([part])} is not stated, "
                    f"and was taken to be that of {_names([other])}"
                )
            part = part._replace(clock=part.clock._replace(zero=other.clock.zero))
        settled.append(part)
    return settled, notes


def _seconds(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} minutes"


def _account(parts: Sequence[Timed], position: Position | None) -> str | None:
    """Say how the times of parts that share a system were joined to those of others."""
    clock = parts[0].clock
    subject = f"the times of {_names(parts)}"
    error = remaining_error(clock._replace(zero=0.0), position)
    doubt = f"may be {_seconds(error)} off"
    if clock.place is None:
        return f"{subject} are not known to be barycentric, and {doubt}; give their time_system"
    name = clock._replace(zero=clock.zero or 0.0).describe()
    if clock.zero is None:
        return f"{subject} are {name} with no zero point, so were not converted; give time_system"
    if clock.place != BARYCENTRE and position is None:
        return f"{subject} are {name}, and without the light-travel time {doubt}; {_TO_CORRECT}"
    if (clock.place, clock.scale) == (BARYCENTRE, "tdb"):
        return f"{subject} are {name}, and {doubt} if that is wrong" if error else None
    return f"{subject} were converted from {name} to barycentric times, BJD_TDB"


def _common(parts: Sequence[Timed], position: Position | None) -> TimeSystem:
    """Return BJD_TDB, or as much of it as the parts can be brought to."""
    # A heliocentric date is within 5 s of a barycentric one.
    reached = {BARYCENTRE, SUN} | ({OBSERVATORY} if position else set())
    places = {part.clock.place for part in parts}
    place = BARYCENTRE if places <= reached else None
    if len(places) == 1 and position is None:
        place = places.pop()
    known = all(part.clock.scale_is_known or part.clock.place for part in parts)
    return BJD_TDB._replace(place=place, scale_is_known=known)


def on_one_clock(
    parts: Sequence[Timed], position: Position | None, is_asked: bool
) -> tuple[list[np.ndarray], TimeSystem, list[str]]:
    """Return each part's times in one system, that system, and notes for the user.

    Parts that agree keep their system, unless it is an observatory's clock, in which a period is
    not constant. A plain "JD" may be heliocentric in truth, so it is only corrected on its own if
    the user gave the position or the system, which ``is_asked`` says.
    """
    parts, notes = _with_zeros(parts) if len(parts) > 1 else (parts, [])
    first = parts[0].clock
    systems: dict[tuple[object, ...], list[Timed]] = {}
    for part in parts:
        own = part.clock
        systems.setdefault((own.place, own.scale, own.scale_is_known), []).append(part)
    is_local = len(systems) == 1 and first.place == OBSERVATORY
    corrected = is_local and position is not None and (first.scale_is_known or is_asked)
    clock = first
    if len(systems) > 1 or (corrected and first.zero is not None):
        accounts = [_account(alike, position) for alike in systems.values()]
        notes += filter(None, accounts)
        clock = _common(parts, position) if first.zero is not None else TimeSystem()
        if clock.place == BARYCENTRE:  # a BJD of unstated scale is no better known for being joined
            stated = (part.clock.scale_is_known or part.clock.place != BARYCENTRE for part in parts)
            clock = clock._replace(scale_is_known=all(stated))
    elif is_local:
        remedy = "give time_system" if position or first.zero is None else _TO_CORRECT
        notes.append(
            f"the times are {'' if first.scale_is_known else 'taken to be '}the observatory's, "
            f"up to 8 minutes from barycentric ones; {remedy}"
        )
    zeros = {part.clock.zero for part in parts}
    missions = {part.clock.mission_zero or part.clock.zero for part in parts} & set(MISSION_DATES)
    clock = clock._replace(
        zero=first.zero if len(zeros) == 1 else 0.0,
        format=first.format,
        marks_start=all(part.clock.marks_start for part in parts),
        mission_zero=missions.pop() if len(missions) == 1 and zeros - missions else None,
    )
    if clock.zero is None:
        return [part.t for part in parts], clock, notes
    # A part is corrected even where another, of unknown place, keeps the whole from being BJD.
    wanted = clock._replace(place=BARYCENTRE, scale_is_known=True) if len(systems) > 1 else clock
    times = [p.t if p.clock == wanted else convert(p.t, p.clock, wanted, position) for p in parts]
    return times, clock, notes

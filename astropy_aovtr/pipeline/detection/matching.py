"""Tell whether two ephemerides are one signal. Every step that asks this asks it here."""

from collections.abc import Iterable

import numpy as np

from ...utilities.trapezoid import Transit
from ..levels import WINGS
from .events import Events

_HIGHEST_HARMONIC = 12
UNLIKE = 3.0  # dips whose depths or durations differ by this factor are two bodies'


def same_period(a: Transit, b: Transit, baseline: float, multiple: float = 1.0) -> bool:
    """Tell whether ``multiple`` periods of ``a`` keep step with one of ``b`` over the baseline."""
    drift = abs(multiple * a.period - b.period) * baseline / b.period
    return drift <= max(a.duration, b.duration)


def same_transits(a: Transit, b: Transit, baseline: float) -> bool:
    """Tell whether two ephemerides agree in period and in phase."""
    apart = abs(b.offsets(np.array(a.transit_time)))
    return same_period(a, b, baseline) and bool(apart < b.duration)


def is_harmonic(transit: Transit, known: Transit, baseline: float) -> bool:
    """Tell whether a peak is a known signal again, its secondary eclipse, or its phase curve."""
    short, long = sorted((known, transit), key=lambda each: each.period)
    multiple = round(long.period / short.period)
    # Planets lie near resonances, but not so near that they never drift.
    span = baseline if multiple <= 2 or short is known else 3 * baseline
    if multiple > _HIGHEST_HARMONIC or not same_period(short, long, span, multiple):
        return False
    apart = abs(short._replace(period=short.period / 2).offsets(np.array(long.transit_time)))
    return multiple == 1 or bool(apart < WINGS * max(known.duration, transit.duration))


def explained(
    times: np.ndarray, depths: np.ndarray | float, others: Iterable[Transit]
) -> np.ndarray:
    """Tell which dips fall in a transit of one of the others that is about as deep."""
    theirs = np.zeros(np.shape(times), bool)
    for other in others:
        theirs |= other.covers(times) & (depths < UNLIKE * other.depth)
    return theirs


def is_made_of(events: Events, others: Iterable[Transit]) -> bool:
    """Tell whether most of the signal of these events lies in the transits of others."""
    share = events.depth * events.weight
    return bool(share[explained(events.time, events.depth, others)].sum() > abs(share.sum()) / 2)

"""Find signals whose transits fall when many stars dip, which only the instrument can cause."""

from collections.abc import Iterator

import numpy as np

from .catalogue import Catalogue

FLAG = "common_dips"

_GAP = 0.25  # days without data that end a run; a shorter gap seldom hides a transit
# Two dips coincide within this many days, or this share of the duration if that is more: the
# middle of a ramp or a jolt is not found much better.
_COINCIDENT = 0.05
_COINCIDENT_SHARE = 0.25
_USUAL_DAYS = 14.0  # either side, for the usual rate of dips: about a sector in all
# A time is suspect if enough other stars dip; if so many that two in three are the instrument's
# doing; and if chance would give that in few of the 300 or so independent times of a sector.
_FEWEST_OTHERS = 4
_EXCESS = 3.0
_CHANCE = 1e-4
_SUSPECT_SHARE = 0.5  # a planet may lose half of its transits to such times, but no more


def observed_spans(t: np.ndarray) -> np.ndarray:
    """Return the start and end of each unbroken run of sorted times."""
    last = np.flatnonzero(np.diff(t) > _GAP)
    return np.column_stack([t[np.r_[0, last + 1]], t[np.r_[last, -1]]])


def _ranges(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the ranges of ``counts`` integers from ``first``; return the range of each, and it."""
    which = np.repeat(np.arange(counts.size), counts)
    return which, first[which] + np.arange(which.size) - (np.cumsum(counts) - counts)[which]


def transits_within(
    period: np.ndarray, epoch: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the time of every transit between its row's ``start`` and ``end``."""
    first, last = np.ceil((start - epoch) / period), np.floor((end - epoch) / period)
    row, cycle = _ranges(first, np.fmax(last - first + 1, 0).astype(int))
    return row, epoch[row] + cycle * period[row]


def _transits(catalogue: Catalogue) -> tuple[np.ndarray, np.ndarray]:
    """Return the candidate and the time of each observed transit of a signal."""
    rows, observed = catalogue.candidates, catalogue.observed
    judged = catalogue.signals & np.isin(rows["star"], observed["star"])
    single = np.flatnonzero(judged & (rows["significant"] != 1))
    periodic = np.flatnonzero(judged & (rows["significant"] == 1))
    first, beyond = (np.searchsorted(observed["star"], rows["star"][periodic] + n) for n in (0, 1))
    which, span = _ranges(first, beyond - first)
    owner = periodic[which]
    ephemeris = rows["period"][owner], rows["transit_time"][owner]
    pair, time = transits_within(*ephemeris, observed["start"][span], observed["end"][span])
    return np.r_[single, owner[pair]], np.r_[rows["transit_time"][single], time]


def _codes(values: np.ndarray) -> np.ndarray:
    """Give each different text a number; an empty one is like no other."""
    known: dict[str | int, int] = {}
    return np.array([known.setdefault(text or row, len(known)) for row, text in enumerate(values)])


def _instruments(catalogue: Catalogue) -> Iterator[np.ndarray]:
    """Yield a number for each star's mission, then for its camera, then for its detector.

    Stray light may reach only one of them. Sectors need no number, as they differ in time.
    """
    stars = catalogue.stars
    known: dict[str, int] = {}
    group = np.array([known.setdefault(name, len(known)) for name in stars["mission"]])
    yield group
    for part in ("camera", "ccd"):
        if np.isfinite(stars[part]).any():
            index = np.unique(np.nan_to_num(stars[part], nan=-1), return_inverse=True)[1]
            group = np.unique(group * (index.max() + 1) + index, return_inverse=True)[1]
            yield group


def _count(times: np.ndarray, centre: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
    return np.searchsorted(times, centre + reach) - np.searchsorted(times, centre - reach)


def _crowded(
    time: np.ndarray, reach: np.ndarray, dips: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """Tell whether far more stars dip near each time than the stars then observed usually do."""
    from scipy.special import pdtrc

    edges = np.r_[start, end]
    order = np.argsort(edges)
    edges, watched = edges[order], np.cumsum(np.where(order < start.size, 1, -1))
    star_days = np.r_[0, np.cumsum(watched[:-1] * np.diff(edges))]

    def exposure(days: np.ndarray | float) -> np.ndarray:
        return np.interp(time + days, edges, star_days) - np.interp(time - days, edges, star_days)

    dips = np.sort(dips)
    rate = _count(dips, time, _USUAL_DAYS) / np.maximum(exposure(_USUAL_DAYS), _COINCIDENT)
    usual, others = rate * exposure(reach), _count(dips, time, reach) - 1
    crowded = others >= np.maximum(_FEWEST_OTHERS, _EXCESS * usual)
    crowded[crowded] = pdtrc(others[crowded] - 1, usual[crowded]) < _CHANCE
    return crowded


def at_common_dips(catalogue: Catalogue) -> np.ndarray:
    """Return the rows of the signals that have most of their transits at suspect times."""
    stars, rows, observed = catalogue.stars, catalogue.candidates, catalogue.observed
    owner, time = _transits(catalogue)
    if not owner.size:
        return owner
    zero, dipper = np.nan_to_num(stars["time_zero"]), catalogue.dips["star"]
    # A star counts once, though several of its files or its candidates may give the same dip.
    identity, dips = _codes(stars["name"])[dipper], catalogue.dips["time"] + zero[dipper]
    order = np.lexsort((dips, identity))
    again = (np.diff(identity[order]) == 0) & (np.diff(dips[order]) < 2 * _COINCIDENT)
    kept = np.delete(order, np.flatnonzero(again) + 1)
    dipper, dips = dipper[kept], dips[kept]

    start, end = (observed[edge] + zero[observed["star"]] for edge in ("start", "end"))
    time = time + zero[rows["star"][owner]]
    order = np.argsort(time)  # a search in a sorted array is far quicker for sorted keys
    owner, time = owner[order], time[order]
    reach = np.fmax(_COINCIDENT, _COINCIDENT_SHARE * rows["duration"][owner])
    crowded = np.zeros(time.size, bool)
    for group in _instruments(catalogue):
        # The groups are laid end to end in time, so that one pass serves them all.
        shift = group * (end.max() - start.min() + 2 * _USUAL_DAYS) - start.min()
        spans = start + shift[observed["star"]], end + shift[observed["star"]]
        crowded |= _crowded(time + shift[rows["star"][owner]], reach, dips + shift[dipper], *spans)
    return np.flatnonzero(np.bincount(owner, crowded) > _SUSPECT_SHARE * np.bincount(owner))

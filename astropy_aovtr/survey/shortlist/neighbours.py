"""Find signals that are the light of a neighbour: a deeper one nearby keeps the same times.

The rule is that of Kepler's last catalogue (Coughlin et al. 2014; Thompson et al. 2018), as its
program, EphemMatch, applies it to light that falls directly on another star's pixels. That program
takes the errors of ephemerides from a fit to Kepler's injections; here each signal has its own.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .catalogue import Catalogue, Columns

FLAG = "ephemeris_match"

# Kepler's reach is 55 arcseconds times sqrt(1 + F), where F is 1 for a star of magnitude 15. TESS
# reaches as many pixels (21 arcseconds for 3.98) for as many photons (an aperture of 0.105 m for
# 0.95), and stands for the wide-field cameras on the ground too.
_KEPLER = (55.0, 15.0)
_TESS = (55.0 * 21 / 3.98, 15.0 + 5 * np.log10(0.105 / 0.95))
_SAME_STAR = 2.0  # arcseconds, by which two catalogues may disagree on a position

_LARGEST_MULTIPLE = 50
_SIGMAS = 5.0
# As shares of the longer duration, beyond the errors: the offset of two epochs that overlap, and
# the drift over the observed transits that two fits of different shapes may show.
_OFFSET = 0.5
_DRIFT = 0.25
_VAGUEST_PHASE = 0.25  # a tolerance beyond which half of all epochs would match
# A sector's few transits fit some high multiple of almost any short period, as Kepler's did not. A
# match counts only if an unrelated signal would fit as well less often than this.
_LARGEST_CHANCE = 0.01
_PAIRS_AT_ONCE = 1_000_000


class Matches(NamedTuple):
    """Rows of the candidates: each copy, and the deepest signal that it copies."""

    copy: np.ndarray
    source: np.ndarray


def _directions(stars: Columns, rows: np.ndarray) -> np.ndarray:
    """Return points on a sphere whose radius makes short distances arcseconds."""
    ra, dec = np.radians(stars["ra"][rows]), np.radians(stars["dec"][rows])
    unit = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    return unit * np.degrees(3600)


def _reach(magnitude: np.ndarray, mission: np.ndarray | str) -> np.ndarray:
    """Return how far a mission spreads the light of a star, in arcseconds."""
    is_kepler = (mission == "Kepler") | (mission == "K2")
    least, knee = (np.where(is_kepler, *pair) for pair in zip(_KEPLER, _TESS, strict=True))
    return least * np.sqrt(1 + np.nan_to_num(10 ** (0.4 * (knee - magnitude))))


def _nearby(catalogue: Catalogue, signals: np.ndarray) -> Iterator[Matches]:
    """Yield, in blocks, each pair of signals on two stars within the reach of the brighter."""
    from scipy.spatial import KDTree

    stars, rows = catalogue.stars, catalogue.candidates
    star, depth = rows["star"][signals], rows["depth"][signals]
    place, magnitude = _directions(stars, star), stars["magnitude"][star]
    rank = np.argsort(np.argsort(magnitude))  # unknown magnitudes come last
    widest = np.max([_reach(magnitude, name) for name in set(stars["mission"][star])], axis=0)
    tree = KDTree(place)
    counts = tree.query_ball_point(place, widest, return_length=True)
    breaks = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for block in np.split(np.arange(signals.size), breaks):
        lists = tree.query_ball_point(place[block], widest[block], return_sorted=False)
        faint = np.fromiter(chain.from_iterable(lists), int)
        bright = np.repeat(block, counts[block])
        once = rank[bright] < rank[faint]
        faint, bright = faint[once], bright[once]
        i, j = np.where(depth[faint] < depth[bright], [faint, bright], [bright, faint])
        first, second = star[i], star[j]
        distance = np.linalg.norm(place[i] - place[j], axis=1)
        name, other = stars["name"][first], stars["name"][second]
        named = (name != "") & (other != "")
        # One mission's catalogue tells close stars apart. Otherwise only their positions can.
        distinct = named & (stars["mission"][first] == stars["mission"][second])
        distinct |= distance > _SAME_STAR
        distinct &= ~(named & (name == other))
        kept = distinct & (distance < _reach(magnitude[bright], stars["mission"][first]))
        kept &= (depth[i] < depth[j]) & (rows["significant"][signals[i]] == 1)
        yield Matches(signals[i[kept]], signals[j[kept]])


def _keep_time(copy: Columns, source: Columns) -> np.ndarray:
    """Tell for each pair whether the periods are a simple multiple, and the transits coincide."""
    # A secondary eclipse leaks too, and halves the interval between the source's dips.
    halved = source["has_secondary"] & (source["secondary_depth"] > copy["depth"])
    halved &= copy["period"] > 0.75 * source["period"]
    scale = np.where(halved, 0.5, 1.0)
    periods = np.array([copy["period"], source["period"] * scale])
    errors = np.nan_to_num([copy["period_err"], source["period_err"] * scale])
    # Each is reduced to the shorter period, which both should then measure.
    multiples = np.round(periods / periods.min(axis=0))
    periods, errors = periods / multiples, errors / multiples
    duration = np.maximum(copy["duration"], source["duration"])
    cycles = np.maximum(copy["n_transits"] - 1, 1) * multiples[0]
    slack = _SIGMAS * np.hypot(*errors) + _DRIFT * duration / cycles
    same_period = (multiples.max(axis=0) <= _LARGEST_MULTIPLE) & (np.ptp(periods, axis=0) <= slack)

    period = np.where(errors[0] < errors[1], periods[0], periods[1])
    turns = (copy["epoch"] - source["epoch"]) / period
    tolerance = (_OFFSET * duration + _SIGMAS * np.abs(turns) * errors.min(axis=0)) / period
    in_step = np.abs(turns - np.round(turns)) <= tolerance
    chance = (2 * slack * multiples.max(axis=0) / period) * (2 * tolerance)
    return same_period & in_step & (tolerance * scale < _VAGUEST_PHASE) & (chance < _LARGEST_CHANCE)


def ephemeris_matches(catalogue: Catalogue) -> Matches:
    """Return the significant candidates that copy a neighbour's signal."""
    stars, rows = catalogue.stars, catalogue.candidates
    star, significant = rows["star"], rows["significant"] == 1
    ra, dec = stars["ra"][star], stars["dec"][star]
    placed = np.isfinite(ra + dec) & ((ra != 0) | (dec != 0))  # both are 0 in a blank header
    sources = np.flatnonzero(placed & (significant | (rows["disposition"] == "variable star")))
    found = [np.empty((2, 0), int)]
    if sources.size:
        needed = ("period", "period_err", "duration", "depth", "secondary_depth", "n_transits")
        columns = {name: rows[name] for name in needed}
        columns["epoch"] = rows["transit_time"] + np.nan_to_num(stars["time_zero"])[star]
        columns["has_secondary"] = np.zeros(star.size, bool)
        columns["has_secondary"][sources] = [
            "secondary_eclipse" in x for x in rows["flags"][sources]
        ]
        for near in _nearby(catalogue, sources):
            pairs = np.array(near)
            sides = [{name: values[side] for name, values in columns.items()} for side in pairs]
            found.append(pairs[:, _keep_time(*sides)])
    pairs = np.concatenate(found, axis=1)
    pairs = pairs[:, np.argsort(-rows["depth"][pairs[1]], kind="stable")]
    return Matches(*pairs[:, np.unique(pairs[0], return_index=True)[1]])

"""Find signals that are the light of a neighbour: a deeper one nearby keeps the same times."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .catalogue import Catalogue, Columns

FLAG = "ephemeris_match"

# How far a star's light spreads, in arcseconds: six of TESS's pixels, which serves for wide-field
# cameras on the ground too. Kepler's pixels are a fifth the size, but its precision is greater.
_REACH = 126.0
_KEPLER_REACH = 50.0
# Above this magnitude the reach grows, as the wings of an image fall with the cube of the distance.
_BRIGHT = 10.0
_WING_POWER = 3.0
_SAME_STAR = 2.0  # arcseconds, by which two catalogues may disagree on a position

_LARGEST_MULTIPLE = 6  # a faint copy is found at a small multiple or fraction of the period
_SIGMAS = 4.0  # the errors of faint signals have long tails
# As shares of the longer duration, beyond the errors: the offset of two epochs that overlap, and
# the drift over the observed transits that two fits of different shapes may show.
_OFFSET = 0.5
_DRIFT = 0.25
_VAGUEST_PHASE = 0.25  # a tolerance beyond which half of all epochs would match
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


def _reach(stars: Columns, rows: np.ndarray) -> np.ndarray:
    mission = stars["mission"][rows]
    faint = np.where((mission == "Kepler") | (mission == "K2"), _KEPLER_REACH, _REACH)
    excess = np.fmax(_BRIGHT - stars["magnitude"][rows], 0)
    return faint * 10 ** (0.4 * excess / _WING_POWER)


def _nearby(catalogue: Catalogue, copies: np.ndarray, sources: np.ndarray) -> Iterator[Matches]:
    """Yield, in blocks, each pair of candidates on two stars within the source's reach."""
    from scipy.spatial import KDTree

    stars, star = catalogue.stars, catalogue.candidates["star"]
    here, there = _directions(stars, star[copies]), _directions(stars, star[sources])
    tree, reach = KDTree(here), _reach(stars, star[sources])
    counts = tree.query_ball_point(there, reach, return_length=True)
    breaks = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for block in np.split(np.arange(sources.size), breaks):
        lists = tree.query_ball_point(there[block], reach[block], return_sorted=False)
        i, j = np.fromiter(chain.from_iterable(lists), int), np.repeat(block, counts[block])
        first, second = star[copies[i]], star[sources[j]]
        name, other = stars["name"][first], stars["name"][second]
        named = (name != "") & (other != "")
        # One mission's catalogue tells close stars apart. Otherwise only their positions can.
        distinct = named & (stars["mission"][first] == stars["mission"][second])
        distinct |= np.linalg.norm(here[i] - there[j], axis=1) > _SAME_STAR
        distinct &= ~(named & (name == other))
        yield Matches(copies[i[distinct]], sources[j[distinct]])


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
    return same_period & in_step & (tolerance * scale < _VAGUEST_PHASE)


def ephemeris_matches(catalogue: Catalogue) -> Matches:
    """Return the significant candidates that copy a neighbour's signal."""
    stars, rows = catalogue.stars, catalogue.candidates
    star, significant = rows["star"], rows["significant"] == 1
    ra, dec = stars["ra"][star], stars["dec"][star]
    placed = np.isfinite(ra + dec) & ((ra != 0) | (dec != 0))  # both are 0 in a blank header
    copies = np.flatnonzero(placed & significant)
    sources = np.flatnonzero(placed & (significant | (rows["disposition"] == "variable star")))
    found = [np.empty((2, 0), int)]
    if copies.size:
        needed = ("period", "period_err", "duration", "depth", "secondary_depth", "n_transits")
        columns = {name: rows[name] for name in needed}
        columns["epoch"] = rows["transit_time"] + np.nan_to_num(stars["time_zero"])[star]
        columns["has_secondary"] = np.zeros(star.size, bool)
        columns["has_secondary"][sources] = [
            "secondary_eclipse" in x for x in rows["flags"][sources]
        ]
        for near in _nearby(catalogue, copies, sources):
            pairs = np.array(near)[:, rows["depth"][near.source] > rows["depth"][near.copy]]
            sides = [{name: values[side] for name, values in columns.items()} for side in pairs]
            found.append(pairs[:, _keep_time(*sides)])
    pairs = np.concatenate(found, axis=1)
    pairs = pairs[:, np.argsort(-rows["depth"][pairs[1]], kind="stable")]
    return Matches(*pairs[:, np.unique(pairs[0], return_index=True)[1]])

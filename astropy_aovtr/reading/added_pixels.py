"""Match pixel files to a light curve that was made without them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .detector import Detector
from .identity import catalogue_names, star_header
from .photometry import Photometry
from .pixel_photometry import UnusablePixels
from .sky_grid import offset_between
from .time_conversion import Position, convert, position_in

MAX_VALUES = 250_000_000
# Arcseconds within which two catalogues, of different dates, mean the same star.
_SAME_STAR = 10.0
_NAMED = 3  # files that a note lists


def check_values(count: int) -> None:
    """Refuse more pixels than memory should hold."""
    if count > MAX_VALUES:
        raise ValueError(
            f"the pixel files hold over {MAX_VALUES:,} values near the star, which is the limit; "
            "give fewer of them"
        )


def _catalogue(star: str) -> str:
    return star.rpartition(" ")[0].replace("EPIC", "KIC")  # Kepler and K2 share no star


def check_same_star(own: str | None, header: Mapping[str, Any]) -> None:
    """Refuse pixels that name another star than the light curve's, in the same catalogue."""
    wanted = header.get("STAR")
    if own and wanted and own != wanted and _catalogue(own) == _catalogue(wanted):
        raise UnusablePixels(f"the pixels are of another star than {wanted}")


def place_to_aim(keywords: Mapping[str, Any], header: Mapping[str, Any]) -> Position | None:
    """Return the light curve's position, unless the pixel file has its own for the same star."""
    own, wanted = position_in(star_header(keywords)), position_in(header)
    if not (own and wanted and (names := catalogue_names(keywords))):
        return wanted
    is_same = header.get("STAR") in names or np.hypot(*offset_between(own, wanted)) < _SAME_STAR
    return None if is_same else wanted


def on_clock_of(pixels: Photometry, data: Photometry) -> Detector:
    """Return the record of a pixel file at the light curve's dates, and in its time system."""
    (record,), own, clock = pixels.detectors, pixels.clock, data.clock
    if own.zero is None or clock.zero is None:  # the mission's own numbers, or full Julian dates
        dates = record.t + (own.zero or 0.0) - (clock.zero or 0.0)
        trials = [record.t, dates, dates - (own.mission_zero or 0.0)]
    else:
        trials = [convert(record.t, own, clock, position_in(pixels.header))]
    for t in trials:
        if (shared := (t >= data.t[0]) & (t <= data.t[-1])).any():
            return record._replace(t=t, group=None, dimming=1.0).select(shared)
    raise UnusablePixels("the pixels are of other dates than the light curve")


def _listed(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - _NAMED} more" if len(paths) > _NAMED else ""
    return ", ".join(map(os.path.basename, paths[:_NAMED])) + more


def with_pixels(
    data: Photometry, records: Sequence[Detector], refused: Mapping[str, Sequence[str]]
) -> Photometry:
    """Add the records, and a note for each reason that some files were not used."""
    every = (*data.detectors, *records)
    notes = [f"did not use {_listed(names)}: {reason}" for reason, names in refused.items()]
    if lost := [each.source for each in every if each.images and not each.grid]:
        notes.append(f"no sky coordinates in {_listed(lost)}, so no test of position there")
    return replace(data, detectors=every, notes=(*data.notes, *notes))

"""Say which tests of position a signal has had, and where they put the light that dims."""

import numpy as np

from ..pipeline.position.location import Location
from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import OFF_TARGET

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


def _offset_text(location: Location) -> str:
    return f"{location.offset:.1f} +/- {location.error:.1f} arcsec"


def _source_sentence(location: Location) -> str:
    east, north = location.source - location.target
    direction = _COMPASS[round(np.arctan2(east, north) / (np.pi / 4))]
    ra, dec = location.position
    return (
        f"The light that dims is {_offset_text(location)} {direction} of the target, at "
        f"RA {ra:.5f}, Dec {dec:+.5f} (degrees)."
    )


def _outcome(test: str, found: Location | str) -> str:
    if isinstance(found, str):
        return f"{test} untested, as {found}"
    text = f"{test} on target (offset {_offset_text(found)}"
    if found.target.any():
        text += f" from the star's light, {np.hypot(*found.source):.1f} from its catalogue position"
    return text + ")"


def position_sentences(candidate: Candidate | None) -> list[str]:
    """Give the source of a signal that is off target, and the tests that a planet's has had."""
    if candidate is None or not candidate.is_real:
        return []
    origin = candidate.origin
    if candidate.disposition == OFF_TARGET and origin.location:
        return [_source_sentence(origin.location)]
    tests = {"difference image": origin.in_images, "centroids": origin.by_centroids}
    parts = [_outcome(test, found) for test, found in tests.items() if found is not None]
    if origin.background_share is not None:
        parts.append("no such dip in the background")
    if not parts:
        return ["Position: untested, with no pixel files or centroids."]
    return [f"Position: {'; '.join(parts)}{'; no pixel files' * (origin.in_images is None)}."]

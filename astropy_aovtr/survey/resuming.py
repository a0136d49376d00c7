"""Tell from a checkpoint which stars still need work."""

import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

from astropy.utils.exceptions import AstropyUserWarning

from ..utilities.text import printable
from .attachments import Folder
from .checkpoint import Checkpoint
from .records import Listed, Target, failed_to_draw, stamps, stamps_of, target_of


class Saved(NamedTuple):
    """The stars that need no more work, and those that lack only a figure or a page."""

    finished: set[Target]
    undrawn: set[Target]
    listed: dict[Target, Listed]
    """Each star's row in the table of stars; if it has none now, the one that it last had."""


def _warn(message: str) -> None:
    warnings.warn(message, AstropyUserWarning, stacklevel=5)


def take_stock(
    checkpoint: Checkpoint,
    targets: Collection[Target],
    names: dict[str, str],
    folders: Sequence[Folder],
    retry_errors: bool,
    listed: dict[Target, Listed],
) -> Saved:
    """Go through the saved records; ``names`` maps paths to the user's names for them.

    A star is searched again if its row in the table of stars, ``listed``, is new or has changed.
    """
    saved = Saved(set(), set(), {})
    for folder in folders:
        folder.listed = saved.listed
    changed: dict[Target, list[str]] = {}
    releases: dict[Target, str] = {}
    joined = {path: target for target in targets if len(target) > 1 for path in target}
    for record in checkpoint.records():
        target = target_of(record)
        saved.finished.discard(target)
        saved.undrawn.discard(target)
        row = record.get("listed", {})
        if row:
            saved.listed[target] = row
        has_grown = set(target) < set(joined.get(target[0], ()))  # the star has gained a file
        if has_grown or listed.get(target, row) != row:
            if row and has_grown:
                saved.listed.setdefault(joined[target[0]], row)
            for folder in folders:
                folder.discard(target)
            changed.pop(target, None)
            releases.pop(target, None)
            continue
        if target not in targets:
            continue
        then, failed = stamps_of(record), record["status"] != "ok"
        different = [
            names[path]
            for path, old, new in zip(target, then, stamps(target), strict=True)
            if new not in (old, None)
        ]
        if (failed or record.get("left_out")) and (different or None in then or retry_errors):
            continue
        lacking = not (failed or different) and any(
            folder.kind.is_wanted(record) and not folder.find(target) for folder in folders
        )
        if lacking and failed_to_draw(record["message"]):  # a new record will tell how it went
            continue
        (saved.undrawn if lacking else saved.finished).add(target)
        if different:
            changed[target] = different
        if not failed and (release := checkpoint.other_release(record)):
            releases[target] = release
    saved.listed.update(listed)
    if files := [name for different in changed.values() for name in different]:
        _warn(
            f"{len(files)} file(s), the first being {printable(files[0])}, changed after they "
            "were searched and keep their old rows; choose another output to search them again"
        )
    if releases:
        _warn(
            f"{len(releases)} star(s) were searched by another release of astropy-aovtr "
            f"({printable(', '.join(sorted(set(releases.values()))))}) and keep their rows; "
            "choose another output to search them again"
        )
    return saved

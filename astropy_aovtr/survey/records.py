"""What a survey saves of each search, and how the search is identified."""

import os
import re
from typing import Any

Record = dict[str, Any]
Target = tuple[str, ...]
"""The absolute paths of the files that are searched together, in name order."""
Listed = dict[str, Any]
"""A star's row in the user's table: options of its search, its ``name`` and its ``magnitude``."""
Stamps = list[list[int] | None]

BLIND = "searched blind: no known planet is listed"
"""The start of a star's message, if the tables of ephemerides have nothing for it."""


def _stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return [status.st_size, int(status.st_mtime)]


def stamps(target: Target) -> Stamps:
    """Return each file's size and the second of its last change, or None if it cannot be seen."""
    return [_stamp(path) for path in target]


def new_record(target: Target, status: str, message: str, seen: Stamps) -> Record:
    """Return the keys that every record has."""
    record = {"path": target[0], "status": status, "message": message, "stamp": seen[0]}
    return record | {"files": list(target), "stamps": seen} if len(target) > 1 else record


def target_of(record: Record) -> Target:
    """Return the files that were searched."""
    return tuple(record.get("files") or [record["path"]])


def stamps_of(record: Record) -> Stamps:
    """Return the files' stamps at the time of the search."""
    return record.get("stamps") or [record["stamp"]]


def is_signal(candidate: dict[str, Any]) -> bool:
    """Tell whether a candidate is significant or a single transit."""
    return candidate["significant"] or candidate.get("disposition") == "single transit"


def failed_to_draw(message: str) -> bool:
    """Tell whether a star's message says that its figure or its page could not be made."""
    return bool(re.search(r"(^|; )no (figure|page): ", message))


def left_out_remark(path: str, cause: str) -> str:
    """Return the part of a star's message that says why one of its files was not searched."""
    return f"left out {path}: {cause}"


def left_out_of(record: Record) -> dict[str, str]:
    """Map each file that was left out of a star's search to the cause, which its message holds."""
    causes, rest = {}, record["message"]
    for path in reversed(record.get("left_out", ())):
        rest, _, cause = rest.rpartition(left_out_remark(path, ""))
        causes[path] = re.sub(r"; (no (figure|page): .*)?$", "", cause)
    return dict(reversed(causes.items()))

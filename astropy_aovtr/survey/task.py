"""What a worker does with one file."""

import hashlib
import io
import os
import re
import threading
import warnings
from typing import Any, NamedTuple

from ..pipeline import SearchReport, search
from ..utilities.extras import require
from .checkpoint import Record, stamp

_DRAWING = threading.Lock()  # matplotlib is not safe on a worker with several threads


class Searched(NamedTuple):
    """A file's record, and its figure as PNG, which travels so that workers write nothing."""

    record: Record
    image: bytes | None = None


def failure(path: str, message: str, seen: list[int] | None) -> Searched:
    """Return the result for a file that could not be searched."""
    return Searched({"path": path, "status": "error", "message": message, "stamp": seen})


def figure_name(path: str) -> str:
    """Name a file's figure; files of one name in several folders get different figures."""
    stem = re.sub(r"[^A-Za-z0-9_.+-]", "_", os.path.basename(path)).lstrip(".+-")[:100]
    return f"{stem}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:10]}.png"


def _cause(error: BaseException, path: str) -> str:
    text = " ".join(str(error).removeprefix(f"{path}: ").split())
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")


def _png(report: SearchReport) -> bytes:
    image = io.BytesIO()
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = require("matplotlib.figure", "plot").Figure()
        report.plot(figure=figure).savefig(image, format="png", dpi=110)
    return image.getvalue()


def search_file(path: str, options: dict[str, Any], draw: bool) -> Searched:
    """Search a file. Whatever goes wrong with it becomes its record."""
    seen = stamp(path)
    try:
        report = search(path, progress=False, **options)
    except (Exception, SystemExit) as error:
        # These faults are not in the file's content. Without a stamp, the next run tries again.
        passing = isinstance(error, OSError | MemoryError | ImportError)
        return failure(path, _cause(error, path), None if passing else seen)
    found = report.to_dict()
    record = {"path": path, "status": "ok", "message": "", "stamp": seen}
    record |= {"time_system": found["time_system"], "candidates": found["candidates"]}
    if not (draw and found["candidates"][0]["significant"]):
        return Searched(record)
    try:
        return Searched(record, _png(report))
    except Exception as error:  # the candidate matters more than its picture
        return Searched(record | {"message": f"no figure: {_cause(error, path)}"})

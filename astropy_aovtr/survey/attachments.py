"""The figures and pages of stars. Workers make them and send them, so only the driver writes."""

import hashlib
import io
import os
import re
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ..reporting.report import SearchReport
from ..utilities.extras import require
from ..utilities.output import PathLike, replacing
from .records import Listed, Record, Target, is_signal

_DRAWING = threading.Lock()  # matplotlib is not safe on a worker with several threads


def _figure(report: SearchReport) -> bytes:
    image = io.BytesIO()
    figure = require("matplotlib.figure", "plot").Figure()
    significant = [row["significant"] for row in report.to_dict()["candidates"]]
    report.plot(significant.index(True), figure=figure).savefig(image, format="png", dpi=110)
    return image.getvalue()


def _page(report: SearchReport) -> bytes:
    return report._html().encode()


def _is_significant(record: Record) -> bool:
    return any(row["significant"] for row in record["candidates"])


def _has_signal(record: Record) -> bool:
    return any(map(is_signal, record["candidates"]))


class Attachment(NamedTuple):
    """A kind of file that some stars get; ``name`` is also its column in the table."""

    name: str
    ending: str
    is_wanted: Callable[[Record], bool]
    content: Callable[[SearchReport], bytes]

    def make(self, report: SearchReport) -> bytes:
        """Return the content of a star's file."""
        with _DRAWING, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            return self.content(report)


FIGURE = Attachment("figure", ".png", _is_significant, _figure)
PAGE = Attachment("page", ".html", _has_signal, _page)


class Folder:
    """Where the attachments of one kind are kept."""

    def __init__(self, kind: Attachment, path: PathLike) -> None:
        self.kind, self.path = kind, os.path.abspath(os.path.expanduser(os.fsdecode(path)))
        self._names: set[str] = set()
        self.listed: dict[Target, Listed] = {}
        """What the table of stars said of each. A file made with other values has another name."""

    def open(self) -> None:
        """Make the folder if need be, and see what it holds."""
        os.makedirs(self.path, exist_ok=True)
        if not os.access(self.path, os.W_OK):
            raise PermissionError(f"{self.path}: no permission to write there")
        self._names = set(os.listdir(self.path))

    def owns(self, path: str) -> bool:
        """Tell whether an absolute path is the folder's own output, and so no light curve."""
        return path.endswith(self.kind.ending) and os.path.dirname(path) == self.path

    def _name(self, target: Target) -> str:
        """Name a star's file; stars of one name in several folders get different ones."""
        stem = re.sub(r"[^A-Za-z0-9_.+-]", "_", os.path.basename(target[0])).lstrip(".+-")[:100]
        row = [f"{name}={value}" for name, value in sorted(self.listed.get(target, {}).items())]
        digest = hashlib.sha256(os.fsencode("\0".join([*target, *row]))).hexdigest()
        return f"{stem}-{digest[:10]}{self.kind.ending}"

    def find(self, target: Target) -> str:
        """Return the name of a star's file, or "" if there is none."""
        name = self._name(target)
        return name if name in self._names else ""

    def save(self, target: Target, content: bytes) -> None:
        """Write a star's file, whole or not at all."""
        with replacing(os.path.join(self.path, self._name(target))) as scratch:
            scratch.write_bytes(content)
        self._names.add(self._name(target))

    def discard(self, target: Target) -> None:
        """Remove the file of a search that a later one has replaced."""
        if name := self.find(target):
            self._names.remove(name)
            with suppress(OSError):
                os.remove(os.path.join(self.path, name))

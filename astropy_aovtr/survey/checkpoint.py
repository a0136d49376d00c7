"""The file in which a survey saves each result as it arrives.

It is JSON Lines: a header, then a record for each search. Lines are only ever appended, so a crash
can harm none but the last, and a network file system needs no more than it does for a log.
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

SUFFIX = ".checkpoint"
FORMAT_VERSION = 1

_KIND = "astropy-aovtr survey checkpoint"
_SYNC_SECONDS = 2.0  # the most work that a power cut can cost

Record = dict[str, Any]


def stamp(path: str) -> list[int] | None:
    """Return a file's size and the second of its last change, or None if it cannot be seen."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return [status.st_size, int(status.st_mtime)]


def _parsed(line: bytes) -> Record:
    """Return the record on a line, which is empty if the line is torn or damaged."""
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) and line.endswith(b"\n") else {}


class Checkpoint:
    """The saved results of the survey that writes ``output``; use it in a ``with`` block."""

    def __init__(self, output: str, options: dict[str, Any]) -> None:
        self.path = output + SUFFIX
        self.options = options
        self._synced = time.monotonic()

    def __enter__(self) -> "Checkpoint":
        with contextlib.ExitStack() as stack:
            self._file = stack.enter_context(open(self.path, "a+b", buffering=0))
            self._lock()
            if self._resumable():
                self._drop_torn_line()
            else:
                self._file.truncate(0)
                header = {"format": _KIND, "format_version": FORMAT_VERSION}
                self.append(header | {"release": version("astropy-aovtr"), "options": self.options})
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BlockingIOError(
                f"{self.path} is in use by another survey; wait for it, or choose another output"
            ) from None
        except OSError:
            pass  # some cluster file systems have no locks

    def _resumable(self) -> bool:
        """Tell whether the file holds this survey; refuse it if it holds anything else of worth."""
        with open(self.path, "rb") as stream:
            line = stream.readline(10_000_000)
        opening = json.dumps({"format": _KIND}).encode()[:-1]
        if not line.endswith(b"\n") and opening.startswith(line[: len(opening)]):
            return False  # new, or stopped while writing its header
        header = _parsed(line)
        stored, options = header.get("format_version"), header.get("options")
        if header.get("format") == _KIND and isinstance(stored, int) and stored > FORMAT_VERSION:
            raise ValueError(
                f"{self.path} has format version {stored}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade astropy-aovtr"
            )
        if header.get("format") != _KIND or not isinstance(options, dict):
            raise ValueError(f"{self.path} is not a survey's checkpoint; move it, or rename output")
        if options == self.options:
            return True
        if not any(record["status"] == "ok" for record in self.records()):
            return False  # every file failed, and the user is trying other options
        changes = ", ".join(
            f"{name} was {options.get(name, 'unset')} and is now {self.options.get(name, 'unset')}"
            for name in sorted(options.keys() | self.options.keys())
            if options.get(name) != self.options.get(name)
        )
        raise ValueError(
            f"{self.path} holds results made with other options ({changes}); give the same "
            "options to resume, or choose another output"
        )

    def _drop_torn_line(self) -> None:
        with open(self.path, "rb") as stream:
            self._file.truncate(sum(len(line) for line in stream if line.endswith(b"\n")))

    def records(self) -> Iterator[Record]:
        """Yield the saved records, oldest first. The last one of a file is the one that counts."""
        with open(self.path, "rb") as stream:
            for line in stream:
                record = _parsed(line)
                if record.keys() >= {"path", "status", "message", "stamp"}:
                    yield record

    def append(self, record: Record) -> None:
        """Save one line, whole or not at all."""
        line = json.dumps(record).encode() + b"\n"
        end = self._file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(end)
            raise self.write_error(self.path, error) from None

    def write_error(self, path: object, error: OSError) -> OSError:
        """Restate a failed write, with the way to go on."""
        restated = OSError(
            f"cannot write {path}: {error.strerror or error}. The results so far are safe in "
            f"{self.path}; make room on the disk and run the same command to resume"
        )
        restated.errno = error.errno
        return restated

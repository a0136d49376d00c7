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
from typing import BinaryIO

import astropy_aovtr

from ..utilities.output import sync
from .records import Record
from .stored_options import StoredOptions

SUFFIX = ".checkpoint"
FORMAT_VERSION = 3

_SURVEY = "astropy-aovtr survey checkpoint"
_INJECTIONS = "astropy-aovtr injection checkpoint"
_SYNC_SECONDS = 2.0  # the most work that a power cut can cost
_LONGEST_HEADER = 10_000_000


def _parsed(line: bytes) -> Record:
    """Return the record on a line, which is empty if the line is torn or damaged."""
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) and line.endswith(b"\n") else {}


class Checkpoint:
    """The saved results of the survey that writes ``output``; use it in a ``with`` block."""

    def __init__(self, output: str, options: StoredOptions) -> None:
        self.path = output + SUFFIX
        self.version = FORMAT_VERSION
        """The format in which the survey began, and stays."""
        self._options = options
        self._kind = _INJECTIONS if options.injections else _SURVEY
        self._release = self._first_release = astropy_aovtr.__version__
        self._synced = time.monotonic()

    def __enter__(self) -> "Checkpoint":
        with contextlib.ExitStack() as stack:
            self._file = stack.enter_context(open(self.path, "a+b", buffering=0))
            self._lock()
            if self._resumable():
                with self._reader() as stream:
                    self._file.truncate(sum(len(line) for line in stream if line.endswith(b"\n")))
            else:
                self._file.truncate(0)
                header = {
                    "format": self._kind,
                    "format_version": self.version,
                    "release": self._release,
                }
                self._write(header | {"options": self._options.describe(self.version)})
                self.sync()
            stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            self.sync()
        except OSError:
            if failure is None:  # or it would hide the first cause
                raise
        finally:
            self._file.close()

    def _reader(self) -> BinaryIO:
        """Read from the start through the locked descriptor.

        On NFS, closing any other descriptor of the file can release the lock, and on SMB the lock
        bars reading through one.
        """
        self._file.seek(0)
        return open(self._file.fileno(), "rb", closefd=False)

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
        with self._reader() as stream:
            line = stream.readline(_LONGEST_HEADER)
        opening = json.dumps({"format": self._kind}).encode()[:-1]
        if not line.endswith(b"\n") and opening.startswith(line[: len(opening)]):
            return False  # new, or stopped while writing its header
        header = _parsed(line)
        stored, options = header.get("format_version"), header.get("options")
        if (
            header.get("format") == self._kind
            and isinstance(stored, int)
            and stored > FORMAT_VERSION
        ):
            raise ValueError(
                f"{self.path} has format version {stored}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade astropy-aovtr"
            )
        if not (
            header.get("format") == self._kind
            and isinstance(options, dict)
            and isinstance(stored, int)
        ):
            wanted = "a survey's checkpoint" + " of injections" * (self._kind == _INJECTIONS)
            raise ValueError(f"{self.path} is not {wanted}; move it, or rename output")
        if not (changes := self._options.changes(options, stored)):
            self.version, self._first_release = stored, str(header.get("release", "unknown"))
            return True
        if not any(record["status"] == "ok" for record in self.records()):
            return False  # every file failed, and the user is trying other options
        raise ValueError(
            f"{self.path} holds results made with other options ({', '.join(changes)}); give the "
            "same options to resume, or choose another output"
        )

    def records(self) -> Iterator[Record]:
        """Yield the saved records, oldest first. Nothing may be appended meanwhile."""
        with self._reader() as stream:
            for line in stream:
                record = _parsed(line)
                if record.keys() >= {"path", "status", "message", "stamp"}:
                    yield record

    def other_release(self, record: Record) -> str | None:
        """Return the release that made a record, unless it is this one."""
        release = record.get("release", self._first_release)
        # Whatever its number, the release that began an older format is not this one.
        older = self.version < FORMAT_VERSION and "release" not in record
        return release if older or release != self._release else None

    def append(self, record: Record) -> None:
        """Save a record, naming this release unless the header does."""
        self._write(record | {"release": self._release} if self.other_release(record) else record)
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            self.sync()

    def _write(self, content: Record) -> None:
        """Write one line, whole or not at all."""
        line = json.dumps(content).encode() + b"\n"
        end = self._file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(end)
            raise self.write_error(self.path, error) from None

    def sync(self) -> None:
        """Wait until everything saved is on the disk."""
        try:
            sync(self._file.fileno())
        except OSError as error:
            raise self.write_error(self.path, error) from None
        self._synced = time.monotonic()

    def write_error(self, path: object, error: OSError) -> OSError:
        """Restate a failed write, with the way to go on."""
        restated = OSError(
            f"cannot write {path}: {error.strerror or error}. The results so far are safe in "
            f"{self.path}; make room on the disk and run the same command to resume"
        )
        restated.errno = error.errno
        return restated

"""Write tables and other output without harming anything that is already there."""

import os
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from astropy.table import Table

from .text import printable

FORMAT_VERSION = 1
TABLE_FORMATS = {".ecsv": "ascii.ecsv", ".csv": "ascii.csv", ".fits": "fits", ".fit": "fits"}
_FITS_KEYWORDS = {"format_version": "FORMATV", "time_system": "TIMEZPT"}

PathLike = str | os.PathLike[str]


def check_output(
    path: PathLike, inputs: Iterable[PathLike] = (), endings: Collection[str] = TABLE_FORMATS
) -> None:
    """Raise `ValueError` or `OSError` unless a result can be written to ``path``.

    Call it before the work whose result is to be written.
    """
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{path}: is a folder; name a file to write")
    if target.exists() and any(os.path.exists(item) and target.samefile(item) for item in inputs):
        raise ValueError(f"{path}: is an input; write to another file")
    if target.suffix.lower() not in endings:
        raise ValueError(f"{path}: the name must end in one of {', '.join(sorted(endings))}")
    folder = target.resolve().parent
    if not folder.is_dir():
        raise FileNotFoundError(f"{path}: the folder {target.parent} does not exist")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise PermissionError(f"{path}: no permission to write there")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _ascii(text: str) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()


def write_table(table: Table, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write a table whole or not at all, in the format that the ending of ``path`` names.

    The format version goes into the metadata of ECSV, the ``FORMATV`` keyword of FITS, and a
    last column of CSV, which has no other place for it.
    """
    check_output(path, inputs)
    kind = TABLE_FORMATS[Path(path).suffix.lower()]
    table = Table(table)
    table.meta.setdefault("format_version", FORMAT_VERSION)
    escape = {"ascii.csv": _inert, "fits": _ascii}.get(kind, printable)
    for name in table.colnames:
        if getattr(table[name], "dtype", np.dtype(float)).kind == "U" and len(table):
            table[name] = [escape(text) for text in np.ma.filled(table[name], "").tolist()]
    if kind == "fits":
        table.meta = {_FITS_KEYWORDS.get(key, key): value for key, value in table.meta.items()}
    if kind == "ascii.csv":
        table["format_version"] = np.full(len(table), table.meta["format_version"])
    with replacing(path) as scratch:
        if kind == "fits":
            table.write(scratch, format=kind)
        else:
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                table.write(stream, format=kind)

"""Write tables and other output without harming anything that is already there."""

import errno
import io
import os
import re
import uuid
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import SerializedColumn, Table

from .extras import require
from .text import printable

FORMAT_VERSION = 3
TABLE_FORMATS = {".ecsv": "ascii.ecsv", ".csv": "ascii.csv", ".fits": "fits", ".fit": "fits"}
IMAGE_ENDINGS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_FITS_KEYWORDS = {"format_version": "FORMATV", "time_system": "TIMEZPT", "n_stars": "N_STARS"}
_ROWS_AT_ONCE = 20_000  # astropy holds every cell that it writes as a string, 3 kB a row
_HEADER = re.compile(r"((?:#.*\n)*.*\n)")
# A cell with a space, a comma or a quotation mark is in quotation marks already.
_LIKE_A_COMMENT = {
    "ascii.ecsv": re.compile(r"^#[^ \r\n]*", re.MULTILINE),
    "ascii.csv": re.compile(r"^#[^,\r\n]*", re.MULTILINE),
}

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


def sync(descriptor: int) -> None:
    """Wait until a file is on the disk, where the file system offers that."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as written:  # or a power cut could leave the name without the data
            sync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_figure(plot: Callable[..., Any], path: PathLike) -> None:
    """Save what ``plot(figure=...)`` draws, whole or not at all, and without opening a window."""
    figure = require("matplotlib.figure", "plot").Figure()
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        plot(figure=figure).savefig(scratch, dpi=110)


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _ascii(text: str) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()


def _write_fits(table: Table, path: Path) -> None:
    table.meta = {_FITS_KEYWORDS.get(key, key): value for key, value in table.meta.items()}
    if scale := re.search(r"(?:_|\()(TAI|TCB|TCG|TDB|TT|UT1|UTC)\b", table.meta.get("TIMEZPT", "")):
        table.meta["TIMESYS"] = scale[1]  # without it, the standard says that times are UTC
    for name, column in table.columns.items():
        if (unit := getattr(column, "unit", None)) is None:
            continue
        with suppress(ValueError):
            unit.to_string("fits")
            continue
        # FITS has no such unit, as for the Earth's radius. astropy restores it from the comments,
        # which it writes only if a column has a description.
        column.unit, column.description = None, f"in {unit}"
        table.meta.setdefault("__serialized_columns__", {})[name] = {
            "__class__": "astropy.table.column.MaskedColumn",
            "data": SerializedColumn({"name": name}),
            "unit": str(unit),
        }
    table.write(path, format="fits")


def _write_text(table: Table, path: Path, kind: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            block = io.StringIO()
            table[start : start + _ROWS_AT_ONCE].write(block, format=kind)
            _, header, rows = _HEADER.split(block.getvalue(), maxsplit=1)
            stream.write(header * (start == 0) + _LIKE_A_COMMENT[kind].sub(r'"\g<0>"', rows))


def write_table(table: Table, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write a table whole or not at all, in the format that the ending of ``path`` names.

    The format version goes into the metadata of ECSV, the ``FORMATV`` keyword of FITS, and a
    last column of CSV, which has no other place for it. So does the time system, before it.
    """
    check_output(path, inputs)
    kind = TABLE_FORMATS[Path(path).suffix.lower()]
    table = Table(table)
    table.meta.setdefault("format_version", FORMAT_VERSION)
    escape = {"ascii.csv": _inert, "fits": _ascii}.get(kind, printable)
    for name in table.colnames:
        if getattr(table[name], "dtype", np.dtype(float)).kind == "U" and len(table):
            texts = np.ma.filled(table[name], "").tolist()
            escaped = {text: escape(text) for text in set(texts)}
            table[name] = [escaped[text] for text in texts]
    if kind == "ascii.csv":
        if "time_system" in table.meta and "time_system" not in table.colnames:
            table["time_system"] = np.full(len(table), table.meta["time_system"])
        table["format_version"] = np.full(len(table), table.meta["format_version"])
    with replacing(path) as scratch:
        if kind == "fits":
            _write_fits(table, scratch)
        else:
            _write_text(table, scratch, kind)

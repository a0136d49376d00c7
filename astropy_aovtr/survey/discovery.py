"""Turn the folders, patterns and paths that a user names into the files and stars of a survey."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..reading.identity import star_of
from .attachments import Folder
from .checkpoint import SUFFIX
from .records import Target


def _is_checkpoint_or_table(name: str, neighbours: set[str]) -> bool:
    return name.endswith(SUFFIX) or name + SUFFIX in neighbours


def _within(folder: str, seen: set[str]) -> Iterator[str]:
    """Yield the files below a folder in name order; ``seen`` holds folders to stay out of."""
    if os.path.realpath(folder) in seen:  # a link can lead back up the tree
        return
    seen.add(os.path.realpath(folder))
    names = set(os.listdir(folder))
    for name in sorted(names):
        path = os.path.join(folder, name)
        if name.startswith(".") or _is_checkpoint_or_table(name, names):
            continue
        if os.path.isdir(path):
            yield from _within(path, seen)
        elif os.path.isfile(path) or not os.path.exists(path):  # reading a pipe would never end
            yield path


def _named(sources: Any) -> Iterator[str]:
    """Yield the paths that were given, with patterns expanded."""
    alone = isinstance(sources, str | bytes | os.PathLike) or not hasattr(sources, "__iter__")
    for source in [sources] if alone else sources:
        if not isinstance(source, str | bytes | os.PathLike):
            raise TypeError(
                f"a survey takes paths of files or folders, not a {type(source).__name__}; "
                "use search for a light curve in memory"
            )
        path = os.path.expanduser(os.fsdecode(source))
        if os.path.lexists(path):
            yield path
        elif matches := glob.glob(path, recursive=True):
            yield from sorted(matches)
        elif alone:
            raise FileNotFoundError(f"{path}: no such file or folder")
        else:
            yield path  # workers may see a file that this process cannot


def list_files(
    sources: Any, output: str, folders: Sequence[Folder], tables: Iterable[str]
) -> dict[str, str]:
    """Map the absolute path of each file to the name that the user gave it.

    A survey's own table, checkpoint, figures and pages are left out, wherever they lie, and so are
    the ``tables`` of stars and planets that it reads.
    """
    table = os.path.abspath(output)
    own = {table, table + SUFFIX} if os.path.exists(table + SUFFIX) else set()
    own |= set(map(os.path.abspath, tables))
    seen: set[str] = set()
    files: dict[str, str] = {}
    for named in _named(sources):
        for name in _within(named, seen) if os.path.isdir(named) else [named]:
            path = os.path.abspath(name)
            if path not in own and not any(folder.owns(path) for folder in folders):
                files.setdefault(name if path == name else path, name)  # one string if it will do
    if not files:
        raise ValueError("there are no files to search; name a folder or some light curves")
    return files


def group_by_star(paths: Iterable[str]) -> dict[Target, str]:
    """Map the files of each star to its catalogue name; a file of no known star stays alone."""
    stars: dict[str | Target, list[str]] = {}
    for path in paths:
        stars.setdefault(star_of(path) or (path,), []).append(path)
    return {
        tuple(sorted(files)): star if isinstance(star, str) else "" for star, files in stars.items()
    }

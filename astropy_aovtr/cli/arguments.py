"""Arguments that several commands take: files, ephemerides and coordinates."""

import argparse
import glob
import os
from collections.abc import Sequence
from typing import Any


def expanded(names: Sequence[str]) -> list[str]:
    """Expand the wildcards that the shell has not, as on Windows; a file's own name comes first."""
    return [
        path
        for name in names
        for path in ([] if os.path.lexists(name) else sorted(glob.glob(os.path.expanduser(name))))
        or [name]
    ]


class Files(argparse.Action):
    """Stores paths, with wildcards expanded."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        """Store the argument."""
        setattr(namespace, self.dest, expanded(values))


def number_or_text(word: str) -> float | str:
    """Return a word as a number, if it is one."""
    try:
        return float(word)
    except ValueError:
        return word


class Ephemerides(argparse.Action):
    """Collects ``P T0 [T14]`` as a tuple, and the paths of tables."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        """Add the argument to those before it."""
        words = [word if os.path.isfile(word) else number_or_text(word) for word in values]
        numbers = tuple(word for word in words if isinstance(word, float))
        if numbers and not (len(numbers) == len(words) and len(words) in (2, 3)):
            raise argparse.ArgumentError(
                self,
                f"give P T0 [T14] in days, or a table, not {' '.join(values)!r}"
                + "; name the light curves first" * bool(option and len(numbers) < len(words)),
            )
        given = [numbers] if numbers else expanded(values)
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *given])


def ephemerides_in(given: Sequence[Any]) -> list[Any]:
    """Return what `Ephemerides` collected, as ``known`` takes it."""
    from ..pipeline.ephemeris import Ephemeris

    return [Ephemeris(*each) if isinstance(each, tuple) else each for each in given]


def tables_in(given: Sequence[Any] | None) -> list[str]:
    """Return the paths among what `Ephemerides` collected."""
    return [each for each in given or () if isinstance(each, str)]


def add_coordinates(group: Any) -> None:
    """Add ``--coordinates``."""
    group.add_argument(
        "--coordinates",
        nargs=2,
        metavar=("RA", "DEC"),
        help="the star's position, in degrees or as 19:28:59.3 +47:58:10",
    )

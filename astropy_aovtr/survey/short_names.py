"""Name files for a reader, without saying where on the disk they are."""

import os
from collections import Counter
from collections.abc import Iterable


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """Map each path to its file's name, with as many folders as tell it from the others."""
    names: dict[str, str] = {}
    alike, depth = list(dict.fromkeys(paths)), 1
    while alike:
        ends = ["/".join(path.rsplit(os.sep, depth)[-depth:]) for path in alike]
        names.update(zip(alike, ends, strict=True))
        counts = Counter(ends)
        alike = [path for path in alike if counts[names[path]] > 1 and path.count(os.sep) >= depth]
        depth += 1
    return names

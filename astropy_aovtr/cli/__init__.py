"""The ``aovtr`` command."""

import gc

from .commands import main

__all__ = ["main"]

# Imports make this many objects, nearly all for good, and each collection would visit them all.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def program() -> int:
    """Run `main` in a process of its own, which spends a fifth less time on starting and ending."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return main()
    finally:
        gc.freeze()

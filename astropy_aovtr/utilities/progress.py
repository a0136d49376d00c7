"""When a progress bar is wanted, and how one is made."""

import os
import sys
from contextlib import suppress
from typing import Any

PATIENCE = 2.0  # seconds before a bar appears unasked


def wanted(progress: bool | None) -> bool:
    """Return the user's choice, or by default whether this is a terminal or a notebook."""
    if progress is not None:
        return bool(progress)
    terminal = getattr(sys.stderr, "isatty", None)
    return "ipykernel" in sys.modules or bool(terminal and terminal())


def new_bar(**options: Any) -> Any:
    """Return a tqdm bar."""
    from tqdm.auto import tqdm

    with suppress(AttributeError, OSError, ValueError):
        if 0 in os.get_terminal_size(sys.stderr.fileno()):  # tqdm would draw nothing
            options.update(ncols=80, nrows=24)
    return tqdm(**options)

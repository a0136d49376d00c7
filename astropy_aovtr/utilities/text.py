"""Show users' text as text."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def printable(text: str) -> str:
    """Escape the characters that a terminal would obey rather than show."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(*lines: str, stream: TextIO | None = None) -> None:
    """Print lines with whatever the terminal would obey, or could not encode, escaped."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    text = "\n".join(map(printable, lines))
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each warning as a command does: in one line, without the source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: say(
            f"aovtr: warning: {text}", stream=sys.stderr
        )
        yield

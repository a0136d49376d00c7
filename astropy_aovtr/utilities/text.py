"""Show users' text as text."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_SPELLED = {"σ": "sigma", "χ": "chi", "Δ": "delta-", "Θ": "Theta", "²": "^2", "±": "+/-"}
_SPELLED |= {"−": "-", "×": "x", "°": " deg", "√": "sqrt ", "≥": ">=", "≤": "<=", "″": " arcsec"}


def spelled_out(text: str) -> str:
    """Write the symbols of our own sentences in ASCII, which every code page has."""
    return text.translate(str.maketrans(_SPELLED))


def encodable(text: str, stream: TextIO | None = None) -> str:
    """Escape the characters that a stream cannot hold, as on Windows when it is redirected."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Escape the characters that a terminal would obey rather than show."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(*lines: str, stream: TextIO | None = None) -> None:
    """Print lines with whatever the terminal would obey, or could not encode, escaped."""
    text = "\n".join(map(printable, lines))
    if encodable(text, stream) != text:
        text = encodable(spelled_out(text), stream)
    print(text, file=stream or sys.stdout, flush=True)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each warning as a command does: in one line, without the source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: say(
            f"aovtr: warning: {text}", stream=sys.stderr
        )
        yield

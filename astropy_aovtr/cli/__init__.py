"""The ``aovtr`` command."""

from .commands import main

__all__ = ["main"]

"""From a file to vetted transit candidates."""

from .read import read_light_curve
from .report import SearchReport
from .searching import search

__all__ = ["SearchReport", "read_light_curve", "search"]

"""From a file to vetted transit candidates."""

from .reading.sources import read_light_curve
from .reporting.report import SearchReport
from .searching import search

__all__ = ["SearchReport", "read_light_curve", "search"]

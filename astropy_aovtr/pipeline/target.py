"""What every step of a search knows of the star before any signal is found."""

from typing import NamedTuple

from .detection.search_space import SearchSpace
from .host_star import HostStar


class Target(NamedTuple):
    """The star, and where its planets are sought."""

    space: SearchSpace
    star: HostStar
    has_level: bool
    """False if the flux is in units of its own, so that a depth gives no size."""

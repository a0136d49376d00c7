"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTROL_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


@cache
def _quota() -> float:
    """Return the cores' worth of time that a container or a batch job is allowed."""
    folders = [_CONTROL_GROUPS / name for name in ("", "cpu", "cpu,cpuacct", "cpuacct,cpu")]
    with suppress(OSError, IndexError):
        own = Path(_MEMBERSHIP.read_text().splitlines()[-1].split(":", 2)[2].lstrip("/"))
        folders += [_CONTROL_GROUPS / group for group in (own, *own.parents)]
    least = math.inf
    for folder in folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with suppress(OSError, ValueError):  # no limit is written as "max" or -1
                allowed, period = " ".join((folder / name).read_text() for name in names).split()
                if int(allowed) > 0:
                    least = min(least, int(allowed) / int(period))
    return least


def usable_cores() -> int:
    """Count the cores that this process may use, within a container's or a batch job's limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _quota()))

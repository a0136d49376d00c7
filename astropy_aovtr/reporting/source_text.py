"""What was read from a source, and its times, in words."""

from typing import Any

from astropy.time import Time

from ..reading.time_systems import TimeSystem

_EVIDENCE = {
    "unit": "from the unit",
    "name": "from the name",
    "values": "from the values",
    "option": "as told",
    "both signs": "unclear, so both were searched",
}


def as_given(days: Any, clock: TimeSystem) -> Time:
    """Return Julian dates as a `~astropy.time.Time` in the format of the user's own."""
    times = Time(days, format="jd", scale=clock.scale)
    times.format = clock.format
    return times


def time_text(days: float, clock: TimeSystem) -> str:
    """Format a time in the system in which the user gave the times."""
    value = as_given(days, clock).value if clock.format else days
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def time_system_text(clock: TimeSystem) -> str:
    """Name the system of `time_text`."""
    if clock.format and clock.zero is not None:
        return f"{clock.format.upper()} ({clock.scale.upper()})"
    return clock.describe()


def reading_lines(choice: dict[str, Any]) -> list[str]:
    """Say what was read from one source."""
    kind = "magnitudes" if choice["magnitudes"] else "flux"
    errors = "no errors" if choice["error_column"] is None else f"errors {choice['error_column']!r}"
    counts = [f"{choice['points']} points"]
    counts += [f"{choice[key]} {key}" for key in ("flagged", "unusable") if choice[key]]
    if choice["data_sets"] > 1:
        counts.append(f"{choice['data_sets']} filters or cameras joined")
    return [
        f"{choice['source']}: {', '.join(counts)}",
        f"  columns: time {choice['time_column']!r}, {kind} {choice['value_column']!r} "
        f"({_EVIDENCE[choice['decided_by']]}), {errors}",
    ]

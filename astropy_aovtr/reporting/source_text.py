"""What was read from a source, and its times, in words."""

from collections.abc import Mapping
from typing import Any

from astropy.time import Time

from ..reading.time_systems import BARYCENTRE, MISSION_DATES, NAMED_ZEROS, TimeSystem

_EVIDENCE = {
    "unit": "from the unit",
    "name": "from the name",
    "values": "from the values",
    "option": "as given",
    "both signs": "unclear, so both were searched",
}


def as_given(days: Any, clock: TimeSystem) -> Time:
    """Return Julian dates as a `~astropy.time.Time` in the format of the user's own."""
    times = Time(days, format="jd", scale=clock.scale)
    times.format = clock.format
    return times


def time_text(days: float, clock: TimeSystem, decimals: int = 4) -> str:
    """Format a time in the system in which the user gave the times."""
    value = as_given(days, clock).value if clock.format else days
    return f"{value:.{decimals}f}" if isinstance(value, float) else str(value)


def time_system_text(clock: TimeSystem) -> str:
    """Name in full the system of `time_text`."""
    if clock.zero is None or clock.format is None:
        return _with_mission_name(clock)
    if clock.place is None:
        return f"{clock.format.upper()} ({clock.scale.upper()}), place unknown"
    if clock.format == "jd":
        return clock.describe()
    if clock.format in NAMED_ZEROS:
        return _with_mission_name(clock._replace(zero=NAMED_ZEROS[clock.format]))
    return f"{clock.describe()}, written as {clock.format}"


def _with_mission_name(clock: TimeSystem) -> str:
    name = MISSION_DATES.get(clock.zero or 0.0)
    return (
        f"{name} ({clock.describe()})" if name and clock.place == BARYCENTRE else clock.describe()
    )


def mission_time_text(days: float, clock: TimeSystem) -> str | None:
    """Return a time as "BTJD 1327.5199", if `time_text` shows a mission's time otherwise."""
    if clock.mission_zero is None or clock.zero is None:
        return None
    if NAMED_ZEROS.get(clock.format or "") == clock.mission_zero:
        return None
    return f"{MISSION_DATES[clock.mission_zero]} {days + (clock.zero - clock.mission_zero):.4f}"


def time_line(clock: TimeSystem, epochs: Mapping[int, float]) -> str:
    """Name the system, and give the numbered candidates' epochs in a mission's own numbers."""
    system = time_system_text(clock)
    if clock.zero is None and clock.place is None:
        system = "the source's own numbers, in a system that is not known"
    own = {number: mission_time_text(days, clock) for number, days in epochs.items()}
    listed = ", ".join(f"#{number} at {text}" for number, text in own.items() if text)
    return f"times are {system}" + (f"; in the mission's numbers, {listed}" if listed else "")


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

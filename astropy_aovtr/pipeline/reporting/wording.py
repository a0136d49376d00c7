"""A report in words: numbers as a reader wants them, the notes, the verdict and the summary."""

from typing import Any

import numpy as np
from astropy.time import Time

from ...utilities.text import printable
from ..candidates import MOST_SIGNALS, Findings
from ..reading.archives import TimeSystem
from ..vetting.host_star import HostStar
from ..vetting.thresholds import BINARY, NOISE, PLANET, SINGLE
from ..vetting.verdict import Candidate

Row = dict[str, Any]

_EVIDENCE = {
    "unit": "from the unit",
    "name": "from the name",
    "values": "from the values",
    "option": "as told",
    "both signs": "unclear, so both were searched",
}
_STAR = {"radius": "radius {:.3g} Suns", "mass": "mass {:.3g} Suns", "temperature": "{:.0f} K"}
_SMALL_DEPTH = 1e-3  # below this, depths are in ppm


def with_error(value: float, error: float) -> str:
    """Format a value to the second digit of its error."""
    digits = int(np.clip(1 - np.floor(np.log10(max(error, 1e-9))), 0, 8))
    return f"{value:.{digits}f} +/- {error:.{digits}f}"


def depth_text(depth: float, has_level: bool) -> str:
    """Format a depth in per cent, in ppm or, where the flux has no level, in its own units."""
    if not has_level:
        return f"{depth:.4g}"
    ppm = 1e6 * depth
    return (
        f"{depth:.3%}"
        if abs(depth) >= _SMALL_DEPTH
        else f"{ppm:.{0 if abs(ppm) >= 100 else 1}f} ppm"
    )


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


def reading_lines(choice: Row) -> list[str]:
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


def _star_note(star: HostStar) -> list[str]:
    parts = []
    for origin, wanted in (("from the header", True), ("as told", False)):
        names = [
            name for name in _STAR if getattr(star, name) and (name in star.from_header) == wanted
        ]
        if names:
            values = ", ".join(_STAR[name].format(getattr(star, name)) for name in names)
            parts.append(f"{values} ({origin})")
    return [f"star: {'; '.join(parts)}"] if parts else []


def notes_on(findings: Findings, points: int) -> list[str]:
    """Say how a light curve of this many points was cleaned and searched."""
    (sampling, periods), cleaned = (
        (findings.space.sampling, findings.space.periods),
        findings.cleaned,
    )
    notes = [
        f"{'nightly' if sampling.nightly else 'continuous'} sampling over "
        f"{sampling.baseline:.1f} d; searched {periods[0]:.4g} to {periods[1]:.4g} d"
    ]
    if cleaned.detrend:
        notes.append("modelled trends and red noise as a Gaussian process")
    daily = np.array([sampling.at_same_hour(1 / line) for line in cleaned.lines[:, 1]], bool)
    if daily.any():
        notes.append("removed trends with hour angle")
    if cleaned.conditions:
        notes.append("removed a trend with the size of the errors")
    if (lines := cleaned.lines[~daily]).size:
        largest = 1 / lines[lines[:, 0].argmax(), 1]
        notes.append(f"removed {len(lines)} sinusoid(s), the largest with period {largest:.5g} d")
    kept = ((cleaned.excess == 0) | (cleaned.masks > 0))[cleaned.exposures.cell].sum()
    notes.append(f"left out {points - kept} outlier(s)")
    best = findings.candidates[0]
    if not best.has_level:
        notes.append("the flux has no known level, so depths are in its own units")
    notes += _star_note(best.star)
    if findings.stopped:
        count = sum(each.significant for each in findings.candidates)
        limit = "the default limit" if count == MOST_SIGNALS else "the limit"
        notes.append(
            f"stopped at {limit} of {count} signal(s); raise max_candidates to look for more"
        )
    return notes


def explanation(candidate: Candidate, row: Row) -> str:
    """Say what a candidate is, and why, as the end of a sentence that begins with its name."""
    kind = candidate.disposition
    text = "is noise" if kind == NOISE else f"is {'an' if kind[0] in 'ae' else 'a'} {kind}"
    if row["planet_radius"] is not None and kind in (PLANET, SINGLE):
        text += f" of {with_error(row['planet_radius'], row['planet_radius_err'])} Earth radii"
    if kind == SINGLE:
        text += f", with a period of {row['period']:.4g} d or more"
    elif "ambiguous_period" in row["flags"]:
        periods, _, probability = candidate.aliases
        others = [f"{periods[k]:.6g}" for k in np.argsort(-probability)[1:4]]
        text += f", whose period could also be {', '.join(others)} d" if kind == PLANET else ""
    if kind == BINARY and not candidate.secondary.found and "odd_even" not in row["flags"]:
        text += ", perhaps of twice that period"
    return f"{text}: {candidate.reason}." if candidate.reason else f"{text}."


def verdict(candidates: list[Candidate]) -> str:
    """Sum up a search in a sentence."""
    best, count = candidates[0], sum(each.significant for each in candidates)
    if not count:
        return "No significant transit." + " One dip looks like a transit, but does not repeat." * (
            best.disposition == SINGLE
        )
    text = f"{count} significant signal(s); the best has a period of {best.transit.period:.6g} d"
    return text + (" and may be an eclipsing binary." if best.disposition == BINARY else ".")


def probability_text(probability: float) -> str:
    """Format a false-alarm probability."""
    return f"{probability:.1g}" if probability > 1e-99 else "<1e-99"


def summary_lines(candidates: list[Candidate], rows: list[Row], clock: TimeSystem) -> list[str]:
    """Return a table of the candidates, a sentence on each that is not noise, and the verdict."""
    cells = [
        [
            "#",
            "period (d)",
            "transit time",
            "hours",
            "depth",
            "S/N",
            "N",
            "FAP",
            "disposition",
            "flags",
        ]
    ]
    sentences = []
    for number, (candidate, row) in enumerate(zip(candidates, rows, strict=True), 1):
        single = candidate.signal.is_single
        cells.append(
            [
                str(number),
                f"over {row['period']:.4g}"
                if single
                else with_error(row["period"], row["period_err"]),
                time_text(row["transit_time"], clock),
                f"{24 * row['duration']:.2f}",
                depth_text(row["depth"], candidate.has_level),
                f"{row['snr']:.1f}",
                str(row["n_transits"]),
                "" if single else probability_text(row["false_alarm_probability"]),
                row["disposition"],
                row["flags"],
            ]
        )
        if row["disposition"] != NOISE or number == 1:
            sentences.append(f"#{number} {explanation(candidate, row)}")
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    return [printable(line) for line in (*table, "", *sentences, verdict(candidates))]

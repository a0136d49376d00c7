"""A report in words: numbers as a reader wants them, the notes, the verdict and the summary."""

from typing import Any

import numpy as np

from ..pipeline.candidates import MOST_SIGNALS, Findings
from ..pipeline.vetting.host_star import HostStar
from ..pipeline.vetting.thresholds import BINARY, NOISE, PLANET, SINGLE
from ..pipeline.vetting.verdict import Candidate
from ..reading.archives import TimeSystem
from ..utilities.text import printable
from .source_text import time_text

Row = dict[str, Any]

_STAR = {"radius": "radius {:.3g} Suns", "mass": "mass {:.3g} Suns", "temperature": "{:.0f} K"}
_OTHER_PERIODS = 3  # that a sentence names
_HEADINGS = (
    *("#", "period (d)", "transit time", "hours", "depth", "S/N", "N", "FAP"),
    *("disposition", "flags"),
)
_SMALL_DEPTH = 1e-3  # below this, depths are in ppm


def with_error(value: float, error: float) -> str:
    """Format a value to the second digit of its error."""
    digits = int(np.clip(1 - np.floor(np.log10(max(error, 1e-12))), 0, 12))
    return f"{value:z.{digits}f} +/- {error:.{digits}f}"


def counted(count: int, noun: str) -> str:
    """Return a number and its noun, in the singular or the plural."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count} {noun if count == 1 else plural}"


def depth_text(depth: float, has_level: bool, error: float | None = None) -> str:
    """Format a depth in per cent, in ppm or, where the flux has no level, in its own units."""
    small = abs(depth) < _SMALL_DEPTH
    scale, unit = (1, "") if not has_level else (1e6, " ppm") if small else (100, "%")
    if error is not None:
        return with_error(scale * depth, scale * error) + unit
    style = (
        ".4g" if not has_level else ".3f" if not small else ".0f" if abs(depth) >= 1e-4 else ".1f"
    )
    return f"{scale * depth:{style}}{unit}"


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
    sampling, periods, cleaned = findings.space.sampling, findings.space.periods, findings.cleaned
    notes = [
        f"{'nightly' if sampling.nightly else 'continuous'} sampling over "
        f"{sampling.baseline:.1f} d; searched {periods[0]:.4g} to {periods[1]:.4g} d"
    ]
    if cleaned.detrend:
        notes.append("modelled trends and red noise as a Gaussian process")
    daily = np.array([sampling.at_same_hour(1 / line) for line in cleaned.lines[:, 1]], bool)
    if sampling.nightly and cleaned.detrend:
        notes.append("removed trends with hour angle")
    if cleaned.conditions:
        notes.append("removed a trend with the size of the errors")
    if (lines := cleaned.lines[~daily]).size:
        largest = 1 / lines[lines[:, 0].argmax(), 1]
        notes.append(
            f"removed {counted(len(lines), 'sinusoid')}, the largest of period {largest:.5g} d"
        )
    kept = ((cleaned.excess == 0) | (cleaned.masks > 0))[cleaned.exposures.cell].sum()
    notes.append(f"left out {counted(points - kept, 'outlier')}")
    best = findings.candidates[0]
    if not best.has_level:
        notes.append("the flux has no known level, so depths are in its own units")
    notes += _star_note(best.star)
    if findings.stopped:
        count = sum(each.significant for each in findings.candidates)
        limit = "the default limit" if count == MOST_SIGNALS else "the limit"
        notes.append(
            f"stopped at {limit} of {counted(count, 'signal')}; raise max_candidates for more"
        )
    return notes


def grazes(row: Row) -> bool:
    """Tell whether part of the body misses the star, so that it may be larger than it seems."""
    return row["impact"] is not None and row["impact"] + row["radius_ratio"] > 1


def explanation(candidate: Candidate, row: Row) -> str:
    """Say what a candidate is, and why, as the end of a sentence that begins with its name."""
    kind = candidate.disposition
    text = (
        "is not significant" if kind == NOISE else f"is {'an' if kind[0] in 'ae' else 'a'} {kind}"
    )
    if row["planet_radius"] is not None and kind in (PLANET, SINGLE):
        text += " of" if kind == PLANET else " by a body of"
        text += f" {with_error(row['planet_radius'], row['planet_radius_err'])} Earth radii"
        text += " or more (it grazes the star)" * grazes(row)
    if kind == SINGLE:
        text += f", with a period of {row['period']:.4g} d or more"
    elif kind == PLANET and "ambiguous_period" in row["flags"]:
        periods, _, probability = candidate.aliases
        others = [f"{periods[k]:.6g}" for k in np.argsort(-probability)[1:]]
        text += f", whose period could also be {', '.join(others[:_OTHER_PERIODS])} d"
        text += (
            f" or one of {counted(len(rest), 'other')}" if (rest := others[_OTHER_PERIODS:]) else ""
        )
    if kind == BINARY and not candidate.secondary.found and "odd_even" not in row["flags"]:
        text += ", perhaps of twice that period"
    return f"{text}: {candidate.reason}." if candidate.reason else f"{text}."


def verdict(candidates: list[Candidate]) -> str:
    """Sum up a search in a sentence."""
    best, count = candidates[0], sum(each.significant for each in candidates)
    if not count:
        singles = sum(each.disposition == SINGLE for each in candidates)
        lone = f" {counted(singles, 'dip')} could be a transit that is seen once."
        return "No significant transit." + lone * (singles > 0)
    text = f"{count} significant signal(s); the best has a period of {best.reported.period:.6g} d"
    return text + (" and may be an eclipsing binary." if best.disposition == BINARY else ".")


def probability_text(probability: float) -> str:
    """Format a false-alarm probability."""
    return f"{probability:.1g}" if probability > 1e-99 else "<1e-99"


def summary_lines(candidates: list[Candidate], rows: list[Row], clock: TimeSystem) -> list[str]:
    """Return a table of the candidates, a sentence on each that is not noise, and the verdict."""
    cells = [list(_HEADINGS)]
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
                probability_text(row["false_alarm_probability"]),
                row["disposition"],
                row["flags"],
            ]
        )
        if row["disposition"] != NOISE or number == 1:
            sentences.append(f"#{number} {explanation(candidate, row)}")
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    return [printable(line) for line in (*table, "", *sentences, verdict(candidates))]

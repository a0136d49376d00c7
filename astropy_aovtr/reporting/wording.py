"""A report in words: numbers as a reader wants them, and what each signal is."""

from typing import Any

import numpy as np

from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import BINARY, NOISE, OFF_TARGET, PLANET, SINGLE, THRESHOLDS

Row = dict[str, Any]

DWARF_ASSUMED = "if the star is a dwarf (--stellar-radius would give the real size)"
_OTHER_PERIODS = 3  # that a sentence names
_SMALL_DEPTH = 1e-3  # below this, depths are in ppm


def decimals_for(error: float) -> int:
    """Return the decimals that show two digits of an error."""
    return int(np.clip(1 - np.floor(np.log10(max(error, 1e-12))), 0, 12))


def with_error(value: float, error: float) -> str:
    """Format a value to the second digit of its error."""
    digits = decimals_for(error)
    return f"{value:z.{digits}f} +/- {error:.{digits}f}"


def counted(count: Any, noun: str) -> str:
    """Return a number and its noun, in the singular or the plural."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count} {noun if count == 1 else plural}"


def span_text(days: float) -> str:
    """Format a short time, to two figures, in a unit that suits it."""
    for unit, count, most in (("s", 86400, 100), ("min", 1440, 100), ("h", 24, 48)):
        if days * count < most:
            return f"{float(f'{days * count:.2g}'):g} {unit}"
    return f"{days:.1f} d"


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


def grazes(row: Row) -> bool:
    """Tell whether part of the body misses the star, so that it may be larger than it seems."""
    return row["impact"] is not None and row["impact"] + row["radius_ratio"] > 1


def is_marginal(candidate: Candidate) -> bool:
    """Tell whether a single transit is too likely by chance to be stated as a fact."""
    sure = THRESHOLDS["false_alarm_probability"].passed_by
    return candidate.disposition == SINGLE and not sure(candidate.probability)


def reason_for(candidate: Candidate, test: str) -> str:
    """Say why a test is failed, and what it assumed."""
    text = THRESHOLDS[test].reason.format(candidate.value(test))
    return text + f", {DWARF_ASSUMED}" * (test == "size" and not candidate.star.radius)


def explanation(candidate: Candidate, row: Row) -> str:
    """Say what a candidate is, and why, as the end of a sentence that begins with its name."""
    kind = candidate.disposition
    text = (
        "is not significant" if kind == NOISE else f"is {'an' if kind[0] in 'ae' else 'a'} {kind}"
    )
    if is_marginal(candidate):
        text = f"may be a {kind}"
    if kind == OFF_TARGET:
        text = "is off target"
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
    if is_marginal(candidate):
        chance = probability_text(candidate.probability)
        return f"{text}; but noise gives as strong a dip with a probability of {chance}."
    failed = next(filter(candidate.fails, THRESHOLDS), None)
    return f"{text}: {reason_for(candidate, failed)}." if failed else f"{text}."


def verdict(candidates: list[Candidate]) -> str:
    """Sum up a search in a sentence."""
    significant = [each for each in candidates if each.significant]
    if not (count := len(significant)):
        singles = sum(each.disposition == SINGLE for each in candidates)
        remark = f" {counted(singles, 'dip')} could be a single transit."
        return "No significant transit." + remark * (singles > 0)
    best = max(significant, key=lambda each: each.signal.events.snr)
    text = f"{count} significant signal(s); the best has a period of {best.reported.period:.6g} d"
    endings = {BINARY: " and may be an eclipsing binary.", OFF_TARGET: " and is off target."}
    return text + endings.get(best.disposition, ".")


def probability_text(probability: float) -> str:
    """Format a false-alarm probability."""
    return f"{probability:.1g}" if probability > 1e-99 else "<1e-99"


def number_text(value: float) -> str:
    """Format a number to three figures, or whole."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:z.3g}"

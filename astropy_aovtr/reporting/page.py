"""The page of one star: a single file that needs neither the network nor the manual."""

import os
from collections import Counter
from typing import TYPE_CHECKING, Any

from ..pipeline.findings import Findings
from ..pipeline.findings import Row as Found
from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import OFF_TARGET, PLANET
from ..reading.archives import TimeSystem
from ..utilities.templates import fill_template
from ..utilities.text import printable
from . import page_blocks, source_text, wording
from .answers import answers, tests_by_question
from .summary import given_sentences, sentence, timing_sentences
from .svg import laid_out
from .wording import Row, counted, number_text, span_text, with_error

if TYPE_CHECKING:
    from .report import SearchReport

_FLAGS = {
    "single_event": "one dip makes nearly all of the signal",
    "uneven_depths": "the transits differ in depth",
    "odd_even": "alternate eclipses differ",
    "secondary_eclipse": "there is a second dip in each orbit",
    "deep": "the dip is deeper than most planets can make it",
    "v_shaped": "the dip is V-shaped, so the body may only graze the star",
    "sinusoid": "the star varies smoothly with this period",
    "ambiguous_period": "gaps in the data allow other periods",
    "near_day": "the period is close to a simple ratio of a day",
    "dataset_depths": "its depth differs between datasets, as a blend's would",
    "ttv": "its transits come early and late, and it was fitted with their own times",
    "poor_fit": "a planet's transit fits it poorly, and the errors are widened for that",
}
_OF_A_PERIOD = ("single_event", "near_day")  # which say nothing of a single transit


def _kind(candidate: Candidate) -> str:
    return "possible " * wording.is_marginal(candidate) + candidate.disposition


def _headline(findings: Findings) -> str:
    kinds = Counter(_kind(each) for each in findings.candidates if each.is_real)
    parts = [
        f"{counted(count, 'signal')} {kind}" if kind == OFF_TARGET else counted(count, kind)
        for kind, count in kinds.items()
    ]
    if found := ", ".join(parts):
        return f"Found {found}."
    return "No significant transit." if findings.candidates else "No transit was observed."


def _ephemeris(found: Found, row: Row, clock: TimeSystem) -> list[tuple[str, str, str]]:
    """Return the name, the value and the meaning of the period and the time."""
    candidate, period = found.candidate, f"{with_error(row['period'], row['period_err'])} d"
    if candidate and candidate.signal.is_single:
        period = f"{row['period']:.4g} d or more"
    middle = source_text.time_text(row["transit_time"], clock)
    system = source_text.time_system_text(clock)
    if own := source_text.mission_time_text(row["transit_time"], clock):
        system += f"; that is {own}"
    origin = ""
    if found.prior:
        origin = ", refreshed" if candidate and not candidate.is_noise else ", as given"
    return [
        (f"Period{origin}", period, "from one transit to the next"),
        (
            f"Transit time{origin}",
            f"{middle} ± {span_text(row['transit_time_err'])}",
            f"the middle of one transit, in {system}",
        ),
    ]


def _measured(candidate: Candidate, row: Row) -> list[tuple[str, str, str]]:
    """Return the name, the value and the meaning of all that was fitted."""

    def fitted(name: str, unit: str = "", scale: float = 1.0) -> str | None:
        value, error = row[name], row[f"{name}_err"]
        return (
            None if None in (value, error) else f"{with_error(scale * value, scale * error)} {unit}"
        )

    single = candidate.signal.is_single
    name = "transit_depth" if row["transit_depth"] else "depth"
    depth = wording.depth_text(row[name], candidate.has_level, row[f"{name}_err"])
    own_units = ", in the units of the data" * (not candidate.has_level)
    lost = f"how much light is lost at mid-transit{own_units}"
    if row["transit_depth"] and candidate.signal.residuals.curve.dilution.any():
        lost += ", corrected for other stars' light"
    if candidate.is_noise:
        strength = f"{row['snr']:z.1f}", f"from {counted(row['n_transits'], 'transit')}"
        return [("Depth", depth, lost), ("S/N", *strength)]
    insolation = row["insolation"] and f"{number_text(row['insolation'])} Earths"
    bound = "; it grazes the star, so may be larger" * wording.grazes(row)
    assumed = " of the shortest period" * single
    radius = fitted("planet_radius", "Earths"), f"Neptune is 3.9, and Jupiter 11.2{bound}"
    if row["radius_ratio"] and not candidate.star.radius:
        radius = "not known", "it needs the star's radius: give --stellar-radius"
    lines = {
        "Duration": (fitted("total_duration", "h", 24), "from first to fourth contact")
        if row["total_duration"]
        else (fitted("duration", "h", 24), "the width of the dip at half its depth"),
        "Depth": (depth, lost),
        "Radius": radius,
        "Radius ratio": (fitted("radius_ratio"), f"the body's radius over the star's{bound}"),
        "Impact parameter": (fitted("impact"), "0 crosses the star's centre, and 1 its edge"),
        "Density of the star": (
            fitted("stellar_density", "times the Sun's"),
            f"as the transit gives it, for a circular orbit{assumed}",
        ),
        "Insolation": (insolation, "the starlight that it receives" + ", at most" * single),
    }
    return [(name, value, meaning) for name, (value, meaning) in lines.items() if value]


def _section(report: "SearchReport", number: int) -> dict[str, Any]:
    found, row, data = report._found(number), report._rows[number], report._data
    more = map(printable, given_sentences(found, row, data) + timing_sentences(row))
    section = {
        "number": number + 1,
        "name": printable(row["name"] or f"Signal {number + 1}"),
        "disposition": row["disposition"],
        "period": f"{row['period']:.5g} d",
        "sentence": " ".join([sentence(found, row), *more]),
        "parameters": _ephemeris(found, row, data.clock),
    }
    if (candidate := found.candidate) is None:
        nothing = dict.fromkeys(("flags", "answers", "next", "tests"), ())
        return section | nothing | {"blocks": [page_blocks.missed(report, number)]}
    subject, single = page_blocks.Subject(report, number), candidate.signal.is_single
    flags = [] if candidate.is_noise else candidate.flags
    return section | {
        "disposition": _kind(candidate),
        "period": None if single else section["period"],
        "flags": [_FLAGS[flag] for flag in flags if not (single and flag in _OF_A_PERIOD)],
        "answers": [] if candidate.is_noise else answers(candidate, row),
        "parameters": section["parameters"] + _measured(candidate, row),
        "blocks": [block for make in page_blocks.BLOCKS if (block := make(subject))],
        "next": page_blocks.next_transits(subject),
        "tests": {} if candidate.is_noise else tests_by_question(candidate),
    }


def render(report: "SearchReport") -> str:
    """Return the page."""
    findings = report._findings
    star = printable(str(report._data.header.get("STAR") or os.path.basename(report._name)))
    # The page is for sharing, so it does not say where on the disk the files are.
    sources = [choice | {"source": os.path.basename(choice["source"])} for choice in report.sources]
    lines = ["; ".join(map(str.strip, source_text.reading_lines(each))) for each in sources]
    return fill_template(
        __package__,
        "star_page.html",
        title=f"{'Transit search' if findings.searched else 'Vetting'}: {star}",
        verdict=_headline(findings),
        has_candidate=any(row["disposition"] == PLANET for row in report._rows),
        overview=page_blocks.overview(report),
        sections=[_section(report, number) for number in range(len(findings.rows))],
        notes=[printable(line) for line in (*lines, *report.notes)],
        today=page_blocks.today(),
        laid_out=laid_out,
    )

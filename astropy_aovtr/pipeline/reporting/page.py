"""The page of one star: a single file that needs neither the network nor the manual."""

import base64
import io
import os
import time
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.time import Time

from ...utilities.extras import require
from ...utilities.pages import fill_template
from ...utilities.text import printable
from ..reading.archives import TimeSystem
from ..vetting.thresholds import NOISE, THRESHOLDS
from ..vetting.verdict import Candidate
from . import panels, wording
from .wording import Row, with_error

if TYPE_CHECKING:
    from .report import SearchReport

_NEXT_TRANSITS, _MOST_PERIODS, _MOST_DRAWN, _IN_A_ROW = 5, 8, 12, 4
_UNIX_EPOCH = 2440587.5
_FLAGS = {
    "single_event": "one dip makes nearly all of the signal",
    "uneven_depths": "the transits differ in depth",
    "odd_even": "alternate eclipses differ",
    "secondary_eclipse": "there is a second dip in each orbit",
    "deep": "the dip is deeper than most planets can make it",
    "v_shaped": "the dip has no flat floor, so the body may only graze the star",
    "sinusoid": "the star varies smoothly with this period",
    "ambiguous_period": "gaps in the data allow other periods",
    "near_day": "the period is close to a simple ratio of a day",
}


def _new_figure(rows: int, columns: int, height: float) -> tuple[Any, np.ndarray]:
    figure = require("matplotlib.figure", "plot").Figure((11, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def _embedded(figure: Any) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _parameters(candidate: Candidate, row: Row, clock: TimeSystem) -> list[tuple[str, str, str]]:
    """Return the name, the value and the meaning of all that is known."""

    def fitted(name: str, unit: str = "", scale: float = 1.0) -> str | None:
        return row[name] and f"{with_error(scale * row[name], scale * row[name + '_err'])} {unit}"

    single = candidate.signal.is_single
    depths = (wording.depth_text(row[name], candidate.has_level) for name in ("depth", "depth_err"))
    middle = wording.time_text(row["transit_time"], clock)
    middle += f" +/- {1440 * row['transit_time_err']:.2g} min"
    chance = None if single else wording.probability_text(row["false_alarm_probability"])
    lines = [
        (
            "Period",
            f"{row['period']:.4g} d or more" if single else fitted("period", "d"),
            "the time from one transit to the next",
        ),
        (
            "Transit time",
            middle,
            f"the middle of one transit, in {wording.time_system_text(clock)}",
        ),
        ("Duration", fitted("duration", "h", 24), "the width of the dip at half its depth"),
        ("Depth", " +/- ".join(depths), "how much light is lost"),
        ("Signal to noise", f"{row['snr']:.1f}", f"from {row['n_transits']} observed transit(s)"),
        ("False-alarm probability", chance, "the chance that noise gives as good a signal"),
        ("Radius", fitted("planet_radius", "Earths"), "Neptune is 3.9, and Jupiter 11.2"),
        ("Radius ratio", fitted("radius_ratio"), "the body's radius over the star's"),
        ("Impact parameter", fitted("impact"), "0 crosses the star's centre, and 1 its edge"),
        (
            "Density of the star",
            fitted("stellar_density", "Suns"),
            "as the transit gives it, for a circular orbit",
        ),
        (
            "Insolation",
            row["insolation"] and f"{row['insolation']:.3g} Earths",
            "the light that falls on the body",
        ),
    ]
    return [(name, value.replace("+/-", "±"), meaning) for name, value, meaning in lines if value]


def _next_transits(row: Row, clock: TimeSystem, last: float) -> list[tuple[str, str, str]]:
    """Return the time, date and error of those after today or, with no calendar, after the data."""
    after = (
        last if clock.zero is None else max(last, _UNIX_EPOCH + time.time() / 86400 - clock.zero)
    )
    epochs = np.ceil((after - row["transit_time"]) / row["period"]) + np.arange(_NEXT_TRANSITS)
    times = row["transit_time"] + row["period"] * epochs
    errors = 1440 * np.hypot(row["transit_time_err"], epochs * row["period_err"])
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # of leap seconds to come, which these dates are too rough for
        dates = (
            [""] * times.size
            if clock.zero is None
            else Time(clock.zero, times, format="jd", scale="tdb").iso
        )
        return [
            (
                wording.time_text(float(at), clock),
                date[:16],
                f"{error:.0f} min" if error < 120 else f"{error / 60:.1f} h",
            )
            for at, date, error in zip(times, dates, np.maximum(errors, 1), strict=True)
        ]


def _section(report: "SearchReport", number: int) -> dict[str, Any]:
    candidate, row, clock = report._candidate(number), report._rows[number], report._data.clock
    single, folds = candidate.signal.is_single, panels.Folds(report._curves, candidate)
    views = (
        [folds.transit]
        if single
        else [folds.transit, folds.odd_and_even, folds.secondary, folds.orbit]
    )
    figure, axes = _new_figure(1 + (not single), 1 + (not single), 3.2)
    for view, each in zip(views, axes, strict=True):
        view(each)

    transits, each_image = report.transits(number), None
    times = candidate.signal.events.time
    if not single and candidate.disposition != NOISE:
        drawn = np.unique(np.linspace(0, times.size - 1, _MOST_DRAWN).round().astype(int))
        grid, axes = _new_figure(-(-drawn.size // _IN_A_ROW), _IN_A_ROW, 2.2)
        for k, each in zip(drawn, axes, strict=False):
            folds.one_transit(each, times[k], wording.time_text(float(times[k]), clock))
            each.label_outer()
            each.title.set_fontsize("medium")
        for each in axes[drawn.size :]:
            each.set_visible(False)
        each_image = _embedded(grid)

    periods, _, probability = candidate.aliases
    likeliest: Any = (
        np.argsort(-probability)[:_MOST_PERIODS] if "ambiguous_period" in row["flags"] else []
    )
    return {
        "number": number + 1,
        "disposition": row["disposition"],
        "open": candidate.disposition != NOISE or number == 0,
        "sentence": wording.explanation(candidate, row).replace("+/-", "±"),
        "flags": [_FLAGS[flag] for flag in candidate.flags],
        "parameters": _parameters(candidate, row, clock),
        "next": _next_transits(row, clock, report._data.t[-1]) if candidate.significant else [],
        "periods": [(periods[k], probability[k]) for k in likeliest],
        "folds": _embedded(figure),
        "each": each_image,
        "transits": [
            (
                wording.time_text(float(at + each["offset"].value), clock),
                with_error(
                    1440 * each["offset"].value, 1440 * each["transit_time_err"].value
                ).replace("+/-", "±"),
                wording.depth_text(each["depth"], candidate.has_level),
                each["snr"],
            )
            for at, each in zip(times, transits, strict=True)
        ],
        "tests": [
            (
                test.question,
                value,
                f"{'at least' if test.passes_above else 'at most'} {test.limit:g}",
                test.passed_by(value),
            )
            for name, test in THRESHOLDS.items()
            if (value := candidate.value(name)) is not None
        ],
    }


def render(report: "SearchReport") -> str:
    """Return the page."""
    findings, clock = report._findings, report._data.clock
    figure, (top, bottom) = _new_figure(2, 1, 2.8)
    marked = {k: each for k, each in enumerate(findings.candidates) if each.is_real}
    panels.light_curve(top, report._curves, clock, marked)
    panels.spectrum(bottom, findings, findings.candidates[0])
    lines = [line.strip() for choice in report.sources for line in wording.reading_lines(choice)]
    return fill_template(
        __package__,
        "star_page.html",
        title=printable(str(report._data.header.get("STAR") or os.path.basename(report._name))),
        verdict=wording.verdict(findings.candidates),
        overview=_embedded(figure),
        sections=[_section(report, number) for number in range(len(findings.candidates))],
        time_system=wording.time_system_text(clock),
        has_dates=clock.zero is not None,
        notes=[printable(line) for line in (*lines, *report.notes)],
    )

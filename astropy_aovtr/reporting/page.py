"""The page of one star: a single file that needs neither the network nor the manual."""

import base64
import io
import os
import time
import warnings
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.time import Time

from ..pipeline.vetting.candidate import Candidate
from ..pipeline.vetting.thresholds import NOISE, THRESHOLDS
from ..reading.archives import TimeSystem
from ..utilities.extras import require
from ..utilities.templates import fill_template
from ..utilities.text import printable
from . import panels, source_text, wording
from .summary import depth_sentences, given_sentences, sentence
from .wording import Row, counted, with_error
from .wording import span_text as _span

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
    "dataset_depths": "its depth differs between datasets, as a blend's would",
    "poor_fit": "a planet's transit fits it poorly, and the errors are widened for that",
}


def _new_figure(rows: int, columns: int, height: float) -> tuple[Any, np.ndarray]:
    figure = require("matplotlib.figure", "plot").Figure((11, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def _embedded(figure: Any) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:z.3g}"


def _headline(candidates: list[Candidate]) -> str:
    kinds = Counter(each.disposition for each in candidates if each.is_real)
    found = ", ".join(counted(count, kind) for kind, count in kinds.items())
    return f"Found {found}." if found else "No significant transit."


def _parameters(candidate: Candidate, row: Row, clock: TimeSystem) -> list[tuple[str, str, str]]:
    """Return the name, the value and the meaning of all that is known."""

    def fitted(name: str, unit: str = "", scale: float = 1.0) -> str | None:
        value, error = row[name], row[f"{name}_err"]
        return (
            None if None in (value, error) else f"{with_error(scale * value, scale * error)} {unit}"
        )

    single, period = candidate.signal.is_single, fitted("period", "d")
    name = "transit_depth" if row["transit_depth"] else "depth"
    depth = wording.depth_text(row[name], candidate.has_level, row[f"{name}_err"])
    own_units = ", in the units of the data" * (not candidate.has_level)
    middle = source_text.time_text(row["transit_time"], clock)
    middle += f" ± {_span(row['transit_time_err'])}"
    chance = wording.probability_text(row["false_alarm_probability"])
    insolation = row["insolation"] and f"{_number(row['insolation'])} Earths"
    bound = "; it grazes the star, so may be larger" * wording.grazes(row)
    assumed = " of the shortest period" * single
    system = source_text.time_system_text(clock)
    if own := source_text.mission_time_text(row["transit_time"], clock):
        system += f"; that is {own}"
    lines = {
        "Period": (
            f"{row['period']:.4g} d or more" if single else period,
            "from one transit to the next",
        ),
        "Transit time": (middle, f"the middle of one transit, in {system}"),
        "Duration": (fitted("total_duration", "h", 24), "from first to fourth contact")
        if row["total_duration"]
        else (fitted("duration", "h", 24), "the width of the dip at half its depth"),
        "Depth": (depth, f"how much light is lost at mid-transit{own_units}"),
        "Signal to noise": (f"{row['snr']:.1f}", f"from {counted(row['n_transits'], 'transit')}"),
        "False-alarm probability": (chance, "the chance that noise gives as good a signal"),
        "Radius": (fitted("planet_radius", "Earths"), f"Neptune is 3.9, and Jupiter 11.2{bound}"),
        "Radius ratio": (fitted("radius_ratio"), f"the body's radius over the star's{bound}"),
        "Impact parameter": (fitted("impact"), "0 crosses the star's centre, and 1 its edge"),
        "Density of the star": (
            fitted("stellar_density", "Suns"),
            f"as the transit gives it, for a circular orbit{assumed}",
        ),
        "Insolation": (insolation, "the light that falls on the body" + ", at most" * single),
    }
    return [(name, value, meaning) for name, (value, meaning) in lines.items() if value]


def _next_transits(row: Row, clock: TimeSystem, last: float) -> list[tuple[str, str, str]]:
    """Return the time, date and error of those after today or, with no calendar, after the data."""
    after = (
        last if clock.zero is None else max(last, _UNIX_EPOCH + time.time() / 86400 - clock.zero)
    )
    epochs = np.ceil((after - row["transit_time"]) / row["period"]) + np.arange(_NEXT_TRANSITS)
    times = row["transit_time"] + row["period"] * epochs
    errors = np.hypot(row["transit_time_err"], epochs * row["period_err"])
    dates = [""] * times.size
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of leap seconds to come, which are too small to show
        if clock.zero is not None:
            dates = Time(clock.zero, times, format="jd", scale="tdb").iso
        return [
            (source_text.time_text(float(at), clock), date[:16], _span(error))
            for at, date, error in zip(times, dates, errors, strict=True)
        ]


def _folds_image(folds: panels.Folds, candidate: Candidate) -> str:
    views: list[Any] = [folds.transit, folds.odd_and_even, folds.secondary, folds.orbit]
    if candidate.signal.is_single:
        views[1:] = [partial(panels.shorter_periods, candidate=candidate)]
    figure, axes = _new_figure(len(views) // 2, 2, 3.2)
    for view, each in zip(views, axes, strict=True):
        view(each)
    return _embedded(figure)


def _transits_image(folds: panels.Folds, times: np.ndarray, clock: TimeSystem) -> str:
    drawn = np.unique(np.linspace(0, times.size - 1, _MOST_DRAWN).round().astype(int))
    figure, axes = _new_figure(-(-drawn.size // _IN_A_ROW), min(drawn.size, _IN_A_ROW), 2.2)
    for time_, each in zip(times[drawn].tolist(), axes, strict=False):
        folds.one_transit(each, time_, source_text.time_text(time_, clock))
        each.set_ylim(axes[0].get_ylim())  # only the first of a row has labels
        each.label_outer()
        each.title.set_fontsize("medium")
    for each in axes[drawn.size :]:
        each.set_visible(False)
    return _embedded(figure)


def _transit_lines(report: "SearchReport", number: int) -> list[tuple[str, str, str, float]]:
    candidate, table = report._candidate(number), report.transits(number)
    late, error = table["offset"].value, table["transit_time_err"].value
    period, time = candidate.reported[:2]
    return [
        (
            source_text.time_text(float(at + late[k]), report._data.clock),
            with_error(1440 * late[k], 1440 * error[k]),
            wording.depth_text(table["depth"][k], candidate.has_level, table["depth_err"][k]),
            table["snr"][k],
        )
        for k, at in enumerate(time + period * table["epoch"].value)
    ]


def _section(report: "SearchReport", number: int) -> dict[str, Any]:
    found, row, clock = report._found(number), report._rows[number], report._data.clock
    more = given_sentences(found, row, report._data) + depth_sentences(found, row, report._data)
    heading = {
        "number": number + 1,
        "disposition": row["disposition"],
        "period": f"{row['period']:.5g} d",
        "sentence": " ".join([sentence(found, row), *map(printable, more)]),
    }
    if (candidate := found.candidate) is None:
        return heading | {"open": True, "flags": [], "folds": None}
    folds, times = panels.Folds(report._curves, candidate), candidate.signal.events.time
    noise, periods = candidate.disposition == NOISE, []
    if "ambiguous_period" in row["flags"]:
        allowed, _, probability = candidate.aliases
        periods = [(allowed[k], probability[k]) for k in np.argsort(-probability)]
    return heading | {
        "single": candidate.signal.is_single,
        "open": not noise or number == 0 or bool(found.prior),
        "period": None if candidate.signal.is_single else f"{row['period']:.5g} d",
        "flags": [_FLAGS[flag] for flag in candidate.flags if not candidate.signal.is_single],
        "parameters": _parameters(candidate, row, clock),
        "next": _next_transits(row, clock, report._data.t[-1]) if candidate.significant else [],
        "periods": periods[:_MOST_PERIODS],
        "n_periods": len(periods),
        "folds": _folds_image(folds, candidate),
        "each": None if noise or times.size < 2 else _transits_image(folds, times, clock),
        "most_drawn": _MOST_DRAWN,
        "transits": _transit_lines(report, number),
        "tests": [
            (
                test.question,
                _number(value),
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
    marked = {k: each for k, (each, *_) in enumerate(findings.rows) if each and each.is_real}
    panels.light_curve(top, report._curves, clock, marked)
    if findings.searched and findings.candidates:
        panels.spectrum(bottom, findings, findings.candidates[0])
    else:
        bottom.remove()
    # The page is for sharing, so it does not say where on the disk the files are.
    sources = [choice | {"source": os.path.basename(choice["source"])} for choice in report.sources]
    lines = [line.strip() for choice in sources for line in source_text.reading_lines(choice)]
    return fill_template(
        __package__,
        "star_page.html",
        title=printable(str(report._data.header.get("STAR") or os.path.basename(report._name))),
        verdict=_headline(findings.candidates),
        overview=_embedded(figure),
        sections=[_section(report, number) for number in range(len(findings.rows))],
        time_system=source_text.time_system_text(clock),
        has_dates=clock.zero is not None,
        notes=[printable(line) for line in (*lines, *report.notes)],
    )

"""The figures and tables of a star's page. Each function returns one block, or None."""

import time
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from astropy.time import Time

from ..pipeline.vetting.candidate import Candidate
from ..utilities.text import printable
from . import panels
from .folds import Folds
from .night import is_one_night, night_plots
from .plots import Plot
from .position_plots import CAPTION, position_plots
from .source_text import time_system_text, time_text
from .timing_plots import RIVER_CAPTION, TIMES_CAPTION, timing_plots
from .wording import depth_text, span_text, with_error

if TYPE_CHECKING:
    from .report import SearchReport

_NEXT_TRANSITS, _MOST_PERIODS, _MOST_DRAWN, _MOST_LISTED = 5, 8, 12, 200
_UNIX_EPOCH = 2440587.5


class Block(NamedTuple):
    """A heading, then any of some plots, a table and a caption. All its text is escaped."""

    heading: str = ""
    plots: Sequence[Plot] = ()
    caption: str = ""
    layout: str = ""
    """The plots go two to a line; or one if ``wide`` or ``wide tall``, or four if ``small``."""
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    folded: bool = False
    """Whether only the heading shows until it is clicked."""


class Subject:
    """The row of a report that a section is about; it was observed."""

    def __init__(self, report: "SearchReport", number: int) -> None:
        self.report, self.number, self.clock = report, number, report._data.clock
        self.found, self.row = report._found(number), report._rows[number]
        self.candidate: Candidate = report._candidate(number)
        self.one_night = is_one_night(report._findings)

    @cached_property
    def folds(self) -> Folds:
        """Its folded plots."""
        return Folds(self.report._curves, self.candidate)


def overview(report: "SearchReport") -> list[Block]:
    """Return the light curve and the spectrum. One night has its own plots instead."""
    findings = report._findings
    if is_one_night(findings) or not findings.candidates:
        return []
    plot = panels.light_curve(report._curves, report._data.clock, findings)
    caption = "The star's brightness, and the trend that was removed."
    blocks = [Block("", [plot], caption, "wide")]
    if spectrum := next(filter(None, (panels.spectrum(findings, r) for r in findings.rows)), None):
        caption = (
            "The S/N of the best repeating dip at each trial period"
            + ", without the given signals" * any(row.prior for row in findings.rows)
            + ". Noise reaches about 5. Each transit's share is capped, so that one glitch "
            "makes no peak. A real signal also raises its multiples and fractions."
        )
        blocks.append(Block("", [spectrum], caption, "wide"))
    return blocks


def missed(report: "SearchReport", number: int) -> Block:
    """Return the light curve with the predicted transits of a signal that was not observed."""
    prior = report._found(number).prior
    assert prior is not None
    plot = panels.missed_transits(report._curves, report._data.clock, report._findings, prior)
    return Block("The data and the predicted times", [plot], layout="wide")


def _night(subject: Subject) -> Block | None:
    report, found = subject.report, subject.found
    if not subject.one_night or (subject.candidate.is_noise and subject.number and not found.prior):
        return None
    plots = night_plots(report._data, report._curves, report._findings, found)
    caption = (
        "Grey points are measurements, and larger ones their means. The trend, with any "
        "regressors, was fitted together with the transit. Faster red noise is allowed for in the "
        "errors, and stays in the residuals."
    )
    return Block("The night", plots, caption, "wide tall" if report._data.group.any() else "wide")


def _dip(subject: Subject) -> Block | None:
    if subject.one_night:
        return None
    candidate, folds = subject.candidate, subject.folds
    plots, caption = [folds.transit()], "Grey points are measurements, and black ones their means."
    if candidate.is_noise:
        return Block("", plots, caption)
    if candidate.signal.is_single:
        plots.append(panels.shorter_periods(candidate))
        caption += " A period is possible if it puts every other transit where there are no data."
    else:
        plots += [folds.odd_and_even(), folds.secondary(), folds.orbit()]
        caption += " A planet's odd and even transits are alike, and it has little or no secondary."
    return Block("The dip", plots, caption)


def _depths(subject: Subject) -> Block | None:
    several = subject.report._data.group.any() and subject.candidate.is_real
    if not several or len(table := subject.report.depths(subject.number)) < 2:
        return None
    has_level, differ = subject.candidate.has_level, "dataset_depths" in subject.row["flags"]
    rows = [(printable(name), depth_text(depth, has_level, error)) for name, depth, error in table]
    caption = "They differ by more than" if differ else "They agree as well as"
    caption += " their errors, limb darkening and crowding allow."
    folded = not (differ or subject.one_night)
    columns = "Dataset", "Depth"
    return Block("Depth in each dataset", (), caption, columns=columns, rows=rows, folded=folded)


def _position(subject: Subject) -> Block | None:
    plots = position_plots(subject.candidate)
    return Block("Where the light dims", plots, CAPTION) if plots else None


def _timing(subject: Subject) -> Block | None:
    plots = timing_plots(subject.report, subject.number)
    caption = TIMES_CAPTION + RIVER_CAPTION * (len(plots) > 1)
    return Block("Timing variations", plots, caption) if plots else None


def _periods(subject: Subject) -> Block | None:
    if "ambiguous_period" not in subject.row["flags"]:
        return None
    periods, _, probability = subject.candidate.aliases
    likeliest = np.argsort(-probability)[:_MOST_PERIODS]
    rows = [(f"{periods[k]:.6g}", f"{probability[k]:.2g}") for k in likeliest]
    caption = f"These are the likeliest of {periods.size}." * (periods.size > len(rows))
    return Block("Possible periods", (), caption, columns=("Period (d)", "Probability"), rows=rows)


def _each_transit(subject: Subject) -> Block | None:
    times = subject.candidate.signal.events.time
    if subject.candidate.is_noise or times.size < 2:
        return None
    # The best observed of each stretch of time, which is no choice by depth.
    stretches = np.array_split(np.arange(times.size), min(times.size, _MOST_DRAWN))
    weight = subject.candidate.signal.events.weight
    drawn = times[[rows[weight[rows].argmax()] for rows in stretches]]
    plots = [subject.folds.one_transit(at, time_text(at, subject.clock)) for at in drawn.tolist()]
    low, high = np.median([plot.ylim for plot in plots], axis=0)
    heading = "Each transit" if drawn.size == times.size else "Some of the transits"
    return Block(heading, [plot._replace(ylim=(low, high)) for plot in plots], layout="small")


def _transit_table(subject: Subject) -> Block | None:
    candidate = subject.candidate
    if candidate.is_noise or (count := candidate.signal.events.time.size) < 2:
        return None
    table = subject.report.transits(subject.number)[:_MOST_LISTED]
    late, error = table["offset"].value, table["transit_time_err"].value
    period, middle = candidate.reported[:2]
    rows = [
        (
            time_text(float(at + late[k]), subject.clock),
            with_error(1440 * late[k], 1440 * error[k]),
            depth_text(table["depth"][k], candidate.has_level, table["depth_err"][k]),
            f"{table['snr'][k]:.1f}",
        )
        for k, at in enumerate(middle + period * table["epoch"].value)
    ]
    return Block(
        f"Time and depth of each observed transit ({count})",
        caption="Depths are those of a trapezoid, as seen."
        + f" These are the first {len(rows)}; report.transits() gives all." * (count > len(rows)),
        columns=("Middle", "Minutes late", "Depth", "S/N"),
        rows=rows,
        folded=True,
    )


BLOCKS: list[Callable[[Subject], Block | None]] = [
    _night,
    _dip,
    _timing,
    _depths,
    _position,
    _periods,
    _each_transit,
    _transit_table,
]
"""Those of a signal's section, in order."""


def today() -> str:
    """Return the date in UTC."""
    return time.strftime("%Y-%m-%d", time.gmtime(time.time()))


def next_transits(subject: Subject) -> Block | None:
    """Return the first transits after this moment, if the times are on the calendar."""
    clock, row = subject.clock, subject.row
    if clock.zero is None or not subject.candidate.significant:
        return None
    after = max(subject.report._data.t[-1], _UNIX_EPOCH + time.time() / 86400 - clock.zero)
    orbits = np.ceil((after - row["transit_time"]) / row["period"]) + np.arange(_NEXT_TRANSITS)
    times, errors = subject.report.ephemeris(subject.number)._predict(orbits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of leap seconds to come, which are too small to show
        dates = Time(clock.zero, times, format="jd", scale="tdb").iso
        rows = [
            (time_text(float(at), clock), date[:16], f"± {span_text(error)}")
            for at, date, error in zip(times, dates, errors, strict=True)
        ]
    caption = (
        f"The first after the data and after {today()}, when this page was written. Times and "
        f"dates are in {time_system_text(clock)}; aovtr predict gives them in UTC, for a site."
        + " They hold only for the likeliest period." * ("ambiguous_period" in row["flags"])
        + " The error is now longer than the transit." * bool(errors[0] > row["duration"])
    )
    return Block("Next transits", (), caption, columns=("Middle", "Date", "Error"), rows=rows)

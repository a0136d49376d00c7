"""The plots of a signal whose transits come early and late."""

from typing import TYPE_CHECKING

import numpy as np

from .curves import Curves
from .panels import time_axis
from .plots import GREY, Image, Layer, Line, Plot, Points

if TYPE_CHECKING:
    from ..pipeline.vetting.candidate import Candidate
    from .report import SearchReport

TIMES_CAPTION = (
    "How late each transit came, against the mean period; the red line joins the times that the "
    "fit used. Transits too weak to time alone are left out."
)
RIVER_CAPTION = " In the river plot each row is the flux of an orbit, or of several; dips are dark."

_TIMED_SNR = 3.0  # of one transit
_RIVER_TRANSITS, _MOST_ROWS, _MOST_COLUMNS = 8, 80, 120
_ROW_SNR, _COLUMNS_PER_DURATION = 4.0, 4


def _observed_minus_calculated(report: "SearchReport", number: int) -> Plot:
    candidate, table = report._candidate(number), report.transits(number)
    period, middle = candidate.reported[:2]
    calculated = middle + period * table["epoch"].value
    fitted = candidate.signal.events.time - calculated
    scale, unit = (24, "hours") if np.ptp(fitted) > 0.2 else (1440, "minutes")
    shift, label = time_axis(report._curves.t, report._data.clock)
    # By the S/N that each should have, as a choice by depth would favour some errors.
    timed = candidate.signal.transit.depth * np.sqrt(candidate.signal.events.weight) > _TIMED_SNR
    x = calculated - shift
    late, error = (scale * table[name].value[timed] for name in ("offset", "transit_time_err"))
    ends = x[[0, -1]] + 0.03 * np.ptp(x) * np.array([-1, 1])
    layers: list[Layer] = [
        Line(ends, np.zeros(2), GREY, 1.0, dashed=True),
        Points(x[timed], late, size=4.0, error=error),
        Line(x, scale * fitted),
    ]
    usual = np.quantile(np.abs(late) + error, 0.95) if timed.any() else 0.0
    reach = 1.2 * max(scale * np.abs(fitted).max(), usual)
    labels = label, f"{unit} late", "observed minus calculated"
    return Plot(layers, (ends[0], ends[1]), (-reach, reach), *labels)


def _river(curves: Curves, candidate: "Candidate") -> Plot:
    transit, events = candidate.signal.transit, candidate.signal.events
    reach = np.abs(transit.offsets(events.time)).max() + 1.5 * transit.duration
    reach = min(reach, transit.period / 2)
    width = max(transit.duration / _COLUMNS_PER_DURATION, np.median(curves.exposure))
    orbits = int(np.ptp(events.epoch)) + 1
    together = int(
        np.ceil(max(orbits / _MOST_ROWS, events.epoch.size * (_ROW_SNR / events.snr) ** 2))
    )
    rows, columns = -(-orbits // together), int(np.clip(2 * reach / width, 3, _MOST_COLUMNS))
    first = events.epoch[0] - 1 / 2
    limits = (first, first + rows * together), (-24 * reach, 24 * reach)
    places = transit.epochs(curves.t), 24 * transit.offsets(curves.t)
    weight, total = (
        np.histogram2d(*places, (rows, columns), limits, weights=curves.weight * values)[0]
        for values in (1, curves.detrended(candidate))
    )
    flux = total / np.where(weight > 0, weight, np.nan)
    image = Image(flux, (-1.3 * transit.depth, 0.5 * transit.depth), "cividis")
    return Plot(
        [image], limits[1], limits[0], "hours from the mean ephemeris", "orbit", "river plot"
    )


def timing_plots(report: "SearchReport", number: int) -> list[Plot]:
    """Return the times of a row flagged ``ttv``, and a river plot if it has enough transits."""
    candidate = report._candidate(number)
    if candidate.signal.model.variations is None:
        return []
    plots = [_observed_minus_calculated(report, number)]
    if candidate.signal.events.epoch.size >= _RIVER_TRANSITS:
        plots.append(_river(report._curves, candidate))
    return plots

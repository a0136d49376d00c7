"""The plots of one night: the flux as measured, the transit, and the residuals, band by band."""

from collections.abc import Sequence

import numpy as np

from ..pipeline.detection.windows import Window
from ..pipeline.findings import Findings, Row
from ..pipeline.noise.sampling import LONG_RUN
from ..reading.photometry import Photometry
from ..statistics.robust import scatter
from ..utilities.binning import weighted_means
from ..utilities.text import printable
from .curves import Curves, flux_unit, model_of, ruled_out_model
from .panels import predicted_duration, time_axis
from .plots import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Bands,
    Layer,
    Line,
    Plot,
    Points,
    measurements,
)
from .summary import dataset_names
from .wording import number_text

_COLOURS = (BLUE, GREEN, ORANGE, "#9467bd", "#8c564b", "#e377c2", "#17becf")
_BINS = 40  # across the night
_LONGEST_NAME = 28


def is_one_night(findings: Findings) -> bool:
    """Tell whether the data are one run, in which no signal could repeat."""
    baseline = findings.target.space.sampling.baseline
    repeats = any(
        each.is_real and each.signal.events.epoch.size > 1 for each in findings.candidates
    )
    return baseline < LONG_RUN and not repeats


def _short_names(data: Photometry) -> list[str]:
    """Return the datasets' names, without the words that all of them begin with."""
    names = dataset_names(data)
    if max(map(len, names)) > _LONGEST_NAME and len(names) > 1:
        same = [len(set(letters)) == 1 for letters in zip(*names, strict=False)]
        start = names[0][: [*same, False].index(False)]
        names = [name[max(map(start.rfind, "_- ./")) + 1 :] for name in names]
    return [printable(name) for name in names]


class _Stack:
    """Plots against time in which each dataset lies below the last."""

    def __init__(self, data: Photometry, curves: Curves, marks: Sequence[np.ndarray]) -> None:
        self.shift, self._label = time_axis(curves.t, data.clock)
        self.t, self._weight = curves.t - self.shift, curves.weight
        self.datasets = [data.group == k for k in range(data.group.max() + 1)]
        self._names = _short_names(data) if len(self.datasets) > 1 else [""]
        times = np.concatenate([curves.t, *marks]) - self.shift
        margin = 0.02 * np.ptp(times)
        self.xlim = times.min() - margin, times.max() + margin

    def plot(
        self, flux: np.ndarray, lines: list[Line], ylabel: str, title: str, named: bool = False
    ) -> Plot:
        """Return the flux, with its means in bins, and a line for each dataset."""
        good, width = self._weight > 0, np.ptp(self.t) / _BINS
        ranges = [
            np.append(np.percentile(flux[rows], [0.5, 99.5]), line.y)
            for rows, line in zip(self.datasets, lines, strict=True)
        ]
        layers: list[Layer] = []
        top = floor = ranges[0].max()
        for k, (rows, line) in enumerate(zip(self.datasets, lines, strict=True)):
            offset, used = floor - ranges[k].max(), rows & good
            floor -= np.ptp(ranges[k])
            colour = _COLOURS[k % len(_COLOURS)] if self._names[k] else BLACK
            _, centres, means = weighted_means(
                np.rint(self.t[used] / width), self._weight[used], self.t[used], flux[used]
            )
            layers += [
                measurements(self.t[rows], flux[rows] + offset),
                line._replace(y=line.y + offset, label="" if k else line.label),
                Points(centres, means + offset, colour, label=self._names[k] * named),
            ]
        room = 0.08 * (top - floor) + 1e-9
        ylabel += ", offset" * (len(lines) > 1)
        return Plot(layers, self.xlim, (floor - room, top + room), self._label, ylabel, title)


def _uprights(times: np.ndarray, plot: Plot, label: str) -> Line:
    heights = np.tile([*plot.ylim, np.nan], times.size)
    return Line(times.repeat(3), heights, GREY, 1.2, label, dashed=True)


def night_plots(data: Photometry, curves: Curves, findings: Findings, found: Row) -> list[Plot]:
    """Return the flux with the whole fit, the detrended flux with the model, and the residuals."""
    candidate, prior = found.candidate, found.prior
    assert candidate is not None
    transit, absent = candidate.signal.transit, bool(prior and candidate.is_noise)
    contacts = predicted = measured = np.zeros(0)
    if prior:
        window = Window.of(prior, transit.transit_time, lost_too=False)
        contacts = window.transit_time + predicted_duration(prior, findings) * np.array([-0.5, 0.5])
        predicted = window.transit_time + np.sqrt(window.covariance[1, 1]) * np.array([-1, 1])
    if not candidate.is_noise:
        fit, (outline, errors) = candidate.posterior, candidate.trapezoid
        error = fit.transit_time_err if fit else errors.transit_time
        measured = (fit or outline).transit_time + error * np.array([-1, 1])
    # A stale ephemeris may predict the transit far from the night, which would then be a sliver.
    near = np.abs(contacts - curves.t.mean()) < 2 * np.ptp(curves.t)
    stack = _Stack(data, curves, [contacts[near], measured[:1] + np.diff(measured) / 2])

    own = 0 * curves.t if absent else model_of(candidate, curves.t, curves.exposure, data.group)
    detrended = curves.detrended(candidate)
    scale, unit = flux_unit(3 * scatter(detrended) + transit.depth, candidate.has_level)
    whole, grid = curves.flux - detrended + own, np.linspace(*stack.xlim, 300)
    fits, models = [], []
    for k, rows in enumerate(stack.datasets):
        label = "trend" if absent and not curves.models else "trend and transit"
        fits.append(Line(stack.t[rows], whole[rows], width=1.0, label=label))
        if absent:
            change = ruled_out_model(candidate, grid + stack.shift)
            models.append(Line(grid, scale * change, label="ruled out", dashed=True))
        else:
            exposure = np.full(grid.size, np.median(curves.exposure[rows]))
            change = model_of(candidate, grid + stack.shift, exposure, np.full(grid.size, k))
            models.append(Line(grid, scale * change, label="model"))

    left = scale * (detrended - own)
    spreads = ", ".join(number_text(scatter(left[rows])) for rows in stack.datasets)
    level = [Line(grid[[0, -1]], np.zeros(2), width=1.0)] * len(stack.datasets)
    flux = "relative flux" if candidate.has_level else "1 + flux − median"
    dip = stack.plot(scale * detrended, models, f"flux ({unit})", "detrended")
    middles = {"predicted": (predicted, GREY), "measured": (measured, RED)}
    times: list[Layer] = [
        Bands(ends[:1] - stack.shift, ends[1:] - stack.shift, colour, f"{name} mid-time ± 1 σ")
        for name, (ends, colour) in middles.items()
        if ends.size
    ]
    if prior:
        times.append(_uprights(contacts - stack.shift, dip, "predicted ingress and egress"))
    raw = stack.plot(curves.flux, fits, flux, "as measured", named=True)
    dip, spread = dip._replace(layers=[*times, *dip.layers]), f"scatter {spreads} {unit}"
    if absent:  # the detrended flux is then the residuals
        return [raw, dip._replace(title=f"detrended: {spread}")]
    return [raw, dip, stack.plot(left, level, f"flux ({unit})", f"residuals: {spread}")]

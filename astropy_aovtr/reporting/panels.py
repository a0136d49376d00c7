"""The plots of a whole light curve: its flux, its spectrum, and the periods that it allows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..pipeline.detection.windows import Window, outline_of
from ..pipeline.findings import Findings, Row
from ..pipeline.known import Prior
from ..pipeline.vetting.candidate import Candidate
from ..reading.archives import TimeSystem
from .curves import Curves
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
    Text,
    measurements,
)
from .source_text import as_given, time_system_text

_COLOURS = (RED, GREEN, "#9467bd", ORANGE, "#8c564b", "#e377c2", "#9a9b1c", "#17becf")
_LIKELY = 0.98  # the probability beyond which long periods are not drawn
_SLICES = 1000  # of the spectrum, in log period
_OTHER_PEAKS, _PEAK_ROOM = 3, 160  # that are labelled, and the slices that a label needs on a phone


def time_axis(t: np.ndarray, clock: TimeSystem) -> tuple[float, str]:
    """Return what to subtract to get short times in the user's system, and their label."""
    shift, name = 0.0, clock.describe() if clock.zero is not None else "time"
    if clock.format:
        ends = as_given(t[0] + np.arange(2), clock).value
        if ends.dtype.kind == "f" and np.isclose(ends[1] - ends[0], 1):
            shift = t[0] - ends[0]
            name = time_system_text(clock) if clock.zero is not None else name
    start = t[0] - shift
    zero = start // 1 if t[-1] - t[0] < 3 else 1000 * (start // 1000) if start > 1e4 else 0.0
    return shift + zero, f"{name} − {zero:.0f} (d)" if zero else f"{name} (d)"


def light_curve(
    curves: Curves, clock: TimeSystem, findings: Findings, shown: Candidate | None = None
) -> Plot:
    """Return the flux and its trend, with the transits of the real signals, and of ``shown``."""
    shift, label = time_axis(curves.t, clock)
    t, deepest = curves.t - shift, 0.0
    layers = [measurements(t, curves.flux), Points(t, curves.trend, BLUE, 1.5, "trend")]
    for number, (candidate, *_) in enumerate(findings.rows):
        if not (candidate and (candidate.is_real or candidate is shown)):
            continue
        inside = candidate.signal.transit.shape(candidate.signal.model.on_time(curves.t)) > 0.5
        if candidate.is_real and candidate.secondary.found:
            inside |= candidate.secondary.transit.shape(curves.t) > 0.5
        colour = _COLOURS[number % len(_COLOURS)]
        name = "single" if candidate.signal.is_single else f"{candidate.reported.period:.5g} d"
        layers.append(Points(t[inside], curves.flux[inside], colour, 2.5, f"#{number + 1}, {name}"))
        deepest = max(deepest, candidate.transit.depth)
    low, high = np.percentile(curves.flux, [0.2, 99.8])
    low = min(low, np.median(curves.trend) - 1.2 * deepest)
    room, margin = 0.2 * (high - low) + 1e-9, 0.01 * np.ptp(t)
    flux = "relative flux" if findings.target.has_level else "1 + flux − median"
    return Plot(layers, (t[0] - margin, t[-1] + margin), (low - room, high + room), label, flux)


def predicted_duration(prior: Prior, findings: Findings) -> float:
    """Return the days from first to fourth contact: as given, or as is usual."""
    outline = outline_of(prior, findings.target.star.density)
    return outline.duration * (1 + outline.ingress)


def missed_transits(curves: Curves, clock: TimeSystem, findings: Findings, prior: Prior) -> Plot:
    """Return the light curve with the predicted transits in its span, or else the nearest."""
    plot, (shift, _) = light_curve(curves, clock, findings), time_axis(curves.t, clock)
    first, last = (curves.t[[0, -1]] - prior.transit_time) / prior.period
    times = prior.transit_time + prior.period * np.arange(np.ceil(first), last) - shift
    if not times.size:
        times = np.array([Window.of(prior, curves.t[[0, -1]].mean()).transit_time - shift])
    half = predicted_duration(prior, findings) / 2
    room = 2 * half + 0.02 * np.ptp([*plot.xlim, times[0], times[-1]])
    ends = np.array([*plot.xlim, times[0] - room, times[-1] + room])
    return plot._replace(
        layers=[Bands(times - half, times + half, ORANGE, "predicted transit"), *plot.layers],
        xlim=(ends.min(), ends.max()),
    )


def spectrum(findings: Findings, row: Row) -> Plot | None:
    """Return the best S/N at each period, in the pass that found a row; None for a given one."""
    if row.prior or row.candidate is None or not sum(np.size(each) for each in row.spectra):
        return None
    (period, snr), shown, space = np.hstack(row.spectra), row.candidate, findings.target.space
    # A strong signal is found in a coarse pass, which leaves the longer periods to later ones.
    coarse, later = period.max(), [r.spectra for r in findings.rows if r.spectra and not r.prior]
    rest = np.hstack(later[-1])
    period, snr = np.hstack([[period, snr], rest[:, rest[0] > coarse]])
    low, high = space.periods
    low, high = min(low, float(period.min())), max(high, float(period.max()), 1.001 * low)

    def slice_of(at: np.ndarray | float) -> np.ndarray:
        return (_SLICES * np.log(at / low) / np.log(high / low)).astype(int)

    order = np.lexsort((snr, index := slice_of(period)))
    tops = order[np.diff(index[order], append=_SLICES + 1) > 0]
    period, snr, index = period[tops], snr[tops].clip(0), index[tops]
    layers: list[Layer] = [Line(period, snr, BLACK, 0.8)]
    folded = max(period[-1], min(space.longest_fold, high))
    for start, stop, colour, label in (
        (coarse, period[-1], BLUE, "searched without this signal"),
        (period[-1], folded, ORANGE, "left out of this coarse pass"),
        (folded, high, GREY, "searched by pairing single transits"),
    ):
        if stop > 1.05 * start:
            layers.insert(0, Bands(np.array([start]), np.array([stop]), colour, label))
    around = sliding_window_view(np.pad(snr, _PEAK_ROOM // 8, "edge"), _PEAK_ROOM // 8 * 2 + 1)
    free, labels = snr == around.max(axis=1), []
    if not shown.signal.is_single:
        labels.append((own := shown.reported.period, RED))
        start, stop = own * (high / low) ** np.array([[-0.003], [0.003]])
        layers.insert(0, Bands(start, stop, RED))
        free &= np.abs(index - slice_of(own)) > _PEAK_ROOM
    while free.any() and len(labels) <= _OTHER_PEAKS:
        best = np.where(free, snr, -np.inf).argmax()
        labels.append((period[best], GREY))
        free &= np.abs(index - index[best]) > _PEAK_ROOM
    for at, colour in labels:
        height = snr[np.abs(index - slice_of(at)) <= 2].max(initial=0)
        layers.append(Text(at, height, f"{at:.4g} d", colour))
    limits = (low, high), (0, 1.2 * max(snr.max(), 1))
    return Plot(layers, *limits, "period (d)", "S/N, each transit capped", log_x=True)


def shorter_periods(candidate: Candidate) -> Plot:
    """Return the chance that the period is below each value; it is level at forbidden ones."""
    periods, _, probability = candidate.aliases
    below = np.append(0, np.cumsum(probability))
    shown = min(int(below.searchsorted(_LIKELY)), periods.size)
    x = np.concatenate([0.9 * periods[:1], periods[:shown].repeat(2), [1.1 * periods[shown - 1]]])
    steps = Line(x, below[: shown + 1].repeat(2), BLACK)
    labels = "period (d)", "cumulative probability", "possible periods"
    return Plot([steps], (x[0], x[-1]), (0, 1), *labels, log_x=True)

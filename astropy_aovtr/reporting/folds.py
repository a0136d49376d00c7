"""The plots of one signal, folded at its period."""

import numpy as np

from ..pipeline.vetting.candidate import Candidate
from ..statistics.robust import scatter
from ..utilities.binning import weighted_means
from .curves import Curves, flux_unit, model_of, ruled_out_model
from .plots import BLUE, ORANGE, Layer, Line, Plot, Points, measurements

_FINE_BINS_SNR = 20


class Folds:
    """The detrended flux, seen at one candidate's period."""

    def __init__(self, curves: Curves, candidate: Candidate) -> None:
        self._candidate, self._transit = candidate, candidate.signal.transit
        self._absent = bool(candidate.signal.prior and candidate.is_noise)
        self._depth = candidate.depth_limit if self._absent else self._transit.depth
        self._scale, self._unit = flux_unit(self._depth, candidate.has_level)
        good = curves.weight > 0
        self._t = candidate.signal.model.on_time(curves.t[good])
        self._weight = curves.weight[good] / self._scale**2
        self._flux = self._scale * curves.detrended(candidate)[good]
        self._scatter = scatter(self._flux)
        self._exposure = float(np.median(curves.exposure))
        self._reach = 24 * min(2.5 * self._transit.duration, self._transit.period / 2)
        self._width = 24 * self._transit.duration / 6

    def _binned(self, x: np.ndarray, rows: np.ndarray, width: float) -> Points:
        """Return the weighted means of the bins that hold points."""
        total, centres, means = weighted_means(
            np.rint(x[rows] / width), self._weight[rows], x[rows], self._flux[rows]
        )
        return Points(centres, means, error=total**-0.5)

    def _spread(self, depth: float, bins: Points) -> float:
        """Return room for the points or, as faint signals show only in the bins, for those."""
        room = 7 * _usual_error(bins) or np.inf
        return min(3.5 * self._scatter, max(room, 0.6 * self._scale * depth))

    def _plot(self, layers: list[Layer], title: str, depth: float, spread: float) -> Plot:
        depth = self._scale * max(depth, 0)
        room = spread + 0.15 * depth + 1e-9
        labels = "hours from mid-transit", f"detrended flux ({self._unit})", title
        return Plot(layers, (-self._reach, self._reach), (-depth - room, room), *labels)

    def _model(self, middle: float) -> Line:
        hours = np.linspace(-self._reach, self._reach, 201)
        if self._absent:
            model = ruled_out_model(self._candidate, middle + hours / 24)
            return Line(hours, self._scale * model, label="ruled out", dashed=True)
        model = model_of(self._candidate, middle + hours / 24, np.full(hours.size, self._exposure))
        return Line(hours, self._scale * model)

    def _dip(self, title: str, middle: float, depth: float, once: bool = False) -> Plot:
        folded = self._transit._replace(transit_time=middle)
        hours = 24 * (self._t - middle if once else folded.offsets(self._t))
        near = np.abs(hours) < self._reach
        bins = self._binned(hours, near, self._width * (1 + once))
        layers: list[Layer] = [measurements(hours[near], self._flux[near]), bins]
        return self._plot([*layers, self._model(middle)], title, depth, self._spread(depth, bins))

    def orbit(self) -> Plot:
        """Return every phase."""
        transit = self._transit
        phase = (transit.offsets(self._t) / transit.period + 0.25) % 1 - 0.25
        width = max(transit.duration / transit.period / 2, 1 / 300)
        bins = self._binned(phase, np.ones(phase.size, bool), width)
        layers: list[Layer] = [measurements(phase, self._flux), bins._replace(size=3, error=None)]
        plot = self._plot(layers, "whole orbit", self._depth, self._spread(self._depth, bins))
        return plot._replace(xlabel="phase", xlim=(-0.25, 0.75))

    def transit(self) -> Plot:
        """Return the folded transit and its model."""
        title = "likeliest transit time" if self._absent else "transit and model"
        return self._dip(title, self._transit.transit_time, self._depth)

    def one_transit(self, time: float, title: str) -> Plot:
        """Return the transit at this time alone."""
        middle = self._candidate.signal.model.on_time(np.array([time]))[0]
        plot = self._dip(title, middle, self._depth, once=True)
        return plot._replace(xlabel="hours", ylabel=self._unit)

    def secondary(self) -> Plot:
        """Return the second eclipse, or the place where a circular orbit would put it."""
        second, _, found = self._candidate.secondary
        phase = (second.transit_time - self._transit.transit_time) / second.period % 1
        title = f"{'secondary eclipse' if found else 'no secondary'} at phase {phase:.2f}"
        plot = self._dip(title, second.transit_time, second.depth)
        if not np.any(np.abs(second.offsets(self._t)) < second.duration / 2):
            return plot._replace(title=f"no data at phase {phase:.2f}")
        return plot

    def odd_and_even(self) -> Plot:
        """Return alternate transits apart, or the two eclipses that doubled a period."""
        signal = self._candidate.signal
        transit = (
            signal.alternation.transit
            if signal.alternation and signal.secondary
            else signal.transit
        )
        hours, odd = 24 * transit.offsets(self._t), transit.epochs(self._t) % 2 == 1
        near = np.abs(hours) < self._reach
        width = self._width * (1 if signal.events.snr > _FINE_BINS_SNR else 1.5)
        kinds = [
            self._binned(hours, near & rows, width)._replace(colour=colour, label=label)
            for rows, label, colour in ((odd, "odd", BLUE), (~odd, "even", ORANGE))
        ]
        title = f"odd against even: {self._candidate.value('odd_even_depth') or 0:.1f} σ"
        if np.unique(odd[np.abs(hours) < 12 * transit.duration]).size < 2:
            title = "odd against even: only one is observed"
        layers: list[Layer] = [*kinds, self._model(self._transit.transit_time)]
        return self._plot(layers, title, self._depth, 4 * max(map(_usual_error, kinds)))


def _usual_error(bins: Points) -> float:
    return float(np.median(bins.error)) if bins.error is not None and bins.error.size else 0.0

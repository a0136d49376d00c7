"""A finished search on plain numbers: its peaks, their significance, and its stored form."""

from functools import cached_property
from typing import Any

import numpy as np
from astropy.table import QTable

from ..folding.paper_procedure import ordinary_aov
from ..folding.peaks import distinct_peaks, harmonic_parents
from ..folding.runner import Runner
from ..folding.spectrum import Band, Spectrum
from ..kernels.phases import Binning
from ..kernels.points import CENTRE, DURATION, Points, explained, merit
from ..kernels.windows import Windows
from ..statistics import overlaps
from ..statistics.empirical import EmpiricalFalseAlarms
from ..statistics.false_alarm import FalseAlarms
from ..statistics.theta import theta_from_share
from . import significance
from .box import Box
from .observations import Observations, attach, plain
from .quantities import BEST, Columns
from .trials import LISTED_PEAKS, Trials

# The version of the tables and pickles that users store.
FORMAT = 1


def table_meta(objective: str) -> dict[str, Any]:
    """Return the metadata of a table: its format and what ``power`` is, in keys that suit FITS."""
    return {"FORMATV": FORMAT, "POWER": objective}


def analytic_false_alarms(data: Observations, trials: Trials) -> FalseAlarms:
    """Prepare the analytic false-alarm probability of a search."""
    if trials.binnings:
        return FalseAlarms(
            overlaps.of_bins(data.points, trials.periods, trials.binnings), data.size
        )
    return FalseAlarms(overlaps.of_windows(data.points, trials.periods, trials.bands), data.size)


def peak_table(
    data: Observations, trials: Trials, indices: np.ndarray, boxes: np.ndarray, alarms: FalseAlarms
) -> QTable:
    """Tabulate the peaks at ``indices`` of the trial periods, given their boxes."""
    periods = trials.periods[indices]
    columns = Columns(data, trials.objective, periods, boxes)
    table = {name: columns[name] for name in (*BEST, "log10_q", "power")}
    table["false_alarm_probability"] = alarms.probability(plain(table["theta"]))
    before, after = (trials.periods.take(indices + step, mode="clip") for step in (-1, 1))
    with np.errstate(invalid="ignore"):  # at infinite periods, which have no harmonics
        spacings = np.fmax((after - before) / (2 * periods), 0)
    parents = harmonic_parents(periods, boxes[:, DURATION], data.baseline, spacings)
    table.update(harmonic=parents >= 0, harmonic_of=parents)
    return QTable(table, meta=table_meta(trials.objective), copy=False)


def judge_peaks(peaks: QTable, data: Observations, trials: Trials, method: str) -> QTable:
    """Give a table of peaks its empirical probabilities, or warn if its analytic ones mislead."""
    column = peaks["false_alarm_probability"]
    if method == "empirical":
        sample = analytic_false_alarms(data, trials).overlaps
        column[:] = significance.empirical_column(peaks, data, sample)
    else:
        significance.warn_of_peaks(peaks, data)
    return peaks


class FinishedSearch:
    """A light curve, what was tried on it, and what was found at each of the ascending periods."""

    def __init__(self, data: Observations, trials: Trials, spectrum: Spectrum) -> None:
        self.data, self.trials, self.spectrum = data, trials, spectrum

    def height(self, boxes: np.ndarray) -> np.ndarray:
        """Return numbers that rank boxes as their power does."""
        if self.trials.objective == "aov":
            return ordinary_aov(boxes, self.data.size)
        return merit(boxes, self.trials.objective == "likelihood")

    @cached_property
    def best_index(self) -> int:
        """Where the power is highest."""
        return int(self.spectrum.trials_at(self.height(self.spectrum.boxes).argmax()))

    @cached_property
    def false_alarms(self) -> FalseAlarms:
        """The analytic false-alarm probability of this search."""
        return analytic_false_alarms(self.data, self.trials)

    def box(self, index: int) -> Box:
        """Return the best box at one of the periods."""
        row = self.spectrum.boxes[self.spectrum.row_for(index)]
        return Box(self.trials.periods[index], row[DURATION], row[CENTRE])

    def columns(self, rows: Any = slice(None)) -> Columns:
        """Return the keys of the results, for rows of the spectrum."""
        periods, boxes = self.spectrum.periods[rows], self.spectrum.boxes[rows]
        return Columns(self.data, self.trials.objective, periods, boxes)

    def column(self, name: str) -> Any:
        """Return one key of the results, at each of the ascending periods."""
        if name == "period":
            return attach(self.trials.periods.copy(), self.data.clock.unit)
        return self.spectrum.for_every_trial(self.columns()[name])

    def empirical_false_alarms(self, index: int) -> EmpiricalFalseAlarms:
        """Prepare the empirical false-alarm probability, for the box at one of the periods."""
        sample = self.false_alarms.overlaps
        return significance.empirical_false_alarms(self.data, sample, self.box(index))

    def peaks(self, count: int) -> QTable:
        """Tabulate the highest distinct peaks, with exact values."""
        spectrum = self.spectrum
        if count > LISTED_PEAKS:
            spectrum = spectrum.copy()  # the spectrum that the user holds must not change
            with Runner(threads=1) as runner:
                spectrum.settle(count, runner)
        boxes = spectrum.boxes
        found = distinct_peaks(
            spectrum.periods, self.height(boxes), boxes[:, DURATION], self.data.baseline, count
        )
        rows = np.array([row for row, _ in found])
        indices = spectrum.trials_at(rows)
        return peak_table(self.data, self.trials, indices, boxes[rows], self.false_alarms)

    def bootstrap(self, count: int, seed: Any, runner: Runner) -> np.ndarray:
        """Return the highest Θ of ``count`` searches of resampled values, in ascending order.

        Each time keeps its weight and draws a residual in units of the error, with replacement.
        """
        data, random = self.data, np.random.default_rng(seed)
        root = np.sqrt(data.weight)
        shares = np.empty(count)
        for draw in range(count):
            residual = random.choice(data.residual * root, data.size) / root
            residual -= np.sum(data.weight * residual)
            residual /= np.sqrt(np.sum(data.weight * residual**2)) or 1.0
            boxes = self.trials.run(Points(data.time, residual, data.weight), runner, 1).boxes
            shares[draw] = explained(boxes)[self.height(boxes).argmax()]
        return np.sort(theta_from_share(shares, data.size))

    def to_state(self) -> dict[str, Any]:
        """Describe this search without any class of this package, so that it can be stored."""
        data, trials = self.data, self.trials
        # Copies let go of the table that a column came from, which may not pickle.
        given = (None if values is None else values.copy() for values in (data.t, data.y, data.dy))
        return {
            "light_curve": (*given, data.sign < 0),
            "search": (trials.periods, trials.objective, trials.method),
            "bands": [(start, stop, *windows) for start, stop, windows in trials.bands],
            "binnings": [tuple(binning) for binning in trials.binnings],
            "boxes": self.spectrum.for_every_trial(self.spectrum.boxes),
            "exact": self.spectrum.exact_trials(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "FinishedSearch":
        """Undo `to_state`."""
        data = Observations(*state["light_curve"])
        bands = tuple(Band(start, stop, Windows(*rest)) for start, stop, *rest in state["bands"])
        periods, objective, method = state["search"]
        binnings = tuple(Binning(*binning) for binning in state["binnings"])
        spectrum = Spectrum(data.points, periods, bands)
        spectrum.boxes, spectrum.exact = state["boxes"], state["exact"]
        return cls(data, Trials(periods, objective, method, bands, binnings), spectrum)

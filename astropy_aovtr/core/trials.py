"""What a search tries: checked settings on plain numbers, and the running of them."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..folding.paper_procedure import search_bins
from ..folding.runner import Runner
from ..folding.sharing import spectrum_for
from ..folding.spectrum import FEW_PERIODS, Band, Spectrum
from ..kernels.phases import Binning
from ..kernels.points import Points
from ..kernels.windows import Windows
from . import grids
from .observations import in_unit

OBJECTIVES = ["theta", "snr", "likelihood", "aov"]
METHODS = ["fast", "slow", "fold", "tree"]
LISTED_PEAKS = 5  # peaks that are exact in every spectrum


def whole_number(name: str, value: Any, least: int) -> int:
    """Return ``value`` as an int, or refuse it."""
    try:
        number = int(value) if float(value).is_integer() else None
    except (TypeError, ValueError):
        number = None
    if number is None or number < least:
        raise ValueError(f"{name} must be a whole number from {least} up; got {value!r}")
    return number


def one_of(value: str | None, allowed: list[str]) -> str:
    """Return ``value``, or the first choice for None; the message is that of BLS."""
    if value is not None and value not in allowed:
        raise ValueError(f"Unrecognized method '{value}'\nallowed methods are: {allowed}")
    return value or allowed[0]


def _count_of(given: Any) -> float:
    """Count the numbers in an array, or in a sequence at any depth, without making them."""
    if hasattr(given, "size") or isinstance(given, str | bytes) or not isinstance(given, Sized):
        return getattr(given, "size", 1)
    try:
        count = len(given)
    except OverflowError:  # of a range
        return float("inf")
    return count * _count_of(given[0]) if count and isinstance(given, list | tuple) else count


def spans_of(name: str, given: Any, unit: Any, allow_infinite: bool = False) -> np.ndarray:
    """Return periods or durations as a vector without their signs, or refuse them."""
    grids.check_count(_count_of(given), "use a coarser grid, or search the range in parts")
    values = in_unit(given, unit)
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{name} must be 1-dimensional")
    values = np.abs(np.atleast_1d(values))
    if not (values.min() > 0 and (allow_infinite or values.max() < np.inf)):
        good = values > 0 if allow_infinite else (values > 0) & (values < np.inf)
        index = good.argmin()
        needed = "above zero" if allow_infinite else "finite and not zero"
        raise ValueError(
            f"every {name} must be {needed}, but {name}[{index}] is {values[index]}; leave it out"
        )
    return values


def check_fit(periods: np.ndarray, durations: np.ndarray) -> None:
    """Refuse a duration that fills a period."""
    if not periods.min() > durations.max():
        raise ValueError("The maximum transit duration must be shorter than the minimum period")


def binnings_for(nh: Any, ncov: Any, min_count: Any, size: int) -> tuple[Binning, ...]:
    """Check the settings of the paper's procedure for ``size`` points."""
    counts = sorted({whole_number("nh", n, 2) for n in np.ravel(nh).tolist()})
    if not counts:
        raise ValueError("nh is empty; give a number of bins, such as nh=30")
    ncov, min_count = whole_number("ncov", ncov, 1), whole_number("min_count", min_count, 1)
    if size <= 2 * counts[-1]:
        raise ValueError(
            f"too few usable points: nh={counts[-1]} needs more than {2 * counts[-1]}, and there "
            f"are {size}; lower nh"
        )
    if counts[-1] * ncov > grids.MOST_BINS or ncov > 1000:
        raise ValueError(
            f"nh={counts[-1]} with ncov={ncov} is over the limit of 1e7 sub-bins and 1000 "
            "coverages; lower ncov"
        )
    return tuple(Binning(n, ncov, min(min_count, size + 1)) for n in counts)


@dataclass(frozen=True)
class Trials:
    """Ascending periods, and either the windows or the paper's bins that are tried at each."""

    periods: np.ndarray
    objective: str
    method: str
    bands: tuple[Band, ...] = ()
    binnings: tuple[Binning, ...] = ()

    @classmethod
    def of_windows(
        cls,
        periods: np.ndarray,
        durations: np.ndarray | grids.Physical,
        oversample: int,
        objective: str,
        method: str,
    ) -> "Trials":
        """Lay out the windows, refusing a number of bins that memory could not hold."""
        if isinstance(durations, grids.Physical):
            ranges = list(durations.bands(periods[0], periods[-1]))
        else:
            ranges = [(0.0, np.inf, durations)]
        bands = []
        for low, high, tried in ranges:
            start, stop = periods.searchsorted((low, high)).tolist()
            if start == stop:
                continue
            bins = periods[stop - 1] / tried.min() * oversample
            if bins > grids.MOST_BINS:
                raise ValueError(
                    f"a period of {periods[stop - 1]:g} with a duration of {tried.min():g} and "
                    f"oversample={oversample} needs {bins:.2g} bins, over the limit of 1e7; check "
                    "their units, lengthen the duration or lower oversample"
                )
            windows = Windows.for_durations(tried, oversample, objective == "likelihood")
            bands.append(Band(start, stop, windows))
        return cls(periods, objective, method, tuple(bands))

    @property
    def shortest_duration(self) -> float:
        """The shortest transit that is tried."""
        if self.binnings:
            return float(self.periods[0] / self.binnings[-1].nh)
        return float(self.bands[0].windows.step * self.bands[0].windows.widths[0])

    @property
    def only_folds(self) -> bool:
        """Whether the exact fold alone will run, so that the points need no sorting."""
        few = self.method == "fast" and self.periods.size < FEW_PERIODS
        return not self.binnings and (few or self.method == "fold")

    def run(self, points: Points, runner: Runner, peaks: int = LISTED_PEAKS) -> Spectrum:
        """Search a light curve; the best period and the leading ``peaks`` come out exact."""
        if self.binnings:
            spectrum = Spectrum(points, self.periods, self.bands)
            options = {"by_aov": self.objective == "aov", "slow": self.method == "slow"}
            spectrum.boxes = search_bins(points, self.periods, self.binnings, runner, **options)
        else:
            spectrum = spectrum_for(points, self.periods, self.bands, self.method)
            spectrum.compute(self.method, runner)
            spectrum.settle(peaks, runner)
        return spectrum

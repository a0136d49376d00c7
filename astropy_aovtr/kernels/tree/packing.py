"""A sum and a weight in one int32, so that the tree moves and adds half as much.

The weight takes the low bits and the sum the rest. What is rounded is the running total over time,
so a transit is off by under a quantum however many points it holds. Differences of running totals
are right even where the totals wrap round, if the window itself fits. So the quanta come from a
bound on the windows, which is the tighter the fewer transits a period has.

Where there are thousands, their errors add up to too much. The tree then carries two whole
integers side by side, and packs only the finished profile.
"""

from typing import NamedTuple

import numpy as np

from ..compiler import kernel, routine, variable
from ..points import Points

# Bins by which the pieces of one transit may reach past its window, as the tree shifts them.
_REACH = 8
_ROUNDING = 6**-0.5  # standard deviation of the difference of two rounded numbers
_SPARE = 20  # times the deviation that rounding adds to a window: room left above its bound
_NOISE_PEAK = 3.3  # the usual S/N of a period's best window, which scales an error in its weight
_FEWEST_QUANTA = 7.5  # rounding then moves an S/N by under 3%
_LIGHTEST = 2.0**-24  # the sum of a lighter point can vanish in one quantum
_SAMPLE = 200  # points whose weights stand for all


class Packing(NamedTuple):
    """How sums and weights become one integer."""

    bits: int  # of the weight
    sum_scale: float  # quanta in a sum of 1
    weight_scale: float  # quanta in the whole weight
    lightest: float  # quanta in a light point: the least that a window with a dip can weigh
    words: int = 1  # integers that the tree carries for a bin


def suits(points: Points) -> bool:
    """Tell whether the points that are too light for any packing to resolve hardly matter."""
    if points.weights.min() >= _LIGHTEST:
        return True
    light = points.weights < _LIGHTEST
    return bool(np.sum(points.sums[light] ** 2 / points.weights[light]) < 0.01)


@routine
def is_blurred(total: float, weight: float, packing: Packing) -> bool:
    """Tell whether a dip holds, or leaves out, too few quanta of weight to be believed."""
    return (min(weight, 1 - weight) * packing.weight_scale < _FEWEST_QUANTA) & (total < 0)


class Extremes:
    """Bounds on what the windows of one light curve can hold, for choosing a `Packing`."""

    def __init__(
        self, points: Points, step: float, widths: np.ndarray, highest_snr: float = np.inf
    ) -> None:
        """Windows may overflow if their S/N is above ``highest_snr``."""
        self._highest_snr = highest_snr
        self._size, self._baseline = points.time.size, float(points.time[-1])
        self._tile, self._narrowest = (int(widths[-1]) + _REACH) * step, int(widths[0]) * step
        bounds = np.empty((2, min(self._size, int(self._baseline / self._tile) + 2)))
        bounds = bounds[:, : _bound_tiles(*points.columns, self._tile, bounds)]
        bounds.sort()
        self._largest = bounds[:, ::-1].cumsum(axis=1)
        sample = np.sort(points.weights[:: self._size // _SAMPLE + 1])
        self._light, self._usual = float(sample[sample.size // 50]), float(sample[sample.size // 2])

    def _roundings(self, period: float, words: int) -> float:
        return min(self._baseline / period + 1, self._size) if words == 1 else 1.0

    def _costs(self, packing: Packing, period: float) -> tuple[float, float]:
        """Return the errors in a narrow window's S/N from rounding its sum, and its weight."""
        quanta = _ROUNDING * self._roundings(period, packing.words) ** 0.5
        weight = self._usual * max(self._size * self._narrowest / period, 1)
        from_sum = quanta / packing.sum_scale * (self._size / weight) ** 0.5
        return from_sum, quanta / packing.weight_scale * _NOISE_PEAK / (2 * weight)

    def error(self, packing: Packing, period: float) -> float:
        """Estimate what rounding adds to the S/N of a narrow window at this period."""
        return sum(cost**2 for cost in self._costs(packing, period)) ** 0.5

    def packing(self, shortest: float, words: int = 1) -> Packing:
        """Return the finest packing in which no window overflows, from this period up."""
        rows = int(self._baseline / shortest) + 2
        total, weight = 0.5, 1.0
        if shortest > self._tile:
            total, weight = self._largest[:, min(rows, self._largest.shape[1]) - 1].tolist()
        weight = min(weight, 1.0)
        # A transit that two leaves share can skip some points, and so exceed its tiles' bound.
        total = max(min(1.5 * total, weight**0.5, 0.5), 1e-9)
        usual = min(max(self._narrowest / shortest, self._usual), 1.0)
        total = min(total, self._highest_snr * (usual / self._size) ** 0.5)

        spare = 2 + int(_SPARE * _ROUNDING * self._roundings(shortest, words) ** 0.5)

        def with_bits(bits: int) -> Packing:
            sums, weights = (max(2**n - spare, 1) for n in (31 - bits, bits))
            scale = float(min(int(weights / weight), 2**40))
            return Packing(bits, sums / total, scale, self._light * scale, words)

        from_sum, from_weight = self._costs(with_bits(16), shortest)
        return with_bits(min(max(16 + round(0.5 * np.log2(from_weight / from_sum)), 12), 22))

    def shortest_for_one_word(self, periods: np.ndarray, error: float) -> float:
        """Return a period, from the first of these up, from which one word keeps to ``error``."""
        period = float(periods[0])
        while period <= periods[-1] and self.error(self.packing(period), period) > error:
            period *= 1.25
        return period


@routine
def pack_profile(pairs: np.ndarray, length: int, bits: int, profile: np.ndarray) -> None:
    """Pack the upper bits of each sum and weight; a weight that wraps costs a quantum of sum."""
    for j in range(length):
        weight = variable(pairs[2 * j + 1]) & 0xFFFFFFFF
        profile[j] = np.int32((variable(pairs[2 * j]) >> bits << bits) + (weight >> (32 - bits)))


@kernel
def _bound_tiles(
    time: np.ndarray, sums: np.ndarray, weights: np.ndarray, tile: float, bounds: np.ndarray
) -> int:
    """Bound the sum and weight of any run of points that ends in each tile; count the tiles.

    A run that is no longer than a tile lies within two of them. Empty tiles are skipped.
    """
    count = i = variable(0)
    total = low_before = high_before = weight_before = 0.0
    while i < time.size:
        end = (np.floor(time[i] / tile) + 1.000001) * tile
        low = high = total
        weight, first = 0.0, i
        while i < time.size and (i == first or time[i] < end):
            total += sums[i]
            weight += weights[i]
            low, high = min(low, total), max(high, total)
            i += 1
        bounds[0, count] = max(high, high_before) - min(low, low_before)
        bounds[1, count] = weight + weight_before
        low_before, high_before, weight_before = low, high, weight
        count += 1
    return count

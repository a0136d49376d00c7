"""The evidence for a periodic dip, transit by transit, in the presence of red noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ...statistics.robust import scatter, weighted_median
from ...utilities.trapezoid import Transit
from ..cleaning.clean import Cleaned

_TEETH_APART = 8
_DURATIONS_PER_E_FOLD = 2
# Degrees of freedom of the Student's t that the depths of chance dips may follow.
_TAILS = np.array([4, 5, 7, 10, 14, 20, 30])
_USUAL_TAILS = 30.0


def _chance_dips(cleaned: Cleaned, duration: float) -> np.ndarray:
    """Return the S/N of dips placed all along the light curve, each covered twice."""
    ratios, informations = [], []
    for shift in (0.0, 0.5):
        window = ((cleaned.t - cleaned.t[0]) / duration + shift).astype(np.int64)
        dense = np.append(0, np.cumsum(np.diff(window) > 0))
        # Windows far apart share one solution; alternating signs cancel their slight overlap.
        sign = 1 - 2 * (window // _TEETH_APART % 2)
        tooth = window % _TEETH_APART
        response = np.empty(window.size)
        for k in range(_TEETH_APART):
            comb = tooth == k
            response[comb] = (sign * cleaned.noise.solve(comb * sign))[comb]
        information = np.maximum(np.bincount(dense, response), 1e-300)
        ratios.append(-np.bincount(dense, cleaned.filtered) / np.sqrt(information))
        informations.append(information)
    ratio, information = np.concatenate(ratios), np.concatenate(informations)
    return ratio[information >= weighted_median(information, information) / 3]


def _window_scatter(cleaned: Cleaned, duration: float) -> float:
    """Return the scatter in the S/N of chance dips: 1 if the noise model is right."""
    dips = _chance_dips(cleaned, duration)
    # With few windows, lean on the noise model: it counts as ten of them.
    return np.sqrt((dips.size * scatter(dips) ** 2 + 20) / (dips.size + 20))


def calibrated_evidence(cleaned: Cleaned, events: "Events", duration: float) -> float:
    """Return the evidence under the tails that chance dips have in this light curve."""
    dips = _chance_dips(cleaned, duration) / excess_scatter(cleaned, duration)
    low = dips[dips > 0]
    constant = gammaln((_TAILS + 1) / 2) - gammaln(_TAILS / 2) - np.log(_TAILS) / 2
    misfit = (_TAILS + 1) / 2 * np.log1p(low[:, None] ** 2 / _TAILS).sum(axis=0)
    evidence = events.evidence(_TAILS[np.argmax(low.size * constant - misfit)])
    # The scatter itself is estimated, from this many dips and the noise model.
    freedom = 0.75 * dips.size + 20
    return freedom * np.log1p(evidence / freedom)


def excess_scatter(cleaned: Cleaned, duration: float) -> float:
    """Return the factor by which dips of this duration scatter more than the model says."""
    below, fraction = divmod(np.log(duration) * _DURATIONS_PER_E_FOLD, 1)
    steps, cache = (int(below), int(below) + 1), cleaned.scatter_cache
    for step in steps:
        if step not in cache:
            cache[step] = _window_scatter(cleaned, np.exp(step / _DURATIONS_PER_E_FOLD))
    return (1 - fraction) * cache[steps[0]] + fraction * cache[steps[1]]


@dataclass(frozen=True)
class Events:
    """The depth of each observed transit, and its inverse variance."""

    epoch: np.ndarray
    depth: np.ndarray
    weight: np.ndarray

    @classmethod
    def measure(cls, cleaned: Cleaned, transit: Transit, subtracted: bool = False) -> "Events":
        """Measure each transit; ``subtracted`` says that ``cleaned`` has had this one taken out."""
        shape = transit.shape(cleaned.t)
        inside = np.flatnonzero((shape > 0) & ~cleaned.outlier)
        epoch, index = np.unique(transit.epochs(cleaned.t[inside]), return_inverse=True)
        response = cleaned.noise.solve(shape)
        information = np.bincount(index, (shape * response)[inside])
        signal = -np.bincount(index, (shape * cleaned.filtered)[inside])
        if subtracted:
            kept = cleaned.noise.solve(cleaned.detrended(shape))
            signal = signal + transit.depth * np.bincount(index, (shape * kept)[inside])
        seen = information > 0
        weight = information[seen] / excess_scatter(cleaned, transit.duration) ** 2
        return cls(epoch[seen].astype(int), signal[seen] / information[seen], weight)

    def select(self, rows: np.ndarray) -> "Events":
        """Return some of the transits."""
        return Events(self.epoch[rows], self.depth[rows], self.weight[rows])

    def times(self, transit: Transit) -> np.ndarray:
        """Return the middle of each transit."""
        return transit.transit_time + transit.period * self.epoch

    @property
    def mean_depth(self) -> float:
        """The weighted mean depth."""
        return self.depth @ self.weight / self.weight.sum() if self.epoch.size else 0.0

    @property
    def snr(self) -> float:
        """The mean depth over its error."""
        return self.mean_depth * np.sqrt(self.weight.sum())

    @property
    def strongest(self) -> int:
        """The index of the transit that adds most to the signal."""
        return int(np.argmax(self.depth * self.weight))

    @cached_property
    def others(self) -> "Events":
        """All transits but the strongest."""
        if not self.epoch.size:
            return self
        return self.select(np.arange(self.epoch.size) != self.strongest)

    def evidence(self, tails: float = _USUAL_TAILS) -> float:
        """Return the squared S/N, less what rests on a few transits.

        It is twice the log likelihood ratio of one common depth to none, if the errors of the
        depths follow Student's t with ``tails`` degrees of freedom, so one deep event counts
        for little. Nor may it be more than twice what is left without the strongest transit.
        """
        if self.epoch.size < 2:
            return 0.0
        depth = weighted_median(self.depth, self.weight)
        # A box misses a real transit's shape, and crowding its depth, by about a tenth.
        weight = 1 / (1 / self.weight + (0.1 * depth) ** 2)
        for _ in range(5):
            pull = weight / (tails + weight * (self.depth - depth) ** 2)
            depth = self.depth @ pull / pull.sum()
        without = np.log1p(self.weight * self.depth**2 / tails)
        within = np.log1p(weight * (self.depth - depth) ** 2 / tails) + np.log(
            self.weight / weight
        ) / (tails + 1)
        ratio = (tails + 1) * np.sum(without - within)
        if depth <= 0 or self.others.snr <= 0:
            return 0.0
        return float(np.clip(ratio, 0, 2 * self.others.snr**2))

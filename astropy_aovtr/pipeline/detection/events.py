"""The evidence for a periodic dip, transit by transit, where noise has heavy tails."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...statistics.robust import weighted_median
from ...utilities.trapezoid import Transit
from ..levels import SURE_ANYWHERE_SNR, SURE_SNR, WINGS
from ..noise.gaps import beside_gap
from ..noise.residuals import Residuals
from .single_transits import EMPTY, SingleTransits

# Spots, crowding and earlier detrending change a real transit's depth by about this share.
DEPTH_SPREAD = 0.15
# The S/N of a chance dip is a unit Gaussian; or, rarely, twice as wide; or an artefact, which
# follows Cauchy's distribution, and is as often over `SURE_ANYWHERE_SNR` as under.
_WIDE = 2.0
# Before looking, a star is expected to have these shares of the last two kinds: what quiet TESS
# sectors show in windows of two hours. Longer windows are fewer, but their artefacts are not.
_USUAL_SHARES, _USUAL_WINDOW = np.array([4e-4, 5e-5]), 0.08
# Beyond six hours they grow commoner still, with scattered light and the changes of spots.
_LONG_WINDOW, _MOST_FACTOR = 0.25, 40.0
_PRIOR_WINDOWS = 300.0  # the star's own windows count as much as that, once it has this many
# A few strong events of each sign are other planets or flares, and say nothing of the rest.
_FORGIVEN = 3
# Artefacts come in spells and at set phases, and so line up more often than their number suggests.
_CLUSTERING, _MOST_SHARE = 4.0, 0.3
_LONE_TRIES = 15.0  # for each window: noise is tried at other times nearby, and at other durations
# An event that touches a gap, or has the wrong shape, is an artefact at least this often.
_DOUBTFUL_SHARE = 0.05


def _densities(z: np.ndarray) -> np.ndarray:
    """Return the density of each kind of chance dip, times √2π."""
    artefact = np.sqrt(2 / np.pi) * SURE_ANYWHERE_SNR / (SURE_ANYWHERE_SNR**2 + z**2)
    wide = np.exp(-np.minimum(z**2 / (2 * _WIDE**2), 100))
    return np.array([wide ** (_WIDE**2), wide / _WIDE, artefact])


def usual_tails(duration: float) -> np.ndarray:
    """Return the share of each kind of chance dip in a star of which nothing is known."""
    factor = max(duration / _USUAL_WINDOW, 1) * max(duration / _LONG_WINDOW, 1) ** 2
    shares = _USUAL_SHARES * min(factor, _MOST_FACTOR)
    return np.append(1 - shares.sum(), shares)


def fitted_tails(series: SingleTransits, artefacts: int) -> np.ndarray:
    """Return the share of each kind of chance dip, if so many strong artefacts are subtracted."""
    snr, usual = series.snr.copy(), usual_tails(series.duration)
    for sign in (1,) * max(_FORGIVEN - artefacts, 0) + (-1,) * _FORGIVEN:
        strongest = np.argmax(sign * snr)
        if sign * snr[strongest] > SURE_SNR:
            snr[np.abs(series.times - series.times[strongest]) < WINGS * series.duration] = 0
    # Brightenings count for half: some artefacts go both ways, and some only down.
    count = np.where(snr > 0, 4 / 3, 2 / 3) * series.independent / snr.size
    densities, shares = _densities(snr), np.array([0.98, 0.015, 0.005])
    for _ in range(8):
        found = shares * (densities @ (count / (shares @ densities)))
        found[2] += 2 * max(artefacts - _FORGIVEN, 0)  # half of the artefacts are that strong
        shares = (found + _PRIOR_WINDOWS * usual) / (count.sum() + _PRIOR_WINDOWS)
    # Years without the artefacts that were expected show that the instrument makes fewer.
    absent = 1 / (1 + 2 * np.maximum(usual * count.sum() - found, 0))
    rare = np.minimum(usual * absent + _CLUSTERING * np.maximum(shares - usual, 0), _MOST_SHARE)[1:]
    return np.append(1 - rare.sum(), rare)


def chance_dips(
    series: SingleTransits, snr: float, artefacts: int, doubtful: float
) -> tuple[float, float]:
    """Return how many dips of this S/N, at any duration, the noise and the artefacts give.

    The dip is in one of a share ``doubtful`` of the windows, where artefacts are common.
    """
    beyond = special.ndtr(-snr / np.array([1, _WIDE])), np.arctan2(SURE_ANYWHERE_SNR, snr) / np.pi
    shares = fitted_tails(series, artefacts) + np.array([0, 0, doubtful * _DOUBTFUL_SHARE])
    counts = series.independent * shares * np.append(*beyond)
    return float(_LONE_TRIES * counts[:2].sum()), float(counts[2])


@dataclass(frozen=True)
class Events:
    """The observed transits of one ephemeris."""

    epoch: np.ndarray
    time: np.ndarray
    depth: np.ndarray
    weight: np.ndarray
    """The inverse variance of the depth."""
    doubtful: np.ndarray
    """Whether the transit lacks data on one side, or is otherwise like an artefact."""

    @classmethod
    def measure(cls, residuals: Residuals, transit: Transit, series: SingleTransits) -> "Events":
        """Measure a trapezoid at each time of an ephemeris."""
        first, last = transit.epochs(series.times[[0, -1]])
        epoch = np.arange(int(first), int(last) + 1)
        time, duration = transit.transit_time + transit.period * epoch, transit.duration
        sums = residuals.dips(time, duration)
        return cls.of(residuals, series, (epoch, time, *sums), duration)

    @classmethod
    def of(
        cls,
        residuals: Residuals,
        series: SingleTransits,
        columns: tuple[np.ndarray, ...],
        duration: float,
    ) -> "Events":
        """Keep the observed transits, from their epochs, times, signals and information."""
        seen = columns[3] > EMPTY * min(series.usual, columns[3].max(initial=0))
        epoch, time, signal, weight = (column[seen] for column in columns)
        doubtful = beside_gap(residuals, time, duration, signal.sum() / (weight.sum() or 1))
        return cls(epoch, time, signal / weight, weight / series.variance_at(time), doubtful)

    def select(self, rows: np.ndarray) -> "Events":
        """Return some of the transits."""
        columns = (self.epoch, self.time, self.depth, self.weight, self.doubtful)
        return Events(*(column[rows] for column in columns))

    @cached_property
    def mean_depth(self) -> float:
        """The weighted mean depth."""
        return np.sum(self.depth * self.weight) / self.weight.sum() if self.epoch.size else 0.0

    @property
    def snr(self) -> float:
        """The mean depth over its error."""
        return self.mean_depth * np.sqrt(self.weight.sum())

    @cached_property
    def others(self) -> "Events":
        """All transits but the one that adds most to the signal."""
        share = self.depth * self.weight
        return self.select(np.argsort(share)[:-1])

    @property
    def spread(self) -> float:
        """The standard deviation of the times."""
        if not self.epoch.size:
            return 0.0
        middle = np.sum(self.time * self.weight) / self.weight.sum()
        return np.sqrt(np.sum((self.time - middle) ** 2 * self.weight) / self.weight.sum())

    def evidence(self, tails: np.ndarray, fewest: int = 2) -> float:
        """Return twice the log likelihood ratio of one common depth to none.

        In Gaussian noise that is the squared S/N. With heavy ``tails`` no event counts for more
        than the odds against an artefact, and an event of another depth counts against the rest.
        """
        if self.epoch.size < fewest:
            return 0.0
        shares = np.where(
            self.doubtful, np.maximum(tails, (0, 0, _DOUBTFUL_SHARE))[:, None], tails[:, None]
        )
        root = np.sqrt(self.weight)
        depth = np.array(
            [
                [self.mean_depth],
                [self.others.mean_depth],
                [weighted_median(self.depth, self.weight)],
            ]
        )
        depth = np.vstack([0, np.maximum(depth, 0)])
        loose = 1 / np.sqrt(1 + self.weight * (DEPTH_SPREAD * depth) ** 2)
        densities = _densities((self.depth - depth) * root * loose)
        likelihood = np.log((shares[:, None] * densities).sum(axis=0) * loose).sum(axis=1)
        return 2 * float(likelihood.max() - likelihood[0])

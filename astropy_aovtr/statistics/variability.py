"""The paper's test at zero frequency (Section 5), and its figures of merit (Section 7)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# The paper trusts Q, down to 0.001, from 30 points in transit with exponential errors. Those have
# skewness 2 and excess kurtosis 6.
_MOST_SKEWNESS = 2 / (6 * 30**0.5)
_MOST_KURTOSIS = 6 / (24 * 30)


@dataclass(frozen=True)
class Variability:
    """The result of ``variability_test``.

    Attributes
    ----------
    theta : float
        The ordinary AoV statistic.
    q : float
        The probability that white noise gives a larger one.
    """

    theta: float
    q: float


@dataclass(frozen=True)
class NoiseMerit:
    """How far the mean of the points in a transit is from Gaussian; ``str`` gives the verdict.

    Attributes
    ----------
    skewness, excess_kurtosis : float
        μ₃ and μ₄ − 3 of the residuals in units of their errors. Dips give a negative skewness.
    n_in_transit : float
        The points in a transit, N / nh.
    skewness_merit, kurtosis_merit : float
        μ₃ / (3! √n) and (μ₄ − 3) / (4! n).
    trusted : bool
        Whether both are within those of the paper's worst accepted case: 0.061 and 0.0083.
    """

    skewness: float
    excess_kurtosis: float
    n_in_transit: float
    skewness_merit: float
    kurtosis_merit: float
    trusted: bool

    def __str__(self) -> str:
        figures = (
            f"skewness figure {self.skewness_merit:.2g} (limit {_MOST_SKEWNESS:.2g}), kurtosis "
            f"figure {self.kurtosis_merit:.2g} (limit {_MOST_KURTOSIS:.2g}), with "
            f"{self.n_in_transit:.0f} points in transit"
        )
        if self.trusted:
            return f"Q can be trusted down to about 0.001, if the noise is white: {figures}."
        return (
            f"Q cannot be trusted: {figures}. Remove outliers, or use "
            "false_alarm_probability(method='bootstrap')."
        )


def variability(residual: np.ndarray, weight: np.ndarray, nh: int) -> Variability:
    """Compare ``nh`` equal-count runs of residuals that have unit weighted variance."""
    size = residual.size
    number = np.arange(size) * nh // size
    between = np.sum(np.bincount(number, weight * residual) ** 2 / np.bincount(number, weight))
    theta = between / (nh - 1) / max(1 - between, 1e-15) * (size - nh)
    return Variability(float(theta), float(special.fdtrc(nh - 1, size - nh, theta)))


def noise_merit(residual: np.ndarray, weight: np.ndarray, nh: int) -> NoiseMerit:
    """Compute the figures of merit for transits that last ``1 / nh`` of the period."""
    scaled = residual * np.sqrt(weight)
    scaled -= scaled.mean()
    skewness = kurtosis = 0.0
    if scaled.any():
        scaled /= scaled.std()
        skewness, kurtosis = float(np.mean(scaled**3)), float(np.mean(scaled**4) - 3)
    count = residual.size / nh
    third, fourth = skewness / (6 * count**0.5), kurtosis / (24 * count)
    trusted = abs(third) <= _MOST_SKEWNESS and abs(fourth) <= _MOST_KURTOSIS
    return NoiseMerit(skewness, kurtosis, count, third, fourth, trusted)

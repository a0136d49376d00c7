"""Find combs among the noise model's sinusoids: a strong transit's harmonics pass for such."""

import numpy as np

from ..noise.residuals import Residuals
from .search_space import SearchSpace

_HIGHEST_HARMONIC, _MOST_COMBS = 24, 2  # spots make one comb, and a planet another


def combs(residuals: Residuals, space: SearchSpace) -> list[tuple[float, float, float]]:
    """Return the periods that several of the sinusoids are harmonics of.

    Each comes with its error, and with the longest dip that could raise its second tooth.
    """
    left, found, error = (
        residuals.frequencies,
        list[tuple[float, float, float]](),
        residuals.frequency_error,
    )
    left = left[~space.sampling.at_same_hour(1 / left)]
    while left.size > 1 and len(found) < _MOST_COMBS:
        periods = np.outer(np.arange(1, _HIGHEST_HARMONIC + 1), 1 / left).ravel()
        periods = periods[(periods >= space.periods[0]) & (periods <= space.longest_fold)]
        odds = residuals.comb_odds(left, periods)
        if not np.any(odds > 0):
            break
        number = residuals.harmonic(left, periods[odds.argmax()])
        period = np.sum(number**2) / np.sum(number * left)
        found.append(
            (period, error * period**2 / number.max(), period / np.unique(number[number > 0])[1])
        )
        left = left[number == 0]
    return found

"""The counts behind the false-alarm probability, against their formulas in SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from astropy_aovtr.kernels import clumps

LEVELS = [2.5, 5.7, 40]


@pytest.mark.parametrize("z", LEVELS)
@pytest.mark.parametrize("grain", [None, 0.01])
def test_thinning_follows_siegmund(z, grain):
    epsilon = np.geomspace(1e-8, 1e4, 25)
    step = z**2 * epsilon
    half = np.sqrt(2 * (step + z**2 * (grain or 0) * np.exp(-np.minimum(step, 50)))) / 2
    above = stats.norm.cdf(half)
    expected = step * (above - 0.5) / half / (half * above + stats.norm.pdf(np.minimum(half, 10)))
    found = clumps.thinning(z, epsilon, grain and np.full(epsilon.size, grain))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_unrelated_trials_are_not_thinned_and_equal_ones_wholly():
    assert clumps.thinning(4, np.array([np.inf, 0])) == pytest.approx([1, 0])


@pytest.mark.parametrize("z", LEVELS)
def test_families_follow_the_binomial_overlap_of_windows(z):
    # Each of these is in a group of its own, and comes in two halves.
    transits, count = np.array([1, 1.6, 3.3, 9, 200]), np.array([3e3, 1e4, 5e4, 2e4, 1e3])
    weight = np.array([0.002, 0.01, 0.02, 0.9, 0.1])
    mine, theirs, chance = transits[:, None, None], transits[:, None], weight[:, None]
    shared = np.arange(1, clumps.MOST_SHARED + 1)
    odds = special.binom(mine, shared) * (shared < np.minimum(mine, theirs) + 0.5)
    odds *= chance**shared * (1 - chance) ** np.maximum(mine - shared, 0)
    rho = np.clip((shared - mine * chance) / np.sqrt(mine * theirs), 0, 0.999)
    together = special.ndtr(-z * np.sqrt((1 - rho) / (1 + rho))) - special.ndtr(-z)
    relatives = np.maximum(clumps.TYPICAL_SHARE * (odds * together).sum(axis=2) @ count, 1e-12)
    found = clumps.count_families(z, *(np.tile(x, 2) for x in (count / 2, transits, weight)))
    assert found == pytest.approx(count @ (np.log1p(relatives) / relatives), rel=1e-9)

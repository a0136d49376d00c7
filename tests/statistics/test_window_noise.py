"""The noise of windows, against what a known process must give."""

import numpy as np
import pytest
from scipy import stats

from astropy_aovtr.simulation.empty_searches import correlated_noise
from astropy_aovtr.statistics.window_noise import FoldNoise, Series, WindowNoise, is_plainly_red

CADENCE = 0.01
TIME = (np.arange(100_000) + 0.5) * CADENCE


def series(values):
    return Series(TIME[: values.size], values - values.mean(), np.ones(values.size))


def white(seed=0, size=TIME.size):
    return np.random.default_rng(seed).standard_normal(size)


def red(timescale):
    return correlated_noise(TIME, timescale, np.random.default_rng(1))


def test_white_noise_is_the_unit_of_everything():
    noise = WindowNoise(series(white()), 0.2)
    # 7,500 degrees of freedom give a variance to 1.6%.
    assert noise.mean_variance == pytest.approx(1, rel=0.05)
    assert noise.roughness == pytest.approx(1, rel=0.05)
    assert noise.freedom == pytest.approx(1.5 * TIME[-1] / 0.2, rel=0.05)
    assert noise.gaussian_level(np.array(6.0), 4) == pytest.approx(6, rel=0.03)


def test_the_variance_of_red_noise_is_the_sum_of_its_covariances():
    lags = np.abs(np.subtract.outer(TIME[:20], TIME[:20]))
    noise = WindowNoise(series(red(0.05)), 0.2)
    assert noise.variance(np.array(20.0)) == pytest.approx(np.exp(-lags / 0.05).sum(), rel=0.06)
    assert noise.roughness < 0.3


def test_dips_weigh_on_the_tail_and_flares_do_not():
    events = np.repeat(np.random.default_rng(2).random(TIME.size // 20) < 0.01, 20)
    dips, flares = (WindowNoise(series(white() + sign * 2 * events), 0.2) for sign in (-1, 1))
    assert dips.gaussian_level(np.array(7.0), 3) < 5
    assert flares.gaussian_level(np.array(7.0), 3) == 7


def test_a_fold_has_the_variance_that_folding_gives():
    values = series(white() + red(1.0))
    measured = []
    for cadences in range(40, 61):
        fold = values.sums[: TIME.size // cadences * cadences].reshape(-1, cadences).sum(axis=0)
        sums = np.convolve(np.tile(fold - fold.mean(), 2), np.ones(10), "valid")[:cadences]
        duty = 10 / cadences
        measured.append(np.mean(sums**2) / (TIME.size * duty * (1 - duty)))
    expected = FoldNoise(values, 0.1, 0.8).variance(np.array(0.5), np.array(0.1))
    # 21 folds of five windows give a variance to 15%; unfolded, it is five times as great.
    assert expected == pytest.approx(np.mean(measured), rel=0.4)
    assert WindowNoise(values, 0.1).mean_variance > 4 * expected


@pytest.mark.parametrize("size", [300, 3000])
def test_white_noise_is_seldom_called_red(size):
    def offset(time):
        return time % 3 - 1.5

    called = [is_plainly_red(series(white(seed, size)), 0.1, offset) for seed in range(1000)]
    assert np.mean(called) < 0.01
    assert is_plainly_red(series((white() + 2 * red(0.1))[:size]), 0.1, offset)


def test_the_variance_of_smooth_noise_is_as_often_low_as_its_freedom_says():
    random, chances = np.random.default_rng(3), []
    lags = np.abs(np.subtract.outer(TIME[:10], TIME[:10]))
    variance = 1 + np.exp(-lags / 0.3).sum() / 10
    for _ in range(300):
        values = random.standard_normal(2000) + correlated_noise(TIME[:2000], 0.3, random)
        noise = WindowNoise(Series(TIME[:2000], values, np.ones(2000)), 0.1)
        chances.append(
            stats.chi2.cdf(noise.freedom * noise.mean_variance / variance, noise.freedom)
        )
    assert np.mean(np.less(chances, 0.1)) == pytest.approx(0.1, abs=0.05)  # three counting errors


def test_cells_stand_for_their_points_in_windows_twice_as_long():
    points = series(white() + red(0.3))
    direct, reused = (WindowNoise(x, 0.4) for x in (points, WindowNoise(points, 0.2).cells))
    assert reused.mean_variance == pytest.approx(direct.mean_variance, rel=1e-9)

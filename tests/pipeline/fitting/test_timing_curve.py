"""The test of a line through transit times, and the curve that replaces it."""

import numpy as np
import pytest

from astropy_aovtr.pipeline.fitting.timing_curve import (
    Times,
    amplitude_of,
    chance_of_line,
    fit_curve,
)

EPOCH = np.delete(np.arange(-30, 40), np.arange(20, 30))


def measured(late, seed=0, error=1.0):
    errors = error * np.random.default_rng(0).uniform(0.5, 1.5, EPOCH.size)
    return Times(
        EPOCH, np.random.default_rng(seed).normal(late + 3 + 0.2 * EPOCH, errors), errors**2
    )


def test_the_chance_of_a_line_is_calibrated():
    chances = np.array([chance_of_line(measured(0, seed)) for seed in range(300)])
    # It is the lesser of two chances, so up to twice the share falls below a level.
    assert 0.03 < np.mean(chances < 0.05) < 0.12


def test_a_sinusoid_below_the_errors_is_seen():
    assert chance_of_line(measured(1.2 * np.sin(EPOCH / 3))) < 1e-3


def test_the_curve_is_nearer_to_the_truth_than_the_times_are():
    late = 5 * np.sin(EPOCH / 4) + 3 * np.cos(EPOCH / 1.5)
    curve, trials = fit_curve(measured(late, 1), irregular=True)
    assert np.std(curve - late - 0.2 * EPOCH) < 0.6
    assert trials > 0


def test_a_line_costs_no_trials():
    curve, trials = fit_curve(measured(0, 1), irregular=True)
    assert (trials, np.ptp(np.diff(curve) / np.diff(EPOCH))) == pytest.approx((0, 0), abs=1e-6)


def test_the_amplitude_is_a_sinusoids_and_its_error_is_honest():
    amplitudes, errors = np.transpose(
        [amplitude_of(measured(3 * np.cos(EPOCH * 1.1), seed)) for seed in range(100)]
    )
    assert amplitudes.mean() == pytest.approx(3, rel=0.04)
    assert amplitudes.std() == pytest.approx(errors.mean(), rel=0.25)

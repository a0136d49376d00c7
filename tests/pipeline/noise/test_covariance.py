"""The semiseparable kernels, against the dense matrix that the oscillators' formulae give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.pipeline.noise.covariance import Covariance, Process
from astropy_aovtr.pipeline.noise.light_curve import Points
from astropy_aovtr.simulation.stars import dips

RAMP_TIME = 0.12
TERMS = np.array([[2.0, 0.3, 0.5], [0.5, 6.0, 0.4], [0.1, 20.0, 30.0]])
SINUSOIDS = np.array([[3.0, 2.3], [0.2, 11.0]])
MODELS = {
    "level alone": [Process(1, TERMS[:0], SINUSOIDS[:0], 10.0, 0.0)],
    "one oscillator": [Process(1, TERMS[:1], SINUSOIDS[:0], 10.0, 5.0)],
    "with sinusoids": [Process(1, TERMS, SINUSOIDS, 10.0, 5.0)],
    "with regressors": [Process(1, TERMS[:2], SINUSOIDS[:0], 10.0, 5.0, ((0,), (1,), (0, 1)))],
    "two datasets": [
        Process(1, TERMS[1:], SINUSOIDS[:1], 10.0, 5.0),
        Process(1, TERMS[:1], SINUSOIDS[:0], 3.0, 0.0),
    ],
}


def dense(t, model):
    """Return the covariance of one stretch, without its white noise."""
    lag, ramp = np.abs(t[:, None] - t), np.exp((t[0] - t) / RAMP_TIME)
    matrix = model.level + model.ramp * np.outer(ramp, ramp)
    for variance, frequency, width in model.terms:
        damping = np.pi * width
        rate = np.sqrt((2 * np.pi * frequency) ** 2 - damping**2)
        ringing = np.cos(rate * lag) + damping / rate * np.sin(rate * lag)
        matrix += variance * np.exp(-damping * lag) * ringing
    for variance, frequency in model.sinusoids:
        matrix += variance * np.cos(2 * np.pi * frequency * lag)
    return matrix


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    """Three stretches of uneven times, with a repeated time and a bin that is left out."""
    rng, models = np.random.default_rng(0), MODELS[request.param]
    stretch = np.repeat([0, 1, 2], [40, 25, 35])
    t = np.sort(rng.uniform(0, 3, 100)) + 0.6 * stretch
    t[11] = t[10]
    t[12:36] = np.linspace(t[12], t[35], 24) + rng.normal(0, 2e-5, 24)  # nearly even steps
    variance = rng.uniform(0.5, 2, t.size)
    variance[50] *= 1e7
    start, columns = t[stretch.searchsorted(stretch)], rng.normal(size=(t.size, 2))
    flux, none = rng.normal(0, 3, t.size), 0 * stretch
    dataset = np.minimum(stretch // 2, len(models) - 1)
    bins = Points(t, flux, variance, 0 * t, 1 + none, dataset, none, start, columns)
    matrix = np.diag(variance)
    for number, model in enumerate((models[0], models[0], models[-1])):
        own = stretch == number
        matrix[np.ix_(own, own)] += dense(t[own], model)
    for term in models[0].regressors:  # their coefficients hold across the gaps
        values = columns[:, term].prod(axis=1)
        matrix += models[0].level * np.outer(values, values)
    return Covariance.of(bins, models), matrix, flux


def test_whitening_is_by_the_cholesky_factor(case):
    covariance, matrix, flux = case
    factor, rows = np.linalg.cholesky(matrix), np.array([flux, flux**2, np.ones(flux.size)])
    assert_allclose(covariance.whiten(rows), np.linalg.solve(factor, rows.T).T, atol=1e-8)
    assert_allclose(covariance.whiten(flux), np.linalg.solve(factor, flux), atol=1e-8)
    assert_allclose(covariance.root_precision, 1 / factor.diagonal(), rtol=1e-8)


def test_the_solution_and_the_diagonal_of_the_inverse(case):
    covariance, matrix, flux = case
    given = flux.copy()
    assert_allclose(
        covariance.filter(covariance.whiten(given)), np.linalg.solve(matrix, flux), atol=1e-8
    )
    assert_allclose(covariance.inverse_diagonal, np.linalg.inv(matrix).diagonal(), rtol=1e-7)
    assert np.array_equal(given, flux)


@pytest.mark.parametrize(("duration", "ingress"), [(0.02, 0.25), (0.2, 0.1), (1.3, 1.0)])
def test_dips_in_the_data_across_gaps_and_beyond_the_ends(case, duration, ingress):
    covariance, matrix, flux = case
    middles, inverse = np.linspace(-1.5, 5.7, 61), np.linalg.inv(matrix)
    shapes = np.array([-dips(covariance.t, 1e3, each, duration, ingress) for each in middles])
    signal, information = covariance.dips(inverse @ flux, middles, duration, ingress * duration)
    assert_allclose(signal, shapes @ inverse @ flux, atol=1e-8)
    assert_allclose(information, np.einsum("ij,jk,ik->i", shapes, inverse, shapes), atol=1e-8)


def test_dips_of_many_durations_in_any_order(case):
    covariance, matrix, flux = case
    rng, inverse = np.random.default_rng(2), np.linalg.inv(matrix)
    middles, durations = rng.uniform(-1, 5, (40, 2)), rng.uniform(0.02, 2, (40, 1))
    signal, information = covariance.dips(inverse @ flux, middles, durations, durations / 4)
    for index, middle in np.ndenumerate(middles):
        shape = -dips(covariance.t, 1e3, middle, durations[index[0], 0], 1 / 4)
        assert signal[index] == pytest.approx(shape @ inverse @ flux, abs=1e-8)
        assert information[index] == pytest.approx(shape @ inverse @ shape, abs=1e-8)


@pytest.mark.parametrize("decay", [0.02, 0.3, np.inf])
def test_a_rise_that_begins_at_each_point(case, decay):
    covariance, matrix, flux = case
    t, inverse = covariance.t, np.linalg.inv(matrix)
    shapes = np.triu(np.exp(-np.abs(t - t[:, None]) / decay))
    fading = np.exp(-np.diff(t, append=t[-1]) / decay)
    if len(covariance._blocks) > 1:
        shapes[:65, 65:] = 0
    signal, information = covariance.onsets(inverse @ flux, fading)
    assert_allclose(signal, shapes @ inverse @ flux, atol=1e-8)
    assert_allclose(information, np.einsum("ij,jk,ik->i", shapes, inverse, shapes), atol=1e-7)


def test_dips_add_up_over_datasets_that_overlap_in_time():
    rng, process = np.random.default_rng(1), MODELS["one oscillator"][0]
    t, dataset = np.sort(rng.uniform(0, 2, (2, 30))).ravel(), np.repeat([0, 1], 30)
    flux, ones = rng.normal(size=60), np.ones(60)
    bins = Points(t, flux, ones, 0 * t, ones, dataset, dataset, t[30 * dataset], np.zeros((60, 0)))
    matrix = np.eye(60)
    for own in bins.slices(2):
        matrix[own, own] += dense(t[own], process)
    covariance = Covariance.of(bins, [process] * 2)
    middles, inverse = np.linspace(0, 2, 9), np.linalg.inv(matrix)
    shapes = np.array([-dips(t, 1e3, each, 0.3, 0.2) for each in middles])
    signal, information = covariance.dips(inverse @ flux, middles, 0.3, 0.06)
    assert_allclose(signal, shapes @ inverse @ flux, atol=1e-8)
    assert_allclose(information, np.einsum("ij,jk,ik->i", shapes, inverse, shapes), atol=1e-8)

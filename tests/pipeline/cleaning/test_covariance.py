"""The semiseparable kernels, against the dense matrix that the oscillators' formulae give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.pipeline.cleaning.covariance import Basis, Covariance, NoiseModel
from astropy_aovtr.pipeline.cleaning.exposures import Cells
from astropy_aovtr.simulation.stars import dips

RAMP_TIME = 0.12
TERMS = np.array([[2.0, 0.3, 0.5], [0.5, 6.0, 0.4], [0.1, 20.0, 30.0]])
LINES = np.array([[3.0, 2.3], [0.2, 11.0]])
MODELS = {
    "level alone": [NoiseModel(1, TERMS[:0], LINES[:0], 10.0, 0.0)],
    "one oscillator": [NoiseModel(1, TERMS[:1], LINES[:0], 10.0, 5.0)],
    "with sinusoids": [NoiseModel(1, TERMS, LINES, 10.0, 5.0)],
    "two blocks": [
        NoiseModel(1, TERMS[1:], LINES[:1], 10.0, 5.0),
        NoiseModel(1, TERMS[:1], LINES[:0], 3.0, 0.0),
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
    for variance, frequency in model.lines:
        matrix += variance * np.cos(2 * np.pi * frequency * lag)
    return matrix


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    """Three stretches of uneven times, with a repeated time and a cell that is left out."""
    rng, models = np.random.default_rng(0), MODELS[request.param]
    stretch = np.repeat([0, 1, 2], [40, 25, 35])
    t = np.sort(rng.uniform(0, 3, 100)) + 0.6 * stretch
    t[11] = t[10]
    variance = rng.uniform(0.5, 2, t.size)
    variance[50] *= 1e7
    cells = Cells(t, rng.normal(0, 3, t.size), variance, 0 * t, stretch, 0 * stretch, 0 * t)
    rows = [slice(0, 100)] if len(models) == 1 else [slice(0, 65), slice(65, 100)]
    matrix = np.diag(variance)
    for number, model in enumerate((models[0], models[0], models[-1])):
        own = stretch == number
        matrix[np.ix_(own, own)] += dense(t[own], model)
    covariance = Covariance(t, variance, Basis.of(cells, list(zip(rows, models, strict=True))))
    return covariance, matrix, cells.flux


def test_whitening_is_by_the_cholesky_factor(case):
    covariance, matrix, flux = case
    factor, rows = np.linalg.cholesky(matrix), np.array([flux, flux**2, np.ones(flux.size)])
    assert_allclose(covariance.whiten(rows), np.linalg.solve(factor, rows.T).T, atol=1e-8)
    assert_allclose(covariance.whiten(flux), np.linalg.solve(factor, flux), atol=1e-8)
    assert_allclose(covariance.root_precision, 1 / factor.diagonal(), rtol=1e-8)


def test_the_solution_and_the_diagonal_of_the_inverse(case):
    covariance, matrix, flux = case
    given = flux.copy()
    assert_allclose(covariance.solve(given), np.linalg.solve(matrix, flux), atol=1e-8)
    assert_allclose(covariance.inverse.diagonal, np.linalg.inv(matrix).diagonal(), rtol=1e-7)
    assert np.array_equal(given, flux)


@pytest.mark.parametrize(("duration", "ingress"), [(0.02, 0.25), (0.2, 0.1), (1.3, 1.0)])
def test_dips_in_the_data_across_gaps_and_beyond_the_ends(case, duration, ingress):
    covariance, matrix, flux = case
    middles, inverse = np.linspace(-1.5, 5.7, 61), np.linalg.inv(matrix)
    shapes = np.array([-dips(covariance.t, 1e3, each, duration, ingress) for each in middles])
    signal, information = covariance.dips(inverse @ flux, middles, duration, ingress * duration)
    assert_allclose(signal, shapes @ inverse @ flux, atol=1e-8)
    assert_allclose(information, np.einsum("ij,jk,ik->i", shapes, inverse, shapes), atol=1e-8)

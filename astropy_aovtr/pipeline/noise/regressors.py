"""Regressors: measured quantities, such as airmass or position, that the flux may follow."""

from itertools import combinations_with_replacement

import numpy as np

from ...utilities.products import dot, gram

Term = tuple[int, ...]
"""A product of regressors, by their columns."""

_HIGHEST_POWER, _MOST_TERMS = 3, 16
_WILD = 5.0  # standard deviations, at which a regressor's own outliers are held


def standardised(t: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Give each column a mean of 0 and a scatter of 1, and interpolate what is missing."""
    out = np.zeros(columns.shape)
    for k, values in enumerate(columns.T):
        known = np.isfinite(values)
        if known.any() and np.ptp(values[known]) > 0:
            values = np.where(known, values, np.interp(t, t[known], values[known]))
            low, high = np.quantile(values, [0.01, 0.99])
            values = values.clip(2 * low - high, 2 * high - low) if low < high else values
            out[:, k] = np.clip((values - values.mean()) / values.std(), -_WILD, _WILD)
    return out


def products(count: int, power: int = _HIGHEST_POWER) -> list[Term]:
    """Return the products of so many regressors, up to a power, the simplest first."""
    return [
        term
        for size in range(1, power + 1)
        for term in combinations_with_replacement(range(count), size)
    ]


def evaluate(columns: np.ndarray, terms: list[Term] | tuple[Term, ...]) -> np.ndarray:
    """Return a row for each term."""
    rows = [columns[:, term].prod(axis=1) for term in terms]
    return np.reshape(rows, (len(terms), len(columns)))


def without_regressors(flux: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the flux less what the regressors explain of its changes from point to point."""
    terms = products(columns.shape[1], 2)
    if not 0 < 10 * len(terms) < flux.size:
        return flux
    rows = evaluate(columns, terms)
    kinks = np.diff(rows, 2)
    fit = np.linalg.lstsq(gram(kinks), dot(kinks, np.diff(flux, 2)), rcond=None)[0]
    return flux - dot(rows.T, fit)


def worthwhile(design: np.ndarray, whitened: np.ndarray, held: int) -> list[int]:
    """Return the whitened rows that pay for a place, by the Bayesian information criterion.

    ``held`` is how many terms the model has already.
    """
    chosen: list[int] = []
    price, least = np.log(whitened.size), 1e-6 * np.sum(design**2, axis=1) + 1e-300
    while len(chosen) + held < _MOST_TERMS:
        norms = np.sum(design**2, axis=1) + least  # which keeps out a copy of a chosen row
        gains = dot(design, whitened) ** 2 / norms
        best = int(gains.argmax())
        if gains[best] < price * max(np.mean(whitened**2), 1):
            break
        chosen.append(best)
        unit = design[best] / np.sqrt(norms[best])
        design = design - np.outer(dot(design, unit), unit)
        whitened = whitened - dot(whitened, unit) * unit
    return chosen

"""How sensitive the transit test is: the paper's Section 4 and Appendix A.

Widths are shares of the period, and depths are in units of the noise of one point. The noise is
white, and the points cover all phases evenly.
"""

from typing import Any

import numpy as np
from scipy import optimize, stats

__all__ = ["box_shape_factor", "depth_needed", "detection_power", "points_needed", "shape_factor"]

_MOST_SAMPLES = 20_000


def _within(name: str, values: Any, low: float, high: float, closed: bool = False) -> np.ndarray:
    values = np.asarray(values, float)
    inside = (values >= low) & (values <= high) if closed else (values > low) & (values < high)
    if not np.all(inside & np.isfinite(values)):
        kind = "inclusive" if closed else "exclusive"
        raise ValueError(f"{name} must lie between {low:g} and {high:g}, {kind}; got {values}")
    return values


def box_shape_factor(width: Any, model_width: Any) -> Any:
    """Return the share of a box-shaped signal that a box of another width captures (Eq. A7).

    Parameters
    ----------
    width, model_width : float or array-like
        Of the transit and of the model.

    Returns
    -------
    float or array
        From 0 to 1. Losing a share of it is like losing that share of the points.

    Examples
    --------
    >>> from astropy_aovtr import sensitivity
    >>> print(f"{sensitivity.box_shape_factor(2 / 30, 1 / 30):.3f}")
    0.483
    """
    pair = _within("width", width, 0, 1), _within("model_width", model_width, 0, 1)
    narrow, wide = np.minimum(*pair), np.maximum(*pair)
    return narrow * (1 - wide) / (wide * (1 - narrow))


def shape_factor(flux: Any, model_width: float | None = None) -> float:
    """Return the share of any transit shape that the best-placed box captures (Appendix A).

    Parameters
    ----------
    flux : array-like
        One whole period without noise, in up to 20000 even steps of phase. The transit is a dip.
    model_width : float, optional
        The width of the box, rounded to whole steps. By default, the best one.

    Returns
    -------
    float
        From 0 to 1.
    """
    flux = np.asarray(flux, float)
    if flux.ndim != 1 or not 2 <= flux.size <= _MOST_SAMPLES:
        raise ValueError(f"flux must be a vector of 2 to 20000 values; got shape {flux.shape}")
    if not np.isfinite(flux).all() or not np.ptp(flux):
        raise ValueError("flux must be finite and must vary; give one period of a transit model")
    size = flux.size
    signal = (flux - flux.mean()) / np.ptp(flux)
    running = np.append(0, np.tile(signal, 2).cumsum())
    widths = np.arange(1, size)
    if model_width is not None:
        steps = np.rint(_within("model_width", model_width, 0, 1) * size)
        widths = np.clip([int(steps)], 1, size - 1)
    dips = np.array([(running[width : width + size] - running[:size]).min() for width in widths])
    return float(np.max(dips**2 * size / (widths * (size - widths))) / np.sum(signal**2))


def detection_power(
    n_points: Any,
    depth: Any,
    width: Any,
    *,
    alpha: Any = 0.01,
    shape_factor: Any = 1.0,
    aov_bins: int | None = None,
    method: str = "exact",
) -> Any:
    """Return the probability of detecting a transit: the power of the test.

    Parameters
    ----------
    n_points : int or array-like
        The points in the light curve.
    depth, width : float or array-like
        Of the transit.
    alpha : float or array-like, optional
        The chance that noise passes one trial. Divide by NH for a threshold on Q, and by the
        effective number of trials for a whole search.
    shape_factor : float or array-like, optional
        From `box_shape_factor` or `shape_factor`.
    aov_bins : int, optional
        Give the power of ordinary AoV with this many bins, not of the transit test.
    method : {"exact", "paper"}, optional
        The noncentral F distribution, or the paper's Eq. 7, which shifts the central one.

    Returns
    -------
    float or array

    Examples
    --------
    >>> from astropy_aovtr import sensitivity
    >>> print(f"{sensitivity.detection_power(1000, 0.6, 1 / 30):.2f}")
    0.80
    """
    if method not in ("exact", "paper"):
        raise ValueError(f"method must be 'exact' or 'paper'; got {method!r}")
    parameters = 2 if aov_bins is None else int(_within("aov_bins", aov_bins, 2, np.inf, True))
    # The variance of F, which Eq. 7 needs, exists from five degrees of freedom.
    size = _within("n_points", n_points, parameters + 4, np.inf)
    width, alpha = _within("width", width, 0, 1), _within("alpha", alpha, 0, 1)
    strength = size * _within("depth", depth, 0, np.inf, True) ** 2 * width * (1 - width)
    strength = strength * _within("shape_factor", shape_factor, 0, 1 + 1e-9, True)
    freedom = (parameters - 1, size - parameters)
    # From the beta distribution, as the inverse tail of F is lost to rounding below 1e-16.
    share = stats.beta.isf(alpha, freedom[0] / 2, freedom[1] / 2)
    threshold = share / (1 - share) * freedom[1] / freedom[0]
    if method == "exact":
        return stats.ncf.sf(threshold, *freedom, np.clip(strength, 1e-100, 1e9))[()]
    shift = strength / np.sqrt(2 * parameters) * stats.f.std(*freedom)
    return stats.f.sf(threshold - shift, *freedom)[()]


def _solve(shortfall: Any, low: float, what: str) -> float:
    """Return the least value from ``low`` up at which ``shortfall`` reaches zero."""
    if shortfall(low) >= 0:
        return low
    high = low + 1
    while shortfall(high) < 0:
        low, high = high, 2 * high
        if high > 1e12:
            raise ValueError(f"no {what} up to 1e12 gives that power; the signal is too weak")
    return float(optimize.brentq(shortfall, low, high, rtol=1e-12))


def points_needed(power: float, depth: float, width: float, **options: Any) -> int:
    """Return the fewest points that detect a transit with a given probability.

    Parameters
    ----------
    power : float
        The wanted probability of detection.
    depth, width : float
        Of the transit.
    **options
        The keywords of `detection_power`.

    Returns
    -------
    int

    Examples
    --------
    >>> from astropy_aovtr import sensitivity
    >>> sensitivity.points_needed(0.9, 0.6, 1 / 30)
    1287
    """
    _within("power", power, 0, 1)
    fewest = (options.get("aov_bins") or 2) + 5
    size = _solve(lambda n: detection_power(n, depth, width, **options) - power, fewest, "count")
    return int(np.ceil(size))


def depth_needed(power: float, n_points: int, width: float, **options: Any) -> float:
    """Return the shallowest transit that is detected with a given probability.

    Parameters
    ----------
    power : float
        The wanted probability of detection.
    n_points : int
        The points in the light curve.
    width : float
        Of the transit.
    **options
        The keywords of `detection_power`.

    Returns
    -------
    float
        The depth, in units of the noise of one point.
    """
    _within("power", power, 0, 1)
    return _solve(lambda d: detection_power(n_points, d, width, **options) - power, 0.0, "depth")

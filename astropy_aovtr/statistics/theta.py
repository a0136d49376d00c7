"""The paper's statistic Θ (Eq. 4) and its nominal probability Q (Eq. 6)."""

import numpy as np
from scipy import special

# A noise-free box leaves a residual that is pure rounding; Θ is then huge, but finite.
_LEAST_RESIDUAL = 1e-15


def theta_from_share(share: np.ndarray, size: int | np.ndarray) -> np.ndarray:
    """Return Θ for a box that explains ``share`` = Δ/χ² of the variance of ``size`` points."""
    return (size - 2) * share / np.maximum(1 - share, _LEAST_RESIDUAL)


def log_tail(theta: np.ndarray, size: int | np.ndarray) -> np.ndarray:
    """Return the natural logarithm of the upper tail of F(1, size - 2), even past underflow."""
    theta = np.asarray(theta, float)
    tail = special.fdtrc(1, size - 2, theta)
    result, far = np.array(np.log(np.maximum(tail, 1e-300))), tail < 1e-290
    if not far.any():
        return result
    theta, freedom = (values[far] for values in np.broadcast_arrays(theta, size - 2))
    # The tail is the incomplete beta function I_x(a, 1/2). This far out, the first term of its
    # continued fraction is good to one part in 1e6.
    a, log_x = freedom / 2, -np.log1p(np.minimum(theta, 1e300) / freedom)
    x = np.exp(log_x)
    leading = a * log_x + 0.5 * np.log1p(-x) - np.log(a) - special.betaln(a, 0.5)
    result[far] = leading - np.log1p(-x * (a + 0.5) / (a + 1))
    return result


def log10_q(theta: np.ndarray, nh: np.ndarray, size: int | np.ndarray) -> np.ndarray:
    """Return log10 of Q = min(1, NH × upper tail)."""
    return np.minimum(0.0, (np.log(nh) + log_tail(theta, size)) / np.log(10))

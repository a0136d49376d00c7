"""The parameters in which a limb-darkened transit is fitted, and the orbit that they stand for.

Radius ratio, impact and density trade against one another along a narrow, curved valley. The depth
and the width at half depth do not: the data fix them whatever the impact. In these parameters the
fit is nearly linear, and the whole valley lies along one of them, the bluntness.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.transits.limb_darkening import Orbit, hidden_light
from ...utilities.least_squares import find_root
from ..host_star import scaled_axis

# The bluntness is -log(1 - s²), with s = impact / (1 + radius ratio), so that the ingress grows
# about as its exponential. The limb's darkening is u1 + u2.
TIME, PERIOD, LOG_DEPTH, LOG_WIDTH, LIMB, U2, BLUNTNESS = range(7)
LOG_RATIO, LOG_DENSITY, LOG_TOTAL, LOG_LOSS = range(4)
_UNIT = np.eye(7)

# A total eclipse is no deeper for a larger disc. So once the disc reaches this far past the star's
# centre, the depth parameter goes on growing by the square of the excess.
_FAR_PAST_CENTRE = 0.5
_RATIOS = (1e-5, 1e5)  # wider than any depth and bluntness within the bounds of a fit can ask for


class OrbitWithSlopes(NamedTuple):
    """An orbit and its star, with their derivatives by the parameters."""

    orbit: Orbit
    limb_darkening: tuple[float, float]
    chain: np.ndarray
    """A row for each slope of `dip_and_slopes`, a column for each parameter."""
    logs: np.ndarray
    """The logarithms of the radius ratio, the star's density, the total duration and the depth."""
    log_slopes: np.ndarray

    @property
    def depth(self) -> float:
        """The share of the star's light that is lost at mid-transit."""
        return math.exp(self.logs[LOG_LOSS])


def clear_of_limb(depth: float) -> float:
    """Return the highest bluntness at which a disc of this depth stays well inside the limb."""
    ratio = min(math.sqrt(depth), 1)
    return -math.log1p(-(max((1 - 1.5 * ratio) / (1 + ratio), 0.0) ** 2))


def shape_of(values: np.ndarray) -> OrbitWithSlopes:
    """Return the transit that has these parameters."""
    time, period, log_depth, log_width, limb, u2, bluntness = values.tolist()
    depth, u1, s2 = math.exp(log_depth), limb - u2, -math.expm1(-bluntness)
    s = math.sqrt(s2)

    def excess(k: float) -> float:
        return max(k - s * (1 + k) - _FAR_PAST_CENTRE, 0.0)

    def too_deep(log_ratio: float) -> float:
        k = math.exp(log_ratio)
        light = hidden_light(s2 * (1 + k) ** 2, k, u1, u2)[0] + excess(k) ** 2
        return math.log(max(light, 1e-300) / depth)

    k = math.exp(find_root(too_deep, *map(math.log, _RATIOS)))
    impact2, contact2 = s2 * (1 + k) ** 2, (1 + k) ** 2
    light, by_z2, by_k, by_u1, by_u2 = hidden_light(impact2, k, u1, u2)
    half2 = find_root(lambda z2: hidden_light(z2, k, u1, u2)[0] - light / 2, impact2, contact2)
    angle = math.pi * math.exp(log_width) / period
    speed2 = (half2 - impact2) / math.sin(angle) ** 2

    # Each d_ is a gradient by the parameters, from differentiating the two equations just solved.
    d_u1, d_u2, d_s2 = _UNIT[LIMB] - _UNIT[U2], _UNIT[U2], (1 - s2) * _UNIT[BLUNTNESS]
    light_by_k = by_k + by_z2 * 2 * s2 * (1 + k)
    d_rest = by_z2 * contact2 * d_s2 + by_u1 * d_u1 + by_u2 * d_u2
    d_excess = -excess(k) * (1 + k) / max(s, 1e-3) * d_s2
    d_k = (depth * _UNIT[LOG_DEPTH] - d_rest - d_excess) / (light_by_k + 2 * excess(k) * (1 - s))
    d_impact2 = contact2 * d_s2 + 2 * s2 * (1 + k) * d_k
    d_light = light_by_k * d_k + d_rest
    _, by_z2, by_k, by_u1, by_u2 = hidden_light(half2, k, u1, u2)
    d_half2 = (d_light / 2 - by_k * d_k - by_u1 * d_u1 - by_u2 * d_u2) / by_z2
    d_angle = angle * (_UNIT[LOG_WIDTH] - _UNIT[PERIOD] / period)
    d_speed2 = speed2 * ((d_half2 - d_impact2) / (half2 - impact2) - 2 / math.tan(angle) * d_angle)

    axis2 = speed2 + impact2
    orbit = Orbit(period, time, k, math.sqrt(impact2), math.sqrt(axis2))
    log_density = 3 * math.log(orbit.semi_major_axis / scaled_axis(period, 1.0))
    d_log_density = 1.5 * (d_speed2 + d_impact2) / axis2 - 2 * _UNIT[PERIOD] / period
    # The contacts are at the angle whose squared sine is this.
    share, total = min((contact2 - impact2) / speed2, 0.999), orbit.total_duration
    d_share = (2 * (1 + k) * d_k - d_impact2 - share * d_speed2) / speed2
    d_total = period / (2 * math.pi) * d_share / math.sqrt(share * (1 - share))
    return OrbitWithSlopes(
        orbit,
        (u1, u2),
        np.array([_UNIT[TIME], _UNIT[PERIOD], d_k, d_impact2, d_speed2, d_u1, d_u2]),
        np.array([math.log(k), log_density, math.log(total), math.log(light)]),
        np.array(
            [d_k / k, d_log_density, d_total / total + _UNIT[PERIOD] / period, d_light / light]
        ),
    )

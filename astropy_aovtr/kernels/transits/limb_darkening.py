"""The light that a dark disc takes from a star with quadratic limb darkening, on a circular orbit.

The star has radius 1 and intensity I = 1 - u1 (1 - μ) - u2 (1 - μ)², where μ² = 1 - r². By Green's
theorem, the light behind the disc is the integral of G(r) dφ round the edge of the overlap, where
G is the integral of I r dr and φ is the angle at the star's centre. On the star's limb G is
constant. On the disc's edge, at an angle θ from the point nearest to the star's centre,
dφ = k (k - z cos θ) dθ / r², for a radius k and a separation z. G / r² is smooth but for a term in
μ³, so a few Gauss-Legendre nodes integrate it, for a disc of any size.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..compiler import kernel

# The rows of `dip_and_slopes`: the dip, and its derivatives. The impact and the speed enter
# squared, as the derivative by the impact itself vanishes for a central transit.
DIP, BY_TIME, BY_PERIOD, BY_RATIO, BY_IMPACT2, BY_SPEED2, BY_U1, BY_U2 = range(8)

# Samples of an exposure for each time that an ingress fits into it, and the most that are taken.
_SAMPLES_PER_INGRESS, _MOST_SAMPLES = 12, 64
_CENTRE = 1e-6  # separations are kept above this, since the slope is divided by them


@cache
def _gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of a mean from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


_NODES, _WEIGHTS = _gauss_legendre(8)  # the dip is then right to 1e-4 of its depth


class Orbit(NamedTuple):
    """A dark disc on a circular orbit; lengths are in radii of the star."""

    period: float
    transit_time: float
    radius_ratio: float
    impact: float
    semi_major_axis: float

    @property
    def speed2(self) -> float:
        """The squared separation is ``impact**2 + speed2 * sin(phase)**2``."""
        return self.semi_major_axis**2 - self.impact**2

    def time_within(self, separation: float) -> float:
        """Return how long the centres are within ``separation`` of each other in a transit."""
        share = max(separation**2 - self.impact**2, 0.0) / self.speed2
        return self.period / math.pi * math.asin(math.sqrt(min(share, 1.0)))

    @property
    def total_duration(self) -> float:
        """The time from first to fourth contact."""
        return self.time_within(1 + self.radius_ratio)

    @property
    def ingress(self) -> float:
        """The time from first to second contact, or to the middle of a grazing transit."""
        return (self.total_duration - self.time_within(abs(1 - self.radius_ratio))) / 2


def transit_flux(
    t: np.ndarray,
    orbit: Orbit,
    limb_darkening: tuple[float, float],
    exposure: float | np.ndarray = 0.0,
) -> np.ndarray:
    """Return the relative flux, 1 out of transit, averaged over exposures centred on ``t``."""
    if not (
        np.isfinite(orbit).all()
        and min(orbit.period, orbit.radius_ratio) > 0
        and orbit.semi_major_axis > abs(orbit.impact)
    ):
        raise ValueError(
            "an orbit needs finite values, a positive period and radius ratio, and a semi-major "
            f"axis above its impact parameter; got {orbit}"
        )
    t = np.asarray(t, float)
    exposures = np.broadcast_to(np.asarray(exposure, float), t.shape).flatten()
    ingresses = exposures.max(initial=0) / (orbit.ingress or math.inf)
    samples = min(1 + math.ceil(_SAMPLES_PER_INGRESS * ingresses), _MOST_SAMPLES)
    rows = dip_and_slopes(t.flatten(), orbit, limb_darkening, exposures, samples)
    return 1 + rows[DIP].reshape(t.shape)


def dip_and_slopes(
    t: np.ndarray,
    orbit: Orbit,
    limb_darkening: tuple[float, float],
    exposures: np.ndarray,
    samples: int,
) -> np.ndarray:
    """Return the change of relative flux and its derivatives, from ``samples`` in each exposure."""
    rows = np.zeros((8, t.size))
    shape = (orbit.radius_ratio, orbit.impact**2, orbit.speed2, *limb_darkening)
    values = np.array([orbit.period, orbit.transit_time, orbit.total_duration, *shape], float)
    _integrate(t, exposures, values, *_gauss_legendre(samples), rows)
    return rows


@kernel
def hidden_light(z2: float, k: float, u1: float, u2: float) -> tuple[float, ...]:
    """Return the share of the light behind a disc, and its derivative by each argument.

    The disc has radius ``k``, and ``z2`` is the square of its distance from the star's centre.
    """
    z = math.sqrt(z2) if z2 > _CENTRE * _CENTRE else _CENTRE
    gap, zk4 = z - k, 4 * z * k
    # Each is sin² of a quarter of an arc: of the disc's edge on the star, and of the hidden limb.
    on_star, hidden = (1 - gap * gap) / zk4, (k * k - (z - 1) * (z - 1)) / (4 * z)
    edge = 0.0 if on_star <= 0 else math.pi / 2 if on_star >= 1 else math.asin(math.sqrt(on_star))
    limb = 0.0 if hidden <= 0 else math.pi / 2 if hidden >= 1 else math.asin(math.sqrt(hidden))

    flat = linear = square = along = outward = 0.0  # the first three are for I = 1, μ and μ²
    for n in range(_NODES.size):
        # Taylor's series is good to 1e-9 up to a right angle, and several times faster than sin.
        x = edge * _NODES[n]
        x2 = x * x
        tail = 1 / 362880 - x2 * (1 / 39916800 - x2 * (1 / 6227020800))
        sine = x * (1 - x2 * (1 / 6 - x2 * (1 / 120 - x2 * (1 / 5040 - x2 * tail))))
        sine2 = sine * sine
        mu2 = abs(1 - gap * gap - zk4 * sine2)
        mu = math.sqrt(mu2)
        turn = _WEIGHTS[n] * (2 * z * sine2 - gap)
        flat += turn
        linear += turn * (mu + 1 / (1 + mu))
        square += turn * (1 + mu2)
        intensity = _WEIGHTS[n] * (1 - (1 - mu) * (u1 + u2 * (1 - mu)))
        along += intensity
        outward += intensity * (2 * sine2 - 1)

    scale = 4 / (math.pi * (1 - u1 / 3 - u2 / 6))
    arc = edge * k
    flat, linear, square = (limb + arc * flat) / 2, (limb + arc * linear) / 3, limb + arc * square
    first, second = flat - linear, flat - 2 * linear + square / 4  # for 1 - μ, and its square
    light = scale * (flat - u1 * first - u2 * second)
    return (
        light,
        scale * arc * outward / (2 * z),
        scale * arc * along,
        scale * (light * math.pi / 12 - first),
        scale * (light * math.pi / 24 - second),
    )


@kernel
def _integrate(
    t: np.ndarray,
    exposures: np.ndarray,
    values: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
) -> None:
    period, transit_time, reach = values[0], values[1], values[2] / 2
    k, impact2, speed2, u1, u2 = values[3], values[4], values[5], values[6], values[7]
    rate = 2 * math.pi / period
    for i in range(t.size):
        since = t[i] - transit_time
        middle = since - period * np.rint(since / period)
        if not abs(middle) < reach + exposures[i] / 2:
            continue
        for n in range(nodes.size):
            shift = exposures[i] * (nodes[n] - 0.5)
            if abs(middle + shift) >= reach:
                continue
            sine = math.sin(rate * (middle + shift))
            sine2, weight = sine * sine, weights[n]
            light, by_z2, by_k, by_u1, by_u2 = hidden_light(impact2 + speed2 * sine2, k, u1, u2)
            by_time = weight * by_z2 * speed2 * 2 * sine * math.sqrt(1 - sine2) * rate
            rows[DIP, i] -= weight * light
            rows[BY_TIME, i] += by_time
            rows[BY_PERIOD, i] += by_time * (since + shift) / period
            rows[BY_RATIO, i] -= weight * by_k
            rows[BY_IMPACT2, i] -= weight * by_z2
            rows[BY_SPEED2, i] -= weight * by_z2 * sine2
            rows[BY_U1, i] -= weight * by_u1
            rows[BY_U2, i] -= weight * by_u2

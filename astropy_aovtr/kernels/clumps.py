"""Count the clumps in which the trials of a search exceed a level, for `statistics.false_alarm`."""

import math

import numpy as np

from .compiler import kernel, routine

# The mean number of relatives is dominated by rare, huge families. This share of it describes a
# typical one. It is the one fitted constant, from simulated noise on even and nightly samplings,
# and matters only where a window holds a few transits.
TYPICAL_SHARE = 0.04
MOST_SHARED = 12  # transits that two windows have in common

# Windows are grouped by their number of transits, to half an octave.
_GROUPS = 128


def thinning(z: float, epsilon: np.ndarray, grain: np.ndarray | None = None) -> np.ndarray:
    """Return the share of exceeding trials that begin a new clump along one axis.

    A step too small to move any point across an edge acts as a rarer step of one point: ``grain``.
    """
    share = np.array(epsilon, float)
    _thin(float(z), share, np.zeros(share.size) if grain is None else grain)
    return share


@routine
def _overshoot(x: float) -> float:
    """Return Siegmund's function ν, in its usual closed-form approximation."""
    half = max(x, 1e-6) / 2
    central = math.erf(half * 0.5**0.5) / 2
    density = math.exp(-min(half * half / 2, 50.0)) * (2 * math.pi) ** -0.5
    return central / (half * (half * (0.5 + central) + density))


@kernel
def _thin(z: float, values: np.ndarray, grain: np.ndarray) -> None:
    for i in range(values.size):
        step = rare = z * z * min(values[i], 1e12)
        if grain[i]:
            rare += z * z * grain[i] * math.exp(-min(step, 50.0))
        values[i] = step * _overshoot(math.sqrt(2 * rare))


def count_families(z: float, clumps: np.ndarray, transits: np.ndarray, weight: np.ndarray) -> float:
    """Count clumps that share transits, at whatever periods, as one.

    Another window holds each of a window's transits with a probability equal to its weight, which
    gives the mean number of relatives that exceed with it. Family sizes are taken as geometric.
    """
    return _count_families(float(z), clumps, transits, weight, np.zeros((3, _GROUPS)))


@routine
def _tail(z: float) -> float:
    return math.erfc(z * 0.5**0.5) / 2


@routine
def _kinship(z: float, mine: float, theirs: float, chance: float) -> float:
    """Return how much likelier a window is to exceed for the transits that it shares with one."""
    alone, total, ways, rest = _tail(z), 0.0, 1.0, (1 - chance) ** mine
    for shared in range(1, min(MOST_SHARED + 1, math.ceil(min(mine, theirs) + 0.5))):
        ways *= chance * (mine - shared + 1) / shared
        rest = min(rest / (1 - chance), 1.0)
        rho = min((shared - mine * chance) / math.sqrt(mine * theirs), 0.999)
        if rho > 0:
            total += ways * rest * (_tail(z * math.sqrt((1 - rho) / (1 + rho))) - alone)
    return total


@kernel
def _count_families(
    z: float, clumps: np.ndarray, transits: np.ndarray, weight: np.ndarray, groups: np.ndarray
) -> float:
    counts, all_transits, all_weight = groups[0], groups[1], groups[2]
    for i in range(clumps.size):
        k = min(max(int(2 * np.log2(transits[i]) + 0.5), 0), _GROUPS - 1)
        counts[k] += clumps[i]
        all_transits[k] += clumps[i] * transits[i]
        all_weight[k] += clumps[i] * weight[i]
    families = 0.0
    for own in range(_GROUPS):
        if counts[own] > 0:
            mine, relatives = all_transits[own] / counts[own], 0.0
            for k in range(_GROUPS):
                if counts[k] > 0:
                    theirs, chance = all_transits[k] / counts[k], all_weight[k] / counts[k]
                    relatives += counts[k] * _kinship(z, mine, theirs, chance)
            relatives = max(TYPICAL_SHARE * relatives, 1e-12)
            families += counts[own] * math.log1p(relatives) / relatives
    return families

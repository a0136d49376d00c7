"""How bright a planet can be."""

import numpy as np

# A planet is no hotter than if it kept all its heat on the day side, and then reflects less than
# this. None has an occultation of over this share of its transit.
_ALBEDO, _DAY_SIDE, BRIGHTEST = 0.3, (2 / 3) ** 0.25, 0.11
_WARM_STAR = 6500.0  # kelvin; few planets' stars are hotter
_PHOTON = 16_000.0  # hc/kλ at the red end of the usual bands, in kelvin


def brightest_share(axis: float, temperature: float | None) -> float:
    """Return the deepest occultation, over the transit, ``axis`` stellar radii from the star."""
    star = temperature or _WARM_STAR
    day_side = star * _DAY_SIDE / np.sqrt(axis)
    glow = np.expm1(_PHOTON / star) / np.expm1(min(_PHOTON / day_side, 100))
    return min(_ALBEDO / axis**2 + glow, BRIGHTEST)

"""A periodic trapezoid, averaged over each exposure, and its derivatives."""

import numpy as np

from ..compiler import kernel


@kernel
def fill_trapezoid(
    t: np.ndarray, exposure: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> None:
    """Fill six rows of zeros with the change of flux, and its derivative by each of the values.

    These are the period, a mid-time, the width at half depth, the depth, and the ingress over
    that width.
    """
    period, time, duration, depth, share = values[0], values[1], values[2], values[3], values[4]
    ingress = share * duration
    for i in range(t.size):
        epoch = np.rint((t[i] - time) / period)
        offset = t[i] - time - period * epoch
        if 2 * abs(offset) >= duration + ingress + exposure[i]:
            continue
        span = exposure[i] if exposure[i] > ingress / 1000 else ingress / 1000
        shape = by_offset = by_width = by_ingress = 0.0
        # It is four ramps, which begin at the contacts; an exposure rounds the foot of each.
        for contact in range(4):
            side, outer = 1.0 - 2 * (contact // 2), 1.0 - 2 * (contact % 2)
            since = offset + (duration * side + ingress * outer) / 2
            rising = since / span + 0.5
            if rising > 0:
                shape += side * outer * (rising * rising * span / 2 if rising < 1 else since)
                rising = rising if rising < 1 else 1.0
                by_offset += side * outer * rising
                by_width += outer * rising / 2
                by_ingress += side * rising / 2
        scale = depth / ingress
        by_ingress -= shape / ingress
        rows[0, i], rows[4, i] = -scale * shape, -shape / ingress
        rows[1, i], rows[2, i] = scale * by_offset * epoch, scale * by_offset
        rows[3, i] = -scale * (by_width + share * by_ingress)
        rows[5, i] = -scale * duration * by_ingress

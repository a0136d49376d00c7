"""When two ephemerides are one signal."""

import numpy as np
import pytest

from astropy_aovtr.pipeline.detection.matching import explained, is_harmonic, same_transits
from astropy_aovtr.utilities.trapezoid import Transit

KNOWN = Transit(3.0, 1.0, 0.1, 0.01)


@pytest.mark.parametrize(
    ("period", "time", "same", "harmonic"),
    [
        (3.0, 7.02, True, True),
        (3.0, 2.2, False, True),  # a secondary eclipse, at any phase
        (3.02, 1.0, False, False),  # which drifts by 0.2 d in 30
        (6.0, 4.0, False, True),
        (1.0, 2.0, False, True),
        (6.0, 1.7, False, False),  # a planet at 2:1
    ],
)
def test_ephemerides(period, time, same, harmonic):
    other = Transit(period, time, 0.1)
    assert same_transits(other, KNOWN, 30) == same
    assert is_harmonic(other, KNOWN, 30) == harmonic


def test_a_transit_explains_a_dip_at_its_time_unless_that_is_far_deeper():
    times, depths = np.array([4.0, 4.0, 4.5]), np.array([0.012, 0.1, 0.01])
    assert explained(times, depths, [KNOWN]).tolist() == [True, False, False]

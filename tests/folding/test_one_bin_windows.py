import numpy as np
import pytest

from astropy_aovtr.folding.runner import Runner
from astropy_aovtr.folding.spectrum import Band, Spectrum
from astropy_aovtr.kernels.points import CENTRE, SUM, WEIGHT, Points
from astropy_aovtr.kernels.windows import Windows

pytestmark = pytest.mark.compiled

STEP, PERIOD = 0.01, 0.3713


def spectra(days, snr):
    """Return the rough spectrum and the exact one, of a point in each bin, with dips three wide."""
    time = STEP * (np.arange(int(days / STEP)) + 0.5)
    dip = np.maximum(1 - np.abs(time % PERIOD - 0.2) / (3 * STEP), 0)
    flux = np.random.default_rng(0).normal(size=time.size) - snr * dip / np.sqrt(days / PERIOD)
    points = Points(time, (flux - flux.mean()) / flux.std(), np.full(time.size, 1 / time.size))
    periods = PERIOD * np.exp(STEP / days * np.arange(-1500, 1500))
    bands = [Band(0, periods.size, Windows(STEP, np.ones(1, np.int64), False))]
    rough, exact = (
        Spectrum(points, periods, bands, highest_snr=100),
        Spectrum(points, periods, bands),
    )
    with Runner(1) as runner:
        rough.compute("tree", runner)
        exact.compute("fold", runner)
    scores = (
        -each.boxes[:, SUM] / np.sqrt(each.boxes[:, WEIGHT] / time.size) for each in (rough, exact)
    )
    return rough, *scores


@pytest.mark.parametrize("days", [30, 700], ids=["80 transits", "1900 transits"])
def test_it_keeps_to_the_tree_and_near_the_exact_fold(days):
    rough, found, exact = spectra(days, 15)
    assert not rough.exact.any()
    assert abs(found.argmax() - 1500) <= 3
    assert found.max() == pytest.approx(exact.max(), rel=0.2)
    assert rough.boxes[found.argmax(), CENTRE] == pytest.approx(0.2, abs=3 * STEP)
    assert np.median(found) == pytest.approx(np.median(exact), rel=0.15)


def test_a_dip_that_may_overflow_still_stands_out():
    _, found, exact = spectra(700, 1000)
    assert exact.max() > 100
    assert abs(found.argmax() - 1500) <= 10
    assert found.max() > 10 * np.median(found)

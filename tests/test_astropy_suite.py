"""astropy's own tests of BoxLeastSquares, as installed, with our class in its place."""

import pytest
from astropy.timeseries.periodograms.bls.tests import test_bls

from astropy_aovtr import AoVTransitPeriodogram

# The first pins BLS's own numbers. The second wraps the epochs of only one side into the period;
# test_invariance.py checks that property.
EXCEPTIONS = {"test_32bit_bug", "test_negative_times"}
BORROWED = {
    name: test
    for name, test in vars(test_bls).items()
    if name.startswith("test_") and name not in EXCEPTIONS
}
globals().update(BORROWED)
data = test_bls.data

pytestmark = [pytest.mark.compiled, pytest.mark.filterwarnings("ignore:y is in mag")]


@pytest.fixture(autouse=True)
def our_class(monkeypatch):
    monkeypatch.setattr(test_bls, "BoxLeastSquares", AoVTransitPeriodogram)


def test_the_borrowed_tests_see_our_class():
    assert len(BORROWED) >= 10
    assert all(t.__globals__["BoxLeastSquares"] is AoVTransitPeriodogram for t in BORROWED.values())

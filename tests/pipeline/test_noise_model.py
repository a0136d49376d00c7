"""The steps of a search, as a user calls them."""

import numpy as np
import pytest
from astropy import units as u
from searched_stars import SPACE, assert_found, noise, once, wave

from astropy_aovtr import Ephemeris, fit_noise, search, vet
from astropy_aovtr.simulation.stars import NOISE, dips

pytestmark = pytest.mark.compiled

STAR = 0.01 * wave(SPACE, 6.0)
FLUX = noise(SPACE) + STAR - 0.004 * dips(SPACE, 3.3, 1.0, 0.15)
KNOWN = Ephemeris(3.3, 1.0, 0.17)


@pytest.fixture(scope="module")
def model():
    return fit_noise((SPACE, FLUX), threads=1)


def test_the_trend_is_the_star_and_the_errors_are_measured():
    curve = fit_noise((SPACE, FLUX, 5 * NOISE), KNOWN).light_curve
    assert np.std(curve["trend"] - STAR) < NOISE / 4
    assert np.median(curve["flux_err"]) == pytest.approx(NOISE, rel=0.1)
    assert curve["outlier"].sum() <= 1


def test_single_transits_show_each_dip_at_its_depth():
    series = fit_noise((SPACE, noise(SPACE) - 0.004 * once(SPACE, 8.0, 0.25))).single_transits(
        6 * u.h
    )
    top = series[series["snr"].argmax()]
    assert top["time"].jd == pytest.approx(8.0, abs=0.05)
    assert top["depth"] == pytest.approx(0.004, abs=3 * top["depth_err"])
    assert np.allclose(series["snr"], series["depth"] / series["depth_err"])


def test_peaks_keep_to_their_count_and_their_limits(model):
    peaks = model.peaks(20)
    assert len(peaks) == 20
    assert peaks["period"][0].value == pytest.approx(3.3, rel=3e-3)
    assert model.peaks(1, minimum_period=5)["period"][0].value == pytest.approx(6.6, rel=3e-3)


def test_a_known_signal_is_gone_from_the_peaks():
    assert fit_noise((SPACE, FLUX), known=KNOWN).peaks(1)["snr"][0] < 6


def test_a_noise_model_is_a_source_that_gives_the_same_rows(model):
    assert search(model).to_dict() == search((SPACE, FLUX), threads=1).to_dict()
    assert vet(model, KNOWN).to_dict() == vet((SPACE, FLUX), KNOWN, threads=1).to_dict()


def test_a_signal_that_the_model_has_subtracted_can_be_vetted():
    (row,) = vet(fit_noise((SPACE, FLUX), KNOWN), KNOWN).to_dict()["candidates"]
    assert_found(row, 3.3)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda model: model.single_transits(0), ValueError, "positive"),
        (lambda model: model.single_transits(1e-9), ValueError, "one value from"),
        (lambda model: model.single_transits(3 * u.m), ValueError, "unit of time"),
        (lambda model: model.peaks(0), ValueError, "count"),
        (lambda model: model.peaks(detrend=False), TypeError, "detrend"),
        (lambda model: search(model, dilution=0.5), ValueError, "give it to fit_noise"),
    ],
)
def test_bad_requests_name_their_cause(model, call, error, cause):
    with pytest.raises(error, match=cause):
        call(model)

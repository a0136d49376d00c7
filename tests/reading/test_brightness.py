import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_aovtr import read_light_curve
from astropy_aovtr.reading.hints import Hints
from astropy_aovtr.reading.sources import Sources

T = np.arange(0, 27, 10 / 1440)
NOISE = np.random.default_rng(0).normal(0, 2e-4, T.size)
TRANSITS = 3e-3 * (T % 3.3 < 0.12)
PLANET = 1 + NOISE - TRANSITS
STARS = {
    "quiet": PLANET,
    "spotted": PLANET + 0.005 * np.sin(0.4 * T),
    "flaring": PLANET + 0.02 * np.exp(-((T + 1) % 2.1) / 0.02),
}


def is_right(flux, true):
    return np.allclose(flux, true / np.median(true), rtol=0, atol=1e-4)


@pytest.mark.parametrize("star", STARS)
@pytest.mark.parametrize("level", [1e-13, 0.004, 0.5, 3.5, 10, 14.2, 27, 1e5])
def test_flux_is_read_as_flux_at_any_level(star, level):
    assert is_right(read_light_curve((T, level * STARS[star]))["flux"], STARS[star])


@pytest.mark.parametrize("star", STARS)
@pytest.mark.parametrize("level", [-9, 0, 0.6, 14.2])
def test_magnitudes_are_read_as_magnitudes_at_any_level(star, level):
    series = read_light_curve((T, level - 2.5 * np.log10(STARS[star])))
    assert is_right(series["flux"], STARS[star])


def test_where_no_dip_shows_the_other_reading_is_kept():
    sources = Sources((T, 10 * (1 + NOISE)), Hints())
    assert sources.photometry().sign_is_unclear
    assert is_right(sources.photometry(other_sign=True).flux, 1 + NOISE)
    assert "flux or magnitudes" in read_light_curve((T, 10 * (1 + NOISE))).meta["notes"][0]


def test_a_surveys_magnitudes_are_taken_as_such_with_a_note():
    series = read_light_curve((T, np.round(15 + 20 * NOISE, 3)))
    assert series.meta["sources"][0]["decided_by"] == "values"
    assert "taken for magnitudes" in series.meta["notes"][0]
    assert is_right(read_light_curve((T, np.round(15 * PLANET, 3)))["flux"], PLANET)


@pytest.mark.parametrize("star", STARS)
@pytest.mark.parametrize("offset", [-0.01, 0, 0.001])
@pytest.mark.parametrize(("name", "factor"), [("y", 1), ("flux", 1), ("flux (ppm)", 1e6)])
def test_flux_less_one_keeps_its_depth(star, offset, name, factor):
    table = Table({"time": T, name: factor * (STARS[star] - 1 + offset)})
    assert is_right(read_light_curve(table)["flux"], STARS[star])


def test_flux_less_one_that_a_trend_holds_above_zero():
    star = PLANET + 0.001 * np.sin(0.4 * T)
    assert is_right(read_light_curve((T, star - 0.995))["flux"], star)


@pytest.mark.parametrize("offset", [0.0037, 0.004])
def test_flux_less_one_whose_transits_just_fail_to_reach_zero(offset):
    assert is_right(read_light_curve((T, PLANET - 1 + offset))["flux"], PLANET)


def test_deep_eclipses_in_small_units_keep_their_depth_with_a_note():
    binary = 1 + NOISE - 200 * TRANSITS
    series = read_light_curve((T, 0.01 * binary))
    assert is_right(series["flux"], binary)
    assert "if they are flux less 1" in series.meta["notes"][0]


def test_parts_per_million_without_a_unit_are_not_divided_by_their_median():
    series = read_light_curve((T, 1e6 * (PLANET - 1) + 700))
    assert series.meta["has_level"] is False
    assert_allclose(np.ptp(series["flux"]), 1e6 * np.ptp(PLANET))


def test_flux_in_percent_is_divided_by_its_level():
    assert is_right(read_light_curve({"time": T, "flux (%)": 90 * PLANET})["flux"], PLANET)

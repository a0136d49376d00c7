"""The options of a search, and odd but legitimate light curves."""

import json
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import BoxLeastSquares
from numpy.testing import assert_allclose
from searched_stars import (
    BRIEF,
    FINE,
    QUICK,
    SPACE,
    assert_found,
    best,
    brief_planet,
    noise,
    once,
    rows,
    searched,
    wave,
)

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import NOISE, dips

compiled = pytest.mark.compiled


def test_snr_and_theta_match_bls_in_white_noise():
    row = best(BRIEF, brief_planet(), duration=0.12 * u.day, **QUICK)
    oracle = BoxLeastSquares(BRIEF, brief_planet(), NOISE).power(1.7, 0.12, objective="snr")
    # The noise is estimated from 300 points, and a box is not quite the trapezoid.
    assert row["snr"] == pytest.approx(oracle.depth_snr[0], rel=0.25)
    assert np.sqrt(row["theta"]) == pytest.approx(oracle.depth_snr[0], rel=0.25)


def test_a_few_nights_show_a_planet():
    t = (np.arange(24)[:, None] + np.linspace(0, 0.3, 10)).ravel()
    flux = noise(t) - 0.02 * dips(t, 1.27, 0.1, 0.1)
    report = searched(t, flux, minimum_period=1.2, maximum_period=1.4, max_candidates=1)
    assert_found(report.to_dict()["candidates"][0], 1.27)
    assert "nightly" in report.notes[0]


@compiled
def test_the_transit_time_is_near_the_middle_of_the_data():
    row = best(SPACE, noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15))
    assert row["transit_time"] == pytest.approx(13.5, abs=3.3)


@compiled
def test_the_result_is_the_same_for_any_threads_order_zero_point_and_scale():
    flux = noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15)
    plain = best(SPACE, flux)
    assert best(SPACE[::-1], flux[::-1], threads=2) == plain
    moved = best(SPACE + 2457000, 5e4 * flux)
    assert moved["transit_time"] - 2457000 == pytest.approx(plain["transit_time"], abs=1e-3)
    assert moved["snr"] == pytest.approx(plain["snr"], rel=0.02)


ODD_TIMES = {
    "each time twice": np.repeat(SPACE, 2),
    "20 s": np.arange(0, 11, 20 / 86400),
    "30 min": np.arange(0, 27, 1 / 48),
    "an hour": np.arange(0, 60, 1 / 24),
    "at random": np.sort(np.random.default_rng(0).uniform(0, 40, 2500)),
    "two cadences": np.append(FINE[FINE < 13], SPACE[SPACE > 14]),
    "one late point": np.append(SPACE, 900.0),
    "a late hour": np.append(SPACE, 300 + FINE[:30]),
    "negative": SPACE - 100,
    "half of each orbit of 96 minutes": FINE[FINE * 15 % 1 < 0.55],
}


@compiled
@pytest.mark.parametrize("times", ODD_TIMES)
def test_odd_sampling(times):
    t = ODD_TIMES[times]
    first, *rest = rows(t, noise(t) - 0.004 * dips(t, 3.3, 1.0, 0.15))
    assert_found(first, 3.3)
    assert first["depth"] == pytest.approx(0.004, rel=0.15)
    assert not any(row["significant"] for row in rest)
    json.dumps(rest, allow_nan=False)


@compiled
@pytest.mark.parametrize(
    "options",
    [
        {"duration": 0.15},
        {"duration": [1, 4] * u.hour},
        {"duration": 0.07},
        {"density": (0.3, 3)},
        {"density": (1, 1)},
        {"density": (20, 80)},
        {"minimum_period": 3.29, "maximum_period": 3.31},
        {"minimum_period": 0.05},
        {"maximum_period": 1000},
        {"max_candidates": 12},
        {"detrend": False},
    ],
    ids=str,
)
def test_options_that_allow_the_planet_find_it(options):
    first, *rest = rows(SPACE, noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15), **options)
    assert_found(first, 3.3)
    assert first["duration"] == pytest.approx(0.15, rel=0.15)
    assert not any(row["significant"] for row in rest)


@compiled
def test_a_period_below_the_default_limit():
    flux = noise(FINE) - 0.006 * dips(FINE, 0.13, 2.0, 0.02)
    assert_found(best(FINE, flux, minimum_period=0.1, maximum_period=1), 0.13)


@compiled
def test_period_limits_hold_even_against_a_better_alias():
    found = rows(
        SPACE, noise(SPACE) - 0.01 * dips(SPACE, 2.2, 1, 0.1), minimum_period=3, max_candidates=3
    )
    assert found[0]["period"] == pytest.approx(4.4, rel=1e-3)
    assert "secondary_eclipse" in found[0]["flags"]
    assert min(row["period"] for row in found) >= 3


@compiled
def test_the_detrender_can_be_replaced():
    trend = 1 + 0.05 * np.sign(np.sin(9 * SPACE))
    flux = trend * (noise(SPACE) - 0.004 * dips(SPACE, 3.3, 1.0, 0.15))

    def flatten(t, y):
        return np.where(t < 0.5, np.nan, y / trend), trend

    report = searched(SPACE, flux, detrend=flatten)
    assert_found(report.to_dict()["candidates"][0], 3.3)
    assert_allclose(
        report.light_curve["trend"][SPACE > 0.5] * np.median(flux), trend[SPACE > 0.5], atol=0.002
    )


@compiled
def test_a_light_curve_without_noise():
    row = best(SPACE, 1 - 0.01 * dips(SPACE, 3.3, 1.0, 0.15))
    assert_found(row, 3.3)
    assert_allclose([row["depth"], row["duration"]], [0.01, 0.15], rtol=0.02)


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        ((BRIEF[:9], noise(BRIEF)[:9]), {}, "only 9 usable"),
        ((BRIEF, np.ones(BRIEF.size)), {}, "constant"),
        ((BRIEF * 86400, noise(BRIEF)), {}, "check that they are in days"),
        ((BRIEF / 100, noise(BRIEF)), {}, "too short"),
        (None, {"minimum_period": 10}, "not below the baseline"),
        (None, {"minimum_period": 3, "maximum_period": 2}, "must be below"),
        (None, {"minimum_period": -1}, "must be positive"),
        (None, {"maximum_period": np.nan}, "must be positive"),
        (None, {"maximum_period": 3 * u.m}, "unit of time"),
        (None, {"minimum_period": 1e-7}, "over the limit"),
        (None, {"max_candidates": 0}, "max_candidates"),
        (None, {"stellar_radius": -1}, "stellar_radius"),
        (None, {"stellar_temperature": 5 * u.m}, "stellar_temperature"),
        (None, {"threads": 0}, "threads"),
        (None, {"density": (-1, 2)}, "density"),
        (None, {"detrend": "biweight"}, "a callable"),
        (None, {"detrend": lambda t, y: y[1:]}, "flattened flux"),
        (None, {"detrend": lambda t, y: y * np.nan}, "0 finite"),
    ],
)
def test_bad_requests_name_their_cause(source, keywords, cause):
    with pytest.raises(ValueError, match=rf"^[^\n]*{cause}[^\n]*$"):
        search(source or (BRIEF, noise(BRIEF)), **keywords)


@compiled
@pytest.mark.parametrize(
    ("flux", "dispositions"),
    [
        (1 - 0.01 * once(SPACE, 8, 0.3), ["single transit"]),
        (
            np.round(noise(SPACE, level=3e-4) - 0.004 * dips(SPACE, 3.3, 1, 0.15), 3),
            ["planet candidate"],
        ),
        (1 - 0.01 * (np.arange(SPACE.size) == 500), ["noise", "artefact"]),
        (1 + 0.01 * wave(SPACE, 2.0), ["noise", "artefact", "variable star"]),
    ],
    ids=["one transit", "rounded", "one point", "a sinusoid"],
)
def test_light_curves_with_no_scatter_to_measure(flux, dispositions):
    assert rows(SPACE, flux)[0]["disposition"] in dispositions


@pytest.mark.compiled
def test_a_plain_search_imports_none_of_the_slow_packages():
    script = (
        "import sys, numpy as np; from astropy_aovtr import search; t = np.arange(0, 9, 0.03);"
        "str(search((t, np.random.default_rng(0).normal(1, 1e-3, t.size) - 0.01 * (t % 2 < 0.1))));"
        "print(*{'astropy.coordinates', 'scipy.optimize', 'scipy.ndimage'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()

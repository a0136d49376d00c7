"""Each test of a candidate, passed by a planet and failed by what it is there to catch."""

import numpy as np
import pytest
from searched_stars import (
    FINE,
    GROUND,
    SPACE,
    assert_found,
    best,
    limb_darkened,
    noise,
    once,
    rows,
    searched,
    wave,
)

from astropy_aovtr.pipeline.vetting.thresholds import THRESHOLDS
from astropy_aovtr.simulation.stars import NOISE, dips

pytestmark = pytest.mark.compiled

BINARY = "eclipsing binary"
SUN = {"stellar_radius": 1, "stellar_mass": 1, "stellar_temperature": 5772}
SINCE = (FINE - 1) % 3.1


def eclipses(depth, phase, t=SPACE):
    return -0.02 * dips(t, 3.1, 1, 0.12) - depth * dips(t, 3.1, 1 + 3.1 * phase, 0.12)


def outcomes(report, candidate=0):
    table = report.tests(candidate)
    return dict(zip(table["name"], table["outcome"], strict=True))


# For each test: the times, the change of flux and the options of a star that fails it.
FAILING = {
    "false_alarm_probability": (SPACE, 0, {}),
    "single_snr": (SPACE, -0.002 * once(SPACE, 8, 0.12), {}),
    "single_night_snr": (FINE[:180], -0.0016 * once(FINE[:180], FINE[90], 0.04), {}),
    "single_chance": (
        SPACE,
        sum(0.004 * (-1) ** k * once(SPACE, 1 + 25 * (k / 12) ** 1.5, 0.06) for k in range(12)),
        {"maximum_period": 0.3},
    ),
    "single_duration": (FINE, -0.02 * once(FINE, 8, 0.015), {}),
    "single_misfit": (
        FINE,
        -0.004 * once(FINE, 8, 0.1) + 0.003 * once(FINE, 8, 0.5) * wave(FINE, 0.03),
        {},
    ),
    "repetition": (
        SPACE,
        -0.0004 * dips(SPACE, 9, 1, 0.1) - 0.002 * once(SPACE, 10, 0.1),
        {"minimum_period": 8.9, "maximum_period": 9.1},
    ),
    "clear_of_gaps": (SPACE, -0.01 * once(SPACE, 12.73, 0.12), {}),
    "same_hour": (
        GROUND,
        -0.01 * dips(GROUND, 0.99727, 0.05, 0.05),
        {"detrend": False, "maximum_period": 5},
    ),
    "sinusoid": (SPACE, 0.001 * wave(SPACE, 1.3), {"detrend": False}),
    "larger_wave": (FINE, -0.002 * dips(FINE, 2.1, 1, 0.08) - 0.03 * wave(FINE, 2.1, 1), {}),
    "brightening": (
        SPACE,
        0.003 * dips(SPACE, 3.1, 1.4, 0.08) - 0.002 * dips(SPACE, 3.1, 1, 0.08),
        {},
    ),
    "width": (FINE, -0.01 * dips(FINE, 0.5, 1, 0.15, 0.3), {"detrend": False}),
    "symmetry": (FINE, -0.005 * np.exp(-SINCE / 0.06), {}),
    "odd_even_depth": (SPACE, eclipses(0.016, 0.5), {}),
    "odd_even_time": (SPACE, eclipses(0.02, 0.506), {}),
    "secondary": (SPACE, eclipses(0.004, 0.4), {}),
    "size": (SPACE, limb_darkened(SPACE, 3.1, 0.12, density=0.2), {"stellar_radius": 2.5}),
    "grazing": (FINE, limb_darkened(FINE, 3.1, 0.8, 1.3), {}),
    "tides": (FINE, limb_darkened(FINE, 2.1, 0.1) - 0.002 * wave(FINE, 1.05, 1), SUN),
    "orbit": (FINE, 0.05 * limb_darkened(FINE, 0.6, 0.2, 0.85, density=0.1), {}),
    "duration": (
        FINE,
        limb_darkened(FINE, 6.1, 0.07, density=0.1),
        {"stellar_radius": 0.2, "stellar_mass": 0.2},
    ),
}


def test_every_test_has_a_case_that_fails_it_and_one_that_passes():
    planet = searched(SPACE, noise(SPACE) + limb_darkened(SPACE, 3.1, 0.08), **SUN)
    single = searched(SPACE, noise(SPACE) - 0.005 * once(SPACE, 8, 0.25))
    nightly = searched(
        GROUND, noise(GROUND) - 0.01 * dips(GROUND, 2.83, 0.3, 0.11), maximum_period=5
    )
    one_night = searched(FINE[:180], noise(FINE[:180]) - 0.02 * once(FINE[:180], FINE[90], 0.06))
    grazing = searched(FINE, noise(FINE) + limb_darkened(FINE, 3.1, 0.1, 0.92))
    seen = [outcomes(report) for report in (planet, single, nightly, one_night, grazing)]
    assert not any("fail" in each.values() for each in seen)
    of_flux = set(THRESHOLDS) - {"background", "centroid", "difference_image"}  # see ../position
    assert {name for each in seen for name in each if each[name] == "pass"} == of_flux
    assert set(FAILING) == of_flux


@pytest.mark.parametrize("name", FAILING)
def test_a_star_fails_the_test_of(name):
    t, change, options = FAILING[name]
    report = searched(t, noise(t) + change, **options)
    found = [outcomes(report, number) for number in range(len(report.candidates))]
    number = [each[name] for each in found].index("fail")
    results = found[number]
    first = THRESHOLDS[next(each for each in results if results[each] == "fail")]
    assert report.candidates["disposition"][number] == first.failure
    assert first.reason.split("{")[0] in str(report)


@pytest.mark.parametrize(
    ("depth", "phase"),
    [
        (0.016, 0.5),
        (0.003, 0.5),
        (0.006, 0.37),
        (0.02, 0.505),
        (0.02, 0.42),
        (0.012, 1 / 3),
        (0.018, 2 / 3),
        (0.01, 1 / 4),
        (0.019, 3 / 4),
    ],
    ids=lambda value: f"{value:.3g}",
)
def test_a_binary_gets_its_true_period_and_one_row(depth, phase):
    first, *rest = rows(SPACE, noise(SPACE) + eclipses(depth, phase))
    assert_found(first, 3.1, BINARY)
    assert "secondary_eclipse" in first["flags"]
    assert first["secondary_depth"] == pytest.approx(depth, rel=0.2)
    assert not any(row["significant"] for row in rest)


@pytest.mark.parametrize("seed", range(6))
def test_odd_transits_in_one_year_and_even_in_the_next_are_not_out_of_step(seed):
    t = (3.1 * np.array([0, 2, 4, 101, 103, 105])[:, None] + np.arange(-0.8, 0.8, 0.004)).ravel()
    flux = noise(t, seed) - 0.008 * dips(t, 3.1, 0, 0.1)
    assert_found(best(t, flux, minimum_period=3.09, maximum_period=3.11), 3.1)


def test_deep_grazing_twins_are_a_binary_at_half_their_period():
    offset = np.abs((SPACE + 1.2) % 2.4 - 1.2)
    report = searched(SPACE, noise(SPACE) - 0.3 * np.maximum(1 - offset / 0.1, 0))
    row = report.to_dict()["candidates"][0]
    assert_found(row, 2.4, BINARY)
    assert row["flags"].startswith("deep,v_shaped")
    assert "perhaps of twice that period" in str(report)


@pytest.mark.parametrize("star", [{}, {"stellar_radius": 1.3, "stellar_temperature": 6400}])
def test_a_hot_jupiters_occultation_and_phases_leave_it_a_planet(star):
    light = 1.5e-4 * (1 - wave(FINE, 1.1, 1)) * (1 - dips(FINE, 1.1, 1.55, 0.09))
    flux = noise(FINE, level=3e-4) + limb_darkened(FINE, 1.1, 0.1, density=0.6) + light
    first, *rest = rows(FINE, flux, **star)
    assert_found(first, 1.1)
    assert "secondary_eclipse" in first["flags"]
    assert not any(row["significant"] for row in rest)


@pytest.mark.parametrize(("count", "share"), [(2, 0.85), (3, 0.8)])
def test_few_transits_that_differ_a_little_are_still_significant(count, share):
    period = 26 / count
    depth = 0.006 * np.where(period > FINE, share, 1)
    row = best(FINE, noise(FINE) - depth * dips(FINE, period, 3.0, 0.18))
    assert_found(row, period)


@pytest.mark.parametrize(
    ("t", "impact"),
    [(FINE, 0.2), (FINE, 0.7), (SPACE, 0.4)],
    ids=["central", "high", "long exposures"],
)
def test_the_radius_and_insolation_of_a_planet(t, impact):
    row = best(t, noise(t, level=3e-4) + limb_darkened(t, 3.6525, 0.07, impact), **SUN)
    assert_found(row, 3.6525)
    for name, truth in {"radius_ratio": 0.07, "impact": impact, "stellar_density": 1}.items():
        assert row[name] == pytest.approx(truth, abs=3 * row[f"{name}_err"])
    assert row["planet_radius"] == pytest.approx(0.07 * 109.08, rel=0.04)
    assert row["insolation"] == pytest.approx(100 ** (4 / 3), rel=0.01)  # by Kepler's third law


@pytest.mark.parametrize("star", [(0.1, 0.1), (30, 1)], ids=["dwarf", "giant"])
def test_a_wrong_catalogue_hides_no_signal(star):
    flux = noise(SPACE) - 0.003 * dips(SPACE, 3.3, 1.0, 0.15)
    told, plain = best(SPACE, flux, stellar_radius=star[0], stellar_mass=star[1]), best(SPACE, flux)
    assert told["significant"]
    assert (told["period"], told["snr"]) == (plain["period"], plain["snr"])


def test_the_fit_is_unbiased_and_its_errors_are_honest():
    pulls = []
    for seed in range(12):
        flux = noise(SPACE, seed) + 5 * NOISE * wave(SPACE, 7.0, seed)
        row = best(SPACE, flux - 0.004 * dips(SPACE, 3.3, 1.0, 0.15))
        epoch = 1.0 + 3.3 * round((row["transit_time"] - 1.0) / 3.3)
        truth = {"period": 3.3, "transit_time": epoch, "duration": 0.15, "depth": 0.004}
        pulls.append([(row[key] - value) / row[key + "_err"] for key, value in truth.items()])
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.9  # three standard errors of a mean of 12
    assert 0.6 < np.std(pulls) < 1.4

"""The kinds of planet that a search must find with no option."""

import numpy as np
import pytest
from scipy.ndimage import median_filter
from searched_stars import (
    FINE,
    GROUND,
    SPACE,
    assert_found,
    best,
    flares,
    noise,
    once,
    oscillations,
    rows,
    searched,
    significant_periods,
    wave,
)

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import NOISE, dips, night_times, red_noise, sector_times, spots

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize(("first", "period"), [(5.0, 15.2), (3.0, 19.0), (0.4, 24.0)])
def test_two_transits_up_to_the_baseline(first, period):
    row = best(SPACE, noise(SPACE) - 0.004 * dips(SPACE, period, first, 0.2))
    assert_found(row, period)
    assert row["n_transits"] == 2


@pytest.mark.parametrize("gap", [380, 1100])
def test_two_transits_across_a_gap_of_years(gap):
    t, apart = np.append(SPACE, SPACE + gap), gap + 11.3
    report = searched(t, noise(t) - 0.005 * dips(t, apart, 7.0, 0.25))
    row, allowed = report.to_dict()["candidates"][0], report.possible_periods()
    assert row["significant"]
    assert "ambiguous_period" in row["flags"]
    cycles = apart / allowed["period"].value
    assert cycles == pytest.approx(np.rint(cycles), abs=0.01)
    assert {1, 2, 5, 10} < set(np.rint(cycles))
    assert allowed["period"].value.min() > 9  # or a third transit would have been seen
    likeliest = allowed["period"][allowed["probability"].argmax()].value
    assert row["period"] == pytest.approx(likeliest, rel=1e-4)


def test_many_transits_across_a_gap_of_years():
    t = np.append(SPACE, SPACE + 1100)
    assert_found(best(t, noise(t) - 0.006 * dips(t, 4.3, 2.0, 0.13)), 4.3)


def test_a_period_hidden_by_gaps_is_called_ambiguous():
    t = SPACE[np.abs((SPACE + 0.5) % 8 - 5.5) > 0.3]
    report = searched(t, noise(t) - 0.01 * dips(t, 4.0, 1.0, 0.13))
    assert report.candidates["flags"][0] == "ambiguous_period"
    assert report.possible_periods()["period"].value == pytest.approx([4, 8], rel=1e-3)


@pytest.mark.parametrize(
    ("t", "period", "duration", "depth"),
    [
        (FINE, 0.155, 0.02, 0.001),
        (FINE, 0.31, 0.03, 0.001),
        (FINE, 1.41, 8 / 1440, 0.4),
        (FINE, 0.4, 10 / 1440, 0.01),
        (sector_times(3, 30), 23.0, 1.2, 0.003),
        (np.arange(0, 270, 0.02), 71.0, 3.0, 0.002),
    ],
    ids=["0.155 d", "0.31 d", "8 minutes", "10 minutes", "a day", "three days"],
)
def test_extreme_periods_and_durations_keep_their_depths(t, period, duration, depth):
    row = best(t, noise(t) - depth * dips(t, period, 9.0, duration))
    assert row["significant"]
    assert row["period"] == pytest.approx(period, rel=1e-3)
    assert (row["duration"], row["depth"]) == pytest.approx((duration, depth), rel=0.12)


def test_the_blur_of_long_exposures_does_not_make_a_short_period_a_variable():
    t, exposure = sector_times(3, 30), np.linspace(-1, 1, 9) * 13 / 1440
    blurred = np.mean([dips(t + each, 0.165, 9.0, 0.04) for each in exposure], axis=0)
    assert_found(best(t, noise(t) - 0.002 * blurred), 0.165)


@pytest.mark.parametrize("period", [0.4, 11.3, 47.0, 131.0])
def test_a_glance_at_a_year_never_settles_for_a_fraction_of_the_period(period):
    t = np.arange(0, 400, 0.02)
    duration = 0.07 * period ** (1 / 3)
    flux = noise(t) - 0.003 * dips(t, period, 3.0, duration)
    assert significant_periods(t, flux) == pytest.approx([period], rel=1e-3)


def test_two_deep_transits_in_four_years_beside_a_short_planet():
    t = np.arange(0, 1400, 0.02)
    flux = noise(t) - 0.05 * dips(t, 1071.0, 200.0, 0.6) - 0.001 * dips(t, 4.39, 1.0, 0.1)
    assert significant_periods(t, flux) == pytest.approx([4.39, 1071.0], rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_long_transit_outlives_the_users_own_flattening(seed):
    flux = noise(SPACE, seed) - 0.0021 * dips(SPACE, 9.3, 2.0, 0.3)
    flat = flux / median_filter(flux, 51)
    assert significant_periods(SPACE, flat) == pytest.approx([9.3], rel=5e-3)


@pytest.mark.parametrize(
    "periods",
    [(2.7, 5.51), (3.0, 6.02), (4.0, 6.01), (1.51, 2.42, 4.05, 6.1, 9.21)],
    ids=["apart", "near 2:1", "near 3:2", "chain of five"],
)
def test_every_planet_of_a_system_is_found_once(periods):
    flux = noise(SPACE)
    for k, period in enumerate(periods):
        flux -= (0.006 - 0.0006 * k) * dips(SPACE, period, 1 + 0.43 * k, 0.07 * period ** (1 / 3))
    found = [row for row in rows(SPACE, flux) if row["significant"]]
    assert sorted(row["period"] for row in found) == pytest.approx(periods, rel=2e-3)
    assert {row["disposition"] for row in found} == {"planet candidate"}


def test_the_search_says_when_a_limit_stopped_it():
    t, periods = sector_times(2, 10), 1.13 * 1.37 ** np.arange(9)
    flux = noise(t) - sum(0.005 * dips(t, period, 0.7 * period**2, 0.07) for period in periods)
    for most, count in ((None, 8), (2, 2)):
        report = searched(t, flux, max_candidates=most)
        assert report.candidates["significant"].sum() == count
        assert f"limit of {count} signals" in str(report)
    report = searched(t, flux, max_candidates=10)
    assert np.sort(report.candidates["period"].value[:9]) == pytest.approx(periods, rel=1e-3)
    assert "stopped" not in str(report)


_RNG = np.random.default_rng(3)
NUISANCES = {
    "spots": spots(_RNG, FINE, 4.0),
    "fast spots": spots(_RNG, FINE, 0.7),
    "flares": flares(FINE, 30),
    "flares and spots": flares(FINE, 15, 1) + spots(_RNG, FINE, 1.9),
    "fast pulsations": 0.003 * sum(wave(FINE, 1 / each) for each in (7.3, 11.9, 18.2)),
    "slow pulsations": 0.004 * sum(wave(FINE, 1 / each) for each in (1.13, 1.37, 1.71)),
    "fast oscillations": 0.001 * oscillations(FINE, 20, 0.3),
    "slow oscillations": 0.0005 * oscillations(FINE, 6, 2.0),
    "outliers": _RNG.normal(0, 0.05, FINE.size) * (_RNG.random(FINE.size) < 0.01),
    "jump": 0.02 * (FINE > 13.5),
}


@pytest.mark.parametrize("nuisance", NUISANCES)
def test_a_planet_is_found_alone_in_spite_of(nuisance):
    flux = noise(FINE) + NUISANCES[nuisance] - 0.0012 * dips(FINE, 3.3, 1.0, 0.12)
    first, *rest = rows(FINE, flux)
    assert_found(first, 3.3)
    assert first["depth"] == pytest.approx(0.0012, rel=0.2)
    assert not any(row["significant"] for row in rest)


@pytest.mark.parametrize(("share", "cycle"), [(0.1, 17.0), (0.25, 23.0), (0.2, 11.0)])
def test_times_that_wander_leave_one_planet(share, cycle):
    late = share * 0.12 * wave(2.3 * np.rint((FINE - 1) / 2.3), cycle)
    first, *rest = rows(FINE, noise(FINE) - 0.003 * dips(FINE - late, 2.3, 1.0, 0.12))
    assert_found(first, 2.3)
    assert not any(row["significant"] for row in rest)


@pytest.mark.parametrize(("fast", "ratio"), [(1 / 3, 6), (2, 5)], ids=["20 s", "2 min"])
def test_overlapping_products_count_once(tmp_path, fast, ratio):
    t = np.arange(int(12 * 1440 / fast) // ratio * ratio) * fast / 1440
    flux = noise(t, level=NOISE * (2 / fast) ** 0.5) - 0.0007 * dips(t, 2.1, 1.0, 0.1)
    paths = [tmp_path / "fast.npy", tmp_path / "slow.npy"]
    np.save(paths[0], np.c_[t, flux])
    np.save(paths[1], np.c_[t, flux].reshape(-1, ratio, 2).mean(axis=1))
    alone, both = (
        search(each, magnitudes=False).to_dict()["candidates"] for each in (paths[0], paths)
    )
    assert_found(both[0], 2.1)
    assert both[0]["snr"] == pytest.approx(alone[0]["snr"], rel=0.15)
    assert not both[1]["significant"]


@pytest.mark.parametrize(("time", "duration"), [(8.0, 0.3), (20.5, 0.12), (4.2, 0.7)])
def test_a_single_transit_is_listed_first_with_its_shortest_period(time, duration):
    shape = once(SPACE, time, duration)
    depth = 20 * NOISE / np.linalg.norm(shape)
    report = searched(SPACE, noise(SPACE) - depth * shape)
    row, allowed = report.to_dict()["candidates"][0], report.possible_periods()
    assert (row["disposition"], row["significant"], row["n_transits"]) == (
        "single transit",
        False,
        1,
    )
    assert row["transit_time"] == pytest.approx(time, abs=duration / 10)
    assert (row["duration"], row["depth"]) == pytest.approx((duration, depth), rel=0.2)
    assert row["period"] == allowed["period"][0].value
    # No allowed period puts the middle of a further transit among the data.
    others = time + allowed["period"].value[:, None] * np.array([-2, -1, 1, 2])
    assert np.diff(
        SPACE.searchsorted(others[..., None] + np.array([-1, 1]) * duration / 2)
    ).max() < 0.9 * np.sum(shape > 0.5)
    assert allowed["period"].value.max() > 100


@pytest.mark.parametrize("time", [8.0, 7.65, 19.0])
def test_a_deep_single_transit_and_a_planet_hide_neither(time):
    flux = noise(SPACE) - 0.03 * once(SPACE, time, 0.3) - 0.002 * dips(SPACE, 3.3, 1.0, 0.12)
    first, second, _ = rows(SPACE, flux)
    assert_found(first, 3.3)
    assert second["disposition"] == "single transit"


def test_ground_systematics_are_removed_and_either_sign_is_tried():
    rng, t = np.random.default_rng(5), GROUND
    trends = 0.03 * (t > 200) + 0.01 * wave(t, 0.99726957) + 0.005 * np.sin(t / 9)
    seeing = rng.uniform(1, 2, t.size)
    magnitude = 15 + trends + rng.normal(0, 0.002 * seeing) + 0.01 * np.log(seeing)
    magnitude += 0.001 * red_noise(rng, t, 2) + 0.008 * dips(t, 2.83, 0.3, 0.11)
    for sign in (1, -1):
        table = {"time": t, "flux": 15 + sign * (magnitude - 15), "error": 0.002 * seeing}
        report = search(table, maximum_period=10, max_candidates=1)
        assert_found(report.to_dict()["candidates"][0], 2.83)
        assert report.sources[0]["magnitudes"] == (sign == 1)
        assert "removed trends with hour angle" in report.notes
        assert (
            "removed a trend with the error bars, which follow the seeing and the sky"
            in report.notes
        )


@pytest.mark.parametrize("days", [2, 3, 5])
def test_a_planet_that_comes_at_one_hour_but_not_each_night(days):
    period = days * 0.9986
    flux = noise(GROUND) + 0.002 * wave(GROUND, 0.99726957, 0.1)
    flux -= 0.004 * dips(GROUND, period, 0.03, 0.08)
    assert_found(best(GROUND, flux, maximum_period=10), period)


@pytest.mark.parametrize("period", [0.5696, 0.613, 0.742, 0.871])
def test_a_short_period_from_the_ground_is_not_taken_for_sinusoids(period):
    t = night_times(np.random.default_rng(3), seasons=3, nights=25)
    assert_found(best(t, noise(t) - 0.002 * dips(t, period, 0.2, 0.08), maximum_period=5), period)


def test_two_periods_that_the_nights_cannot_tell_apart_are_both_allowed():
    t = (0.99727 * np.arange(48)[:, None] + np.linspace(-0.15, 0.15, 25)).ravel()
    report = searched(t, noise(t) - 0.006 * dips(t, 2.5 * 0.99727, 0, 0.08), maximum_period=6)
    assert "ambiguous_period" in report.candidates["flags"][0]
    allowed = report.possible_periods()["period"].value / 0.99727
    assert {2.5, 1.67, 5.0} <= set(allowed.round(2))


def test_errors_that_follow_the_brightness_take_no_transit():
    flux = noise(GROUND) - 0.05 * dips(GROUND, 2.83, 0.3, 0.11)
    report = search((GROUND, flux, NOISE * np.sqrt(flux)), maximum_period=10, max_candidates=1)
    assert report.candidates["depth"][0] == pytest.approx(0.05, rel=0.03)


def test_bad_nights_do_not_outrank_a_planet():
    flux = noise(GROUND) - 0.002 * dips(GROUND, 2.83, 0.3, 0.11)
    for middle, depth in zip(GROUND[[210, 1110]], (0.03, 0.008), strict=True):
        flux -= depth * (np.abs(GROUND - middle) < 0.08)
    assert significant_periods(GROUND, flux) == pytest.approx([2.83], rel=1e-3)


@pytest.mark.parametrize("days", [0.7, 1.2])
def test_a_single_transit_in_one_short_run(days):
    t = np.arange(0, days, 1 / 720)
    row = best(t, noise(t) - 0.01 * once(t, days / 2, 0.08))
    assert row["disposition"] == "single transit"
    assert row["transit_time"] == pytest.approx(days / 2, abs=0.005)

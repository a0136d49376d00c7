"""Planets whose transits come early and late, from the search to the report."""

from functools import cache

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from astropy_aovtr import Ephemeris, completeness, search, vet
from astropy_aovtr.cli import main
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import scaled_axis

pytestmark = pytest.mark.compiled

T, PERIOD, NOISE = np.arange(0, 220, 0.0204), 7.3, 3e-4
EPOCH = np.arange(31)
LINE = 2.0 + PERIOD * EPOCH
STRONG, WEAK = 0.04, 0.0145  # radius ratios, for an S/N near 80 and 11; a transit lasts 0.15 d
LATE = {
    "none": np.zeros(EPOCH.size),
    "slight": 0.015 * np.sin(EPOCH / 2),
    "wide": 0.25 * np.sin(EPOCH / 2.5),
    "chopping": 0.01 * (-1) ** EPOCH + 0.04 * np.sin(EPOCH / 3),
    "drifting": 0.001 * (EPOCH - 15) ** 2,
    "irregular": np.random.default_rng(1).normal(0, 0.06, EPOCH.size),
}
QUICK = {"minimum_period": 2, "threads": 1}


def light_curve(late, ratio=STRONG):
    orbit = Orbit(PERIOD, LINE[0], ratio, 0.3, scaled_axis(PERIOD, 1.0))
    on_time = T - late[np.rint((T - LINE[0]) / PERIOD).astype(int)]
    noise = np.random.default_rng(0).normal(0, NOISE, T.size)
    return T, transit_flux(on_time, orbit, (0.4, 0.25), T[1]) + noise


@cache
def searched(kind, ratio=STRONG, ttv=False):
    return search(light_curve(LATE[kind], ratio), ttv=ttv, **QUICK)


def real_rows(report):
    return [row for row in report.to_dict()["candidates"] if row["disposition"] != "noise"]


@pytest.mark.parametrize("kind", list(LATE)[1:])
def test_a_planet_is_fitted_with_its_own_times(kind):
    (row,) = real_rows(searched(kind))
    assert (row["disposition"], row["flags"]) == ("planet candidate", "ttv")
    assert row["radius_ratio"] == pytest.approx(STRONG, rel=0.06)
    epoch, late = EPOCH[:30], LATE[kind][:30]
    line = np.polyfit(epoch, late, 1)
    amplitude = np.sqrt(2) * np.std(late - np.polyval(line, epoch))
    assert row["ttv_amplitude"] == pytest.approx(amplitude, abs=4 * row["ttv_amplitude_err"])
    assert row["ttv_amplitude_err"] < 0.002
    assert row["period"] == pytest.approx(PERIOD + line[0], abs=3e-4)


def test_a_strict_period_is_not_flagged():
    for ttv in (False, True):
        (row,) = real_rows(searched("none", ttv=ttv))
        assert (row["flags"], row["ttv_amplitude"], row["ttv_amplitude_err"]) == ("", None, None)


def test_spots_do_not_pass_for_variations():
    t, flux = light_curve(LATE["none"], 0.1)
    # A spot that hides a tenth of the depth, at a place that turns slowly with the star.
    places = LINE + 0.06 * np.sin(EPOCH / 2)
    flux += 1e-3 * np.exp(-(((t[:, None] - places) / 0.015) ** 2) / 2).sum(axis=1)
    assert "ttv" not in real_rows(search((t, flux), **QUICK))[0]["flags"]


def test_a_flare_in_one_transit_does_not_pass_for_variations():
    t, flux = light_curve(LATE["none"], 0.1)
    since = t - (LINE[2] - 0.07)
    flux += 0.02 * (since > 0) * np.exp(-np.abs(since) / 0.04)
    assert "ttv" not in real_rows(search((t[:2200], flux[:2200]), **QUICK))[0]["flags"]


def test_times_that_take_turns_are_an_eccentric_binary():
    (row,) = real_rows(search(light_curve(0.05 * (-1) ** EPOCH), **QUICK))
    assert (row["disposition"], round(row["period"], 2)) == ("eclipsing binary", 2 * PERIOD)
    assert "ttv" not in row["flags"]


def test_the_times_have_honest_errors():
    misses = []
    for kind, late in LATE.items():
        table = searched(kind).transits()
        times = table["transit_time"].value
        true = (LINE + late)[np.rint((times - LINE[0]) / PERIOD).astype(int)]
        misses.append((times - true) / table["transit_time_err"].value)
    # Every kind has the same noise, so there are about 30 independent misses.
    assert 0.7 < np.sqrt(np.mean(np.concatenate(misses) ** 2)) < 1.3


def test_the_ephemeris_masks_each_transit_and_allows_for_later_ones():
    ephemeris = searched("wide").ephemeris()
    assert ephemeris.mask((LINE + LATE["wide"])[:30]).all()
    later = ephemeris.transits(230, 500)
    epoch = np.rint((later["transit_time"].value - LINE[0]) / PERIOD)
    misses = later["transit_time"].value - LINE[0] - PERIOD * epoch - 0.25 * np.sin(epoch / 2.5)
    assert 0.4 < np.sqrt(np.mean((misses / later["transit_time_err"].value) ** 2)) < 1.3


def test_the_summary_gives_the_amplitude():
    assert "with an amplitude of 22 min" in str(searched("slight"))


def test_the_figure_and_the_page_show_the_times(tmp_path):
    figure = pytest.importorskip("matplotlib.figure").Figure
    panels = {axes.get_title(): axes for axes in searched("wide").plot(figure=figure()).axes}
    hours = panels["observed minus calculated"].containers[0].lines[0].get_ydata()
    assert_allclose(hours, 24 * searched("wide").transits()["offset"].value)
    # The darkest column of each row of the river lies within that orbit's transit.
    (river,) = panels["river plot"].images
    darkest = (river.get_array().argmin(axis=1) + 0.5) / river.get_array().shape[1]
    assert_allclose(np.interp(darkest, (0, 1), river.get_extent()[:2]), hours, atol=1.8)
    for kind in ("wide", "none"):
        searched(kind).write(page := tmp_path / f"{kind}.html")
        assert ("river plot" in page.read_text("utf-8")) == (kind == "wide")


def test_the_option_finds_a_planet_that_variations_hide():
    assert not real_rows(searched("wide", WEAK))
    report = searched("wide", WEAK, True)
    (row,) = real_rows(report)
    assert (row["disposition"], row["flags"]) == ("planet candidate", "ttv")
    assert_allclose(report.candidates["period"][0].value, PERIOD, atol=0.01)
    assert np.all(np.abs(report.candidates["period"][1:].value - PERIOD) > 0.05)


def test_times_that_are_given_are_vetted_and_cost_no_trials():
    given = Ephemeris.from_times(LINE + LATE["wide"], 0.002, 0.15)
    (row,) = real_rows(vet(light_curve(LATE["wide"], WEAK), given))
    (blind,) = real_rows(searched("wide", WEAK, True))
    assert (row["disposition"], row["flags"]) == ("planet candidate", "ttv")
    assert row["false_alarm_probability"] < 1e-6 * blind["false_alarm_probability"]
    assert not real_rows(vet(light_curve(LATE["wide"], 1e-6), given))


def test_given_times_that_only_scatter_raise_no_flag():
    given = Ephemeris.from_times(np.random.default_rng(2).normal(LINE, 0.01), 0.01, 0.15)
    assert real_rows(vet(light_curve(LATE["none"]), given))[0]["flags"] == ""


def test_the_option_finds_nothing_in_noise():
    assert not real_rows(searched("none", 1e-6, True))


def test_the_command_takes_the_option(tmp_path, capsys):
    np.savetxt(path := tmp_path / "star.txt", np.transpose(light_curve(LATE["wide"], WEAK)))
    main(["search", str(path), "--minimum-period", "5", "--maximum-period", "9", "--ttv"])
    assert "Its times vary" in capsys.readouterr().out


def test_completeness_injects_variations():
    planets = {"period": (7, 8), "depth": (2.8e-4, 2.8e-4), "trials": 2, "workers": 1}
    planets |= {"ttv_amplitude": (6, 6) * u.hour, "ttv_period": (100, 120)}
    star, limits = light_curve(LATE["none"], 1e-6), {"minimum_period": 5, "maximum_period": 10}
    plain, chained = (
        completeness(star, ttv=ttv, **planets, **limits).trials for ttv in (False, True)
    )
    assert chained["recovered"].all()
    assert not plain["recovered"].all()
    assert_allclose(chained["ttv_amplitude"], 0.25 * u.day)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ttv": "yes"}, "ttv must be True or False"),
        ({"ttv_period": (10, 20)}, "needs ttv_amplitude"),
        ({"ttv_amplitude": (2, 1)}, "low before high"),
        ({"ttv_amplitude": (1, 30)}, "plain numbers are days"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        completeness((T[:500], light_curve(LATE["none"], 1e-6)[1][:500]), **options)

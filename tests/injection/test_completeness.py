"""Planets put into a light curve, and searched for."""

import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from survey_files import eclipses, write_sector

import astropy_aovtr
from astropy_aovtr import Ephemeris, completeness, read_light_curve, search
from astropy_aovtr.injection import campaign, experiment
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import HostStar, scaled_axis
from astropy_aovtr.pipeline.options import SearchOptions

T = np.arange(0, 9, 0.02)
FLUX = np.random.default_rng(3).normal(1, 1e-3, T.size)
SCOPE = {"minimum_period": 1.0, "maximum_period": 2.5, "max_candidates": 1}
EASY = {"period": (1.2, 2), "depth": (0.01, 0.02), "trials": 2, "workers": 1} | SCOPE
WIDE = EASY | {"depth": (1e-4, 0.03), "trials": 12}


@pytest.fixture(scope="module")
def result():
    return completeness((T, FLUX), **WIDE)


def same(first, second):
    return all(np.all(first[name] == second[name]) for name in ("period", "depth", "recovered"))


def test_deep_planets_are_found_and_faint_ones_are_not(result):
    trials = result.trials
    assert isinstance(result, astropy_aovtr.Completeness) and trials["period"].unit == u.day
    assert set(trials["recovered"][trials["depth"] > 0.004]) == {True}
    assert set(trials["recovered"][trials["depth"] < 0.0005]) == {False}
    assert set(trials["n_transits"]) <= set(range(4, 9))


def test_a_trial_is_a_separate_search_of_the_planet_in_its_row(result):
    for row in result.trials[:6]:
        period, epoch = row["period"].value, row["transit_time"].value
        orbit = Orbit(period, epoch, row["radius_ratio"], row["impact"], scaled_axis(period, 1))
        flux = FLUX * transit_flux(T, orbit, HostStar().limb_darkening, 0.02)
        best = search((T, flux), **SCOPE).to_dict()["candidates"][0]
        assert row["recovered"] == (best["significant"] and abs(best["period"] - period) < 0.02)
        if row["recovered"]:
            assert row["snr"] == pytest.approx(best["snr"], rel=1e-3)


def test_a_search_stops_at_the_signal_that_is_sought():
    flux = FLUX - 0.02 * (T % 1.3 < 0.08) - 0.01 * ((T + 0.4) % 2.1 < 0.08)
    options = SearchOptions(minimum_period=1.0, maximum_period=2.5)
    data = search((T, flux), **SCOPE)._data

    def found_until(period):
        rows = experiment.search_again(
            data, options, lambda it: abs(it.transit.period - period) < 0.02
        )
        return [round(row["period"], 1) for row in rows if row["significant"]]

    assert found_until(1.3) == [1.3]
    assert found_until(2.1) == found_until(5.0) == [1.3, 2.1]


def test_searching_again_keeps_the_data_sets_the_errors_and_the_star(tmp_path):
    paths = [
        write_sector(tmp_path / f"{n}.fits", 5, n, eclipses(0.01), n * 1e-3, RADIUS=0.7, TEFF=4500)
        for n in (1, 2)
    ]
    report = search(paths, **SCOPE)
    (again,) = experiment.search_again(report._data, SearchOptions(value_column=1, **SCOPE))
    for name, value in report.to_dict()["candidates"][0].items():
        assert again[name] == (pytest.approx(value) if isinstance(value, float) else value), name


@pytest.mark.compiled
def test_helpers_and_a_cluster_give_the_same_trials(result, client, monkeypatch):
    on_cluster = completeness((T, FLUX), **WIDE | {"workers": None}, client=client)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with_helpers = completeness((T, FLUX), **WIDE | {"workers": 2})
    assert same(on_cluster.trials, result.trials) and same(with_helpers.trials, result.trials)
    assert not same(completeness((T, FLUX), **EASY, seed=1).trials, result.trials[:2])


def test_every_core_is_used_unless_threads_or_workers_say_otherwise(monkeypatch):
    used = []
    monkeypatch.setattr(campaign, "usable_cores", lambda: 7)
    monkeypatch.setattr(
        campaign, "share_out", lambda run, items, n: used.append(n) or (run(x) for x in items)
    )
    for keywords in ({"workers": None}, {"workers": None, "threads": 3}, {"workers": 2}):
        completeness((T, FLUX), **EASY | {"trials": 1} | keywords)
    assert used == [7, 3, 2]


def test_planets_go_in_before_the_users_detrender():
    depths = []

    def erase(t, flux):
        depths.append(1 - flux.min())
        return FLUX

    assert not completeness((T, FLUX), **EASY, detrend=erase).trials["recovered"].any()
    assert depths[0] < 0.005 and min(depths[1:]) > 0.009 and len(depths) == 3


def test_the_stars_own_signals_are_masked_and_never_count():
    flux = FLUX - eclipses(0.05, 1.5, 0.4)(T)
    found = completeness((T, flux), **EASY | {"period": (1.9, 2.0)})
    assert found.trials["recovered"].all() and "signals: 1.5" in found.notes[0].replace(
        "1.49", "1.5"
    )
    faint = completeness((T, flux), **EASY | {"period": (1.5, 1.5), "depth": (1e-6, 1e-6)})
    assert not faint.trials["recovered"].any() and faint.grid()["trials"].tolist() == [2]


def test_a_signal_too_wide_to_mask_is_reported(monkeypatch):
    monkeypatch.setattr(experiment, "_LEAST_KEPT", 0.99)
    found = completeness((T, FLUX - eclipses(0.05, 1.5, 0.4)(T)), **EASY | {"trials": 1})
    assert "could not be masked" in found.notes[0]


def test_radii_take_the_star_from_the_header(tmp_path):
    path = write_sector(tmp_path / "a.fits", 1, RADIUS=0.5, LOGG=4.74)
    sizes = {"depth": None, "radius": [0.5, 0.6] * u.R_jup, "period": (30 * u.h, 2 * u.day)}
    found = completeness(read_light_curve(path), **EASY | sizes)
    trials = found.trials
    assert np.all((trials["radius"] > 5.6 * u.R_earth) & (trials["radius"] < 6.8 * u.R_earth))
    assert trials["radius_ratio"] == pytest.approx(trials["radius"].to_value(u.R_sun) / 0.5)
    assert trials["recovered"].all() and "4 times the Sun's density" in str(found)
    assert found.grid(1)["radius_high"][0].to_value(u.R_jup) == pytest.approx(0.6)


def test_other_stars_light_makes_a_planet_of_given_radius_shallower():
    sizes = {"depth": None, "radius": (10, 10), "stellar_radius": 1}
    clear, blended = (
        completeness((T, FLUX), **EASY | sizes, dilution=share).trials["snr"] for share in (0, 0.5)
    )
    assert np.allclose(blended / clear, 0.5, atol=0.1)


def test_the_options_of_reading_and_known_planets_reach_only_the_first_search(monkeypatch):
    seen = []
    monkeypatch.setattr(
        experiment,
        "run_search",
        lambda table, options, *more, real=experiment.run_search: (
            seen.append(options) or real(table, options, *more)
        ),
    )
    flux = FLUX - eclipses(0.05, 1.5, 0.4)(T)
    table = Table({"time": T + 1400, "flux": flux, "airmass": 1 + np.sin(T) ** 2})
    given = {"time_system": "BTJD", "regressors": "airmass", "known": Ephemeris(1.5, 1400.4)}
    assert completeness(table, **EASY | {"period": (1.9, 2.0)}, **given).trials["recovered"].all()
    assert all(it.known is None and it.regressors["airmass"].size < T.size for it in seen)


def test_the_default_ranges_span_the_limit_of_detection():
    grid = completeness((T, FLUX), trials=1).grid(1)[0]
    assert (grid["period_low"].value, grid["period_high"].value) == pytest.approx((0.5, 4.49))
    assert (grid["depth_low"], grid["depth_high"]) == pytest.approx((4e-4, 0.02))


def test_the_grid_the_text_and_the_figure_show_the_trials(result):
    trials, grid = result.trials, result.grid(2)
    for cell in grid:
        inside = np.ones(len(trials), bool)
        for name in ("period", "depth"):
            inside &= (cell[f"{name}_low"] <= trials[name]) & (trials[name] < cell[f"{name}_high"])
        assert cell["trials"] == inside.sum() > 0
        assert cell["share"] == trials["recovered"][inside].mean()
    shares = np.reshape(grid["share"], (2, 2)).T
    assert [line.split()[1:] for line in str(result).splitlines()[-2:]] == [
        [f"{share:.0%}" for share in row] for row in shares[::-1]
    ]
    axes = result.plot(2, figure=pytest.importorskip("matplotlib.figure").Figure()).axes[0]
    assert np.array_equal(axes.collections[0].get_array(), 100 * shares)
    assert len(axes.lines[0].get_xdata()) == trials["recovered"].sum()


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_the_trials_can_be_written(result, tmp_path, ending):
    result.write(tmp_path / f"trials.{ending}")
    table = (Table if ending == "csv" else QTable).read(tmp_path / f"trials.{ending}")
    assert list(table["depth"]) == list(result.trials["depth"])
    assert list(map(str, table["recovered"])) == list(map(str, result.trials["recovered"]))


def test_progress_counts_the_trials(capsys):
    completeness((T, FLUX), **EASY, progress=True)
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"period": 3}, ValueError, r"period must be \(low, high\), in d"),
        ({"period": "12"}, ValueError, r"period must be \(low, high\)"),
        ({"period": (1, 2) * u.m}, ValueError, r"period must be \(low, high\)"),
        ({"period": (3, 1)}, ValueError, "low before high"),
        ({"depth": (0, 0.1)}, ValueError, "depth must be positive"),
        ({"depth": (np.nan, 0.1)}, ValueError, "depth must be positive"),
        ({"depth": (100, 1000)}, ValueError, "depth must be below 1"),
        ({"radius": (1, 2)}, ValueError, "not both"),
        ({"radius": (1, 2), "depth": None}, ValueError, "give stellar_radius"),
        ({"trials": 0}, ValueError, "trials must be a whole number"),
        ({"trials": 10**9}, ValueError, "over the limit of 1,000,000"),
        ({"seed": -1}, ValueError, "seed must be a whole number"),
        ({"workers": 0}, ValueError, "workers must be a whole number"),
        ({"periods": (1, 2)}, TypeError, "'periods' is not an option"),
    ],
)
def test_a_bad_request_is_refused(keywords, kind, message):
    with pytest.raises(kind, match=message):
        completeness((T, FLUX), **EASY | keywords)


def test_flux_without_a_level_is_refused():
    with pytest.raises(ValueError, match="level subtracted"):
        completeness((T, 1e5 * (FLUX - 1)), **EASY, magnitudes=False)

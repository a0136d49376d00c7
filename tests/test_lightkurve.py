import pickle
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

lk = pytest.importorskip("lightkurve")

import matplotlib.pyplot as plt  # noqa: E402

from astropy_aovtr import AoVTransitPeriodogram  # noqa: E402
from astropy_aovtr.lightkurve import AoVPeriodogram, to_periodogram  # noqa: E402

PERIOD, EPOCH, DURATION, DEPTH = 2.3, 1326.1, 0.15, 0.006
PERIODS = np.linspace(2.0, 2.6, 121)
ARRAYS = ("period", "duration", "depth", "snr", "theta", "q", "log10_q")


def in_transit(time, duration=DURATION):
    return np.abs((time - EPOCH + PERIOD / 2) % PERIOD - PERIOD / 2) < duration / 2


def simulate(duration=DURATION):
    rng = np.random.default_rng(3)
    time = 1325.003 + np.arange(0, 12, 0.02)
    error = rng.uniform(5e-4, 2e-3, time.size)
    flux = rng.normal(1, error) - DEPTH * in_transit(time, duration)
    return lk.LightCurve(
        time=Time(time, format="btjd", scale="tdb"),
        flux=flux,
        flux_err=error,
        meta={"LABEL": "a star", "TARGETID": 7},
    )


@pytest.fixture
def lc():
    return simulate()


@pytest.fixture(scope="module")
def pg():
    return to_periodogram(simulate(), period=PERIODS)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_finds_the_transit(pg):
    assert isinstance(pg, lk.periodogram.BoxLeastSquaresPeriodogram)
    assert (pg.label, pg.targetid, repr(pg)) == ("a star", 7, "AoVPeriodogram(ID: a star)")
    assert pg.period_at_max_power.to_value(u.day) == pytest.approx(PERIOD, abs=0.006)
    assert pg.duration_at_max_power.to_value(u.day) == pytest.approx(DURATION)
    assert pg.transit_time_at_max_power.value == pytest.approx(EPOCH, abs=0.02)
    assert pg.depth_at_max_power.value == pytest.approx(DEPTH, rel=0.1)
    assert pg.max_power == pg.theta_at_max_power == pg.results.best.theta
    assert pg.q_at_max_power == pg.results.best.q


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"duration": 0.1, "minimum_period": 1.5},
        {"duration": [0.1, 0.2], "maximum_period": 3, "frequency_factor": 30},
        {"period": PERIODS, "frequency_factor": 500, "time_unit": "hour", "oversample": 5},
    ],
)
def test_periods_and_units_are_those_of_lightkurve(lc, keywords):
    lc.flux[[0, 77]] = np.nan
    ours, theirs = to_periodogram(lc, **keywords), lc.to_periodogram("bls", **keywords)
    assert_allclose(ours.period, theirs.period, rtol=1e-9)
    for name in ("frequency", "power", "duration", "depth", "snr"):
        assert getattr(ours, name).unit == getattr(theirs, name).unit
    assert ours.time_unit == theirs.time_unit


@pytest.mark.parametrize("objective", ["likelihood", "snr"])
def test_bls_objectives_give_the_power_of_lightkurve(lc, objective):
    keywords = {"period": PERIODS, "objective": objective}
    ours, theirs = to_periodogram(lc, **keywords), lc.to_periodogram("bls", **keywords)
    # The two lay their phase bins from different origins, which moves a point or two at the edges.
    assert_allclose(ours.max_power, theirs.max_power, rtol=0.05)
    assert_allclose(ours.period_at_max_power, theirs.period_at_max_power, rtol=0.003)


@pytest.mark.parametrize("method", ["bls", "BLS", "BoxLeastSquares", "fold"])
def test_the_method_of_lightkurve_may_stay_in_the_call(lc, pg, method):
    assert to_periodogram(lc, method, period=PERIODS).max_power == pg.max_power
    made = AoVPeriodogram.from_lightcurve(lc, method=method, period=PERIODS)
    assert made.theta_at_max_power == pg.max_power


@pytest.mark.parametrize(
    "keywords",
    [
        {"nh": 20, "ncov": 3},
        {"density": (0.5, 2)},
        {"duration": None},
        {"duration": 0.15, "grid": "optimal", "minimum_n_transit": 5},
    ],
)
def test_our_keywords_give_the_search_of_the_class(lc, keywords):
    keywords = keywords | {"minimum_period": 2, "threads": 1, "progress": False}
    expected = AoVTransitPeriodogram(lc.time, lc.flux, lc.flux_err).autopower(**keywords)
    found = to_periodogram(lc, **keywords)
    assert_allclose(found.period, expected.period, rtol=1e-14)
    assert_array_equal(found.power, expected.power)


def test_magnitudes(lc, pg):
    lc.flux, lc.flux_err = (15 - lc.flux.value) * u.mag, lc.flux_err.value * u.mag
    found = to_periodogram(lc, period=PERIODS, magnitudes=True)
    assert_allclose(found.max_power, pg.max_power, rtol=1e-8)
    assert_array_equal(found.get_transit_mask(), pg.get_transit_mask())


def test_quantities_are_taken_for_durations_and_limits(lc):
    bare = to_periodogram(lc, duration=[0.125, 0.25], minimum_period=2, maximum_period=3)
    hours = to_periodogram(
        lc, duration=[3, 6] * u.hour, minimum_period=48 * u.hour, maximum_period=3 * u.day
    )
    assert_allclose(hours.period, bare.period)
    assert_allclose(hours.power, bare.power)
    assert to_periodogram(lc, duration=3 * u.hour).period.min() < 0.2 * u.day


def test_an_explicit_grid_is_never_too_large(lc):
    lc.time = Time(lc.time.value + 4000 * (lc.time.value > 1331), format="btjd", scale="tdb")
    periods = [0.5, 2.3, 5.0]
    with pytest.raises(ValueError, match="too large"):
        lc.to_periodogram("bls", period=periods)
    assert_allclose(to_periodogram(lc, period=periods).period.value, periods)


@pytest.mark.parametrize("masked", [False, True])
def test_mask_and_model_are_as_long_as_a_light_curve_with_gaps(lc, masked):
    missing = np.arange(len(lc)) % 7 == 0
    lc.flux = Masked(lc.flux, missing) if masked else np.where(missing, np.nan, lc.flux)
    found = to_periodogram(lc, period=PERIODS).copy()
    mask = found.get_transit_mask(PERIOD, DURATION, EPOCH)
    assert type(mask) is np.ndarray
    assert_array_equal(mask, in_transit(lc.time.value))
    assert len(lc[~mask]) == np.count_nonzero(~mask)
    model = found.get_transit_model(PERIOD, DURATION, EPOCH)
    assert_allclose(model.flux.value, 1 - DEPTH * mask, atol=5e-4)


def test_mask_is_not_inverted_when_most_points_are_in_transit(pg):
    mask = pg.get_transit_mask(PERIOD, 1.5, EPOCH)
    assert mask.mean() > 0.6
    assert_array_equal(mask, in_transit(pg.time.value, 1.5))


def test_one_missing_error_costs_one_point(lc):
    expected = to_periodogram(lc[np.arange(len(lc)) != 50], period=PERIODS)
    lc.flux_err[50] = np.nan
    assert_allclose(to_periodogram(lc, period=PERIODS).power, expected.power, rtol=1e-9)


def test_many_missing_errors_are_reported(lc):
    lc.flux_err[:200] = np.nan
    with pytest.warns(UserWarning, match="200 of 600 points have a flux but no flux_err"):
        to_periodogram(lc, period=PERIODS)


@pytest.mark.parametrize("placeholder", [np.nan, 0.0])
def test_placeholder_errors_mean_no_errors(lc, placeholder):
    lc.flux_err[:] = placeholder
    expected = AoVTransitPeriodogram(lc.time, lc.flux).power(PERIODS, DURATION)
    assert_array_equal(to_periodogram(lc, period=PERIODS, duration=DURATION).power, expected.power)


@pytest.mark.parametrize(
    ("form", "scale"), [("btjd", "tdb"), ("bkjd", "tdb"), ("mjd", "utc"), ("isot", "tt")]
)
def test_epochs_keep_the_format_and_scale(lc, form, scale):
    true_epoch = Time(EPOCH, format="btjd", scale="tdb")
    time = getattr(lc.time, scale).copy(form)
    lc = lk.LightCurve(time=time, flux=lc.flux, flux_err=lc.flux_err)
    found = to_periodogram(lc, duration=DURATION, minimum_period=2, frequency_factor=1)
    epoch = found.transit_time_at_max_power
    for time in (
        epoch,
        found.copy().transit_time,
        found.bin(2).transit_time,
        found.peaks()["transit_time"],
        found.to_table()["transit_time"],
        found.compute_stats()["transit_times"],
        found.get_transit_model().time,
    ):
        assert (time.format, time.scale) == (form, scale)
    assert abs(epoch - true_epoch) < 0.02 * u.day
    assert_array_equal(found.get_transit_mask(transit_time=epoch.value), found.get_transit_mask())


def test_folding_centres_the_transit(lc, pg):
    folded = lc.fold(pg.period_at_max_power, pg.transit_time_at_max_power)
    assert folded.flux[np.abs(folded.time.value) < 0.05].mean() < 1 - 0.8 * DEPTH
    model = pg.get_transit_model().fold(pg.period_at_max_power, pg.transit_time_at_max_power)
    assert np.abs(model.time.value[model.flux < 1 - DEPTH / 2]).max() <= DURATION / 2


def test_model_and_statistics_equal_those_of_lightkurve(lc, pg):
    theirs = lc.to_periodogram("bls", period=PERIODS)
    transit = {"period": PERIOD, "duration": 3.6 * u.hour, "transit_time": EPOCH}
    model, expected = pg.get_transit_model(**transit), theirs.get_transit_model(**transit)
    assert_allclose(model.flux, expected.flux)
    assert model.label == expected.label
    stats, expected = pg.compute_stats(**transit), theirs.compute_stats(**transit)
    assert stats.keys() == expected.keys()
    for key in ("depth", "depth_odd", "depth_even", "per_transit_count"):
        assert_allclose(u.Quantity(stats[key]), u.Quantity(expected[key]))


@pytest.mark.parametrize("method", ["mean", "median", "max"])
def test_each_bin_describes_its_strongest_trial(pg, method):
    binned = pg.bin(7, method)
    runs = pg.power.value[:119].reshape(17, 7)
    assert_allclose(binned.power.value, getattr(np, method)(runs, axis=1))
    strongest = 7 * np.arange(17) + runs.argmax(axis=1)
    for name in (*ARRAYS, "transit_time"):
        assert np.all(getattr(binned, name) == getattr(pg, name)[strongest])
    assert_array_equal(binned.get_transit_mask(), pg.get_transit_mask())
    assert len(binned.bin(2).to_table()) == 8


def test_slices_stay_in_step_and_answer_for_the_whole_search(pg):
    part = pg[10:][pg.period[10:] > 2.45 * u.day]
    for name in (*ARRAYS, "transit_time"):
        assert np.all(getattr(part, name) == getattr(pg, name)[pg.period > 2.45 * u.day])
    expected = pg.results.false_alarm_probability(part.theta.max())
    assert part.false_alarm_probability() == expected > pg.false_alarm_probability()


def test_significance(pg):
    assert pg.false_alarm_probability() < 1e-20
    assert pg.false_alarm_probability(pg.false_alarm_level(0.01)) == pytest.approx(0.01, rel=1e-3)
    assert pg.false_alarm_probability(method="bootstrap", n_bootstraps=3, seed=1) == 0.25
    assert_allclose(pg.peaks(2)["period"][0], pg.period_at_max_power)


def test_empirical_significance(pg):
    expected = pg.results.false_alarm_probability(method="empirical")
    assert 0 < pg.false_alarm_probability(method="empirical") == expected < 1e-10
    column = pg.peaks(2, false_alarms="empirical")["false_alarm_probability"]
    assert column[0] == pytest.approx(expected, rel=1e-3, abs=0)
    level = pg.false_alarm_level(0.01, method="empirical")
    assert pg.false_alarm_probability(level, "empirical") == pytest.approx(0.01)
    assert pg[pg.period > 2.45 * u.day].false_alarm_probability(method="empirical") > 0.01


@pytest.mark.parametrize("clone", [AoVPeriodogram.copy, lambda pg: pickle.loads(pickle.dumps(pg))])
def test_copies_are_whole_and_independent(pg, clone):
    other = clone(pg)
    assert other.false_alarm_probability() == pg.false_alarm_probability()
    assert_array_equal(other.get_transit_mask(), pg.get_transit_mask())
    other.power[:] = 0
    assert pg.max_power > 100


def test_arithmetic_changes_the_power_alone(lc):
    found = to_periodogram(lc, period=PERIODS)
    theta = found.theta.copy()
    assert (found / found.max_power).max_power.value == pytest.approx(1)
    found.power /= found.max_power
    assert_array_equal(found.theta, theta)


def test_later_edits_of_the_light_curve_do_not_reach_the_result(lc):
    found = to_periodogram(lc, period=PERIODS)
    depth = found.compute_stats()["depth"]
    lc.flux[:] = 1
    assert found.copy().compute_stats()["depth"] == depth


def test_table_survives_a_file(pg, tmp_path):
    pg.to_table().write(tmp_path / "spectrum.ecsv")
    table = QTable.read(tmp_path / "spectrum.ecsv")
    assert table.colnames[:3] == ["frequency", "period", "power"]
    assert table.meta["aovtr_format"] == 1
    assert_allclose(table["theta"], pg.theta)
    assert pg.meta == {}


def test_plot_names_the_objective(lc, pg):
    assert pg.plot().get_ylabel() == "Θ"
    assert pg.plot(ylabel="mine", view="frequency", scale="log").get_ylabel() == "mine"
    likelihood = to_periodogram(lc, period=PERIODS, objective="likelihood")
    assert likelihood.plot().get_ylabel() == "Log likelihood"


def test_a_label_is_drawn_as_text(lc):
    lc.meta["LABEL"] = r"$\notacommand$"
    axes = to_periodogram(lc, period=PERIODS).plot()
    axes.figure.canvas.draw()
    assert axes.get_legend().get_texts()[0].get_text() == r"\$\notacommand\$"


def test_show_properties(pg, capsys):
    pg.show_properties()
    assert "theta_at_max_power" in capsys.readouterr().out


def test_shuffled_and_repeated_times_keep_a_usable_default_grid(lc):
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(len(lc)), 3))
    found = to_periodogram(lc[rows], frequency_factor=30)
    assert found.period.min().value == pytest.approx(0.35)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"duration": [0.1, np.nan]}, r"duration\[1\] is nan"),
        ({"period": [1, np.inf]}, r"period\[1\] is inf"),
        ({"duration": 0.1, "nh": 30}, "give only one"),
        ({"time_unit": "metre"}, "time_unit"),
        ({"method": "lombscargle"}, "Unrecognized method"),
        ({"frequency_factor": 1e-6}, "over the limit"),
        ({"duration": 5}, "no longer than the longest duration"),
    ],
)
def test_bad_options_are_refused(lc, keywords, message):
    with pytest.raises(ValueError, match=message):
        to_periodogram(lc, **keywords)


def test_bad_light_curves_are_refused(lc):
    with pytest.raises(TypeError, match="not a LightCurveCollection; stitch"):
        to_periodogram(lk.LightCurveCollection([lc]))
    with pytest.raises(ValueError, match="too few usable points"):
        to_periodogram(lc * np.nan)
    with pytest.raises(ValueError, match="the same time"):
        to_periodogram(lc[np.zeros(9, int)])


@pytest.mark.parametrize("arguments", [(0,), (2.5,), (1000,), (2, "mode")])
def test_bad_bins_are_refused(pg, arguments):
    with pytest.raises(ValueError, match=r"binsize|method"):
        pg.bin(*arguments)


def test_lightkurve_is_left_unpatched(lc):
    theirs = lc.to_periodogram("bls", period=PERIODS)
    assert type(theirs) is lk.periodogram.BoxLeastSquaresPeriodogram
    assert theirs.plot().get_ylabel() == "BLS Power"


def test_import_without_lightkurve_names_the_extra():
    script = "import sys; sys.modules['lightkurve'] = None; import astropy_aovtr.lightkurve"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    last = done.stderr.splitlines()[-1]
    assert last.startswith("ImportError") and "'lightkurve' extra" in last


@pytest.mark.compiled
def test_tutorial_steps_find_the_catalogue_period_of_wasp_126(data_folder):
    lc = lk.read(str(next(data_folder.glob("hlsp_*25155310-s01*_lc.fits"))))
    lc = lc.flatten(window_length=901).remove_outliers()
    grid = {"period": np.linspace(1, 20, 10_000), "frequency_factor": 500}
    first = to_periodogram(lc, **grid)
    second = to_periodogram(lc[~first.get_transit_mask()], **grid)
    assert first.period_at_max_power.value == pytest.approx(3.28883, rel=1e-3)
    assert second.max_power < first.max_power / 20


@pytest.mark.parametrize("style", ["jd", "sec"])
def test_relative_times_are_searched_as_absolute_ones_are(lc, style):
    elapsed = TimeDelta(lc.time - lc.time[0], format=style)
    relative = to_periodogram(lk.LightCurve(time=elapsed, flux=lc.flux, flux_err=lc.flux_err))
    absolute = to_periodogram(lc)
    assert_allclose(relative.period, absolute.period)
    assert_allclose(relative.power.max(), absolute.power.max())
    assert_allclose(relative.get_transit_model().flux, absolute.get_transit_model().flux)
    epoch = TimeDelta(relative.transit_time_at_max_power, format=style)
    for given in (None, epoch, epoch.value, epoch.to(u.hour)):
        mask = relative.get_transit_mask(transit_time=given)
        assert_array_equal(mask, absolute.get_transit_mask())


def test_a_folded_light_curve_has_the_periods_of_lightkurve(lc):
    folded = lc.fold(4 * PERIOD + 0.003)
    ours, theirs = to_periodogram(folded), folded.to_periodogram("bls")
    assert_allclose(ours.period, theirs.period)
    assert ours.period_at_max_power.value == pytest.approx(PERIOD, abs=0.02)
    assert float(ours.compute_stats()["depth"][0]) == pytest.approx(DEPTH, rel=0.15)


def test_a_fold_on_a_whole_number_of_cadences_keeps_the_cadence(lc):
    found = to_periodogram(lc.fold(4.0), duration=0.15)
    assert found.period.min().value == pytest.approx(0.17, abs=0.002)


def test_phases_without_a_unit_are_refused(lc):
    with pytest.raises(ValueError, match="normalize_phase=False"):
        to_periodogram(lc.fold(PERIOD, normalize_phase=True))

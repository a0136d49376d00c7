"""Input that BoxLeastSquares mishandles, and input that is refused."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, BoxLeastSquares, TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from light_curves import DURATION, EPOCH, PERIOD, assert_same, in_transit, planet

from astropy_aovtr import AoVTransitPeriodogram

pytestmark = pytest.mark.filterwarnings("error")

t, y, dy = planet(size=400)
PERIODS = np.array([1.7, PERIOD, 3.1])
START = Time(2458000.0, format="jd", scale="tdb")
BAD = np.isin(np.arange(t.size), [0, 17, 18, 200])
SPOILERS = {
    "nan": lambda a: np.where(BAD, np.nan, a),
    "inf": lambda a: np.where(BAD, np.inf, a),
    "-inf": lambda a: np.where(BAD, -np.inf, a),
    "numpy mask": lambda a: np.ma.array(np.where(BAD, -99, a), mask=BAD),
    "Masked": lambda a: Masked(np.where(BAD, -99, a), BAD),
    "masked column": lambda a: MaskedColumn(np.where(BAD, -99, a), mask=BAD),
}


def run(*light_curve, **options):
    return AoVTransitPeriodogram(*light_curve, **options).power(PERIODS, DURATION)


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("column", range(3))
def test_unusable_points_are_left_out(spoiler, column):
    given = [t, y, dy]
    given[column] = SPOILERS[spoiler](given[column])
    periodogram = AoVTransitPeriodogram(*given)
    results, clean = periodogram.power(PERIODS, DURATION), run(t[~BAD], y[~BAD], dy[~BAD])
    assert_same(results, clean)
    assert (periodogram.t, periodogram.y, periodogram.dy)[column] is given[column]
    box = (PERIOD, DURATION, EPOCH)
    assert periodogram.model(given[0], *box).shape == results.model().shape == t.shape
    np.testing.assert_allclose(results.model()[~BAD], clean.model())
    expected = in_transit(t) & ~(BAD & (column == 0))
    np.testing.assert_array_equal(periodogram.transit_mask(given[0], *box), expected)


def test_masked_times_and_quantities():
    times = START + t * u.day
    times[BAD] = np.ma.masked
    periodogram = AoVTransitPeriodogram(times, Masked(y * u.Jy, np.roll(BAD, 5)), dy * 1e3 * u.mJy)
    results, keep = periodogram.power(PERIODS, DURATION), ~BAD & ~np.roll(BAD, 5)
    clean = run(t[keep], y[keep], dy[keep])
    np.testing.assert_allclose(results.depth_err.to_value(u.Jy), clean.depth_err)
    np.testing.assert_allclose((results.transit_time - START).jd, clean.transit_time)
    mask = periodogram.transit_mask(times, PERIOD, DURATION, START + EPOCH * u.day)
    np.testing.assert_array_equal(mask, in_transit(t) & ~BAD)
    assert np.isfinite(results.model(times)).all()


@pytest.mark.parametrize("missing", [np.nan, np.full(t.size, np.nan), np.ma.masked_all(t.size)])
def test_errors_missing_throughout_mean_none(missing):
    assert_same(run(t, y, missing), run(t, y))


@pytest.mark.parametrize("dtype", [">f8", ">f4", "f4"])
def test_fits_columns(dtype):
    given = [a.astype(dtype) for a in (t, y * 1e25, dy * 1e25)]
    assert_same(run(*given), run(*(a.astype(float) for a in given)))


def test_float32_julian_dates_are_warned_of():
    with pytest.warns(AstropyUserWarning, match=r"float32, in steps of 0\.25"):
        run((t + 2458000).astype("f4"), y)


def test_kinds_of_time():
    plain, times = run(t, y, dy), START + t * u.day
    for given in (
        list(times),
        np.array(list(times), object),
        TimeDelta(t * u.day),
        list(t * u.day),
    ):
        found = run(given, y, dy)
        np.testing.assert_allclose(found.theta, plain.theta)
        assert found.duration.unit == u.day


def test_numpy_dates_are_times():
    spans = (t * 86400e9).astype("m8[ns]")
    dates = np.where(BAD, np.datetime64("NaT"), np.datetime64("2019-05-04") + spans)
    np.testing.assert_allclose(run(dates, y).theta, run(t[~BAD], y[~BAD]).theta)
    np.testing.assert_allclose(run(spans, y).theta, run(t, y).theta)


def test_assigning_new_values_changes_the_search():
    periodogram = AoVTransitPeriodogram(t, y, dy, magnitudes=True)
    periodogram.y, periodogram.dy = -y, None
    assert_same(periodogram.power(PERIODS, DURATION), run(t, y))


@pytest.mark.parametrize("start", ["2019-05-04T12:00:00", "2016-12-30T12:00:00"])
def test_epochs_keep_the_format_and_scale_even_over_a_leap_second(start):
    times, periods = Time(start, precision=6) + t * u.day, np.linspace(2, 4, 120)
    found = AoVTransitPeriodogram(times, y).power(periods, DURATION).transit_time
    expected = times[0] + AoVTransitPeriodogram(t, y).power(periods, DURATION).transit_time * u.day
    assert (found.format, found.scale, found.precision) == ("isot", "utc", 6)
    assert abs(found - expected).max() < 1 * u.us


@pytest.mark.parametrize("unit", [None, u.electron / u.s])
@pytest.mark.parametrize("binned", [False, True])
def test_from_timeseries(unit, binned):
    times = START + t * u.day
    series = TimeSeries(time=times)
    if binned:
        series = BinnedTimeSeries(
            time_bin_start=times - 1 * u.min, time_bin_size=np.full(t.size, 2) * u.min
        )
    series["flux"] = Column(np.where(BAD, np.nan, y), unit=unit)
    series["error"], series["none"] = Column(dy, unit=unit), Column(dy * np.nan, unit=unit)
    for uncertainty, errors in (("error", dy[~BAD]), ("none", None), (0.1, 0.1)):
        periodogram = AoVTransitPeriodogram.from_timeseries(series, "flux", uncertainty)
        found, clean = periodogram.power(PERIODS, DURATION), run(t[~BAD], y[~BAD], errors)
        np.testing.assert_allclose(np.asarray(found.depth_snr), clean.depth_snr)
        assert getattr(found.depth, "unit", None) == unit


@pytest.mark.parametrize("unit", [u.mag, u.mmag, u.ABmag])
def test_magnitude_units(unit):
    with pytest.warns(AstropyUserWarning, match="magnitudes=True") as caught:
        AoVTransitPeriodogram(t, (15 - y) * unit)
    assert caught[0].filename == __file__
    AoVTransitPeriodogram(t, (15 - y) * unit, magnitudes=False)
    found = run(t, (15 - y) * unit, dy, magnitudes=True)
    np.testing.assert_allclose(found.depth.value, run(t, y, dy).depth)
    assert found.depth.unit == getattr(unit, "function_unit", unit)
    assert found.model().unit == unit


SEARCHES = pytest.mark.parametrize(
    "options",
    [{"duration": DURATION, "method": m} for m in ("fold", "tree", "slow")] + [{"nh": 20}],
    ids=str,
)


@SEARCHES
def test_a_constant_light_curve(options):
    results = AoVTransitPeriodogram(t, np.full(t.size, 0.1), dy).power(PERIODS, **options)
    assert results.theta.tolist() == results.depth.tolist() == [0] * 3
    assert results.q.tolist() == [1] * 3
    assert results.false_alarm_probability() == results.peaks()["false_alarm_probability"][0] == 1
    assert all(np.isfinite(results[key]).all() for key in results.keys() - {"objective"})


@pytest.mark.parametrize("method", ["fold", "tree", "slow"])
def test_a_noise_free_box(method):
    days = np.arange(0, 20, 0.02) + 0.01
    flux = 1 - 0.01 * (np.abs(days % 2 - 0.5) < 0.1)
    results = AoVTransitPeriodogram(days, flux).power([1.7, 2, 2.2], 0.2, method=method)
    assert results.best.theta > 1e12
    assert results.best.depth == pytest.approx(0.01)
    assert results.best.q == results.false_alarm_probability() == 0
    assert -np.inf < results.log10_q[1] < -1000


@pytest.mark.parametrize("method", ["fold", "tree", "slow"])
@pytest.mark.parametrize("objective", ["theta", "likelihood"])
def test_a_period_that_puts_every_point_in_one_window(method, objective):
    periodogram = AoVTransitPeriodogram(np.arange(50.0), y[:50])
    results = periodogram.power([1.0, 1.37], 0.1, objective, method)
    assert (results.power[0], results.depth[0], results.q[0]) == (0, 0, 1)
    assert results.power[1] > 0
    assert not any(np.isnan(results[key]).any() for key in results.keys() - {"objective"})


def test_one_overwhelming_weight_does_not_round_the_others_away():
    errors = np.where(np.arange(t.size) == 5, 1e-20, dy)
    pinned = run(t, np.where(np.arange(t.size) == 5, 1, y), errors)
    assert pinned.best.period == PERIOD
    assert pinned.best.depth == pytest.approx(0.003, rel=0.2)


@pytest.mark.parametrize("times", [t, START + t * u.day])
def test_statistics_with_no_point_in_transit(times):
    periodogram = AoVTransitPeriodogram(times, y, dy)
    box = (100, 0.2, 13.0 if times is t else START + 13 * u.day)
    found = periodogram.compute_stats(*box)
    assert found["depth"] == (0, np.inf)
    assert len(found["transit_times"]) == len(found["per_transit_count"]) == 0
    np.testing.assert_allclose(periodogram.model(times, *box), np.average(y, weights=dy**-2))


def test_statistics_equal_astropys():
    ours, theirs = (
        kind(t, y, dy).compute_stats(PERIOD, DURATION, EPOCH + PERIOD)
        for kind in (AoVTransitPeriodogram, BoxLeastSquares)
    )
    assert list(ours) == list(theirs)
    assert_same(ours, theirs, rtol=1e-7)


@pytest.mark.parametrize(
    ("light_curve", "message"),
    [
        (([1, 2], [1, 2]), "too few usable points: 2 of 2"),
        (([], []), "too few usable points: 0 of 0"),
        ((t, y * np.nan), "too few usable points: 0 of"),
        ((t, y, np.where(BAD, 0, dy)), r"dy\[0\] is 0; set"),
        ((t, y, -1), "dy must be positive"),
        ((t, y[1:]), "one length"),
        ((t, [y, y]), "1-dimensional"),
    ],
)
def test_refused_light_curves(light_curve, message):
    with pytest.raises(ValueError, match=message):
        AoVTransitPeriodogram(*light_curve)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": [1, 0]}, r"period\[1\] is 0"),
        ({"period": np.nan}, "finite"),
        ({"period": np.inf}, "finite"),
        ({"period": []}, "1-dimensional"),
        ({"period": np.broadcast_to(1.0, 10**9)}, "over the limit of 5e7"),
        ({"period": 0.05}, "shorter than the minimum period"),
        ({"duration": 0}, r"duration\[0\] is 0"),
        ({"duration": [0.1, np.inf]}, "finite"),
        ({"duration": 1e-9}, "bins, over the limit"),
        ({"period": 1e300, "duration": None}, "bins, over the limit"),
        ({"period": 1e-15, "duration": 1e-16}, "too long for float64"),
        ({"oversample": 10**12}, "bins, over the limit"),
        ({"oversample": 0}, "greater than or equal to 1"),
        ({"oversample": None}, "must be an int"),
        ({"objective": "best"}, "Unrecognized method 'best'"),
        ({"method": "quick"}, "Unrecognized method 'quick'"),
        ({"objective": "aov"}, "pass nh"),
        ({"threads": 0}, "threads must be"),
        ({"threads": 1.5}, "threads must be"),
        ({"nh": 30}, "give only one"),
        ({"duration": None, "density": -1}, "density must be"),
        ({"duration": None, "nh": 1}, "nh must be"),
        ({"duration": None, "nh": 2.5}, "nh must be"),
        ({"duration": None, "nh": []}, "nh is empty"),
        ({"duration": None, "nh": 200}, "nh=200 needs more than 400"),
        ({"duration": None, "nh": 30, "ncov": 10**9}, "lower ncov"),
        ({"duration": None, "nh": 30, "min_count": 0}, "min_count must be"),
        ({"duration": None, "nh": 30, "period": np.nan}, "above zero"),
    ],
)
def test_refused_searches(options, message):
    with pytest.raises(ValueError, match=message):
        AoVTransitPeriodogram(t, y, dy).power(**{"period": 2, "duration": 0.1, **options})


def test_refused_time_series_and_epochs():
    with pytest.raises(ValueError, match="signal_column_name"):
        AoVTransitPeriodogram.from_timeseries(TimeSeries(time=START + t * u.day))
    with pytest.raises(TypeError, match="TimeSeries or BinnedTimeSeries"):
        AoVTransitPeriodogram.from_timeseries({"flux": y}, "flux")
    with pytest.raises(ValueError, match="one finite time"):
        AoVTransitPeriodogram(t, y).model(t, 2, 0.1, np.nan)

"""An ephemeris: its checks, its line through measured times, and its mask."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn
from astropy.time import Time, TimeDelta

from astropy_aovtr import Ephemeris
from astropy_aovtr.reading.time_conversion import BJD_TDB


def test_units_become_days():
    ephemeris = Ephemeris(
        TimeDelta(84 * u.hour),
        36 * u.hour,
        90 * u.min,
        period_err=8.64 * u.s,
        transit_time_err=0.01,
    )
    given = ephemeris.period, ephemeris.transit_time, ephemeris.duration, ephemeris.period_err
    assert given == pytest.approx((3.5, 1.5, 0.0625, 1e-4))
    assert ephemeris.covariance == pytest.approx(np.diag([1e-8, 1e-4]))
    assert pickle.loads(pickle.dumps(ephemeris)) == ephemeris


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"period": 0}, "period must be positive"),
        ({"period": -2.0}, "period must be positive"),
        ({"period": np.nan}, "period must be finite"),
        ({"period": None}, "period must be in days"),
        ({"period": 3 * u.m}, "period must be in days"),
        ({"period": [3, 4]}, "period must be one number"),
        ({"period": 2458000.5, "transit_time": 3.0}, "period .* is a date"),
        ({"transit_time": np.inf}, "transit_time must be finite"),
        ({"transit_time": np.ma.masked}, "transit_time must be in days"),
        ({"transit_time": "soon"}, "transit_time must be in days"),
        ({"duration": 3.1}, "duration .* divide hours by 24"),
        ({"duration": 0}, "duration must be positive"),
        ({"duration": -0.1}, "duration must not be negative"),
        ({"period_err": -1e-3}, "period_err must not be negative"),
        ({"transit_time_err": 1 * u.kg}, "transit_time_err must be in days"),
        ({"name": 3}, "name must be text"),
    ],
)
def test_a_bad_value_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        Ephemeris(**{"period": 3.0, "transit_time": 1.0} | given)


@pytest.mark.parametrize("seed", range(20))
def test_a_line_through_times_with_orbits_missing(seed):
    random = np.random.default_rng(seed)
    period = random.uniform(0.5, 40)
    orbits = np.r_[0, 2, 5, random.choice(np.arange(6, 300), 5, replace=False)]
    times = 2458000 + period * orbits + random.normal(0, 1e-3, orbits.size)
    line = Ephemeris.from_times(random.permutation(times), 1e-3)
    assert abs(line.period - period) < 4 * line.period_err
    assert line.period_err >= 0.999e-3 / np.sqrt(np.sum((orbits - orbits.mean()) ** 2))


def test_the_mask_follows_measured_times():
    times = 10.0 * np.arange(6) + [0, 0.2, -0.1, 0.1, -0.2, 0]
    ephemeris = Ephemeris.from_times(times, 1e-3, duration=0.1)
    assert ephemeris.period == pytest.approx(np.polyfit(np.arange(6), times, 1)[0])
    assert ephemeris.mask(times + 0.04).all()
    assert not ephemeris.mask(times + 0.06).any()


@pytest.mark.parametrize(
    ("times", "errors", "cause"),
    [
        ([1.0], None, "two or more"),
        ([1.0, 1.0], None, "two different transits"),
        ([1.0, np.nan], None, "times must be finite"),
        ([1.0, 2.0], [0.1] * 3, "2 times, but 3 errors"),
        ([1.0, 2.0], 0, "errors must be positive"),
    ],
)
def test_bad_times_are_refused(times, errors, cause):
    with pytest.raises(ValueError, match=cause):
        Ephemeris.from_times(times, errors)


EPOCHS = [1325.5, 2458325.5, Time(2458325.5, format="jd", scale="tdb")]


@pytest.mark.parametrize("epoch", EPOCHS, ids=["btjd", "jd", "time"])
def test_the_mask_is_the_same_in_every_system(epoch):
    btjd = np.arange(1325, 1350, 0.013)
    expected = np.abs((btjd - 1325.5 + 1.5) % 3 - 1.5) <= 0.0605
    dates = Time(2457000, btjd, format="jd", scale="tdb")
    for time in (btjd, btjd * u.day, dates.jd, dates, dates.utc):
        assert np.array_equal(Ephemeris(3.0, epoch, 0.121).mask(time), expected)


@pytest.mark.parametrize("epoch", EPOCHS, ids=["btjd", "jd", "time"])
def test_the_mask_takes_the_times_of_lightkurve(epoch):
    lightkurve = pytest.importorskip("lightkurve")
    curve = lightkurve.LightCurve(time=Time([1328.4, 1328.5], format="btjd"), flux=[1, 1])
    assert Ephemeris(3.0, epoch, 0.12).mask(curve.time).tolist() == [False, True]


def test_missing_times_are_not_in_transit():
    ephemeris = Ephemeris(3.0, 1.0, 0.1)
    times = MaskedColumn([1.0, 4.0, np.nan], mask=[False, True, False])
    assert ephemeris.mask(times).tolist() == [True, False, False]
    assert ephemeris.mask(4.0)
    assert ephemeris.mask([]).size == 0
    with pytest.raises(ValueError, match="duration"):
        Ephemeris(3.0, 1.0).mask([1.0])


def test_a_fitted_ephemeris_keeps_its_covariance():
    covariance = np.array([[1e-8, -5e-8], [-5e-8, 1e-6]])
    ephemeris = Ephemeris._fitted(3.0, 2458325.5, 0.1, covariance, clock=BJD_TDB)
    assert ephemeris.covariance == pytest.approx(covariance)

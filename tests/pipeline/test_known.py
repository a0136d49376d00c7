"""Given ephemerides, placed on a light curve's own clock."""

import pickle

import numpy as np
import pytest
from astropy.time import Time

from astropy_aovtr import Ephemeris
from astropy_aovtr.pipeline.epochs import BJD_TDB
from astropy_aovtr.pipeline.known import check_known, priors_for
from astropy_aovtr.reading.photometry import Photometry, TimeSystem

KEPLER = {"MISSION": "Kepler", "RA": 292.2, "DEC": 48.0}
TESS = {"MISSION": "TESS", "RA": 63.4, "DEC": -69.2}


def star(start, clock=BJD_TDB, **header):
    t = start + np.arange(0, 27, 0.5)
    return Photometry(t, np.ones(t.size), None, np.zeros(t.size, int), clock, header=header)


@pytest.mark.parametrize(
    ("epoch", "data", "expected", "noted"),
    [
        (2458326.5, star(2458325, **TESS), 2458326.5, None),
        (1326.5, star(2458325, **TESS), 2458326.5, None),
        (121.3, star(2455500, **KEPLER), 2454954.3, None),
        (1700.5, star(2455500, **KEPLER), 2458700.5, "BTJD"),
        (121.3, star(2458700, **KEPLER | {"MISSION": "TESS"}), 2454954.3, "BKJD"),
        (8326.5, star(2458325, **TESS), 2458326.5, "JD - 2450000"),
        (3.5, star(0, TimeSystem()), 3.5, None),
        (2458326.5, star(1325, TimeSystem()), 1326.5, "BTJD"),
        (2458326.5, star(58325, BJD_TDB._replace(zero=2400000.5)), 58326.0, None),
    ],
)
def test_an_epoch_is_placed_on_the_source_s_numbers(epoch, data, expected, noted):
    (prior,), notes = priors_for(Ephemeris(3.0, epoch), data)
    assert prior.transit_time == pytest.approx(expected, abs=1e-8)
    assert [noted in note for note in notes] == [True] * bool(noted)


def test_a_time_in_utc_is_moved_to_the_source_s_scale():
    date = Time(2458326.5, format="jd", scale="tdb")
    (prior,), _ = priors_for(Ephemeris(3.0, date.utc), star(2458325, **TESS))
    assert prior.transit_time == pytest.approx(date.jd, abs=1e-7)


def test_an_epoch_that_cannot_be_placed_is_refused_by_name():
    with pytest.raises(ValueError, match=r"^b: transit_time .* own numbers"):
        priors_for(Ephemeris(3.0, 2458326.5, name="b"), star(-20, TimeSystem(), **TESS))


def test_an_epoch_that_fits_two_systems_is_refused():
    with pytest.raises(ValueError, match="MJD or JD - 2400000"):
        priors_for(Ephemeris(3.0, 58326.0), star(2458325, **TESS))


def test_given_errors_are_kept_and_the_order_too():
    given = [Ephemeris(p, 1.0, period_err=1e-4, transit_time_err=2e-3, name=f"{p}") for p in (5, 2)]
    priors, _ = priors_for(given, star(0, TimeSystem()))
    assert [(p.name, p.period_err, p.transit_time_err) for p in priors] == [
        ("5", 1e-4, 2e-3),
        ("2", 1e-4, 2e-3),
    ]


@pytest.mark.parametrize("written", [3.52, 3.522, 3.5225, 3.522498])
def test_without_errors_the_rounding_is_allowed_for(written):
    (prior,), _ = priors_for(Ephemeris(written, 1.1), star(0, TimeSystem()))
    assert abs(written - 3.5224984) < 3 * prior.period_err < 0.011
    assert 0.05 < 3 * prior.transit_time_err < written / 10


def test_measured_times_are_converted_too():
    line = Ephemeris.from_times([1326.0, 1329.01, 1335.0], 1e-3)
    (prior,), _ = priors_for(line, star(2458325, **TESS))
    assert prior.times - 2457000 == pytest.approx([1326.0, 1329.01, 1335.0])


def test_checked_ephemerides_pickle_and_their_text_tells_them_apart():
    known = check_known([Ephemeris(3.0, 1.0, period_err=1.0001e-3)])
    assert str(pickle.loads(pickle.dumps(known))) == str(known) == str(check_known(known))
    assert str(known) != str(check_known([Ephemeris(3.0, 1.0, period_err=1.0002e-3)]))
    assert priors_for(None, star(0)) == ([], [])


@pytest.mark.parametrize("known", [3.0, (3.0, 1.0), [None]])
def test_what_is_no_ephemeris_is_refused(known):
    with pytest.raises(ValueError, match=r"Ephemeris\(period, transit_time\)"):
        check_known(known)

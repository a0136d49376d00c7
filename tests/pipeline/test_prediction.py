"""Coming transits, against astropy's frames and astroplan."""

import datetime
import socket

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
from astropy.time import Time
from astropy.utils import iers

from astropy_aovtr import Ephemeris
from astropy_aovtr.reading.time_conversion import BJD_TDB, offline
from astropy_aovtr.reading.time_systems import TimeSystem

EPOCH = Time(2458400.3, format="jd", scale="tdb")
PLANET = Ephemeris(2.7, EPOCH, 0.125, period_err=1e-5, transit_time_err=1e-3)
SITE = EarthLocation.from_geodetic(-70.7, -29.3, 2400)
STAR = SkyCoord(63.4, -39.2, unit="deg")


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*_, **__):
        pytest.fail("the network was used")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.fixture
def stored_tables():
    with offline(), iers.conf.set_temp("auto_max_age", None):
        yield


def test_times_and_their_growing_errors_by_hand():
    table = Ephemeris(2.0, 1.0, 0.2, period_err=0.004, transit_time_err=0.003).transits(-1, 3)
    assert table.colnames == ["epoch", "transit_time", "transit_time_err", "ingress", "egress"]
    assert table["epoch"].tolist() == [-1, 0, 1]
    assert table["transit_time_err"].to_value(u.day) == pytest.approx([0.005, 0.003, 0.005])
    assert table["ingress"].to_value(u.day) == pytest.approx([-1.1, 0.9, 2.9])
    assert table["egress"].to_value(u.day) == pytest.approx([-0.9, 1.1, 3.1])


def test_errors_follow_the_covariance_and_the_variations():
    covariance = np.array([[1e-8, -8e-8], [-8e-8, 1e-6]])
    fitted = Ephemeris._fitted(2.0, 1.0, 0.1, covariance, clock=None, ttv_amplitude=2e-3)
    (row,) = fitted.transits(20, 22)
    assert row["transit_time_err"].value ** 2 == pytest.approx(
        [10, 1] @ covariance @ [10, 1] + 2e-6
    )


@pytest.mark.parametrize(
    "span",
    [
        ("2024-01-01", "2024-02-01T00:00"),
        (datetime.date(2024, 1, 1), datetime.datetime(2024, 2, 1)),
        Time(["2024-01-01", "2024-02-01"]),
        (2460310.5, 2460341.5 * u.day),
    ],
)
def test_dates_of_every_kind(span):
    table = PLANET.transits(*span)
    assert table["transit_time"].jd == pytest.approx(EPOCH.jd + 2.7 * np.arange(708, 719), abs=1e-8)


@pytest.mark.parametrize("epoch", [EPOCH, EPOCH.jd])
def test_what_is_not_known_is_masked(epoch):
    table = Ephemeris(2.7, epoch).transits("2024-01-01", "2024-01-09", coordinates=STAR, site=SITE)
    for name in ("transit_time_err", "ingress", "egress", "ingress_utc", "egress_utc"):
        assert table[name].mask.all()
    assert np.all(table["altitude"] == table["minimum_altitude"])


def test_a_span_with_no_transit():
    table = PLANET.transits(2458400.5, 2458401, site=SITE, coordinates=STAR)
    assert (len(table), table.colnames[-1]) == (0, "observable")


@pytest.mark.parametrize("seed", range(4))
def test_utc_and_altitudes_agree_with_astropy(seed, stored_tables):
    random = np.random.default_rng(seed)
    site = EarthLocation.from_geodetic(random.uniform(-180, 180), random.uniform(-80, 80), 1000)
    star = SkyCoord(random.uniform(0, 360), random.uniform(-60, 60), unit="deg")
    planet = Ephemeris(17.3, EPOCH, 0.3)
    table = planet.transits("2023-01-01", "2024-01-01", site=site, coordinates=star)
    for name in ("ingress", "transit_time", "egress"):
        utc = table[f"{name}_utc"]
        late = utc.tdb + utc.light_travel_time(star, location=site) - table[name]
        assert np.abs(late.sec).max() < (0.1 if name == "transit_time" else 1.5)  # the Earth moves
    frame = AltAz(obstime=table["transit_time_utc"], location=site)
    for name, body in (("altitude", star), ("sun_altitude", get_sun(frame.obstime))):
        # Aberration and the Sun's parallax, which are left out, come to 30 arcseconds.
        assert np.abs(body.transform_to(frame).alt - table[name]).max() < 0.015 * u.deg


def test_observable_agrees_with_astroplan(stored_tables):
    astroplan = pytest.importorskip("astroplan")
    table = PLANET.transits("2023-07-01", "2024-07-01", site=SITE, coordinates=STAR)
    system = astroplan.EclipsingSystem(EPOCH, 2.7 * u.day, 3 * u.hour)
    contacts = system.next_primary_ingress_egress_time(Time("2023-07-01"), len(table))
    assert np.abs((contacts[:, 0] - table["ingress"]).sec).max() < 0.01
    limits = [
        astroplan.AltitudeConstraint(min=20 * u.deg),
        astroplan.AtNightConstraint.twilight_nautical(),
    ]
    at_earth = Time(np.c_[table["ingress_utc"].jd, table["egress_utc"].jd], format="jd")
    seen = astroplan.is_event_observable(
        limits, astroplan.Observer(SITE), astroplan.FixedTarget(STAR), times_ingress_egress=at_earth
    )
    assert table["observable"].tolist() == seen[0].tolist()
    assert 0 < seen.sum() < np.count_nonzero(table["coverage"])


@pytest.mark.filterwarnings("error")
def test_dates_past_the_tables_of_the_earth_s_rotation():
    table = PLANET.transits("2090-12-18", "2090-12-25", site=SITE, coordinates=(0, -89.999))
    assert table["altitude"].value == pytest.approx(29.3, abs=0.6)  # the pole, less precession
    pole = EarthLocation.from_geodetic(0, -90)
    table = PLANET.transits("2090-12-18", "2090-12-25", site=pole, coordinates=STAR)
    assert table["sun_altitude"].value == pytest.approx(23.4, abs=0.1)


def test_a_mission_s_epoch_is_dated_where_only_one_mission_fits():
    short = Ephemeris(2.7, 1400.3).transits("2024-01-01", "2024-01-09", coordinates=STAR)
    full = PLANET.transits("2024-01-01", "2024-01-09", coordinates=STAR)
    assert np.abs((short["transit_time_utc"] - full["transit_time_utc"]).sec).max() < 1e-3
    assert short.meta == {
        "time_system": "BJD_TDB - 2457000",
        "notes": ["transit_time was taken as BTJD"],
    }


def test_an_observatory_s_times_are_not_evenly_spaced():
    clock = TimeSystem.parse("JD_UTC")._replace(zero=0.0)
    local = Ephemeris._fitted(30.0, 2460000.5, 0.1, None, clock=clock, position=(10, 5))
    table = local.transits(2460000, 2460365)
    assert table["transit_time"].value == pytest.approx(table["transit_time_utc"].jd, abs=1e-6)
    assert table["transit_time"][0].value == pytest.approx(2460000.5, abs=1e-7)
    assert np.ptp(table["transit_time"].value - 30 * table["epoch"]) * 1440 == pytest.approx(
        16, abs=1
    )


def test_a_fitted_ephemeris_knows_its_star():
    clock = BJD_TDB._replace(zero=2457000.0)
    fitted = Ephemeris._fitted(2.7, 1400.3, 0.125, None, clock=clock, position=(63.4, -39.2))
    ours = fitted.transits(3310.5, 3320.5, site=SITE)
    theirs = PLANET.transits(2460310.5, 2460320.5, site=SITE, coordinates=STAR)
    assert ours["altitude"].value == pytest.approx(theirs["altitude"].value, abs=1e-4)


@pytest.mark.parametrize(
    ("planet", "given", "cause"),
    [
        (PLANET, {"stop": "2023-01-01"}, "start .* is after stop"),
        (PLANET, {"start": "01/02/2024"}, "start must be one Time"),
        (PLANET, {"stop": np.inf}, "stop must be one Time"),
        (PLANET, {"stop": Time([2460400, 2460500], format="jd")}, "stop must be one Time"),
        (PLANET, {"stop": 2.6e6}, "stop must be between the years"),
        (PLANET, {"start": 3.0}, "both be dates"),
        (PLANET, {"site": SITE}, "need the star's coordinates"),
        (PLANET, {"site": "Paranal", "coordinates": STAR}, "site must be one"),
        (PLANET, {"coordinates": "WASP-126"}, "coordinates must be"),
        (Ephemeris(1e-5, EPOCH), {}, "over the limit"),
        (Ephemeris(2.0, 1.0), {}, "no known zero point"),
        (Ephemeris(2.0, 2500.0), {"coordinates": (180, 0)}, "no known zero point"),  # K2 or TESS
    ],
)
def test_bad_requests(planet, given, cause):
    with pytest.raises(ValueError, match=cause):
        planet.transits(**{"start": "2024-01-01", "stop": "2024-02-01"} | given)

"""search_field against one search for each star."""

import astropy.units as u
import dask.array
import numpy as np
import pytest
from astropy.time import Time
from light_curves import PERIOD, ground_times, in_transit

from astropy_aovtr import AoVTransitPeriodogram, search_field
from astropy_aovtr.field import blocks

RANDOM = np.random.default_rng(0)
T = RANDOM.permutation(ground_times(RANDOM, 200))
DY = RANDOM.uniform(0.5, 2, (35, T.size))
Y = (
    100
    + DY * RANDOM.standard_normal(DY.shape)
    - np.outer(np.arange(35) % 2, 9 * in_transit(T, duration=0.25))
)
PERIODS = np.array([1.0, 5.3, PERIOD, 0.77, 2.0001, 31.0, 1.618])
OPTIONS = {"period": PERIODS, "nh": 16}


def assert_rows_equal(table, other):
    for name in table.colnames:
        np.testing.assert_allclose(table[name], other[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("dy", [None, 0.5, DY[0], DY[:, :1], DY], ids=lambda dy: str(np.shape(dy)))
@pytest.mark.parametrize("paper", [{"nh": 16}, {"nh": (8, 20), "ncov": 3, "min_count": 2}], ids=str)
def test_rows_equal_the_numpy_search_of_each_star(dy, paper):
    table = search_field(T, Y, dy, period=PERIODS, **paper)
    assert table.colnames == [
        "period",
        "duration",
        "transit_time",
        "depth",
        "depth_err",
        "theta",
        "q",
    ]
    for star, row in enumerate(table):
        errors = None if dy is None else np.broadcast_to(dy, Y.shape)[star]
        best = AoVTransitPeriodogram(T, Y[star], errors).power(PERIODS, method="slow", **paper).best
        np.testing.assert_allclose(list(row), best, rtol=1e-6)


def test_missed_points_and_dead_stars():
    y, dy = Y.copy(), DY.copy()
    y[1, ::3] = dy[3, ::4] = y[4] = y[5, 20:] = dy[7] = np.nan
    y[6] = 3
    table = search_field(T, y, dy, **OPTIONS)
    assert np.flatnonzero(table["theta"].mask).tolist() == [4, 5]
    assert (table["theta"][6], table["q"][6]) == (0, 1)
    assert table["theta"][7] == pytest.approx(search_field(T, Y, **OPTIONS)["theta"][7])
    assert_rows_equal(table[8:], search_field(T, Y, DY, **OPTIONS)[8:])
    for star in (1, 3):
        row = table[star]
        assert row["period"] == PERIOD
        periodogram = AoVTransitPeriodogram(T, y[star], dy[star])
        found = periodogram.compute_stats(row["period"], row["duration"], row["transit_time"])
        assert found["depth"] == pytest.approx((row["depth"], row["depth_err"]))
    assert_rows_equal(search_field(T, np.ma.masked_invalid(y), dy, **OPTIONS)[:4], table[:4])


def test_a_missing_time_drops_its_column():
    table = search_field(np.append(np.nan, T[1:]), Y, DY, **OPTIONS)
    assert_rows_equal(table, search_field(T[1:], Y[:, 1:], DY[:, 1:], **OPTIONS))


def test_units_times_and_magnitudes():
    y = np.where(np.arange(35)[:, None] == 2, np.nan, -Y) * u.mag
    times = Time(2458000 + T, format="jd", scale="tdb")
    table = search_field(times, y, DY * 1000 * u.mmag, magnitudes=True, **OPTIONS)
    plain = search_field(T, Y, DY, **OPTIONS)
    assert table["depth"].mask[2]
    assert table["transit_time"].mask[2]
    assert table["depth_err"].unmasked[1].to_value(u.mag) == pytest.approx(plain["depth_err"][1])
    assert float(table["transit_time"][1].jd) - 2458000 == pytest.approx(plain["transit_time"][1])


def test_large_arrays_are_read_in_blocks(tmp_path, monkeypatch):
    y = Y.astype(">f4")
    expected = search_field(T, y.tolist(), DY, **OPTIONS)
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 1)
    np.save(tmp_path / "y.npy", y)
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r")
    assert_rows_equal(search_field(T, mapped, DY, **OPTIONS), expected)
    lazy = (dask.array.from_array(a, chunks=(10, 70)) for a in (y, DY))
    assert_rows_equal(search_field(T, *lazy, **OPTIONS), expected)

    class Watched:
        shape, longest = y.shape, 0

        def __getitem__(self, rows):
            Watched.longest = max(Watched.longest, len(y[rows]))
            return y[rows]

    search_field(T, Watched(), **OPTIONS)
    assert Watched.longest == 32


@pytest.mark.compiled
def test_threads_do_not_change_the_rows():
    one, three = (search_field(T, Y, DY, period=np.linspace(1, 9, 9000), threads=n) for n in (1, 3))
    assert all((one == three).tolist())


@pytest.mark.compiled
def test_the_screen_passes_planets_and_few_constant_stars():
    random = np.random.default_rng(1)
    t = ground_times(random)
    y = random.standard_normal((400, t.size))
    y[:20] -= 3 * in_transit(t)
    periods = AoVTransitPeriodogram(t, y[0]).autoperiod(None, 2, 3, nh=20)
    table = search_field(t, y, period=periods, nh=20, screen=True)
    passed = table["passed"]
    assert passed[:20].all()
    assert 0.05 < passed[20:].mean() < 0.16
    assert_rows_equal(search_field(t, y[passed], period=periods, nh=20), table[passed])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": Y[0]}, r"shape \(stars, 200\)"),
        ({"y": Y.T}, r"shape \(stars, 200\)"),
        ({"dy": DY[:5]}, "dy must be one number"),
        ({"dy": np.where(np.arange(35)[:, None] == 33, 0, DY)}, r"dy\[33, 0\] is 0"),
        ({"nh": 100}, "too few usable points"),
        ({"period": [0, 1]}, "not zero"),
        ({"screen": 15}, "screen must be"),
        ({"season": 90}, "screen=True"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        search_field(**{"t": T, "y": Y, **OPTIONS, **options})

"""AoVTransitResults as a dict, a table, a figure and a stored object."""

import copy
import pickle
import sys

import astropy.units as u
import lightkurve
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import BoxLeastSquares, BoxLeastSquaresResults
from light_curves import DURATIONS, PERIOD, assert_same, planet
from scipy import integrate, stats

from astropy_aovtr import AoVTransitPeriodogram, AoVTransitResults
from astropy_aovtr.results import _restore
from astropy_aovtr.statistics.theta import log_tail

t, y, dy = planet(size=500)
PERIODS = np.concatenate(
    [PERIOD * ratio * np.linspace(0.99, 1.01, 7) for ratio in (2, 1, 0.5, 1.27)]
)


@pytest.fixture
def results():
    return AoVTransitPeriodogram(t, y, dy).power(PERIODS, DURATIONS)


@pytest.fixture
def with_units():
    times = Time(2458000 + t, format="jd", scale="tdb")
    return AoVTransitPeriodogram(times, y * u.Jy, dy * u.Jy).power(PERIODS, DURATIONS)


def test_results_are_bls_results_with_more_keys(results):
    assert isinstance(results, BoxLeastSquaresResults)
    assert issubclass(AoVTransitPeriodogram, BoxLeastSquares)
    keys = set(BoxLeastSquares(t, y).power(2, 0.1)) | {"theta", "q", "log10_q", "elastic"}
    assert set(results) == keys
    assert {"best", "peaks", "q"} <= set(dir(results))
    np.testing.assert_array_equal(results.power, results.theta)
    assert results.q is results["q"]


@pytest.mark.parametrize(
    "read",
    [
        lambda r: dict(r)["q"],
        lambda r: {**r}["q"],
        lambda r: r.copy()["q"],
        lambda r: (r | {})["q"],
        lambda r: r.get("q"),
        lambda r: r.pop("q"),
        lambda r: r.setdefault("q"),
        lambda r: dict(r.items())["q"],
        lambda r: list(r.values())[-3],
        lambda r: [r.popitem() for _ in range(3)][-1][1],
    ],
)
def test_lazy_keys_never_show(results, read):
    assert read(results).shape == PERIODS.shape


def test_results_equal_their_plain_dict(results):
    assert results == dict(results)
    assert results != {}


def test_q_is_the_papers(results):
    tail = stats.f.sf(results.theta, 1, t.size - 2)
    expected = np.minimum(1, results.period / results.duration * tail)
    np.testing.assert_allclose(results.q, expected, rtol=1e-9)
    np.testing.assert_allclose(results.log10_q, np.log10(expected), atol=1e-9)


@pytest.mark.parametrize(("theta", "size"), [(2e3, 10**5), (1e4, 1000), (1e15, 100), (1400, 10**6)])
def test_the_tail_past_underflow(theta, size):
    def density(x):
        return stats.f.logpdf(x, 1, size - 2)

    scale = 2 * (1 + theta / size)
    rest = integrate.quad(lambda x: np.exp(density(theta + x * scale) - density(theta)), 0, 200)[0]
    assert log_tail(theta, size) == pytest.approx(density(theta) + np.log(rest * scale), abs=1e-4)


def test_best_and_its_model(with_units):
    best, index = with_units.best, with_units.power.argmax()
    for name in ("period", "duration", "transit_time", "depth", "depth_err", "theta", "q"):
        assert getattr(best, name) == with_units[name][index]
    assert u.isclose(np.ptp(with_units.model()), best.depth)
    levels = with_units.model(best.transit_time + [0, 0.5, 7] * best.period)
    assert levels[0] == levels[2] < levels[1]


def test_peaks_are_distinct_and_mark_harmonics(results):
    peaks = results.peaks(4)
    assert peaks["period"][0] == results.best.period
    assert np.all(np.diff(peaks["theta"]) < 0)
    np.testing.assert_allclose(np.sort(peaks["period"]) / PERIOD, [0.5, 1, 1.27, 2], rtol=0.011)
    assert peaks["harmonic"].tolist() == [False, True, True, False]
    assert peaks["harmonic_of"].tolist() == [-1, 0, 0, -1]
    expected = results.false_alarm_probability(peaks["theta"])
    np.testing.assert_array_equal(peaks["false_alarm_probability"], expected)
    with pytest.raises(ValueError, match="n must be"):
        results.peaks(0)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_tables_are_stored_with_a_version(with_units, tmp_path, suffix):
    for number, table in enumerate((with_units.to_table(), with_units.peaks())):
        table.write(tmp_path / f"{number}.{suffix}")
        back = QTable.read(tmp_path / f"{number}.{suffix}")
        assert (back.meta["FORMATV"], back.meta["POWER"]) == (1, "theta")
        assert u.allclose(back["depth"], table["depth"])


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
@pytest.mark.parametrize("options", [{"duration": DURATIONS, "method": "tree"}, {"nh": 20}])
def test_results_pickle_and_copy(duplicate, options):
    results = AoVTransitPeriodogram(t, 2 - y, dy, magnitudes=True).power(PERIODS, **options)
    results.note = np.ones(3)
    del results["elastic"]
    twin = duplicate(results)
    assert list(twin) == list(results)
    assert_same(twin, results, rtol=0)
    assert twin.best == results.best
    assert twin.false_alarm_probability(12) == results.false_alarm_probability(12)
    np.testing.assert_array_equal(twin.model(), results.model())


def test_results_on_lightkurve_columns_pickle():
    curve = lightkurve.LightCurve(time=t + 2458000, flux=y, flux_err=dy)
    results = AoVTransitPeriodogram(curve.time, curve.flux, curve.flux_err).power(PERIODS, 0.12)
    assert pickle.loads(pickle.dumps(results)).best == results.best


def test_format_1_still_opens():
    state = {
        "format": 1,
        "keys": ["objective", "period", "depth", "theta"],
        "items": {"objective": "theta"},
        "order": slice(None),
        "light_curve": (np.arange(8.0), np.array([0.0, 5, 4, 3, 0, 3, 4, 5]), None, False),
        "search": (np.array([4.0]), "theta", "fast"),
        "bands": [(0, 1, 1.0, np.array([1]), False)],
        "binnings": [],
        "boxes": np.array([[-0.75 / 3.5**0.5, 0.25, 0.5, 1.0]]),
        "exact": np.array([True]),
    }
    best = _restore(state).best
    assert (best.depth, best.theta) == pytest.approx((4, 36))
    with pytest.raises(ValueError, match="upgrade"):
        _restore({**state, "format": 2})
    assert copy.copy(AoVTransitResults("snr", 3)) == {"objective": "snr", "period": 3}


def test_plot_shows_the_spectrum_and_the_fold():
    unit = u.def_unit(r"$\bad{$")
    periodogram = AoVTransitPeriodogram(t * u.day, (2 - y) * unit, magnitudes=True)
    results = periodogram.power(PERIODS, DURATIONS)
    figure = results.plot()
    figure.canvas.draw()  # would fail if the unit were read as mathematics
    spectrum, fold = figure.axes
    np.testing.assert_array_equal(spectrum.lines[0].get_ydata(), results.power[PERIODS.argsort()])
    assert spectrum.get_ylabel() == "Θ"
    assert spectrum.lines[-1].get_ydata()[0] == results.false_alarm_level(0.01, "empirical")
    assert fold.yaxis_inverted()
    assert np.ptp(fold.patches[0].get_data().values) == pytest.approx(results.best.depth.value)
    plt.close(figure)


def test_plot_names_its_extra(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        results.plot()

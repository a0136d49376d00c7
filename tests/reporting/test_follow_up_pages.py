"""The figure and the page of given signals, and of one night."""

import html
import re

import numpy as np
import pytest
from searched_stars import night

from astropy_aovtr import Ephemeris, search, vet

Figure = pytest.importorskip("matplotlib.figure").Figure
pytest.importorskip("jinja2")
pytestmark = pytest.mark.compiled

DAY = 2460400  # from which the night's plots count


def sections(report):
    """Return the words at the top of the page, and then those on each signal."""
    parts = report._html().split("<body>")[1].split("<section")
    return [html.unescape(re.sub(r"<[^>]*>", "", part)) for part in parts]


def drawn(report, number=0):
    figure = report.plot(number, figure=Figure())
    figure.draw_without_rendering()
    return figure


def keyed(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def shaded(axes):
    """Return the range of x of each band."""
    corners = [path.vertices[:, 0] for each in axes.collections for path in each.get_paths()]
    return np.array([(x.min(), x.max()) for x in corners])


def test_each_given_signal_has_its_own_account(vetted_report):
    top, found, absent, missed, _ = sections(vetted_report)
    assert "<i>b</i> $x^$, at 3.3" in top
    assert "trial period" not in top  # there was no search, so there is no spectrum
    late = re.search(r"Its transits came (\d+) min ± .* late", found)
    assert int(late[1]) == pytest.approx(20, abs=4)
    assert "Period, refreshed" in found and "Next transits" in found
    assert "is ruled out at 3 σ" in absent and "Period, as given" in absent
    assert "was not observed" in missed and "predicted transit" in missed
    assert "Next transits" not in absent + missed


def test_given_signals_are_drawn_without_a_spectrum(vetted_report):
    figure = drawn(vetted_report)
    assert [axes.get_xscale() for axes in figure.axes] == ["linear"] * 4
    row = vetted_report.to_dict()["candidates"][0]
    assert "<i>b</i> $x^$" in figure.get_suptitle()
    assert (
        f"{row['transit_depth']:.3%}, {24 * row['total_duration']:.2f} h" in figure.get_suptitle()
    )


def test_an_absent_signal_is_drawn_at_the_depth_that_is_ruled_out(vetted_report):
    limit = int(re.search(r"a depth over (\d+) ppm", str(vetted_report))[1])
    fold = drawn(vetted_report, 1).axes[-1]
    assert keyed(fold) == ["ruled out"]
    assert fold.lines[-1].get_ydata().min() == pytest.approx(-limit, abs=1)


def test_a_missed_signal_is_drawn_beside_the_data(vetted_report):
    (axes,) = drawn(vetted_report, 2).axes
    assert shaded(axes) == pytest.approx(np.array([[39.85, 40.15]]))
    assert axes.get_xlim()[0] < 0 and axes.get_xlim()[1] > 40.15


@pytest.mark.parametrize("middle", [0.68, 0.57], ids=["whole", "egress"])
def test_one_night_is_drawn_as_measured_detrended_and_as_residuals(middle):
    data = night(0.12, DAY + middle)
    known = Ephemeris(3.3, DAY + middle - 0.005, 0.124, transit_time_err=0.01)
    report = vet(data, known, regressors=["AIRMASS"], threads=1)
    raw, flat, left = drawn(report).axes
    flux, fit = (line.get_ydata() for line in raw.lines[:2])
    assert flux == pytest.approx(data["flux"] / np.median(data["flux"]))
    assert np.std(flux - fit) == pytest.approx(1e-3, rel=0.15)
    assert left.lines[0].get_ydata() == pytest.approx(1e3 * (flux - fit))
    contacts, _, model, _ = flat.lines
    assert model.get_ydata().min() == pytest.approx(-1e3 * 1.18 * 0.12**2, rel=0.15)
    assert contacts.get_xdata()[::3] == pytest.approx(middle - 0.005 + np.array([-0.062, 0.062]))
    predicted, measured = shaded(flat)
    assert predicted == pytest.approx([middle - 0.015, middle + 0.005])
    assert measured.mean() == pytest.approx(report.candidates["transit_time"][0].value - DAY)
    assert measured.mean() == pytest.approx(middle, abs=0.005)
    words = sections(report)[1]
    assert "The night" in words and "whole orbit" not in words
    # One transit cannot show what only several can.
    assert "too few data to compare odd and even transits or to look for a secondary" in words


def test_a_night_without_a_transit_or_without_an_ephemeris():
    empty = vet(night(0), Ephemeris(3.3, DAY + 0.68, 0.12), regressors=["AIRMASS"], threads=1)
    assert "ruled out" in keyed(drawn(empty).axes[1])
    blind = search(night(0.12), regressors=["AIRMASS"], threads=1)
    assert keyed(drawn(blind).axes[1]) == ["measured mid-time ± 1 σ", "model"]
    assert "Found 1 single transit" in sections(blind)[0]


def test_bands_lie_apart_and_their_depths_are_listed(bands_report):
    raw = drawn(bands_report).axes[0]
    upper, lower = raw.lines[1].get_ydata(), raw.lines[4].get_ydata()
    assert lower.max() < upper.min()
    words = sections(bands_report)[1]
    assert "Is it this star? Perhaps not." in words
    listed = re.findall(r"([\d.]+) ± [\d.]+%", words.split("Depth in each dataset")[1])
    assert np.array(listed, float) == pytest.approx([1.18, 2.36], rel=0.1)


def test_the_trend_of_a_night_follows_a_steep_slope_with_no_regressor():
    data = night(0.12)
    data["flux"] *= 1 + 0.02 * np.sin(9 * (data["BJD_TDB"] - DAY - 0.65))
    curve = vet(data, Ephemeris(3.3, DAY + 0.68, 0.124), threads=1).light_curve
    assert np.std(curve["flux"] / curve["trend"] - curve["model"]) == pytest.approx(1e-3, rel=0.15)


@pytest.mark.parametrize(("depth", "words"), [(1e-5, "too noisy to show"), (0.05, "Nothing is")])
def test_a_listed_planet_is_called_absent_only_if_it_would_have_shown(depth, words):
    listed = {"period": 3.3, "transit_time": DAY + 0.68, "duration": 0.06, "depth": depth}
    assert words in str(vet(night(0.0, DAY + 0.68), listed | {"transit_time_err": 0.002}))


def test_the_refreshed_ephemeris_is_not_rounded_beyond_its_error():
    t = DAY + np.arange(0, 10, 0.002)
    dip = 0.01 * np.clip((0.06 - np.abs((t - DAY) % 2 - 1.000037)) / 0.012, 0, 1)
    report = vet((t, np.random.default_rng(0).normal(1 - dip, 1e-4)), Ephemeris(2, DAY + 1, 0.12))
    time, error = map(float, re.search(r"ephemeris: (\S+) \+/- (\S+) d", str(report)).groups())
    assert error < 1e-4
    assert time == pytest.approx(report.ephemeris().transit_time, abs=error / 10)

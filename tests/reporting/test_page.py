"""The figure and the page."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from searched_stars import (
    BRIEF,
    FINE,
    GROUND,
    QUICK,
    SPACE,
    brief_planet,
    limb_darkened,
    noise,
    once,
    searched,
)

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import dips

Figure = pytest.importorskip("matplotlib.figure").Figure
pytest.importorskip("jinja2")
compiled = pytest.mark.compiled


class Page(HTMLParser):
    """The tags, links and text of a report's page."""

    def __init__(self, report, folder):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        report.write(folder / "star.html")
        self.feed((folder / "star.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_the_figure_shows_each_view(planet_report):
    curve, spectrum, _, fold, parity = planet_report.plot(figure=Figure()).axes
    marked = curve.lines[-1].get_xdata()
    assert marked.size > 15
    assert dips(marked, 1.7, 0.4, 0.14).min() > 0
    assert spectrum.texts[0].xy[0] == pytest.approx(1.7, abs=0.005)
    assert fold.lines[-1].get_ydata().min() == pytest.approx(-10, abs=1.5)
    assert [text.get_text() for text in parity.get_legend().get_texts()] == ["odd", "even"]


def test_the_figure_is_labelled_with_the_tables_period(planet_report):
    curve, spectrum, *_ = planet_report.plot(figure=Figure()).axes
    period = planet_report.candidates["period"][0].value
    assert curve.lines[-1].get_label() == f"#1, {period:.5g} d"
    assert spectrum.texts[0].xy[0] == period


def test_a_single_transit_is_shown_with_its_periods(single_report, tmp_path):
    *_, fold, periods = single_report.plot(figure=Figure()).axes
    assert fold.lines[-1].get_ydata().min() == pytest.approx(-10, abs=1.5)
    assert periods.lines[0].get_xdata()[1] == single_report.candidates["period"][0].value
    text = Page(single_report, tmp_path).text
    assert "Found 1 single transit." in text
    assert "orbit of the shortest period" in text
    assert "Next transits" not in text


@compiled
def test_the_page_stands_alone_and_has_every_part(planet_report, tmp_path):
    page = Page(planet_report, tmp_path)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "script" not in page.tags
    # The light curve and spectrum; the planet's four folds and transits; a fold for each other.
    assert page.tags.count("figure") == 2 + 4 + planet_report.candidates["n_transits"][0] + 2
    for part in ("Found 1 planet candidate.", "Radius ratio", "Each transit"):
        assert part in page.text
    assert "Next transits" not in page.text  # these times are on no calendar
    assert not re.search(r"\b(nan|inf|None)\b|\+/-|-0(?![.\d])", page.text)


@compiled
def test_the_page_of_a_binary_and_of_an_empty_star(tmp_path):
    flux = noise(SPACE) - 0.02 * dips(SPACE, 3.1, 1, 0.12) - 0.015 * dips(SPACE, 3.1, 2.55, 0.12)
    text = Page(searched(SPACE, flux, max_candidates=1), tmp_path).text
    assert "is an eclipsing binary: odd and even eclipses differ" in text
    text = Page(searched(SPACE, noise(SPACE), max_candidates=1), tmp_path).text
    assert "No significant transit." in text
    assert "Next transits" not in text


@compiled
def test_the_next_transits_follow_today(tmp_path):
    report = searched(2459000 + BRIEF, brief_planet(), max_candidates=1, **QUICK)
    row, text = report.to_dict()["candidates"][0], Page(report, tmp_path).text
    found = re.findall(r"(24\d{5}\.\d{4})(\d{4}-\d\d-\d\d \d\d:\d\d)", text)
    times = np.array([float(time) for time, _ in found])
    assert -0.01 < times[0] - Time.now().jd < 1.71
    assert f"after {Time.now().iso[:10]}, when this page was written" in text
    cycles = (times - row["transit_time"]) / row["period"]
    assert cycles == pytest.approx(round(cycles[0]) + np.arange(5), abs=1e-3)
    assert Time([date for _, date in found], scale="tdb").jd == pytest.approx(times, abs=1e-3)


@compiled
def test_a_grazing_planets_radius_is_called_a_lower_bound():
    flux = noise(FINE, level=2e-4) + limb_darkened(FINE, 3.1, 0.1, impact=0.93)
    assert "or more (it grazes the star)" in str(searched(FINE, flux, stellar_radius=1))


@compiled
def test_names_and_headers_stay_text_and_the_folder_stays_private(tmp_path):
    name, column = "<img src=x onerror=a()>{{ 7 * 7 }}$x^$\x1b.fits", "<b>flux</b>"
    table = fits.BinTableHDU.from_columns(
        [fits.Column("TIME", "D", array=BRIEF), fits.Column("FLUX", "D", array=brief_planet())]
    )
    table.header["TTYPE2"] = column
    table.header["OBJECT"] = table.header["RADIUS"] = "</title><script>a()</script>"
    table.writeto(tmp_path / name)
    report = search(tmp_path / name, value_column=1, max_candidates=1, **QUICK)
    page = Page(report, tmp_path)
    assert not {"script", "b"} & set(page.tags)
    assert "x" not in page.links
    assert name.replace("\x1b", r"\x1b") in page.text
    assert str(tmp_path) not in page.text
    assert "\x1b" not in str(report)
    report.plot(figure=Figure()).savefig(tmp_path / "star.png")  # "$x^$" is no valid formula


def test_the_page_says_why_a_candidate_passed_and_what_was_not_tested(planet_report, tmp_path):
    text = Page(planet_report, tmp_path).text
    assert f"Is it real? Yes. The S/N is {planet_report.candidates['snr'][0]:.1f}" in text
    assert "Is it the instrument? No sign of that." in text
    assert "Is it a binary? No sign of that. Odd and even transits are alike" in text
    assert "Is it this star? Not tested." in text
    assert "dwarf" not in text  # the star's radius was given


@compiled
def test_a_size_says_that_a_dwarf_was_assumed(tmp_path):
    flux = noise(FINE) + limb_darkened(FINE, 3.1, 0.3, density=0.3)
    report = searched(FINE, flux, max_candidates=1)
    assumed = "times the size of the Earth, if the star is a dwarf (--stellar-radius would give"
    assert assumed in str(report)
    text = Page(report, tmp_path).text
    assert assumed in text.split("Is it a binary? Probably.")[1]


@compiled
def test_a_marginal_single_transit_is_not_stated_as_fact(tmp_path):
    for depth in np.arange(1.2e-3, 3e-3, 5e-5):  # the shallowest that is listed
        report = searched(SPACE, noise(SPACE) - depth * once(SPACE, 9.0, 0.25), max_candidates=1)
        if report.candidates["disposition"][0] == "single transit":
            break
    text = Page(report, tmp_path).text
    assert "Found 1 possible single transit." in text and "Is it real? Perhaps" in text
    assert "may be a single transit" in str(report) and "is a single transit" not in text


@compiled
@pytest.mark.parametrize("t", [SPACE, GROUND], ids=["space", "ground"])
def test_the_spectrum_spans_the_periods_that_were_searched(t):
    report = searched(t, noise(t) - 0.01 * dips(t, 2.83, 1.0, 0.12))
    low, high = map(float, re.search(r"searched (\S+) to (\S+) d", str(report)).groups())
    spectrum = report.plot(figure=Figure()).axes[1]
    assert spectrum.get_xlim() == pytest.approx((low, high), rel=0.01)
    # What is not folded is shaded, and named in the key.
    ends = [path.vertices[:, 0].max() for each in spectrum.collections for path in each.get_paths()]
    assert max(*ends, spectrum.lines[0].get_xdata()[-1]) == pytest.approx(high, rel=0.05)


@compiled
def test_the_page_of_many_points_is_small():
    t = np.arange(0, 9, 5e-5)
    report = searched(t, noise(t) - 0.01 * dips(t, 1.7, 0.4, 0.12), max_candidates=1, **QUICK)
    assert len(report._html()) < 300_000

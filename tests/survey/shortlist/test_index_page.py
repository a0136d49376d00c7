"""A survey's index, in a real browser."""

import os
from pathlib import Path

import pytest
from survey_files import candidate, logged, ranked, star_record, write_star, write_stars

from astropy_aovtr.survey.attachments import PAGE, Folder
from astropy_aovtr.survey.short_names import short_names
from astropy_aovtr.survey.shortlist import index_page

pytest.importorskip("jinja2")

MARKUP = "<!--<script><img src=x onerror=\"document.title='run'\">{{ 7*7 }}.fits"
CAUSE = "</script><img src=y>"
BINARY = candidate(period=2.0, depth=0.2, snr=500.0, disposition="eclipsing binary")
SINGLE = candidate(period=5.678, significant=False, disposition="single transit", n_transits=1)
FIELD = [
    star_record(1, BINARY | {"planet_radius": 40.0}, east=0),
    star_record(2, candidate(period=4.0, snr=15.0), east=30, path="/data/deep/2.fits"),
    star_record(3, candidate(period=10.0, snr=20.0, planet_radius=5.0, depth=5e-3)),
    star_record(4, candidate(period=9.0, depth=2e-3), path=MARKUP, header={"STAR": None}),
    star_record(5, SINGLE, header={"STAR": None}, path="/data/deep/lone.fits"),
    star_record(25155310),
    {"path": "/data/broken.fits", "status": "error", "message": CAUSE},
    *(star_record(n, candidate(snr=8.0)) for n in range(10, 310)),
]


def write(records, title="out.csv"):
    folder = Folder(PAGE, ".")
    folder.save(("3.fits",), b'<a href="index.html#last">back</a>')
    index_page.write_index("index.html", title, ranked(records, [folder]))
    return Path("index.html").resolve().as_uri()


def column(tab, number=1):
    return tab.locator(f"#signals tbody td:nth-child({number})").all_text_contents()


def press(tab, label):
    tab.get_by_role("button", name=label).click()


def test_it_counts_sorts_and_filters(tab):
    tab.goto(write(FIELD))
    assert [row.split("\t") for row in tab.locator("#counts tbody tr").all_inner_texts()] == [
        ["planet candidate", "302", "302"],
        ["eclipsing binary", "1", "1"],
        ["single transit", "1", "1"],
        ["artefact", "1", "1"],
        ["noise", "1", "0"],
        ["not searched", "1", "0"],
    ]
    assert len(column(tab)) == 200
    press(tab, "Show more")
    assert len(column(tab)) == 307 and tab.locator("#more").is_hidden()
    tab.fill("#snr", "10")
    assert column(tab) == ["TIC 3", MARKUP, "TIC 1", "lone.fits", "TIC 2"]
    press(tab, "Period")
    assert column(tab, 3) == ["2.00000", "4.00000", "9.00000", "10.00000", "≥ 5.6"]
    press(tab, "Period")
    assert column(tab, 3) == ["10.00000", "9.00000", "4.00000", "2.00000", "≥ 5.6"]
    press(tab, "Radius")
    assert column(tab, 6) == ["5.0", "40.0", "", "", ""]
    tab.select_option("#kind", "artefact")
    assert column(tab) == tab.locator("#plot path").all_text_contents() == ["TIC 2"]
    assert column(tab, 10) == ["ephemeris_match; the light of TIC 1"]
    tab.fill("#snr", ""), tab.select_option("#kind", "planet candidate"), press(tab, "Star")
    assert column(tab)[1:4] == ["TIC 3", "TIC 10", "TIC 11"]


def test_the_view_outlasts_back_reloading_and_the_link_on_a_stars_page(tab):
    def view():
        heading = tab.locator("[aria-sort=descending]").all_text_contents()
        return column(tab), tab.input_value("#kind"), tab.input_value("#words"), heading

    tab.goto(write(FIELD))
    tab.select_option("#kind", "planet candidate"), tab.fill("#words", "fits")
    press(tab, "Depth"), press(tab, "Depth"), press(tab, "Show more")
    before, address = view(), tab.url
    assert before[0][:2] == ["TIC 3", MARKUP] and len(before[0]) == 302
    for way_back in (tab.go_back, lambda: tab.click("text=back")):
        tab.click("#signals a")
        tab.wait_for_url("**/3.fits-*.html")
        way_back()
        tab.wait_for_url(address)
        assert view() == before
    tab.reload()
    assert view() == before
    tab.goto("about:blank"), tab.goto(address.partition("#")[0] + "#kind=x&sort=y&rows=z&snr=%")
    assert tab.inner_text("#shown") == "307 of 307" and tab.input_value("#kind") == ""


def test_every_star_and_file_can_be_found(tab):
    tab.goto(write(FIELD))
    tab.keyboard.press("Tab")
    tab.keyboard.type("TIC25155310")
    assert column(tab, 2) == ["noise"] and column(tab, 3) == [""]
    for words, first in {
        "tic 025155310": "TIC 25155310",
        "TIC_3": "TIC 3",
        "TIC 25": "TIC 25",
        "BROKEN": "broken.fits",
        "ephemeris match": "TIC 2",
    }.items():
        tab.fill("#words", words)
        assert column(tab)[0] == first
    tab.fill("#words", "TIC 999")
    assert not column(tab) and "No star" in tab.inner_text("#none")
    tab.fill("#words", "25155310"), tab.select_option("#kind", "artefact")
    assert "filters hide 1 row" in tab.inner_text("#none")
    tab.click("text=1 file could not be searched")
    tab.wait_for_selector("#signals td")
    assert (column(tab), column(tab, 10)) == (["broken.fits"], [CAUSE])


def test_users_text_stays_text_and_no_path_is_given_away(tab):
    tab.goto(write(FIELD, "<i>.csv") + "#words=<img src=")
    assert column(tab) == [MARKUP, "broken.fits"]
    assert tab.title() == "Survey: <i>.csv" and not tab.locator("img, i").count()
    assert "/data" not in Path("index.html").read_text("utf-8")


def test_the_plot_is_logarithmic_and_the_page_fits_a_phone(tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.goto(write([star_record(n, candidate(period=2.0**n, depth=0.3**n)) for n in (1, 2, 3)]))
    boxes = [tab.locator("#plot path", has_text=f"TIC {n}").bounding_box() for n in (1, 2, 3)]
    for first, second, third in ([box[axis] for box in boxes] for axis in "xy"):
        assert third - second == pytest.approx(second - first, abs=0.2) and second > first
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.locator("#plot text").first.bounding_box()["height"] >= 12


def test_a_long_list_is_cut_where_it_matters_least(tab, monkeypatch):
    monkeypatch.setattr(index_page, "_MOST_ROWS", 6)
    tab.goto(write(FIELD[:7]))
    assert column(tab)[-1] == "broken.fits" and "first 6 of 7 rows" in tab.inner_text("body")


def test_a_large_survey_lays_out_only_what_is_shown(tab):
    records = [star_record(n, *[candidate()] * (n % 4 == 0), east=50.0 * n) for n in range(20_000)]
    tab.goto(write(records))
    assert tab.locator("#signals tbody tr").count() == 200
    assert tab.locator("#plot path").count() == 2000
    tab.fill("#words", "TIC19999")
    assert column(tab) == ["TIC 19999"] and tab.inner_text("#shown") == "1 of 20,000"


def test_stars_with_a_signal_get_a_page_even_after_the_survey(survey, tab):
    write_stars(Path("stars"), 2), write_star("stars/a #?%.csv", 2)
    survey()
    survey(report="stars/report")
    table = survey(report="stars/report")
    assert len(table) == 3 and table["page"][2] == "" and sorted(logged("log")) == [0, 0, 1, 2, 2]
    tab.goto(Path("stars/report/index.html").resolve().as_uri())
    for row in table[:2]:
        tab.locator("#signals").get_by_text(Path(row["source"]).name).first.click()
        tab.wait_for_url(f"**/{row['page']}")
        assert Path(row["source"]).name in tab.inner_text("h1") and tab.evaluate("scrollY") == 0
        tab.click("nav a")
        tab.wait_for_selector("#signals td")


def test_a_survey_that_finds_nothing_has_an_index_too(survey, tab):
    survey([write_star("quiet.csv", 1, 0), "missing.csv"], report="report")
    assert os.listdir("report") == ["index.html"]
    tab.goto(Path("report/index.html").resolve().as_uri())
    assert "No star has a significant signal" in tab.inner_text("body")
    assert column(tab) == ["missing.csv", "quiet.csv"] and "No such file" in column(tab, 10)[0]


def test_a_file_is_named_with_only_the_folders_that_tell_it_apart():
    names = {"/d/s1/a": "s1/a", "/d/s2/a": "d/s2/a", "/e/s2/a": "e/s2/a", "/d/s1/b": "b", "a": "a"}
    names = {path.replace("/", os.sep): name for path, name in names.items()}
    assert short_names(names) == names


def test_a_row_has_the_numbers_and_the_doubt_of_its_stars_page(tab):
    fitted = candidate(transit_depth=1.2e-3, total_duration=0.125, false_alarm_probability=1e-9)
    marginal = SINGLE | {"false_alarm_probability": 0.05}
    tab.goto(write([star_record(1, fitted), star_record(2, marginal)]))
    assert column(tab, 4) == ["1,200", "1,000"] and column(tab, 5) == ["3.0", "2.4"]
    assert column(tab, 10) == ["", "may be noise"]

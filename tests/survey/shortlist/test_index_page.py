"""The report of a survey, and its index in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from survey_files import candidate, logged, ranked, star_record, write_star, write_stars

from astropy_aovtr.survey.attachments import PAGE, Folder
from astropy_aovtr.survey.shortlist import index_page

pytest.importorskip("jinja2")

MARKUP = "<img src=x onerror=\"document.title='run'\">{{ 7*7 }}.fits"
# It does what a reader would, and leaves what it saw in the page.
READER = """<script>
const seen = {title: document.title, images: document.images.length};
const visible = query =>
  [...document.querySelectorAll(query)].filter(element => element.getClientRects().length);
const text = element => element.textContent;
const look = step => seen[step] = visible("#signals tbody td:first-child").map(text);
const click = label => visible("button").find(button => text(button) === label).click();
function type(id, value) {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event("input", {bubbles: true}));
}
seen.counts = visible("#counts tbody tr").map(row => [...row.cells].map(text));
seen.links = visible("#signals a[href]").map(link => link.getAttribute("href"));
look("first"); click("Show more"); look("all");
type("snr", "10"); look("strong");
click("Period (d)"); look("rising"); click("Period (d)"); look("falling");
click("Radius (Earths)"); look("small"); click("Radius (Earths)"); look("large");
type("kind", "artefact"); look("artefacts");
seen.points = visible("circle").map(text);
type("kind", ""); type("words", "ONERROR"); look("words");
type("words", "deep/"); seen.files = visible("#signals .file").map(text);
seen.fetched = performance.getEntriesByType("resource").length;
document.body.textContent = JSON.stringify(seen);
</script>"""


def in_a_browser(page):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update", "enable-logging=stderr"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # it does not start as root otherwise
        flags.append("no-sandbox")
    page.write_text(page.read_text("utf-8").replace("</body>", READER + "</body>"), "utf-8")
    command = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
    seen = re.search(r"<body>(\{.*)\s*</body>", done.stdout)
    assert seen, done.stderr
    return json.loads(html.unescape(seen[1]))


def test_the_index_counts_sorts_and_filters_in_a_browser(tmp_path):
    binary = candidate(depth=0.2, snr=500.0, disposition="eclipsing binary", planet_radius=40.0)
    records = [
        star_record(1, binary | {"period": 2.0}, east=0),
        star_record(2, candidate(period=4.0, snr=15.0), east=30, path="deep/2.fits"),
        star_record(3, candidate(period=10.0, snr=20.0, planet_radius=5.0)),
        star_record(4, candidate(period=9.0), path=MARKUP, header={"STAR": None}),
        star_record(5),
        {"path": "<b>.fits", "status": "error", "message": "<img src=y>"},
        *(star_record(n, candidate(snr=8.0)) for n in range(10, 610)),
    ]
    folder = Folder(PAGE, tmp_path)
    folder.save(("3.fits",), b"")
    index_page.write_index(tmp_path / "index.html", "<i>.csv", ranked(records, [folder]))
    seen = in_a_browser(tmp_path / "index.html")
    assert (seen["title"], seen["images"], seen["fetched"]) == ("Survey: <i>.csv", 0, 0)
    assert seen["counts"] == [
        ["planet candidate", "602", "602"],
        ["eclipsing binary", "1", "1"],
        ["artefact", "1", "1"],
        ["noise", "1", "0"],
        ["not searched", "1", "0"],
    ]
    assert seen["links"] == [folder.find(("3.fits",)) + "#candidate-1"]
    assert (len(seen["first"]), len(seen["all"])) == (500, 604)
    assert seen["strong"] == ["TIC 3", MARKUP, "TIC 1", "TIC 2"]
    assert seen["rising"] == seen["falling"][::-1] == ["TIC 1", "TIC 2", MARKUP, "TIC 3"]
    assert (seen["small"][:2], seen["large"][:2]) == (["TIC 3", "TIC 1"], ["TIC 1", "TIC 3"])
    assert seen["artefacts"] == seen["points"] == ["TIC 2"] and seen["words"] == [MARKUP]
    assert seen["files"] == ["2.fits"]


def test_the_plot_is_logarithmic_and_a_long_list_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(index_page, "_MOST_ROWS", 3)
    records = [star_record(n, candidate(period=2.0**n, depth=0.3**n)) for n in (1, 2, 3, 4)]
    ranking = ranked(records, [Folder(PAGE, tmp_path)])
    index_page.write_index(tmp_path / "index.html", "out.csv", ranking)
    page = (tmp_path / "index.html").read_text("utf-8")
    x, y = ([float(at) for at in re.findall(rf'c{axis}="(.*?)"', page)] for axis in "xy")
    assert x[0] - x[1] == pytest.approx(x[1] - x[2], abs=0.2) and x[0] > x[1]
    assert y[0] - y[1] == pytest.approx(y[1] - y[2], abs=0.2) and y[0] > y[1]
    assert "the first 3 of 4 signals" in page


def test_stars_with_a_signal_get_a_page_even_after_the_survey(survey):
    write_stars(Path("stars"), 2), write_star("stars/a #?%.csv", 2)
    survey()
    survey(report="stars/report")
    table = survey(report="stars/report")
    assert len(table) == 3 and table["page"][2] == "" and sorted(logged("log")) == [0, 0, 1, 2, 2]
    index = Path("stars/report/index.html").read_text("utf-8")
    assert set(re.findall(r'<a href="(.*?)#candidate-1"', index)) == set(table["page"][:2])
    for row in table[:2]:
        page = Path("stars/report", row["page"]).read_text("utf-8")
        assert 'id="candidate-1"' in page and Path(row["source"]).name in page


def test_a_survey_that_finds_nothing_has_an_index_too(survey):
    survey([write_star("quiet.csv", 1, 0), "missing.csv"], report="report")
    index = Path("report/index.html").read_text("utf-8")
    assert os.listdir("report") == ["index.html"]
    assert "No star has a significant signal" in index and "No such file" in index

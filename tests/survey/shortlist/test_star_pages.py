"""What a survey writes on the pages of its stars."""

import html
import re
from pathlib import Path

import pytest
from survey_files import candidate, eclipses, logged, ranked, star_record, write_sector

from astropy_aovtr.survey.attachments import PAGE, Folder
from astropy_aovtr.survey.shortlist.star_pages import revise_pages

pytest.importorskip("jinja2")

BINARY = candidate(depth=0.2, snr=500.0, disposition="eclipsing binary")
# The lines that matter of a page that release 0.2 wrote.
RELEASED = """<!DOCTYPE html>
<body>
<div class="verdict">
<p>Found 2 planet candidates.</p>
<li><a href="#candidate-1">Signal 1</a>, at 3 d, is a planet candidate.</li>
<li><a href="#candidate-2">Signal 2</a>, at 4.4 d, is a planet candidate.</li>
<summary><h2>Signal 1</h2> <span class="badge planet">planet candidate</span></summary>
<p>This is a planet candidate.</p>
<summary><h2>Signal 2</h2> <span class="badge planet">planet candidate</span></summary>
<p>This is a planet candidate.</p>
"""


def words(path):
    return html.unescape(re.sub(r"<[^>]*>", "", Path(path).read_text("utf-8")))


def test_a_page_carries_the_final_verdict_and_loses_it_with_the_neighbour(survey):
    paths = [
        write_sector(f"stars/{n}.fits", n, 1, eclipses(depth), RA_OBJ=80.0, DEC_OBJ=n / 100)
        for n, depth in ((1, 0.1), (2, 0.004))
    ]
    page = Path("report", survey(paths[1], report="report")["page"][0])
    alone = page.read_bytes()
    assert "Found 1 planet candidate" in words(page)
    in_its_favour = ("Next transits", "Is it real? Yes", "No sign of that", "passed every test")
    assert all(text in words(page) for text in in_its_favour)
    survey(report="report")
    assert "No candidate is left" in words(page) and "Found 1" not in words(page)
    assert "light of a neighbour, TIC 1" in words(page)
    assert "is a planet candidate" not in words(page)
    assert not any(text in words(page) for text in in_its_favour)
    written = page.stat().st_ino
    survey(report="report")
    assert page.stat().st_ino == written
    survey(paths[1], report="report")
    assert page.read_bytes() == alone and len(logged("log")) == 2


def test_an_earlier_releases_page_is_revised_and_a_name_stays_text():
    name, folder = r"<img src=x>--><!--part \1", Folder(PAGE, ".")
    folder.save(("2.fits",), RELEASED.encode())
    source = star_record(1, BINARY, east=0, header={"STAR": name})
    host = star_record(2, candidate(), candidate(period=4.4), east=40)
    revise_pages(folder, ranked([source, host], [folder]))
    reason = f"it is the light of a neighbour, {name}, which has deeper dips at the same times"
    assert words(folder.find(("2.fits",))).strip().splitlines() == [
        "← All stars of the survey",
        "Found 1 planet candidate. Comparison with other stars rejects signal 1.",
        f"Signal 1, at 3 d, is an artefact: {reason}.",
        "Signal 2, at 4.4 d, is a planet candidate.",
        "Signal 1 artefact",
        f"This is an artefact: {reason}.",
        "Signal 2 planet candidate",
        "This is a planet candidate.",
    ]


def test_dips_that_many_stars_share_are_named_as_the_reason():
    dips, folder = [1401.0 + 3 * n for n in range(9)], Folder(PAGE, ".")
    folder.save(("1.fits",), RELEASED.encode())
    revise_pages(folder, ranked([star_record(n, candidate(), dips=dips) for n in range(1, 30)]))
    assert "many other stars of the survey dip" in words(folder.find(("1.fits",)))

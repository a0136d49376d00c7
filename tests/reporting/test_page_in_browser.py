"""A star's page in a real browser, on a phone and on a desk."""

import io

import numpy as np
import pytest

from astropy_aovtr.reporting import page_blocks
from astropy_aovtr.reporting.plots import Image, Line, Plot, Points

imread = pytest.importorskip("matplotlib.image").imread
pytest.importorskip("jinja2")
pytestmark = pytest.mark.compiled

PHONE, DESK, SCREEN = 390, 1280, 800
# The texts that are under 12 pixels high or off the screen, and the ticks that overlap.
FAULTS = """() => {
  const faults = [], box = each => each.getBoundingClientRect();
  for (const each of document.querySelectorAll("body *:not(svg *)")) {
    const small = parseFloat(getComputedStyle(each).fontSize) < 12;
    if (small || box(each).left < 0 || box(each).right > innerWidth) faults.push(each.textContent);
  }
  for (const tick of document.querySelectorAll(".x + .x"))
    if (box(tick).left < box(tick.previousElementSibling).right) faults.push(tick.textContent);
  return faults;
}"""


def show(tab, report, folder, width, link=""):
    report.write(folder / "star.html")
    tab.set_viewport_size({"width": width, "height": SCREEN})
    tab.goto("about:blank")
    tab.goto((folder / "star.html").as_uri() + link)


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_everything_fits_and_can_be_read(
    tab, tmp_path, width, planet_report, single_report, vetted_report, bands_report
):
    for report in (planet_report, single_report, vetted_report, bands_report):
        show(tab, report, tmp_path, width)
        tab.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        assert tab.evaluate(FAULTS) == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.locator(".tests").bounding_box()["height"] < 1.5 * SCREEN
        assert not tab.locator("body i:not(.key i)").count()


def test_a_link_shows_its_section(tab, tmp_path, planet_report):
    show(tab, planet_report, tmp_path, PHONE)
    tab.get_by_role("link", name="Signal 2").click()
    assert 0 < tab.locator("#candidate-2 figure").bounding_box()["y"] < SCREEN
    show(tab, planet_report, tmp_path, PHONE, "#candidate-3")
    assert 0 < tab.locator("#candidate-3 figure").bounding_box()["y"] < SCREEN


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_marks_are_drawn_where_the_ticks_say(tab, tmp_path, monkeypatch, single_report, width):
    layers = [
        Image(np.array([[0.0], [np.nan]]), (0, 1), "winter"),  # blue below, and blank above
        Points(np.array([2.0, 50.0]), np.array([6.0, 99.0]), "#ff0000"),
        Line(np.array([5.0, 20.0]), np.array([8.0, 8.0]), "#00ff00", 4),
    ]
    block = page_blocks.Block(plots=[Plot(layers, (1, 100), (0, 10), log_x=True)])
    monkeypatch.setattr(page_blocks, "overview", lambda _: [block])
    show(tab, single_report, tmp_path, width)
    image, axes = imread(io.BytesIO(tab.screenshot()))[..., :3], tab.locator(".axes").first

    def drawn(*colour):
        return np.argwhere((np.abs(image - colour) < 0.1).all(axis=2)).mean(axis=0) + 0.5

    def place(y, x):
        side, foot = (
            axes.locator(f".{kind}:text-is('{at}')").bounding_box()
            for kind, at in zip("yx", (y, x), strict=True)
        )
        return pytest.approx([side["y"] + side["height"] / 2, foot["x"] + foot["width"] / 2], abs=2)

    assert drawn(1, 0, 0) == place(6, 2)
    assert drawn(0, 1, 0) == place(8, 10)
    frame = axes.bounding_box()
    assert drawn(0, 0, 1)[0] == pytest.approx(frame["y"] + 0.75 * frame["height"], abs=2)

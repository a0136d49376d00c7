"""The images and the words on position, on a star's page."""

import numpy as np
import pytest
from pixel_files import QUICK, TARGET, Field, saved

from astropy_aovtr import search
from astropy_aovtr.reporting.position_plots import position_plots

BLEND = Field(on_neighbour=0.02)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return search(saved(BLEND.pixel_file(), tmp_path_factory.mktemp("tp") / "a.fits"), **QUICK)


def test_the_images_peak_at_the_target_and_at_the_source(report):
    mean, difference = position_plots(report._candidate(0))
    neighbour = BLEND.wcs.world_to_pixel_values(*BLEND.neighbour)
    for plot, place in ((mean, TARGET), (difference, neighbour)):
        image = plot.layers[0].values
        assert np.unravel_index(image.argmax(), image.shape)[::-1] == tuple(np.rint(place))
    assert difference.layers[0].values.sum() == pytest.approx(0.02 * 1e3, rel=0.25)
    marks = {layer.label: layer for layer in difference.layers[1:]}
    for label, place in (("target", TARGET), ("source", neighbour), ("aperture", TARGET)):
        middle = np.nanmean([marks[label].x, marks[label].y], axis=1)
        np.testing.assert_allclose(middle, place, atol=0.3)


def test_the_page_shows_the_images_and_gives_the_sources_position(report):
    pytest.importorskip("matplotlib")
    pytest.importorskip("jinja2")
    page = report._html()
    assert page.count("<image ") == 2
    assert "Found 1 signal off target." in page
    assert "south-east of the target, at RA 80.01" in page

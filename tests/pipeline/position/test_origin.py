"""Whether a signal is on the target, from simulated pixels and centroids."""

import json

import numpy as np
import pytest
from astropy import units as u
from pixel_files import DURATION, EPOCH, PERIOD, QUICK, SCALE, Field, T, saved, transits

from astropy_aovtr import Ephemeris, search, vet
from astropy_aovtr.cli import main

PLANET, BLEND = Field(on_target=0.004), Field(on_neighbour=0.02)
DISTANCE = np.hypot(25, 20)
KNOWN = Ephemeris(PERIOD, EPOCH + 2457000, DURATION)


@pytest.fixture
def vetted(tmp_path):
    def run(*files, **options):
        paths = [saved(hdus, tmp_path / f"{k}.fits") for k, hdus in enumerate(files)]
        return vet(paths, KNOWN, threads=1, **options)

    return run


def best(report):
    return report.to_dict()["candidates"][0]


def outcome(report, test):
    tests = report.tests()
    return tests["outcome"][tests["name"] == test].item()


def source_of(report):
    return report._candidate(0).origin.location.source


def test_a_search_goes_from_pixels_to_a_planet_on_the_target(tmp_path):
    report = search(saved(PLANET.pixel_file(), tmp_path / "a.fits"), **QUICK)
    row = report.candidates[0]
    assert row["disposition"] == "planet candidate"
    assert row["offset"] < row["offset_err"] < 4 * u.arcsec
    assert "Position: difference image on target" in str(report)


@pytest.mark.parametrize("kind", ["pixel_file", "cut_out"])
def test_a_neighbours_eclipses_are_off_target_and_at_the_neighbour(vetted, kind):
    report = vetted(getattr(BLEND, kind)())
    row = best(report)
    assert (row["disposition"], row["significant"]) == ("off target", True)
    assert row["offset"] == pytest.approx(DISTANCE, abs=row["offset_err"])
    position = report._candidate(0).origin.location.position
    np.testing.assert_allclose(position, BLEND.neighbour, rtol=0, atol=4 / 3600)
    assert f"south-east of the target, at RA {position[0]:.5f}" in str(report)


def test_sectors_at_different_angles_are_combined_on_the_sky(vetted):
    fields = [Field(0, 0.004, angle=1.6 * k, t=T + 14 * k, seed=k) for k in range(4)]
    report = vetted(*(field.pixel_file() for field in fields))
    assert best(report)["disposition"] == "off target"
    np.testing.assert_allclose(source_of(report), [25, -20], atol=2 * best(report)["offset_err"])


def test_pointing_that_keeps_time_with_the_transits_does_not_move_the_source(vetted):
    hdus = Field(0.004, drift=0.005).pixel_file()
    assert best(vetted(hdus))["offset"] < SCALE / 8
    hdus[1].data["POS_CORR1"] = hdus[1].data["POS_CORR2"] = 0
    assert best(vetted(hdus))["offset"] > SCALE / 4


def test_a_variable_neighbour_and_cosmic_rays_do_not_move_the_source(vetted):
    hdus, random = PLANET.pixel_file(), np.random.default_rng(3)
    flicker = np.convolve(random.normal(size=T.size), np.ones(9) / 3, "same")
    hdus[1].data["FLUX"] += 0.1 * flicker[:, None, None] * Field(neighbour=(-80, 45)).stars[1]
    hdus[1].data["FLUX"][np.flatnonzero(transits(T, 1) == 0)[::9], 1, 1] -= 300
    report = vet((T + 2457000, PLANET.flux), KNOWN, pixels=vetted(hdus).sources[0]["source"])
    assert outcome(report, "difference_image") == "pass"


def test_a_stale_catalogue_position_does_not_condemn_a_planet(vetted):
    report = vetted(Field(0.004, neighbour=(90, 0)).pixel_file(DEC_OBJ=-50 + 16 / 3600))
    assert best(report)["disposition"] == "planet candidate"
    assert "from its catalogue position" in str(report)


def test_a_brighter_neighbour_is_not_taken_for_the_target(vetted):
    field = Field(0, 0.01, neighbour=(17, 0), light=100)
    assert best(vetted(field.pixel_file(CROWDSAP=0.1)))["disposition"] == "off target"


def without_sky():
    hdus = BLEND.pixel_file()
    del hdus[2].header["CTYPE*"]
    return hdus


def out_of_transit():
    hdus = BLEND.pixel_file()
    hdus[1].data["QUALITY"] = transits(T, 1) < 1
    hdus[1].data["QUALITY"] = np.convolve(hdus[1].data["QUALITY"], np.ones(7), "same") > 0
    return hdus


UNTESTED = {
    "the star is saturated": lambda: Field(0, 0.5, light=1e6).pixel_file(),
    "is saturated": lambda: BLEND.pixel_file(TESSMAG=5.0),
    "no sky coordinates": without_sky,
    "too weak to locate": lambda: Field(0, 0.0005).pixel_file(),
    "too few data": out_of_transit,
}


@pytest.mark.parametrize("reason", UNTESTED)
def test_what_cannot_be_located_is_neither_passed_nor_failed(tmp_path, reason):
    pixels = saved(UNTESTED[reason](), tmp_path / "a.fits")
    flux = transits(T, 0.004) + np.random.default_rng(0).normal(0, 5e-4, T.size)
    report = vet((T + 2457000, flux), KNOWN, pixels=pixels)
    assert (best(report)["disposition"], best(report)["offset"]) == ("planet candidate", None)
    assert outcome(report, "difference_image") == "not applicable"
    assert reason in str(report).partition("difference image untested")[2]


def test_a_pixel_file_with_no_sky_coordinates_still_gives_its_flux(vetted):
    report = vetted(without_sky())
    assert best(report)["disposition"] == "planet candidate"
    assert any(note.startswith("no sky coordinates in 0.fits") for note in report.notes)


def test_centroids_pass_a_planet_though_they_move_in_a_crowded_aperture(vetted):
    field = Field(0.02, neighbour=(35, 0), light=700)
    hdus = field.light_curve_file()
    shift = np.cov(hdus[1].data["MOM_CENTR1"], field.flux)[0, 1] / np.var(field.flux)
    assert abs(shift) * field.flux.mean() > 0.5  # pixels, for each unit of depth
    report = vetted(hdus)
    assert (outcome(report, "centroid"), outcome(report, "background")) == ("pass", "pass")
    assert "centroids on target" in str(report)


def test_centroids_find_a_neighbour(vetted):
    report = vetted(BLEND.light_curve_file())
    assert outcome(report, "centroid") == "fail"
    assert best(report)["disposition"] == "off target"
    # The aperture cuts off the far side of the neighbour's light.
    np.testing.assert_allclose(source_of(report), [25, -20], atol=SCALE / 3)


def test_pixels_take_the_place_of_centroids(vetted):
    report = vetted(PLANET.light_curve_file(), PLANET.pixel_file())
    assert outcome(report, "difference_image") == "pass"
    assert outcome(report, "centroid") == "not applicable"


@pytest.mark.parametrize(("share", "disposition"), [(1, "artefact"), (0.03, "planet candidate")])
def test_a_dip_that_the_background_explains_is_an_artefact(vetted, share, disposition):
    field = Field(on_target=0.01 * (1 - share))
    bump = share * field.flux.mean() * (1 - transits(T, 0.01))
    assert best(vetted(field.light_curve_file(background=bump)))["disposition"] == disposition


def test_plain_flux_is_said_to_be_untested(planet_report):
    assert "Position: untested" in str(planet_report)
    assert planet_report.candidates["offset"].mask.all()


def test_the_command_takes_pixels_and_never_overwrites_them(tmp_path, capsys):
    np.savetxt(curve := tmp_path / "a.txt", np.column_stack([T, BLEND.flux]), header="btjd flux")
    pixels = str(saved(BLEND.pixel_file(), tmp_path / "a_tp.fits"))
    command = ["vet", str(curve), "--known", str(PERIOD), str(EPOCH), "--pixels", pixels]
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["candidates"][0]["disposition"] == "off target"
    assert main([*command, "--output", pixels]) != 0
    assert vet(pixels, KNOWN).candidates["offset"][0] > SCALE * u.arcsec

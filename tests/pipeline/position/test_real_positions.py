"""The tests of position on the missions' own files."""

import numpy as np
import pytest
from astropy.io import fits

from astropy_aovtr import Ephemeris, search, vet

# Each star's files, and its planet's period, transit time and duration.
PLANETS = {
    "WASP-126": ("hlsp_*25155310*", (3.28879, 2458327.5199, 0.142)),
    "HAT-P-7": ("kplr010666592*", (2.204735, 2454954.3585, 0.163)),
    "Kepler-90": ("kplr011442793*", (331.6, 2455305.12, 0.6)),
}


def pixel_file(data_folder, number):
    found = sorted(data_folder.parent.glob(f"pixels/kplr*{number}-*"))
    return found[0] if found else pytest.skip("the pixel files are missing")


def test_koi_608_is_off_target(data_folder):
    row = search(pixel_file(data_folder, 5562784), max_candidates=1).to_dict()["candidates"][0]
    assert row["period"] == pytest.approx(25.337, abs=0.01)
    assert row["disposition"] == "off target"
    assert row["offset"] == pytest.approx(6, abs=1.2)


def test_kepler_8_b_is_on_target(data_folder):
    report = search(pixel_file(data_folder, 6922244), max_candidates=1)
    assert report.candidates["disposition"][0] == "planet candidate"
    assert "difference image on target" in str(report)


def test_lightkurves_cutout_keeps_the_source_where_it_is(data_folder):
    lightkurve = pytest.importorskip("lightkurve")
    whole = lightkurve.read(pixel_file(data_folder, 6922244))
    reports = [search(tpf, max_candidates=1) for tpf in (whole, whole.cutout((3, 3), 4))]
    whole.hdu.close()
    first, second = (report._candidate(0).origin.location.source for report in reports)
    np.testing.assert_allclose(first, second, atol=0.4)


@pytest.mark.parametrize("star", PLANETS)
def test_a_planets_centroids_are_on_target(data_folder, star):
    pattern, ephemeris = PLANETS[star]
    report = vet(sorted(data_folder.glob(pattern)), Ephemeris(*ephemeris))
    assert report.candidates["disposition"][0] == "planet candidate"
    assert "centroids on target" in str(report)


@pytest.mark.parametrize("axis", ["MOM_CENTR1", "MOM_CENTR2"])
@pytest.mark.parametrize("star", PLANETS)
def test_a_neighbours_eclipses_in_real_centroids_are_off_target(data_folder, tmp_path, star, axis):
    for path in data_folder.glob(PLANETS[star][0]):
        with fits.open(path) as hdus:
            rows = hdus[1].data
            t = rows["TIME"] + hdus[1].header["BJDREFI"] - 2455000
            lost = 0.002 * np.clip((0.05 - np.abs((t + 1) % 1.7 - 1)) / 0.01, 0, 1)
            rows["SAP_FLUX"] *= 1 - lost
            rows["PDCSAP_FLUX"] *= 1 - lost / hdus[1].header["CROWDSAP"]
            rows[axis] -= 1.5 * lost
            hdus.writeto(tmp_path / path.name)
    known = [Ephemeris(1.7, 2455000, 0.1), Ephemeris(*PLANETS[star][1])]
    report = vet(sorted(tmp_path.iterdir()), known)
    assert list(report.candidates["disposition"]) == ["off target", "planet candidate"]

"""ExoFOP's format for community candidates."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table

from astropy_aovtr import search
from astropy_aovtr.reading.time_systems import TimeSystem
from astropy_aovtr.reporting.ctoi import write_ctoi
from astropy_aovtr.simulation.stars import dips


@pytest.fixture(scope="module")
def report():
    t = np.arange(0, 9, 0.01)
    flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.01 * dips(t, 1.7, 0.4, 0.12)
    table = Table({"BTJD": 1400 + t, "flux": flux}, meta={"TICID": 12, "MISSION": "TESS"})
    return search(table, minimum_period=1.2, maximum_period=2.5, stellar_radius=1.0)


def read(path):
    lines = [line for line in path.read_text("ascii").splitlines() if line[0] != "\\"]
    assert {line.count("|") for line in lines} == {45}
    return list(csv.DictReader(lines, delimiter="|"))


def written(report, path, *changes, **data):
    best = report.to_dict()["candidates"][0]
    write_ctoi(path, [best | change for change in changes or [{}]], replace(report._data, **data))
    return read(path)


def test_the_planet_in_exofop_s_units(report, tmp_path):
    report.write(tmp_path / "params_planet.txt", format="ctoi")
    (row,) = read(tmp_path / "params_planet.txt")
    fixed = [row[key] for key in ("target", "flag", "disp", "discovery", "prop_period")]
    assert fixed == ["TIC12.01", "newctoi", "PC", "TESS", "0"]
    assert float(row["period"]) == pytest.approx(1.7, abs=0.005)
    assert (float(row["epoch"]) - 2458400) % 1.7 == pytest.approx(0.4, abs=0.01)
    assert float(row["depth"]) == pytest.approx(10_000, rel=0.15)
    assert float(row["duration"]) == pytest.approx(0.12 * 24, rel=0.2)
    assert 0 < float(row["duration_unc"]) < 0.3
    assert float(row["dens"]) == pytest.approx(
        1.41 * report.candidates["stellar_density"][0], rel=0.01
    )


def test_listed_candidates_keep_their_names_and_a_single_transit_has_no_period(report, tmp_path):
    changes = {"name": "TOI-7.01"}, {"disposition": "single transit"}, {"disposition": "noise"}
    toi, single = written(report, tmp_path / "a.txt", *changes)
    assert (toi["target"], toi["flag"]) == ("TOI7.01", "newparams")
    assert (single["target"], single["period"], single["period_unc"]) == ("TIC12.02", "", "")


def test_a_name_stays_in_its_cell(report, tmp_path):
    (row,) = written(report, tmp_path / "a.txt", {"name": '=a|b\n"星' + "c" * 200})
    assert row["candname"] == "a b   " + "c" * 114


def test_a_star_with_no_tic_number_leaves_the_target_to_fill_in(report, tmp_path):
    (row,) = written(report, tmp_path / "a.txt", header={"STAR": "KIC 5"})
    assert (row["target"], "KIC 5" in row["notes"]) == ("", True)
    assert "Fill in: target" in (tmp_path / "a.txt").read_text()


def test_utc_becomes_tdb(report, tmp_path):
    (tdb,) = written(report, tmp_path / "a.txt")
    (utc,) = written(report, tmp_path / "a.txt", clock=TimeSystem.parse("BJD_UTC - 2457000"))
    (bjd,) = written(report, tmp_path / "a.txt", clock=TimeSystem.parse("BJD - 2457000"))
    assert (bjd["epoch"], "TDB assumed" in bjd["notes"]) == (tdb["epoch"], True)
    assert (float(utc["epoch"]) - float(tdb["epoch"])) * 86400 == pytest.approx(69.2, abs=0.2)


@pytest.mark.parametrize(
    ("change", "data", "cause"),
    [
        ({}, {"clock": TimeSystem()}, "time system is unknown.*give time_system"),
        ({}, {"clock": TimeSystem(2457000.0)}, "give time_system"),
        ({}, {"clock": TimeSystem.parse("JD_UTC - 2457000")}, "give the star's coordinates"),
        ({}, {"clock": TimeSystem.parse("MJD"), "header": {"RA": 1, "DEC": 1}}, "time_system"),
        ({}, {"clock": TimeSystem.parse("JD - 2457000")}, "give the star's coordinates"),
        ({}, {"has_level": False}, "ppm"),
        ({"disposition": "eclipsing binary"}, {}, "no planet candidate"),
    ],
)
def test_what_cannot_be_submitted_leaves_the_old_file(report, tmp_path, change, data, cause):
    (path := tmp_path / "a.txt").write_text("old")
    with pytest.raises(ValueError, match=cause):
        written(report, path, change, **data)
    assert path.read_text() == "old"


def test_another_format_is_refused(report, tmp_path):
    with pytest.raises(ValueError, match="format must be 'ctoi'"):
        report.write(tmp_path / "a.txt", format="toi")

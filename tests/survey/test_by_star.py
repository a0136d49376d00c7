"""Surveys of TESS files: a star's sectors joined, and stars compared with each other."""

import os
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from survey_files import OPTIONS, eclipses, logged, saved, write_sector, write_star

from astropy_aovtr import search
from astropy_aovtr.survey.checkpoint import Checkpoint


def write_sectors(star, sectors, dimming=None, **header):
    return [write_sector(f"stars/s{n}/{star}.fits", star, n, dimming, **header) for n in sectors]


def test_files_are_grouped_by_header_or_archive_name(survey):
    first = write_sectors(7, (1, 2), eclipses(0.01), RA_OBJ=12.5, DEC_OBJ=-40.0, TESSMAG=9.5)
    named = "stars/tess2018206045859-s0003-0000000000000007-0120-s_lc.fits"
    write_sector(named, 7, 3, eclipses(0.01), TICID=None)
    write_star("stars/a.csv", 1, 0), write_star("stars/b.csv", 1, 0)
    table = survey(by_star=True, detrend=True)
    assert table["source"][0] == os.path.normpath(first[0]) and table["n_files"].tolist() == [
        3,
        1,
        1,
    ]
    assert table["star"].tolist() == ["TIC 7", None, None]
    assert (table["ra"][0], table["dec"][0]) == (12.5 * u.deg, -40 * u.deg)
    assert table["magnitude"].tolist() == [9.5, None, None]
    assert table["snr"][0] == search([*first, named], **OPTIONS).candidates["snr"][0]
    assert len(survey(output="by_file.csv")) == 5
    with pytest.raises(ValueError, match="by_star was True and is now False"):
        survey(detrend=True)


def test_a_planet_too_faint_for_any_one_of_six_sectors_is_found(survey):
    write_sectors(1, range(1, 7), eclipses(0.00065))
    assert not survey(output="by_file.csv", detrend=True)["significant"].any()
    (row,) = survey(by_star=True, detrend=True)
    assert row["significant"] and row["period"].value == pytest.approx(1.5, abs=0.003)


def test_a_new_sector_has_only_its_star_searched_again(survey):
    write_sectors(1, (2,), eclipses(0.01)), write_sectors(2, (1, 2))
    survey(by_star=True, figures="figures")
    earlier = write_sectors(1, (1,), eclipses(0.01))
    table = survey(["stars/s2", "stars/s1"], by_star=True, figures="figures")
    assert len(logged("log")) == 3 and saved("out.ecsv")[-1]["path"] == os.path.abspath(earlier[0])
    assert table["n_files"].tolist() == [2, 2] and table["n_transits"][0] == 12
    assert os.listdir("figures") == [table["figure"][0]]
    survey(by_star=True)
    assert len(logged("log")) == 3


def test_a_broken_sector_is_left_out_until_it_is_mended(survey):
    write_sectors(7, (1,), eclipses(0.01))
    broken = Path("stars/tess2018206045859-s0002-0000000000000007-0120-s_lc.fits")
    broken.touch()
    for _ in range(2):
        (row,) = survey(by_star=True)
    assert row["significant"] and row["n_transits"] == 6 and len(logged("log")) == 1
    assert saved("out.ecsv")[0]["message"] == f"left out {broken.absolute()}: the file is empty"
    write_sector(broken, 7, 2, eclipses(0.01))
    (row,) = survey(by_star=True)
    assert row["n_transits"] == 12 and row["message"] == ""


def test_a_star_whose_files_all_fail_keeps_its_name(survey):
    Path("stars").mkdir()
    for sector in (1, 2):
        Path(f"stars/tess2018206045859-s000{sector}-0000000000000007-0120-s_lc.fits").touch()
    (row,) = survey(by_star=True)
    assert (row["status"], row["star"], row["n_files"]) == ("error", "TIC 7", 2)


def test_a_survey_stopped_half_way_loses_and_doubles_nothing(survey, monkeypatch):
    def append_two(self, record, append=Checkpoint.append):
        if len(saved("out.ecsv")) == 2:
            raise KeyboardInterrupt
        append(self, record)

    for star in range(1, 5):
        write_sectors(star, (1, 2), eclipses(0.003 * star, 1.2 + star / 7))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "append", append_two)
        survey(by_star=True)
    with open("out.ecsv.checkpoint", "a") as stream:
        stream.write('{"path": "torn')
    survey(by_star=True), survey(output="whole.ecsv", by_star=True)
    assert len(saved("out.ecsv")) == len(Table.read("out.ecsv")) == 4
    assert Path("out.ecsv").read_text() == Path("whole.ecsv").read_text()


def test_a_binarys_light_in_a_neighbour_is_flagged_and_a_planet_nearby_is_not(survey):
    signals = {1: eclipses(0.1), 2: eclipses(0.004), 3: eclipses(0.004, 1.8)}
    for star, dimming in signals.items():
        write_sectors(star, (1, 2), dimming, RA_OBJ=80.0, DEC_OBJ=-60 + star * 30 / 3600)
    for by_star in (True, False):
        for row in survey(output=f"{by_star}.fits", by_star=by_star):
            copy = row["star"] == "TIC 2"
            assert row["significant"] and ("ephemeris_match" in row["flags"]) == copy
            assert (str(row["disposition"]) == "artefact") == copy
            assert (str(row["matched_star"]) == "TIC 1") == copy


def test_dips_that_many_stars_share_are_flagged(survey):
    def jolts(t):
        return eclipses(0.006, 1.9)(t)

    for star in range(1, 9):
        write_sectors(star, (1,), jolts)
    write_sectors(9, (1,), eclipses(0.01, 1.3))
    table = survey()
    assert table["star"][0] == "TIC 9" and table["significant"][0]
    assert "common_dips" not in table["flags"][0]
    flagged = np.char.count(table["flags"][1:], "common_dips") == 1
    assert flagged.sum() == table["significant"][1:].sum() >= 6


def test_only_continuous_data_of_a_known_mission_or_sector_take_part_in_common_dips(survey):
    write_sector("stars/a.fits", 1, TELESCOP=None)
    write_star("stars/b.csv", 2)
    nightly = Table.read("stars/b.csv")
    nightly.meta["TELESCOP"] = "SuperWASP"
    nightly[nightly["time"] % 1 < 0.5].write("stars/c.ecsv")
    assert set(survey()["status"]) == {"ok"}
    taking_part = [Path(record["path"]).name for record in saved("out.ecsv") if "dips" in record]
    assert taking_part == ["a.fits"]


def test_lone_dips_too_faint_to_be_candidates_are_counted(survey):
    write_sector("stars/a.fits", 1, 1, eclipses(0.0035, 100, 1414.2))
    write_sector("stars/b.fits", 2, 1)
    assert not survey()["significant"].any()
    dips = {Path(record["path"]).name: record["dips"] for record in saved("out.ecsv")}
    assert dips == {"a.fits": [pytest.approx(2458414.2, abs=0.06)], "b.fits": []}

"""A survey that is told about its stars, and about their known planets."""

import gzip
import os
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from survey_files import OPTIONS, eclipses, logged, write_sector, write_star

from astropy_aovtr import Ephemeris, search
from astropy_aovtr.survey.star_table import StarTable

GAIA = 4666498154837086209  # a float cannot tell it from the next
STAR = {"stellar_radius": 0.8, "stellar_mass": 0.7, "stellar_temperature": 5000.0}
PLACE = [pytest.approx(150.0), pytest.approx(-0.5)]
TABLES = {
    "the TIC": "ID,GAIA,ra,dec,Vmag,Tmag,Teff,rad,mass\n"
    "8,,1,1,9,9,,,\n7,,150,-0.5,12,11,5000,.8,.7",
    "Gaia": "source_id,ra,dec,phot_g_mean_mag,teff_gspphot,radius_flame,radius_gspphot,mass_flame\n"
    f"{GAIA + 1},1,1,9,null,null,null,null\n{GAIA},150,-0.5,11,5000,null,0.8,0.7",
    "VizieR": "#RESOURCE\n\nSource\tRA_ICRS\tDE_ICRS\tGmag\tTeff\tRad-Flame\tMass-Flame\n"
    f" \tdeg\tdeg\tmag\tK\tRsun\tMsun\n--\t--\t--\t--\t--\t--\t--\n"
    f"{GAIA}\t150\t-.5\t11\t5000\t.8\t.7",
    "ExoFOP": "TIC ID,RA,Dec,TESS Mag,Stellar Eff Temp (K),Stellar Radius (R_Sun),"
    "Stellar Mass (M_Sun)\n7,10 00 00,-00:30:00,11,5000,0.8,0.7",
    "savetxt": "# tic ra dec mag teff radius mass\n7.000e+00 150 -0.5 11 5000 0.8  0.7 ",
    "by name": "\ufeffname;ra;dec;mag;teff;radius;mass\r\ntic_007;150;-0,5;11;5000;0,8;0,7\r\n",
    "by file": "file ra dec mag teff radius mass\nb/a.fits 1 1 9 4000 1 1\n"
    "a.fits 150 -.5 11 5e3 .8 .7",
    "by number": "id,ra,dec,mag,teff,radius,mass\n7.0,150,-0.5,11,5000,0.8,0.7",
}


def found(source, path="a.fits"):
    return StarTable(source).find((os.path.abspath(path),))


@pytest.mark.parametrize("kind", TABLES)
def test_the_usual_tables_are_read_as_downloaded(kind):
    write_sector("a.fits", 7, GAIADR3=GAIA)
    Path("stars.txt").write_text(TABLES[kind], "utf-8")
    listed = found("stars.txt")
    listed.pop("name", None)
    assert listed == STAR | {"magnitude": 11, "coordinates": PLACE}


@pytest.mark.parametrize("form", ["QTable", "DataFrame", "ecsv", "fits", "xml", "ecsv.gz"])
def test_a_table_keeps_its_units(form):
    write_sector("a.fits", 7)
    table = QTable({"tic": [7]})
    table["radius"], table["ra"] = ([0.8] * u.R_sun).to(u.km), ([150] * u.deg).to(u.rad)
    table["dec"], source = [-0.5] * u.deg, f"stars.{form}"
    if form == "DataFrame":
        columns = {"tic": [7], "radius": [0.8], "ra": [150], "dec": [-0.5]}
        source = pytest.importorskip("pandas").DataFrame(columns).set_index("tic")
    elif form == "QTable":
        source = table
    else:
        table.write(source.removesuffix(".gz"), **({"format": "votable"} if form == "xml" else {}))
    if form.endswith(".gz"):
        Path(source).write_bytes(gzip.compress(Path("stars.ecsv").read_bytes()))
    expected = {"stellar_radius": pytest.approx(0.8), "name": "TIC 7", "coordinates": PLACE}
    assert found(source) == expected


def test_placeholders_are_not_known():
    cells = {
        "rad": -999,
        "e_rad": 0.1,
        "mass": 0,
        "Teff": 1,
        "Tmag": 99.9,
        "ra": 400,
        "dec": np.nan,
    }
    assert found(Table([{"file": "a.fits"} | cells])) == {}


def test_a_star_never_gets_anothers_row():
    names = ["a01", "a1.csv", "s1/lc.csv", "", ""]
    table = Table({"file": names, "kic": [0, 0, 0, 7, 55], "id": [7] * 5, "rad": [1, 2, 3, 4, 5]})
    table["tic"] = [1, 2, 3, 4, 5]
    paths = ["a01.csv", "a1.csv", "s1/lc.csv", "s2/lc.csv", write_sector("b.fits", 7), "055.dat"]
    radii = [(found(table, path) or {}).get("stellar_radius") for path in paths]
    assert radii == [1, 2, 3, None, None, 5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("tic,rad\n", "has no rows"),
        ("number,rad\n1,1", "no column names the stars.*'number'"),
        ("tic,size\n1,1", "no column gives a radius.*'size'"),
        ("tic,rad\n1,1\n2", "row 2 has 1 cells, not 2"),
        (QTable({"tic": [1], "radius": [1] * u.day}), "'radius' is in d, not solRad"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(survey, content, cause):
    write_star("stars/a.csv", 0)
    if isinstance(content, str):
        Path("table.csv").write_text(content)
    with pytest.raises(ValueError, match=cause):
        survey(stars="table.csv" if isinstance(content, str) else content)
    assert not Path("out.ecsv.checkpoint").exists()


def test_the_table_gives_radii_and_neighbours_and_the_unmatched_are_reported(survey):
    write_sector("stars/1.fits", 1, 1, eclipses(0.1))
    write_sector("stars/2.fits", 2, 1, eclipses(0.004))
    host = write_sector("stars/3.fits", 3, 1, eclipses(0.01, 1.8), RADIUS=2.0)
    write_sector("stars/4.fits", 4, 1, eclipses(0.01, 1.3))
    Path("stars/tic.csv").write_text(
        "ID,ra,dec,Tmag,rad,mass,Teff\n1,80,0,10,,,\n2,80,0.01,12,,,\n3,80,0.02,11,0.8,0.7,5000"
    )
    with pytest.warns(UserWarning, match=r"no row for 1 of the 4 star\(s\): stars.4\.fits$"):
        table = survey(stars="stars/tic.csv", stellar_radius=1.1)
    table.sort("star")
    assert table["matched_star"].tolist() == [None, "TIC 1", None, None]
    assert table["magnitude"].tolist() == [10, 12, 11, None] and table["dec"][1] == 0.01 * u.deg
    assert list(table["message"]) == ["", "", "", "not in the table of stars"]
    alone = search(host, **OPTIONS, **STAR, detrend=lambda t, flux: flux).candidates[0]
    for name in ("planet_radius", "insolation"):
        assert u.allclose(table[name][2], alone[name])
    assert u.allclose(table["planet_radius"][3], table["radius_ratio"][3] * 1.1 * u.R_sun)
    with pytest.raises(ValueError, match="is an input"):
        survey(output="stars/tic.csv", stars="stars/tic.csv")


def test_only_a_star_whose_row_changes_is_searched_again(survey):
    write_star("stars/a.csv", 0), write_star("stars/b.csv", 1, 0)
    stars = Table({"file": ["a.csv", "b.csv"], "tic": [5, 6], "rad": [1.0, 1.0]})
    survey(figures="figures")
    first = survey(stars=stars, figures="figures")
    stars["rad"][0] = 0.5
    survey(stars=stars), survey(stars=stars)
    assert sorted(logged("log")) == [0, 0, 0, 1, 1] and list(first["star"]) == ["TIC 5", "TIC 6"]
    last = survey(figures="figures")  # nothing is lost by leaving the table out
    assert last["planet_radius"][0] < 0.6 * first["planet_radius"][0]
    assert last["figure"][0] not in ("", first["figure"][0])
    assert list(survey(figures="figures")["figure"]) == list(last["figure"])
    assert len(logged("log")) == 6


def test_a_star_that_the_known_planets_lack_is_searched_blind(survey):
    for star in (1, 2):
        write_sector(f"stars/{star}.fits", star, 1, eclipses(0.01))
    toi = Path("stars/toi.csv")
    toi.write_text("TIC ID,TOI,Period (days),Epoch (BJD)\n1,101.01,1.5,2458410.4\n")
    table = survey(known=toi)
    table.sort("star")
    assert table["name"][0] == "TOI-101.01" and table["significant"].all()
    assert table["message"][0] == "" and table["message"][1].startswith("searched blind")
    survey(known=toi.rename("moved.csv"))
    with pytest.raises(ValueError, match="known was"):
        survey(known=Ephemeris(1.5, 2458410.4))

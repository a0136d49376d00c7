"""Lists of planets, in each archive's columns and units. The planets are made up."""

import gzip
import json
import pickle
from pathlib import Path

import pytest
from astropy import units as u
from astropy.table import QTable, Table

from astropy_aovtr.reading import catalogues_columns
from astropy_aovtr.reading.catalogues import Catalogue, NoMatch

STORED = Path(__file__).parents[1] / "stored"
DATE = 2460000.0
HERE = {"RA": 30.0, "DEC": -0.5}

# One planet: 3.5 ± 0.0002 d, BJD 2458400.25 ± 0.003, 2.4 hours and 5,000 ppm; then a neighbour's.
LISTS = {
    "TOI-7.01": """\
TIC ID,TOI,Planet Name,RA,Dec,Epoch (BJD),Epoch (BJD) err,Period (days),Period (days) err,\
Duration (hours),Depth (mmag),Depth (ppm),Sectors,Comments
12,7.01,,02:00:00.00,-00:30:00.0,2458400.25,0.003,3.5,2e-04,2.4,5.44,5000,"1,27",a #1 "gem"
13,8.01,,02:00:00.00,-00:31:00.0,2458401,,9,,1,,,1,
""",
    "TIC 12.01": """\
TIC ID|CTOI|RA|Dec|Transit Epoch (BJD)|Transit Epoch (BJD) err|Period (days)|Period (days) Error|\
Depth ppm|Duration (hrs)
12|12.01|30.0|-0.5|2458400.25|0.003|3.5|0.0002|5000|2.4
13|13.01|30.0|-0.52|2458401||9|||
""",
    "TOI-7.02": """\
# toi-catalog
TIC,Full TOI ID,TIC Right Ascension,TIC Declination,Orbital Epoch Value,Orbital Epoch Error,\
Orbital Period (days) Value,Orbital Period (days) Error,Transit Duration (hours) Value,\
Transit Depth Value
12,7.02,30.0,-0.5,1400.25,0.003,3.5,0.0002,2.4,5000
13,8.01,30.0,-0.52,1401,,9,,,
""",
    "TOI-7.03": """\
TIC,Full TOI ID,TIC Right Ascension,TIC Declination,Epoch Value,Epoch Error,Orbital Period Value,\
Orbital Period Error,Transit Duration Value,Transit Depth Value
12,7.03,30.0,-0.5,1400.25,0.003,3.5,0.0002,2.4,5000
13,8.01,30.0,-0.52,1401,,9,,,
""",
    "TOI-7.10": """\
# COLUMN toi: TESS Object of Interest
#
toi,tid,rastr,ra,decstr,dec,pl_tranmid,pl_tranmiderr1,pl_tranmiderr2,pl_orbper,pl_orbpererr1,\
pl_orbpererr2,pl_trandurh,pl_trandep
7.10,12,02h00m00s,30.0,-00d30m00s,-0.5,2458400.25,0.001,-0.003,3.5,0.0002,-0.0002,2.4,5000
8.01,13,02h00m00s,30.0,-00d31m12s,-0.52,2458401,,,9,,,,
""",
    "Test-1 b": """\
pl_name\thostname\ttic_id\tpl_orbper\tpl_orbpererr1\tpl_trandep\tpl_trandur\tpl_tranmid\t\
pl_tranmiderr1\trastr\tdecstr
Test-1 b\tTest-1\tTIC 12\t3.5\t0.0002\t0.5\t2.4\t2458400.25\t0.003\t02h00m00.00s\t-00d30m00.0s
Test-10 b\tTest-10\tTIC 13\t9\t\t\t\t2458401\t\t02h00m00.00s\t-00d31m12.0s
""",
    "K00007.01": """\
kepid,kepoi_name,kepler_name,koi_period,koi_period_err1,koi_period_err2,koi_time0bk,\
koi_time0bk_err1,koi_time0bk_err2,koi_duration,koi_depth,ra,dec
12,K00007.01,,3.5,2e-4,-2e-4,3567.25,0.003,-0.003,2.4,5.0e+03,30.0,-0.5
13,K00008.01,Test-10 b,9,,,3568,,,,,30.0,-0.52
""",
}


@pytest.fixture
def listed(tmp_path):
    def read(text):
        (tmp_path / "list.csv").write_text(text)
        return Catalogue(tmp_path / "list.csv")

    return read


def check_planet(catalogue, header, name):
    (entry,), _ = catalogue.for_star(header, [], DATE)
    assert entry.name == name
    assert entry[3:9] == pytest.approx((3.5, 2458400.25, 0.1, 2e-4, 3e-3, 5e-3), rel=1e-12)
    assert (entry.ra, entry.dec, entry.time_system) == (30.0, -0.5, "BJD_TDB")


@pytest.mark.parametrize("name", LISTS)
def test_each_list_by_number_and_by_position(name, listed):
    catalogue = pickle.loads(pickle.dumps(listed(LISTS[name])))
    check_planet(catalogue, {"STAR": "KIC 12" if name[0] == "K" else "TIC 12"}, name)
    check_planet(catalogue, {"STAR": "EPIC 201000000", "RA": 30.001, "DEC": -0.5}, name)


@pytest.mark.parametrize("form", ["ipac", "votable", "fits", "ecsv", "gz", "excel", "memory"])
def test_each_format_of_the_archive(form, tmp_path):
    table, path = Table.read(LISTS["TOI-7.10"], format="csv", comment="#"), tmp_path / "list"
    if form == "gz":
        path.write_bytes(gzip.compress(LISTS["TOI-7.10"].encode()))
    elif form == "excel":
        path.write_bytes(LISTS["TOI-7.10"].replace("\n", "\r\n").encode("utf-8-sig"))
    elif form != "memory":
        table.meta.clear()
        table.write(path, format=f"ascii.{form}" if form in ("ipac", "ecsv") else form)
    check_planet(Catalogue(table if form == "memory" else path), {"STAR": "TIC 12"}, "TOI-7.10")


def test_no_match_names_the_star_and_the_nearest_row(listed):
    catalogue = listed(LISTS["TOI-7.01"])
    with pytest.raises(NoMatch, match=r"no row for TIC 99 .* nearest is TOI-7.01, 0 arcsec"):
        catalogue.for_star({"STAR": "TIC 99", **HERE}, [], DATE)
    with pytest.raises(NoMatch, match="18 arcsec"):
        catalogue.for_star({"RA": 30.005, "DEC": -0.5}, [], DATE)
    with pytest.raises(NoMatch, match="no catalogue name or position; give its coordinates"):
        catalogue.for_star({}, ["night.csv"], DATE)


def test_a_fast_star_is_matched_further_away(listed):
    text = "pl_name,pl_orbper,pl_tranmid,ra,dec,sy_pmra,sy_pmdec\nA b,3,2458400,30.005,-0.5,{},0\n"
    assert listed(text.format(1100)).for_star(HERE, [], DATE)[0][0].name == "A b"
    with pytest.raises(NoMatch):
        listed(text.format(10)).for_star(HERE, [], DATE)


@pytest.mark.parametrize(
    ("file", "name"), [("a/test1b_R.csv", "Test-1 b"), ("TEST-10.dat", "Test-10 b")]
)
def test_a_file_named_after_its_star(file, name, listed):
    (entry,), (note,) = listed(LISTS["Test-1 b"]).for_star({}, [file], DATE)
    assert entry.name == name
    assert "matched by the file's name" in note


def test_a_file_s_name_does_not_outrank_a_distant_position(listed):
    with pytest.raises(NoMatch):
        listed(LISTS["Test-1 b"]).for_star({"RA": 100.0, "DEC": 0.0}, ["test1.csv"], DATE)


def test_a_list_of_one_star_serves_a_light_curve_with_no_name(listed):
    catalogue = listed(LISTS["TOI-7.01"].rpartition("13,8.01")[0])
    assert "taken to be this one" in catalogue.for_star({}, ["arrays"], DATE)[1][0]
    with pytest.raises(NoMatch):
        catalogue.for_star({"STAR": "TIC 99"}, [], DATE)


def test_of_several_papers_the_most_precise_at_the_date_is_taken(listed):
    catalogue = listed("""\
pl_name,hostname,tran_flag,pl_orbper,pl_orbpererr1,pl_tranmid,pl_tranmiderr1,pl_trandur,pl_tsystemref
A b,A,1,3.1,1e-4,2455000.5,1e-4,2.4,HJD
A b,A,1,3.2,1e-4,2459900.5,1e-3,,BJD-TDB
A b,A,1,3.3,1e-9,,,,
A c,A,0,40,0.1,2455000.5,1,,
A d,A,1,0,,2455001.5,,,
""")
    (entry,), (note,) = catalogue.named(["a"], DATE)
    assert (entry.period, entry.time_system, entry.duration) == (3.2, "BJD-TDB", pytest.approx(0.1))
    assert "A c (not known to transit), A d (no period)" in note
    assert catalogue.named([], 2455010)[0][0].period == 3.1


@pytest.mark.parametrize("name", ["KOI-7.01", "koi 7", "K00007.01", "KIC 12"])
def test_rows_by_name(name, listed):
    assert [entry.period for entry in listed(LISTS["K00007.01"]).named([name], DATE)[0]] == [3.5]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("table", ["candidates", "survey"])
@pytest.mark.parametrize("ending", ["csv", "ecsv", "fits"])
def test_our_stored_tables_give_their_significant_rows(version, table, ending):
    folder = STORED / f"version_{version}"
    row = json.loads((folder / "candidates.json").read_text())["candidates"][0]
    for path in (folder / f"{table}.{ending}", folder / "candidates.json"):
        (entry,), _ = Catalogue(path).for_star({}, ["elsewhere/planet.csv"], 5)
        expected = (row["period"], row["transit_time"], row["duration"] + row["ingress"])
        assert entry[3:6] == pytest.approx(expected, rel=1e-3)
        assert entry.period_err == pytest.approx(row["period_err"], rel=1e-3)


def test_a_survey_is_matched_by_star_and_gives_no_noise():
    (entry,), _ = Catalogue(STORED / "version_2/joined.ecsv").for_star({"STAR": "TIC 2"}, [], DATE)
    assert (entry.transit_time, entry.dec) == pytest.approx((2458419.09576683, -59.98), abs=1e-6)
    survey = Catalogue(STORED / "version_2/survey.csv")
    with pytest.raises(NoMatch, match="not significant"):
        survey.for_star({}, ["stars/quiet.csv"], 5)
    with pytest.raises(NoMatch, match="no row"):
        survey.for_star({}, ["stars/other.csv"], 5)


def test_a_table_of_one_s_own_keeps_its_units():
    table = QTable({"period": [84] * u.hour, "transit_time": [1.5], "duration": [72] * u.min})
    (entry,), _ = Catalogue(table).for_star({"STAR": "TIC 1"}, [], 0)
    assert entry[3:7] == (pytest.approx(3.5), 1.5, pytest.approx(0.05), None)
    table["period"] = [3] * u.m
    with pytest.raises(ValueError, match="'period' is in m"):
        Catalogue(table)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,flux\n1,1\n2,1\n", "no column gives a period"),
        ("pl_name,pl_orbper\nA b,3\n", "no column gives a time of transit.*'pl_tranmid'"),
        ("period,transit_time,duration\n3,1,0.1\n4,1\n", "row 2 has 2 cells, not 3"),
        ("period,transit_time,format_version\n3,1,99\n", "newer release"),
        ('{"a": 1}', "no candidates"),
        ("{", "Expecting"),
        ("<html><body>Sign in</body></html>", "web page"),
        ("period,transit_time\n" + "3,1\n" * 11, "limit of 10 rows"),
    ],
)
def test_a_bad_table_is_refused_by_name(text, cause, listed, monkeypatch):
    monkeypatch.setattr(catalogues_columns, "MAX_ROWS", 10)
    with pytest.raises(ValueError, match=f"list.csv: .*{cause}"):
        listed(text)


def test_a_table_with_no_rows_matches_nothing(listed):
    with pytest.raises(NoMatch, match="has no ephemeris"):
        listed(LISTS["TOI-7.01"].partition("\n")[0]).for_star(HERE, [], DATE)


def test_its_text_follows_its_content(listed):
    text = LISTS["TOI-7.01"]
    assert repr(listed(text)) == repr(listed(text)) != repr(listed(text.replace("3.5,", "3.6,")))

"""``aovtr predict``. The planets are made up."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import Table
from astropy.time import Time

from astropy_aovtr import Ephemeris
from astropy_aovtr.cli import main
from astropy_aovtr.simulation.stars import dips

SPAN = ["--from", "2045-01-01", "--to", "2045-02-01"]
SITE = ["--site", "-29.3", "-70.7", "2400"]


@pytest.fixture(autouse=True)
def tois(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tois.csv").write_text(
        "TIC ID,TOI,RA,Dec,Epoch (BJD),Epoch (BJD) err,Period (days),Duration (hours)\n"
        "12,7.01,04:13:36,-39:12:00,2458400.3,0.001,2.7,3\n"
        "13,8.01,10:00:00,+20:00:00,2458401,,9,\n"
        "14,9.01,10:00:00,+20:00:00,2458401,,0,\n"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "ecsv", "fits"])
def test_the_table_is_that_of_transits(ending, capsys):
    assert main(["predict", "tois.csv", *SPAN, *SITE, "--output", f"next.{ending}"]) == 0
    out, table = capsys.readouterr().out, Table.read(f"next.{ending}")
    assert "TOI-9.01 (no period)" in out
    assert set(table["time_system"]) == {"BJD_TDB"}
    assert np.all(np.diff(table["transit_time"]) > 0)
    site = EarthLocation.from_geodetic(-70.7, -29.3, 2400)
    planet = Ephemeris(2.7, 2458400.3, 0.125)
    expected = planet.transits(*SPAN[1::2], site=site, coordinates=(63.4, -39.2))
    first = table[table["name"] == "TOI-7.01"]
    assert list(first["altitude"]) == pytest.approx(expected["altitude"].value)
    assert (
        len(re.findall("^TOI-7.01 .* 2045-01-.* yes$", out, re.M))
        == expected["observable"].sum()
        > 0
    )
    assert len(re.findall("^TOI-8.01 ", out, re.M)) == len(table) - len(first) > 0


def test_only_some_planets_and_only_what_is_observable(capsys):
    assert main(["predict", "toi*.csv", "--name", "TIC 12", *SPAN, *SITE, "--observable"]) == 0
    rows = capsys.readouterr().out.split("observable\n")[1].splitlines()
    assert {(row.split()[0], row.split()[-1]) for row in rows} == {("TOI-7.01", "yes")}


def test_numbers_in_place_of_a_table_and_the_next_month_by_default(capsys):
    options = ["--coordinates", "04:13:36", "-39:12:00", "--output", "next.csv"]
    assert main(["predict", "3", "2458400.3", "0.1", *options]) == 0
    ahead = Table.read("next.csv")["transit_time"] - Time.now().jd
    assert (len(ahead), 0 < ahead[0] < 3.01) == (10, True)
    assert "egress (UTC)" in capsys.readouterr().out


def test_a_span_with_no_transit(capsys):
    span = ["--from", "2458400.5", "--to", "2458400.6", "--output", "next.ecsv"]
    assert main(["predict", "tois.csv", *span, *SITE]) == 0
    assert "0 transit(s)" in capsys.readouterr().out


@pytest.mark.parametrize("ending", ["ecsv", "fits", "json"])
def test_our_own_results_know_their_dates_and_their_star(ending, capsys):
    t = np.arange(0, 9, 0.03)
    flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.01 * dips(t, 1.7, 0.4, 0.12)
    np.savetxt("star.csv", np.c_[1400 + t, flux], delimiter=",", header="BTJD,flux")
    options = ["--minimum-period", "1.2", "--maximum-period", "2.5", "--json"]
    options += ["--coordinates", "63.4", "-39.2"]
    table = "found.fits" if ending == "fits" else "found.ecsv"
    assert main(["search", "star.csv", *options, "--output", table]) == 0
    Path("found.json").write_text(out := capsys.readouterr().out)
    span = ["--from", "2458420", "--to", "2458430", "--output", "next.csv"]
    assert main(["predict", f"found.{ending}", *span, *SITE]) == 0
    coming = Table.read("next.csv")
    late = coming["transit_time"] - (2458400.4 + 1.7 * np.arange(12, 18))
    assert np.all(np.abs(late) < 4 * coming["transit_time_err"])
    assert coming["transit_time_err"][0] > json.loads(out)["candidates"][0]["transit_time_err"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gone.csv"], "gone.csv: No such file"),
        (["tois.csv", "--name", "TOI-70"], "no ephemeris for TOI-70"),
        (["tois.csv", "--from", "tomorrow"], "--from must be"),
        (["tois.csv", "--to", "2001-01-01"], "--to is before --from"),
        (["tois.csv", "--site", "-110", "31", "2000"], "the latitude"),
        (["tois.csv", "--coordinates", "10", "10"], "add --name"),
        (["tois.csv", "--observable"], "needs --site"),
        (["tois.csv", "--output", "tois.csv"], "is an input"),
        (["3", "2458400.3", *SITE], "coordinates"),
        (["3", "2458400.3", "2.5"], "divide hours by 24"),
        (["3", "1.5"], "no known zero point"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, capsys):
    assert main(["predict", *arguments]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err

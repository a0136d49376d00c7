"""``--known``, and ``aovtr vet``."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from astropy_aovtr import Ephemeris
from astropy_aovtr.cli import main
from astropy_aovtr.pipeline import searching
from astropy_aovtr.simulation.stars import dips

QUICK = ["--minimum-period", "1.2", "--maximum-period", "2.5"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(0, 9, 0.01)
    flux = np.random.default_rng(0).normal(1, 0.001, t.size) - 0.01 * dips(t, 1.7, 0.4, 0.12)
    for name in ("tic12.csv", "tic13.csv"):
        np.savetxt(name, np.c_[1400 + t, flux], delimiter=",", header="BTJD,flux")
    Path("tois.csv").write_text(
        "TIC ID,TOI,Epoch (BJD),Period (days),Duration (hours)\n12,7.01,2458400.4,1.7,3\n"
    )


@pytest.mark.parametrize("command", ["search", "vet"])
def test_ephemerides_and_tables_arrive_in_order(command, monkeypatch):
    calls = []

    def record(source, known, **keywords):
        calls.append((known, keywords["stellar_radius_err"], keywords["stellar_mass_err"]))
        raise KeyboardInterrupt

    monkeypatch.setattr(searching, command, record, raising=False)
    options = "--known 3 -1e2 --known toi*.csv --known 2 1 0.1"
    options += " --stellar-radius-err 0.1 --stellar-mass-err 0.2"
    assert main([command, "tic12.csv", *options.split()]) == 130
    assert calls == [([Ephemeris(3, -100), "tois.csv", Ephemeris(2, 1, 0.1)], 0.1, 0.2)]


@pytest.mark.parametrize("known", ["", "--known 3", "--known 3 1 0.1 4", "--known 3 1 tic13.csv"])
def test_usage(known, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["vet", "tic12.csv", *known.split()])
    assert "--known" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["search", "survey", "inject"])
def test_the_table_of_ephemerides_is_not_overwritten(command, capsys):
    assert main([command, "tic12.csv", "--known", "tois.csv", "--output", "tois.csv"]) == 1
    assert "is an input" in capsys.readouterr().err


def test_vet_gives_a_row_for_each_signal(capsys):
    known = ["--known", "2.345", "1401.3", "--known", "tois.csv"]
    assert main(["vet", "tic12.csv", *known, "--json", "--ctoi", "up.txt"]) == 0
    absent, planet = json.loads(capsys.readouterr().out)["candidates"]
    assert not absent["significant"]
    assert (planet["name"], planet["disposition"]) == ("TOI-7.01", "planet candidate")
    assert "TOI7.01|newparams|PC" in Path("up.txt").read_text()


def test_vet_says_that_a_star_is_not_in_the_table(capsys):
    assert main(["vet", "tic13.csv", "--known", "tois.csv"]) == 1
    assert "tois.csv has no row for TIC 13" in capsys.readouterr().err


def test_a_survey_names_the_planets_of_the_stars_that_are_listed():
    options = ["--known", "tois.csv", "--output", "all.ecsv", "--workers", "1", *QUICK]
    assert main(["survey", "tic12.csv", "tic13.csv", *options]) == 0
    table = Table.read("all.ecsv")
    assert table["significant"].all()
    names = dict(zip(table["source"], table["name"].filled(""), strict=True))
    assert names == {"tic12.csv": "TOI-7.01", "tic13.csv": ""}

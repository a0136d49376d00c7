import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from astropy_aovtr.cli import main
from astropy_aovtr.pipeline import searching
from astropy_aovtr.simulation.stars import dips

QUICK = ["--minimum-period", "1.2", "--maximum-period", "2.5", "--max-candidates", "1"]


@pytest.fixture
def star(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(0, 9, 0.03)
    magnitude = np.random.default_rng(0).normal(12, 0.001, t.size) + 0.01 * dips(t, 1.7, 0.4, 0.12)
    np.savetxt("star.csv", np.c_[5000 + t, magnitude], delimiter=",", header="HJD,mag")
    return "star.csv"


@pytest.fixture
def searches(monkeypatch):
    calls = []

    def record(source, **keywords):
        calls.append(keywords)
        raise KeyboardInterrupt

    monkeypatch.setattr(searching, "search", record)
    return calls


def test_json_stands_alone_and_agrees_with_the_table(star, capsys):
    assert main(["search", star, *QUICK, "--json", "--output", "found.ecsv"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    (best,) = result["candidates"]
    assert (err, result["format_version"]) == ("", 3)
    assert best["period"] == pytest.approx(1.7, abs=0.005)
    assert (best["transit_time"] - 5000) % 1.7 == pytest.approx(0.4, abs=0.01)
    assert Table.read("found.ecsv")["period"][0] == best["period"]


def test_the_summary_says_what_was_read_and_a_name_stays_text(star, capsys):
    pytest.importorskip("matplotlib")
    name = str(Path(star).rename("$x^$ 星.csv"))
    assert main(["search", name, *QUICK, "--plot", "star.svg"]) == 0
    out = capsys.readouterr().out
    assert "time 'HJD', magnitudes 'mag' (from the name), no errors" in out
    assert "1 significant signal(s); the best has a period of 1." in out
    assert name in Path("star.svg").read_text("utf-8")


def test_the_star_gives_a_radius_in_the_summary_and_on_the_page(star, capsys):
    pytest.importorskip("jinja2")
    options = ["--stellar-radius", "0.5", "--stellar-temperature", "3800", "--report", "star.html"]
    assert main(["search", star, *QUICK, *options]) == 0
    out = capsys.readouterr().out
    assert "star: 0.5 solar radii, 3800 K (as given)" in out
    assert "Wrote star.html" in out
    radius = re.search(r"planet candidate of (\S+) ", out)[1]
    assert float(radius) == pytest.approx(0.5 * 109 * 0.0092**0.5, rel=0.15)
    assert f"planet candidate of {radius} ±" in Path("star.html").read_text("utf-8")


def test_finding_nothing_is_a_success(star, capsys):
    assert main(["search", star, *QUICK, "--flux"]) == 0
    assert "No significant transit." in capsys.readouterr().out


def test_options_reach_the_search(star, searches, capsys):
    options = "--time-column 0 --value-column mag --magnitudes --no-detrend --density 1 2"
    assert main(["search", star, *options.split(), "--threads", "2", "--no-progress"]) == 130
    assert capsys.readouterr().err == "aovtr: interrupted\n"
    assert searches == [
        {
            **{"time_column": "0", "value_column": "mag", "magnitudes": True, "detrend": False},
            **{"density": (1.0, 2.0), "threads": 2, "progress": False},
        }
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--output", "./star.csv"], "is an input"),
        (["--output", "found.xlsx"], "must end in one of .csv"),
        (["--output", "nowhere/found.csv"], "does not exist"),
        (["--output", "."], "is a folder"),
        (["--plot", "star.txt"], "must end in"),
        (["--plot", "star.png"], "'plot' extra"),
        (["--report", "star.csv.txt"], "must end in one of .htm"),
        (["--report", "star.html"], "'plot' extra"),
    ],
)
def test_bad_output_is_refused_before_the_search(
    star, searches, monkeypatch, capsys, options, cause
):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["search", star, *options]) == 1
    assert cause in capsys.readouterr().err
    assert not searches


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gone\n.csv"], "gone\\n.csv: No such file"),
        (["."], ".: "),
        (["star.csv", "--value-column", "V"], "star.csv: there is no column 'V'"),
        (["star.csv", "--stellar-mass", "2e30"], "stellar_mass must be"),
        (["star.csv", "--minimum-period", "50"], "star.csv: minimum_period"),
    ],
)
def test_bad_input_gets_one_line(star, capsys, arguments, cause):
    assert main(["search", *arguments, "--json"]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_usage(capsys):
    assert main([]) == 2
    assert "demo" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["search", "star.csv", "--flux", "--magnitudes"])
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.compiled
def test_the_demo_finds_its_two_planets(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    assert "2 significant signal(s); the best has a period of 3.71" in out
    assert "\n2  8.15" in out


def test_the_package_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "astropy_aovtr", "search", "-h"], capture_output=True
    )
    assert done.returncode == 0
    assert b"--minimum-period" in done.stdout


def test_options_of_follow_up_reach_the_search(star, searches):
    options = "--regress AIRMASS FWHM --regress X --dilution 0.1 0 --time-system JD_UTC"
    main(["search", star, *options.split(), "--coordinates", "04:13:30", "-00:13:35"])
    expected = {"regressors": ("AIRMASS", "FWHM", "X"), "dilution": (0.1, 0.0)}
    expected |= {"time_system": ("JD_UTC",), "coordinates": ("04:13:30", "-00:13:35")}
    assert expected.items() <= searches[0].items()


def test_wildcards_that_the_shell_left_are_expanded(star, capsys):
    lines = Path(star).read_text().splitlines(keepends=True)
    Path("a[1].txt").write_text("".join(lines[:150]))
    Path("a1.txt").write_text("".join([lines[0], *lines[150:]]))
    for pattern, files in (("a*.txt", ["a1.txt", "a[1].txt"]), ("a[1].txt", ["a[1].txt"])):
        assert main(["search", pattern, *QUICK, "--json"]) == 0
        assert [each["source"] for each in json.loads(capsys.readouterr().out)["sources"]] == files
    assert main(["search", "*.fits"]) == 1
    assert "*.fits: " in capsys.readouterr().err


def test_an_upload_needs_the_time_system_and_its_refusal_costs_no_result(star, capsys):
    assert main(["search", star, *QUICK, "--ctoi", "up.txt", "--output", "found.csv"]) == 1
    out, err = capsys.readouterr()
    assert "1 significant signal" in out
    assert "up.txt was not written: the time system" in err
    assert (Path("found.csv").exists(), Path("up.txt").exists()) == (True, False)
    options = ["--ctoi", "up.txt", "--time-system", "HJD_UTC - 2450000"]
    assert main(["search", star, *QUICK, *options]) == 0
    assert "|245500" in Path("up.txt").read_text()

"""The ``aovtr survey`` command."""

import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import Table
from survey_files import eclipses, one_worker_cluster, write_sector, write_star, write_stars

from astropy_aovtr import cli, search
from astropy_aovtr.cli import survey_command
from astropy_aovtr.survey import run

LIMITS = ["--minimum-period", "1.2", "--maximum-period", "2", "--max-candidates", "1"]


@pytest.fixture
def survey(tmp_path, monkeypatch, capsys):
    """Run the command through the address of a scheduler; return its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    with one_worker_cluster() as cluster:

        def call(*arguments):
            place = ["--output", "out.csv", "--scheduler", cluster.scheduler_address]
            return cli.main(["survey", *place, *LIMITS, *arguments]), *capsys.readouterr()

        yield call


def test_it_writes_the_table_and_sums_it_up(survey, monkeypatch):
    monkeypatch.setattr(survey_command, "_LISTED", 1)
    paths = write_stars(Path("stars"), 3)
    Path("stars/red\x1b[31m.csv").touch()
    status, out, err = survey("stars")
    assert (status, err) == (0, "")
    best = search(paths[2], minimum_period=1.2, maximum_period=2, max_candidates=1).candidates[0]
    assert Table.read("out.csv")["period"][0] == best["period"].value
    lines = out.splitlines()
    assert lines[0] == "4 file(s): 2 significant, 1 could not be searched"
    assert lines[3].split()[0] == f"{best['period'].value:.5f}" and paths[2] in lines[3]
    assert r"red\x1b[31m.csv: the file is empty" in out and "\x1b" not in out
    assert lines[-3:] == ["The rest are in the table.", "", "Wrote out.csv"]


def test_a_warning_is_one_line(survey):
    survey(write_star("a.csv", 0))
    status, _, err = survey(write_star("a.csv", 5))
    assert status == 0 and err.startswith("aovtr: warning: 1 file(s)") and err.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nonesuch"], "no such file or folder"),
        (["a.csv", "--value-column", "nonesuch"], "no file could be searched; a.csv: "),
        (["a.csv", "--minimum-period", "7"], "must be below"),
    ],
)
def test_a_failure_is_one_line(survey, arguments, cause):
    write_star("a.csv", 0)
    status, out, err = survey(*arguments)
    assert (status, out) == (1, "") and cause in err and err.count("\n") == 1


def test_ctrl_c_says_how_to_resume(survey, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "run_survey", interrupted)
    status, _, err = survey("stars")
    assert status == 130 and "same command to resume" in err


def test_its_help_imports_nothing_heavy():
    script = (
        "import sys; from astropy_aovtr.cli import main\n"
        "try: main(['survey', '--help'])\n"
        "finally: print(sorted({'numpy', 'astropy', 'dask', 'numba'} & set(sys.modules)))"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "--scheduler ADDRESS" in out and out.splitlines()[-1] == "[]"


@pytest.mark.parametrize("command", [["search"], ["survey", "--output", "out.csv"]])
def test_a_file_name_stays_text_in_a_usage_error(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main([*command, "a.txt", "-\x1b[2J\n.txt"])
    err = capsys.readouterr().err
    assert r"-\x1b[2J\n.txt" in err and err.count("\n") == 1


def test_by_star_with_every_candidate_and_a_report(survey):
    for sector in (1, 2):
        write_sector(f"stars/{sector}.fits", 7, sector, eclipses(4e-4), noise=5e-5)
    write_star("stars/quiet.csv", 1, 0)
    flags = ["--by-star", "--all-candidates", "--max-candidates", "2", "--report", "report"]
    status, out, _ = survey("stars", *flags)
    lines, table = out.splitlines(), Table.read("out.csv")
    assert status == 0 and len(table) > 2 and Path("report/index.html").exists()
    assert lines[0] == "2 star(s) in 3 file(s): 1 significant, 0 could not be searched"
    assert lines[3].split()[1:3] == [f"{1e6 * table['transit_depth'][0]:.0f}", "ppm"]
    assert lines[-1] == f"Wrote {Path('report/index.html')}"


@pytest.mark.parametrize("size", [2880, 4000, 7000])
def test_a_truncated_sector_is_named_everywhere_and_not_counted(survey, size):
    name = "tess2018206045859-s000{}-0000000000000007-0120-s_lc.fits"
    good, cut = (Path("long" * 50, name.format(sector)) for sector in (1, 2))
    write_sector(good, 7, 1, eclipses(0.01))
    cut.write_bytes(good.read_bytes()[:size])
    _, out, _ = survey(str(good.parent), "--by-star", "--report", "report")
    (row,) = Table.read("out.csv")
    assert (row["n_files"], row["n_left_out"]) == (1, 1)
    assert out.startswith("1 star(s) in 1 file(s)") and "1 more file(s) could not be read" in out
    pages = [Path("report", page).read_text("utf-8") for page in ("index.html", row["page"])]
    for text in (out, row["message"], *pages):
        assert cut.name in text and "cut short" in text
    assert "longlong" not in "".join(pages)


def test_a_page_that_fails_is_named(survey, monkeypatch):
    monkeypatch.setattr("astropy_aovtr.reporting.page.render", lambda _: 1 / 0)
    write_stars(Path("stars"), 1)
    status, out, _ = survey("stars", "--report", "report")
    assert status == 0 and "1 star(s) could not be drawn" in out and "ZeroDivisionError" in out

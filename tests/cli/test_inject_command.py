"""The ``aovtr inject`` command."""

from pathlib import Path

import pytest
from astropy.table import Table
from survey_files import write_star

from astropy_aovtr import cli, completeness

NAME = "$\\frac$ \x1b[2J.csv"


@pytest.fixture
def inject(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_star(NAME, 1, 0)

    def call(options):
        shared = ["--trials", "3", "--period", "1.2", "2", "--maximum-period", "2.5"]
        return cli.main(["inject", NAME, *shared, *options.split()]), *capsys.readouterr()

    return call


def test_it_prints_writes_and_draws_what_the_function_gives(inject):
    pytest.importorskip("matplotlib")
    status, out, err = inject("--depth 0.01 0.02 --seed 5 --output t.ecsv --plot map.png")
    expected = completeness(
        NAME, period=(1.2, 2), depth=(0.01, 0.02), trials=3, seed=5, maximum_period=2.5
    )
    assert (status, out, err) == (0, f"{expected}\nWrote t.ecsv\nWrote map.png\n", "")
    assert "3 of 3 planets recovered" in out and "\x1b" not in out
    assert list(Table.read("t.ecsv")["depth"]) == list(expected.trials["depth"])
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_it_takes_a_scheduler(inject, client):
    status, out, _ = inject(f"--depth 0.01 0.02 --scheduler {client.scheduler.address}")
    assert status == 0 and "3 of 3" in out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--output t.txt", "must end in"),
        ("--plot missing/map.png", "does not exist"),
        ("--radius 1 2", "the star's radius is not known"),
        ("--depth 5 1", "low before high"),
    ],
)
def test_a_failure_is_one_line(inject, options, cause):
    status, out, err = inject(options)
    assert (status, out, err.count("\n")) == (1, "", 1) and cause in err

"""Planets put into every star of a survey."""

import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy import constants
from astropy.table import Table
from survey_files import eclipses, saved, write_sector

from astropy_aovtr import SurveyCompleteness, cli, run_survey, survey_completeness
from astropy_aovtr.survey.checkpoint import Checkpoint

SCOPE = {"minimum_period": 1.0, "maximum_period": 2.5, "max_candidates": 1}
STARS = Table({"tic": [1, 2, 3], "rad": [0.5, 1.0, np.nan], "mass": [0.5, 1.0, np.nan]})


@pytest.fixture
def inject(client, tmp_path, monkeypatch):
    """A quiet dwarf, a star too noisy for any planet, and one of unknown size."""
    monkeypatch.chdir(tmp_path)
    for star, noise in ((1, 2e-4), (2, 0.04), (3, 1e-3)):
        write_sector(f"stars/{star}.fits", star, noise=noise)

    def call(sources="stars", output="out.ecsv", **keywords):
        usual = {"period": (1.2, 2), "radius": (4, 6), "trials": 4, "stars": STARS} | SCOPE
        return survey_completeness(sources, output, client=client, **usual | keywords)

    return call


def test_completeness_is_the_mean_over_stars_with_and_without_the_chance_of_transiting(inject):
    result = inject()
    trials, (cell,) = result.trials, result.grid(1)
    assert isinstance(result, SurveyCompleteness) and cell.meta["n_stars"] == 2
    assert list(trials["star"]) == ["TIC 1"] * 4 + ["TIC 2"] * 4
    assert list(trials["recovered"]) == [True] * 4 + [False] * 4
    assert len(set(trials["period"].value)) == 8
    size = np.repeat([0.5, 1.0], 4)
    orbit = np.cbrt(constants.GM_sun * size * (trials["period"] / (2 * np.pi)) ** 2)
    chance = (size * u.R_sun / orbit).to_value(u.one)
    assert list(trials["transit_probability"]) == pytest.approx(chance, rel=1e-3)
    assert cell["share"] == 0.5
    assert cell["detection_probability"] == pytest.approx(chance[:4].sum() / 8, rel=1e-3)
    assert "1 star(s) have no trials" in str(result) and "radius is not known" in str(result)
    assert list(Table.read("out.ecsv")["radius"]) == list(trials["radius"].value)

    trials["disposition"] = ["eclipsing binary", *["planet candidate"] * 7]
    (cell,) = result.grid(1)
    assert (cell["share"], cell["candidate_share"]) == (0.5, 3 / 8)
    assert cell["candidate_probability"] == pytest.approx(chance[1:4].sum() / 8, rel=1e-3)

    figure, grid = (
        result.plot(2, figure=pytest.importorskip("matplotlib.figure").Figure()),
        result.grid(2),
    )
    for axes, name in zip(figure.axes, ("share", "detection_probability"), strict=False):
        drawn = axes.collections[0].get_array().filled(np.nan).T.ravel()
        assert np.allclose(drawn, 100 * grid[name], equal_nan=True)


def test_it_resumes_and_a_star_gets_the_same_planets_anywhere(inject, monkeypatch):
    def append_one(self, record, append=Checkpoint.append):
        if saved("out.ecsv"):
            raise KeyboardInterrupt
        append(self, record)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "append", append_one)
        inject(trials=2)
    resumed = inject(trials=2).trials
    assert len(saved("out.ecsv")) == 3
    alone = inject(shutil.copy("stars/2.fits", "moved.fits"), "alone.fits", trials=2).trials
    assert list(alone["period"]) == list(resumed["period"][2:])
    assert Table.read("alone.fits").meta["N_STARS"] == 1
    with pytest.raises(ValueError, match="seed was 0 and is now 1"):
        inject(trials=2, seed=1)


def test_a_stars_sectors_are_joined_and_its_own_signal_is_masked(inject):
    for sector in (1, 2):
        write_sector(f"host/{sector}.fits", 9, sector, eclipses(0.05))
    sizes = {"radius": None, "depth": (0.01, 0.02), "period": (1.9, 2), "stars": None}
    result = inject("host", by_star=True, trials=1, **sizes)
    assert result.trials["n_transits"][0] >= 7 and result.trials["recovered"][0]
    assert "signals of their own" in str(result) and "assumed density" in str(result)


def test_neither_kind_of_survey_overwrites_the_other(inject, client):
    (
        inject("stars/1.fits", trials=1),
        run_survey("stars/1.fits", "found.ecsv", client=client, **SCOPE),
    )
    before = [Path(name).read_bytes() for name in ("out.ecsv", "found.ecsv")]
    with pytest.raises(ValueError, match="is not a survey's checkpoint of injections"):
        inject(output="found.ecsv")
    with pytest.raises(ValueError, match="is not a survey's checkpoint;"):
        run_survey("stars", "out.ecsv", client=client, **SCOPE)
    assert before == [Path(name).read_bytes() for name in ("out.ecsv", "found.ecsv")]


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"stars": None}, ValueError, "in no star; .*radius is not known"),
        ({"trials": 10**7}, ValueError, "over the limit of 10,000,000"),
        ({"depth": (0.1, 0.2)}, ValueError, "not both"),
        ({"periods": (1, 2)}, TypeError, "'periods' is not an option"),
    ],
)
def test_a_bad_request_is_refused(inject, keywords, kind, message):
    with pytest.raises(kind, match=message):
        inject(**keywords)


def test_the_command_takes_a_folder(inject, client, capsys):
    STARS.write("stars/tic.csv")
    command = ["inject", "stars", "--stars", "stars/tic.csv", "--trials", "1"]
    command += ["--maximum-period", "2", "--scheduler", client.scheduler.address]
    assert cli.main(command) == 1 and "needs --output" in capsys.readouterr().err
    assert cli.main([*command, "--output", "t.csv"]) == 0
    defaults = {"period": None, "radius": None, "minimum_period": None, "max_candidates": None}
    result = inject(output="t.csv", trials=1, maximum_period=2, stars="stars/tic.csv", **defaults)
    assert capsys.readouterr().out == f"{result}\nWrote t.csv\n"
    assert "with the chance of transiting" in str(result) and len(saved("t.csv")) == 3
    assert result.grid(1)["radius_high"][0] == 16 * u.R_earth

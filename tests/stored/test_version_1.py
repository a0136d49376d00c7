"""What the first release stored still opens, whole."""

import json
import pickle
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from numpy.testing import assert_allclose
from stored_surveys import resuming
from write_samples import OPTIONS, PERIOD, star, write_star

from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.pipeline.searching import run_search
from astropy_aovtr.reporting.schema import CANDIDATE_COLUMNS
from astropy_aovtr.survey import star_job

STORED = Path(__file__).parent / "version_1"


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["results", "results_with_units", "results_in_bins"])
def test_pickled_results_answer_every_question(name):
    results = unpickled(name)
    assert u.Quantity(results.best.period).value == pytest.approx(PERIOD)
    assert results.peaks(1)["theta"][0] == results.best.theta == results.theta.max()
    assert results.false_alarm_probability() < 1e-20
    assert results.false_alarm_probability(method="empirical") < 1e-6
    assert np.ptp(u.Quantity(results.model()).value) == pytest.approx(0.01, rel=0.2)
    assert len(results.to_table()) == 21


@pytest.mark.parametrize("ending", ["ecsv", "fits"])
def test_the_periodogram_gives_the_stored_tables_again(ending):
    fresh = AoVTransitPeriodogram(*star(), 1e-3).power(np.linspace(1.6, 1.8, 21), 0.12)
    for name, table in (("spectrum", fresh.to_table()), ("peaks", fresh.peaks(2))):
        stored = QTable.read(STORED / f"{name}.{ending}")
        assert stored.meta["FORMATV"] == 1
        for column in stored.colnames:
            assert_allclose(table[column], stored[column], rtol=1e-6, err_msg=column)
    assert_allclose(unpickled("results").power, fresh.power, rtol=1e-9)
    assert QTable.read(STORED / f"field.{ending}")["period"][0] == pytest.approx(PERIOD)


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
def test_tables_of_candidates_agree_with_the_json(ending):
    rows = json.loads((STORED / "candidates.json").read_text())["candidates"]
    table = Table.read(STORED / f"candidates.{ending}")
    assert list(table["period"]) == [row["period"] for row in rows]
    assert Table.read(STORED / f"survey.{ending}")["period"][0] == pytest.approx(PERIOD, abs=0.01)


@pytest.fixture
def resume(tmp_path, monkeypatch):
    with resuming(STORED, tmp_path, monkeypatch) as call:
        yield call


@pytest.mark.compiled
@pytest.mark.parametrize(("name", "options"), [("survey.ecsv", OPTIONS), ("defaults.ecsv", {})])
def test_a_survey_resumes_with_its_own_defaults_every_time(resume, monkeypatch, name, options):
    used = []

    def watched(source, options, progress):
        used.append((options.max_candidates, options.first_release_periods))
        return run_search(source, options, progress)

    monkeypatch.setattr(star_job, "run_search", watched)
    for seed, later in enumerate(["later.csv", "last.csv"], 2):
        write_star(Path("stars", later), seed, 0.005)
        with pytest.warns(UserWarning, match=r"2 star\(s\) were searched by another release"):
            rows = {Path(row["source"]).name: row for row in resume(name, **options)}
        assert float(rows[later]["period"].value) == pytest.approx(PERIOD, abs=0.01)
    assert used == [(3, True)] * 2
    fresh = {row["source"]: row for row in Table.read(name)}
    for old in Table.read(STORED / name):
        new = fresh[str(Path(old["source"]))]
        assert [str(new[column]) for column in old.colnames] == list(map(str, old))
        lacking = CANDIDATE_COLUMNS.keys() - set(old.colnames)
        assert all(new[column] is np.ma.masked for column in (*lacking, "ra"))


@pytest.mark.filterwarnings("ignore:.*another release")
def test_a_survey_tells_its_own_defaults_from_other_options(resume):
    assert len(resume("defaults.ecsv", max_candidates=3)) == 3
    with pytest.raises(ValueError, match="max_candidates was 3 and is now 8"):
        resume("defaults.ecsv", max_candidates=8)
    with pytest.raises(ValueError, match="by_star was False"):
        resume("defaults.ecsv", by_star=True)


def flatten(t, flux, width=2):
    return flux / width


@pytest.mark.filterwarnings("ignore:.*another release")
def test_a_survey_resumes_with_an_unchanged_detrender(resume):
    stored = {"detrend": "flatten#e7ae0ef2"}  # as the first release described it
    assert len(resume("defaults.ecsv", stored, detrend=flatten)) == 3
    with pytest.raises(ValueError, match="detrend was flatten"):
        resume("defaults.ecsv", detrend=lambda t, flux: flux)


@pytest.mark.filterwarnings("ignore:.*another release")
def test_a_survey_resumes_with_its_one_duration(resume):
    assert len(resume("defaults.ecsv", {"duration": 0.125}, duration=3 * u.hour)) == 3

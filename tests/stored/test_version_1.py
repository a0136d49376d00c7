"""What the first release stored still opens, whole."""

import json
import pickle
import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from numpy.testing import assert_allclose
from write_samples import OPTIONS, PERIOD, star, write_star, write_stars

from astropy_aovtr import AoVTransitPeriodogram, run_survey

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


@pytest.mark.compiled
@pytest.mark.parametrize(("name", "options"), [("survey.ecsv", OPTIONS), ("defaults.ecsv", {})])
def test_a_survey_resumes(tmp_path, monkeypatch, name, options):
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    write_stars(tmp_path / "stars")
    write_star(tmp_path / "stars" / "later.csv", 2, 0.005)
    lines = (STORED / f"{name}.checkpoint").read_text().splitlines()
    header, *records = map(json.loads, lines)
    for record in records:
        record["path"] = str(tmp_path / "stars" / Path(record["path"]).name)
    text = "".join(json.dumps(line) + "\n" for line in (header, *records))
    Path(f"{name}.checkpoint").write_text(text)
    shutil.copy(STORED / name, name)

    table = run_survey("stars", name, workers=1, **options)
    rows = {Path(row["source"]).name: row for row in table}
    assert float(rows["later.csv"]["period"].value) == pytest.approx(PERIOD, abs=0.01)
    for old in QTable.read(STORED / name):
        new = rows[Path(old["source"]).name]
        assert new["status"] == old["status"]
        for column in ("period", "snr", "theta", "significant") * (old["status"] == "ok"):
            assert new[column] == old[column]

"""What the second release stored still opens, whole."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from stored_surveys import resuming
from write_samples import JOINED, OPTIONS, PERIOD, star, write_star

from astropy_aovtr import completeness, search
from astropy_aovtr.reporting.schema import CANDIDATE_COLUMNS

STORED = Path(__file__).parent / "version_2"


@pytest.fixture
def resume(tmp_path, monkeypatch):
    with resuming(STORED, tmp_path, monkeypatch) as call:
        yield call


def cells(table):
    """Return each column as a list, in which blank text and masked cells are alike."""
    names = (name for name in table.colnames if name != "format_version")
    return {name: [str(x) if x or x == 0 else "" for x in table[name].tolist()] for name in names}


@pytest.mark.parametrize("ending", ["ecsv", "fits", "csv"])
@pytest.mark.parametrize("name", ["candidates", "survey", "trials"])
def test_every_form_of_a_table_holds_the_same(name, ending):
    table = Table.read(STORED / f"{name}.{ending}")
    version = table.meta.get("format_version") or table.meta.get("FORMATV")
    assert (version or table["format_version"][0]) == 2
    assert cells(table) == cells(Table.read(STORED / f"{name}.ecsv"))


@pytest.mark.compiled
def test_todays_tables_begin_with_the_stored_columns_in_their_units():
    report = search(star(), **OPTIONS)
    injected = completeness(star(1, 0), trials=1, workers=1, stellar_radius=0.8, **OPTIONS)
    for name, fresh in (("candidates", report), ("trials", injected)):
        stored, fresh = Table.read(STORED / f"{name}.ecsv"), Table(getattr(fresh, name))
        assert fresh.colnames[: len(stored.colnames)] == stored.colnames
        assert all(fresh[column].unit == stored[column].unit for column in stored.colnames)
    stored, fresh = json.loads((STORED / "candidates.json").read_text()), report.to_dict()
    assert fresh.keys() >= stored.keys()
    assert fresh["sources"][0].keys() >= stored["sources"][0].keys()
    assert fresh["candidates"][0].keys() >= stored["candidates"][0].keys()


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "sources", "options"),
    [
        ("survey.ecsv", "stars", OPTIONS),
        ("defaults.ecsv", "stars", {}),
        ("joined.ecsv", "sectors", JOINED),
    ],
)
def test_a_survey_resumes_with_its_rows_whole(resume, name, sources, options):
    for seed, later in enumerate(["later.csv", "last.csv"], 2):
        write_star(Path(sources, later), seed, 0.005)
        with pytest.warns(UserWarning, match=r"2 star\(s\) were searched by another release"):
            resume(name, sources=sources, **options)
    stored, fresh = Table.read(STORED / name), Table.read(name)
    stored["source"] = [str(Path(source)) for source in stored["source"]]
    old = np.isin(fresh["source"], stored["source"])
    assert fresh.meta["format_version"] == 3
    assert cells(fresh[old][stored.colnames]) == cells(stored)
    lacking = CANDIDATE_COLUMNS.keys() - set(stored.colnames)
    assert lacking and all(fresh[column].mask[old].all() for column in lacking)
    added = fresh[~old & fresh["significant"]]
    assert list(added["period"]) == pytest.approx([PERIOD] * 2, abs=0.01)


def test_an_option_that_the_release_lacked_had_its_default(resume):
    with pytest.raises(ValueError, match=r"dilution was unset and is now 0\.2"):
        resume("defaults.ecsv", dilution=0.2)

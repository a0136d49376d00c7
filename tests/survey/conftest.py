from functools import partial

import pytest
from survey_files import OPTIONS, meddle

from astropy_aovtr import run_survey


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def survey(client, tmp_path):
    """Run a survey of the folder "stars" that logs each star it searches to "log"."""
    detrend = partial(meddle, log=str(tmp_path / "log"))

    def call(sources="stars", output="out.ecsv", **keywords):
        return run_survey(
            sources, output, **{"client": client, "detrend": detrend} | OPTIONS | keywords
        )

    return call

import io
import json

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from astropy_aovtr import search
from astropy_aovtr.utilities.text import say


@pytest.fixture(scope="module")
def report():
    """An eclipsing binary, as TESS would give it."""
    t = 1325 + np.arange(0, 25, 0.02)
    flux = np.random.default_rng(0).normal(1, 1e-3, t.size)
    flux -= 0.02 * (t % 4 < 0.12) + 0.008 * ((t - 2) % 4 < 0.12)
    meta = {"BJDREFI": 2457000, "TIMESYS": "TDB", "TIMEREF": "SOLARSYSTEM", "OBJECT": "天狼"}
    table = Table({"TIME": t, "PDCSAP_FLUX": flux}, meta=meta)
    return search(table, minimum_period=1, max_candidates=1, threads=1, progress=False)


def test_a_missions_epoch_is_given_in_its_own_numbers_too(report):
    epoch = report.candidates["transit_time"][0].value
    assert "times are BJD_TDB" in str(report)
    assert f"BTJD {epoch - 2457000:.4f}" in str(report)


def test_every_stored_form_names_the_system(report, tmp_path):
    for ending in ("ecsv", "csv", "fits"):
        report.write(tmp_path / f"a.{ending}")
    assert json.loads(json.dumps(report.to_dict()))["time_system"] == "BJD_TDB"
    assert Table.read(tmp_path / "a.ecsv").meta["time_system"] == "BJD_TDB"
    assert Table.read(tmp_path / "a.csv")["time_system"][0] == "BJD_TDB"
    header = fits.getheader(tmp_path / "a.fits", 1)
    assert (header["TIMEZPT"], header["TIMESYS"]) == ("BJD_TDB", "TDB")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_report_can_be_printed_in_any_code_page(report, monkeypatch, encoding):
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(report, report.tests())
    say("3.1 ± 0.2, at 5 σ in 天")
    text = stream.buffer.getvalue().decode(encoding)
    assert "\\u5929\\u72fc" in text
    assert "3.1 +/- 0.2, at 5 sigma in \\u5929" in text

import csv

import pytest
from astropy import units as u
from astropy.table import QTable, Table

from astropy_aovtr.utilities.output import check_output, replacing, write_table

TABLE = QTable({"source": ["=1+1", "Ж\x1b[2J", "a,b"], "period": [1.5, -2, 3] * u.day})


@pytest.mark.parametrize(("ending", "key"), [("ecsv", "format_version"), ("FITS", "FORMATV")])
def test_tables_keep_units_and_carry_a_version(tmp_path, ending, key):
    write_table(TABLE, tmp_path / f"out.{ending}")
    table = Table.read(
        tmp_path / f"out.{ending}", format={"ecsv": "ascii.ecsv"}.get(ending, "fits")
    )
    assert table.meta[key] == 1
    assert list(table["period"].quantity) == list(TABLE["period"])
    assert table["source"][0] == "=1+1"
    assert not TABLE.meta


def test_csv_holds_no_formula_and_no_control_character(tmp_path):
    write_table(TABLE, tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())) == [
        ["source", "period", "format_version"],
        ["'=1+1", "1.5", "1"],
        ["Ж\\x1b[2J", "-2.0", "1"],
        ["a,b", "3.0", "1"],
    ]


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_recognised_under_another_name(tmp_path):
    (tmp_path / "in.csv").write_text("data")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "in.csv")
    with pytest.raises(ValueError, match="is an input"):
        check_output(tmp_path / "link.csv", [tmp_path / "gone.csv", tmp_path / "in.csv"])

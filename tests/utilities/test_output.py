import csv
import os

import pytest
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table

from astropy_aovtr.utilities import output
from astropy_aovtr.utilities.output import check_output, replacing, write_table

TABLE = QTable({"source": ["=1+1", "Ж\x1b[2J", "a,b"], "period": [1.5, -2, 3] * u.day})


@pytest.mark.parametrize(("ending", "key"), [("ecsv", "format_version"), ("FITS", "FORMATV")])
def test_tables_keep_units_and_carry_a_version(tmp_path, ending, key):
    write_table(TABLE, tmp_path / f"out.{ending}")
    table = Table.read(
        tmp_path / f"out.{ending}", format={"ecsv": "ascii.ecsv"}.get(ending, "fits")
    )
    assert table.meta[key] == 3
    assert list(table["period"].quantity) == list(TABLE["period"])
    assert table["source"][0] == "=1+1"
    assert not TABLE.meta


def test_csv_holds_no_formula_and_no_control_character(tmp_path):
    write_table(TABLE, tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())) == [
        ["source", "period", "format_version"],
        ["'=1+1", "1.5", "3"],
        ["Ж\\x1b[2J", "-2.0", "3"],
        ["a,b", "3.0", "3"],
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


@pytest.mark.parametrize("ending", ["ecsv", "csv", "fits"])
def test_a_cell_like_a_comment_keeps_its_row(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(output, "_ROWS_AT_ONCE", 2)
    names = ["#12.txt", "# a", '#"b"', "#c,d", "#", "e#", "#f"]
    write_table(Table({"source": names, "row": range(7)}), tmp_path / f"out.{ending}")
    table = Table.read(tmp_path / f"out.{ending}")
    assert list(table["source"]) == names and list(table["row"]) == list(range(7))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["ecsv", "csv", "fits"])
def test_masked_cells_and_earth_radii_come_back(tmp_path, ending):
    mask = [False, True]
    columns = {
        "text": MaskedColumn(["noise", "hidden"], mask=mask),
        "count": MaskedColumn([3, 4], mask=mask),
        "radius": MaskedColumn([1.5, 2], mask=mask, unit=u.earthRad),
        "error": [0.25, 0.5] * u.earthRad,
    }
    table = QTable(columns)
    write_table(table, tmp_path / f"out.{ending}")
    back = Table.read(tmp_path / f"out.{ending}")
    assert [back[name].tolist() for name in ("count", "radius")] == [[3, None], [1.5, None]]
    assert back["text"][0] == "noise" and list(back["text"].mask) == mask
    assert table["radius"].unit == u.earthRad
    if ending != "csv":
        assert back["radius"].unit == back["error"].unit == u.earthRad


def test_a_file_reaches_the_disk_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    path, seen = tmp_path / "out.csv", []
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.read(file, 9), path.read_text())))
    with replacing(path) as scratch:
        scratch.write_text("new")
    assert seen == [(b"new", "old")]

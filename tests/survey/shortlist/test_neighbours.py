import numpy as np
import pytest
from survey_files import candidate, ranked, star_record, verdicts

from astropy_aovtr.survey.shortlist import neighbours

BINARY = candidate(depth=0.2, period_err=1e-5, snr=500.0, disposition="eclipsing binary")
SECONDARY = {"flags": "secondary_eclipse", "secondary_depth": 0.05}
KEPLER = {"MISSION": "Kepler"}
LATER = {"transit_time": 1413.0 + 3 * 240}


@pytest.mark.parametrize(
    ("source", "copy", "flagged"),
    [
        ({}, {}, True),
        ({}, {"period": 3.001, "transit_time": 1407.02}, True),
        ({}, {"period": 1.5, "transit_time": 1414.5}, True),
        ({}, {"period": 9.0, "transit_time": 1416.0, "n_transits": 3}, True),
        ({}, LATER, True),
        ({"significant": False, "disposition": "variable star"}, {}, True),
        (SECONDARY, {"transit_time": 1414.5}, True),
        ({}, {"transit_time": 1414.5}, False),
        ({}, {"transit_time": 1413.2}, False),
        ({}, {"period": 3.02}, False),
        ({}, {"period": 4.5}, False),
        ({}, {"period": 150.0, "n_transits": 9}, True),
        ({}, {"period": 153.0, "n_transits": 9}, False),
        # Two transits fit some multiple of any short period.
        ({"period": 0.5}, {"period": 10.0, "period_err": 0.01, "n_transits": 2}, False),
        ({"period_err": 1e-3}, LATER | {"period_err": 1e-3}, False),
        ({"significant": False, "disposition": "noise"}, {}, False),
    ],
)
def test_periods_and_epochs_must_both_agree(source, copy, flagged):
    records = star_record(1, BINARY | source, east=0), star_record(2, candidate(**copy), east=40)
    first, second = verdicts(*records)
    assert "ephemeris_match" not in first["flags"] and second["significant"]
    outcome = second["flags"], second["disposition"], second["matched_star"]
    assert outcome == (
        ("ephemeris_match", "artefact", "TIC 1") if flagged else ("", "planet candidate", None)
    )


@pytest.mark.parametrize(
    ("east", "source", "copy", "matched"),
    [
        (340, {}, {}, "TIC 1"),
        (370, {}, {}, None),
        (2000, {"MAGNITUDE": 6.0}, {}, "TIC 1"),
        (2000, {}, {"MAGNITUDE": 6.0}, "TIC 1"),
        # Kepler's published reach is 351 arcseconds at magnitude 11, and 78 at 15.
        (345, KEPLER, KEPLER | {"MAGNITUDE": 15.0}, "TIC 1"),
        (355, KEPLER, KEPLER | {"MAGNITUDE": 15.0}, None),
        (75, KEPLER | {"MAGNITUDE": 15.0}, KEPLER | {"MAGNITUDE": 16.0}, "TIC 1"),
        (80, KEPLER | {"MAGNITUDE": 15.0}, KEPLER | {"MAGNITUDE": 16.0}, None),
        # The pixels are those that hold the copy.
        (200, KEPLER | {"MAGNITUDE": 15.0}, {"MAGNITUDE": 16.0}, "TIC 1"),
        (200, {"MAGNITUDE": 15.0}, KEPLER | {"MAGNITUDE": 16.0}, None),
        (1, {}, {}, "TIC 1"),
        (30, {"STAR": None, "MAGNITUDE": None}, {}, "1.fits"),
        (0, {"RA": 359.999}, {"RA": 0.001}, "TIC 1"),
        (0, {"DEC": 89.999}, {"RA": 190.0, "DEC": 89.999}, "TIC 1"),
        (0, {"RA": None}, {"RA": None}, None),
        (0, {"RA": 0.0}, {"RA": 0.0}, None),
        # One star, in two files.
        (5, {}, {"STAR": "TIC 1"}, None),
        (1, {"STAR": "KIC 5", "MISSION": "Kepler"}, {}, None),
        (0, {"STAR": None}, {"STAR": None}, None),
    ],
)
def test_the_source_must_be_another_star_within_reach(east, source, copy, matched):
    first = star_record(1, BINARY, east=0, header=source)
    second = star_record(2, candidate(), east=east, header=copy)
    assert verdicts(first, second)[1]["matched_star"] == matched


def test_epochs_are_compared_across_time_systems():
    copy = star_record(2, candidate(transit_time=58412.5), east=40, time_zero=2400000.5)
    assert verdicts(star_record(1, BINARY, east=0), copy)[1]["matched_star"] == "TIC 1"


def test_a_planet_speaks_for_a_star_whose_first_candidate_is_a_copy():
    host = star_record(2, candidate(), candidate(period=4.4, snr=9.0), east=40)
    records = [star_record(1, BINARY, east=0), host]
    row = verdicts(*records)[1]
    assert (row["period"], row["candidate"], row["n_significant"]) == (4.4, 1, 2)
    assert ranked(records).table(True)["candidate"].tolist() == [0, 1, 0]


def test_a_crowded_field_gives_what_comparing_all_pairs_gives(monkeypatch):
    monkeypatch.setattr(neighbours, "_PAIRS_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    east, depth = rng.uniform(0, 15000, 300), rng.uniform(0, 0.1, 300)
    period = rng.choice([3.0, 3.7, 4.3], 300)
    records = [
        star_record(n, candidate(period=period[n], depth=depth[n]), east=east[n])
        for n in range(300)
    ]
    pairs = (np.abs(east - east[:, None]) < 353.4) & (period == period[:, None])
    deeper = np.where(pairs & (depth > depth[:, None]), depth, 0)
    expected = [f"TIC {row.argmax()}" if row.any() else None for row in deeper]
    assert [row["matched_star"] for row in verdicts(*records)] == expected
    assert 20 < expected.count(None) < 280


def test_a_signal_speaks_for_a_star_whose_given_ephemeris_is_absent():
    absent = candidate(significant=False, disposition="not observed", name="b", depth=None)
    rows = verdicts(star_record(1, absent, candidate(period=4.4)), star_record(2, absent))
    assert [(row["candidate"], row["name"]) for row in rows] == [(1, None), (0, "b")]

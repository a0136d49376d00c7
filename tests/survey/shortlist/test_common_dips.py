import numpy as np
import pytest
from survey_files import candidate, star_record, verdicts

from astropy_aovtr.survey.shortlist.common_dips import observed_spans

JOLTS = [1404.0, 1420.0]
PAIR = candidate(period=16.0, transit_time=1404.0, n_transits=2)
SINGLE = candidate(
    transit_time=1420.01, period=20.0, significant=False, disposition="single transit"
)


def sector(count, jolted, header=None, rate=2):
    """Return stars that dip at random, of which the first also dip at the JOLTS."""
    rng = np.random.default_rng(1)
    records = []
    for n in range(count):
        dips = [t + (t > 1413.5) for t in rng.uniform(1400, 1426, rng.poisson(rate))]
        dips += rng.normal(JOLTS, 0.015).tolist() if n < jolted else []
        records.append(star_record(10 + n, dips=dips, header=header))
    return records


def flagged(row, others, **changes):
    outcome = verdicts(star_record(1, row, **{"dips": JOLTS} | changes), *others)[0]
    assert outcome["significant"] == row["significant"]
    assert (outcome["disposition"] == "artefact") == (outcome["flags"] == "common_dips")
    return outcome["disposition"] == "artefact"


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (PAIR, True),
        (SINGLE, True),
        (SINGLE | {"transit_time": 1420.3}, False),
        (PAIR | {"period": 17.0}, False),
        (PAIR | {"period": 4.0}, False),
        (PAIR | {"period": 8.0}, True),
        (PAIR | {"significant": False, "disposition": "noise"}, False),
    ],
)
def test_most_transits_must_fall_when_others_dip(row, expected):
    assert flagged(row, sector(200, 30)) == expected


@pytest.mark.parametrize(
    ("count", "jolted", "rate", "expected"),
    [(10, 7, 0, True), (200, 3, 0, False), (3000, 10, 2, False), (3000, 150, 2, True)],
)
def test_many_is_judged_against_the_usual_rate(count, jolted, rate, expected):
    assert flagged(PAIR, sector(count, jolted, rate=rate)) == expected


def test_only_other_stars_of_the_same_mission_count():
    assert not flagged(PAIR, sector(200, 30, {"MISSION": "K2"}))
    assert not flagged(PAIR, sector(200, 30, {"STAR": "TIC 5"}, rate=0))


def test_a_fault_of_one_detector_is_not_diluted_by_the_rest():
    ours = {"CAMERA": 2, "CCD": 3}
    others = sector(3000, 0, {"CAMERA": 2, "CCD": 1})[30:] + sector(30, 12, ours)
    assert flagged(PAIR, others, header=ours)
    assert not flagged(PAIR, others, header={"CAMERA": 2, "CCD": 1})


def test_planets_among_chance_dips_are_left_alone():
    records = sector(2000, 0)
    for record in records:
        record["candidates"] = [SINGLE | {"transit_time": (record["dips"] or [1405.0])[0]}]
    assert sum(row["disposition"] == "artefact" for row in verdicts(*records)) == 0


def test_a_binary_is_not_blamed_for_lighting_its_neighbours():
    copies = [star_record(n, PAIR, east=10 * n, dips=JOLTS) for n in range(2, 9)]
    rows = verdicts(star_record(1, PAIR | {"depth": 0.2}, east=0, dips=JOLTS), *copies)
    assert [row["flags"] for row in rows] == [""] + ["ephemeris_match,common_dips"] * 7


def test_runs_of_data_end_at_gaps():
    assert observed_spans(np.array([1, 1.1, 1.2, 3, 5, 5.1])).tolist() == [
        [1, 1.2],
        [3, 3],
        [5, 5.1],
    ]

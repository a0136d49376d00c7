from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.reading.dates import parse_dates

MINUTES = 192 + 170 * np.arange(120)  # from 1 to 15 March 2021, through noon and midnight
DATES = [datetime(2021, 3, 1) + timedelta(minutes=int(minutes)) for minutes in MINUTES]
FLUX = np.random.default_rng(0).normal(1, 1e-3, MINUTES.size)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "form",
    [
        "{0.day} {0:%b %Y %H:%M}",
        "{0:%d-%b-%Y %H:%M:%S}",
        "{0:%Y-%b-%d %H:%M}",
        "{0:%Y %B %d %H:%M} UT",
        '"{0:%B} {0.day}, {0:%Y %I:%M %p}"',
        "{0:%Y-%m-%d %I:%M:%S %p}",
        "{0.month}/{0.day}/{0:%Y %I:%M %p}",
        "{0:%d.%m.%Y %H:%M}",
        "{0:%d-%b-%Y}|{0:%H:%M:%S}",
    ],
)
def test_dates_with_one_meaning_are_read(read, form, delimiter):
    header = "date|time|flux\n" if "|" in form else "date|flux\n"
    lines = (f"{form.format(date)}|{flux:.5f}\n" for date, flux in zip(DATES, FLUX, strict=True))
    series = read((header + "".join(lines)).replace("|", delimiter))
    assert_allclose(series.time.mjd, 59274 + MINUTES / 1440, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2021-03-01 12:30 AM", 0.5),
        ("2021-03-01 12:30 p.m.", 12.5),
        ("2021-03-01T06:00:00Z", 6),
        ("2021-03-01T06:00:00+05:30", 0.5),
        ("2021-03-01 06:00-0300", 9),
        ("2021 Mar. 1.25", 6),
        ("1st March 2021", 0),
        ("2021-02-30 06:00", np.nan),
        ("2021-03-01 13:00 PM", np.nan),
    ],
)
def test_times_of_day(text, hours):
    assert_allclose(24 * (parse_dates([text]) - 59274), hours, atol=1e-6)


@pytest.mark.parametrize("cells", [["01/02/2024", "01/03/2024"], ["21-Mar-01", "21-Mar-02"]])
def test_dates_with_two_meanings_are_refused(cells):
    with pytest.raises(ValueError, match="written differently from place to place"):
        parse_dates(cells)


def test_a_spreadsheets_count_of_days_is_a_date(read):
    series = read("Date,flux\n45322.75,1.0\n45322.76,0.99\n45322.77,1.0\n")
    assert series.time[0].isot == "2024-01-31T18:00:00.000"
    assert "JD" in series.meta["time_system"]
    assert "UTC assumed" in series.meta["time_system"]

import numpy as np
import pytest
from numpy.testing import assert_allclose

T = np.round(2457393.7 + np.arange(301) * 0.020431, 6)
FLUX = np.round(np.random.default_rng(0).normal(12000, 100, T.size), 1)


def rows(template, decimal="."):
    lines = (
        template.format(t=t, k=t - 2454833, f=f, r=f / 12e3) for t, f in zip(T, FLUX, strict=True)
    )
    return "\n".join(lines).replace(".", decimal)


ONE_READING = {
    "a comma ends the row": rows("{t:.9f}, {r:.9f},"),
    "a comma and a tab": rows("{t},\t{f},"),
    "commas and spaces mixed": rows("{t}, {f} 100"),
    "decimal commas and spaces": rows("{t:.6f} {f}", ","),
    "decimal commas, and commas with spaces": rows("{t:.6f}, {f}", ","),
    "decimal commas, commas with spaces, and text": rows("{t:.6f} , {f} , V", ","),
    "decimal commas and commas": rows("{t:.6f},{f}", ","),
    "thousands and spaces": rows("{t:,} {f:,}"),
    "thousands, and commas with spaces": rows("{t:,}, {f:,}"),
    "quoted thousands": rows('"{t:,}","{f:,}"'),
}


@pytest.mark.parametrize("header", ["", "BJD, flux\n"])
@pytest.mark.parametrize("form", ONE_READING)
def test_the_reading_with_plausible_times_is_taken(read, form, header):
    series = read(header + ONE_READING[form])
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX / np.median(FLUX))


def test_k2sff_text(read):
    series = read("BJD - 2454833, Corrected Flux\n" + rows("{k:.9f}, {r:.9f},"))
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-8)


def test_one_odd_row_does_not_choose_the_separator(read):
    assert len(read("BJD, flux\n2457393.6, 12000 approx,\n" + rows("{t}, {f},"))) == T.size


def test_a_header_may_have_another_separator(read):
    assert read("# flux time\n" + rows("{f},{t}")).meta["sources"][0]["value_column"] == "flux"


def test_rows_without_a_time_do_not_shift_the_columns(read):
    lines = rows("{t}, {f}, 100").split("\n")
    lines[1::3] = [line[line.index(",") :] for line in lines[1::3]]
    series = read("\n".join(["time, flux, err", *lines]))
    assert_allclose(series.time.jd, np.delete(T, np.s_[1::3]), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (rows("{t:,},{f}"), r"2 \| 457 \| 393\.7.* or as 2457393\.7"),
        (rows("{t:,} {f}").replace(",", " "), r"2 \| 457 \| 393\.7.* or as 2457393\.7"),
        ("time,flux\n" + rows("{k:,.4f},{f}"), r"2 \| 560\.7.* or as 2560\.7"),
        (rows("{t:.6f},{f:.0f}", ","), r"2457393 \| 700000 .* or as 2457393\.700000"),
    ],
    ids=["commas", "spaces", "a narrow header", "an odd count"],
)
def test_two_readings_are_both_named(read, text, readings):
    with pytest.raises(ValueError, match=f"can be read as {readings}"):
        read(text)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"time flux err"', '"  {t}  {f}  100"'),
        ('"time,flux,err"', '"{t},{f},100"'),
        ('"time,flux,err",,', '"{t},{f},100",,'),
        ('"time;flux;err";', '"{t};{f};100";'),
        ("time,flux,err;;", "{t},{f},100;;"),
        ("time;flux;err,", "{t};{f};100,"),
        ("# time, flux, err", "{t} {f} 100,"),
        ("", "{t} {f} 100;"),
        ("time flux err,Remarks", "{t} {f} 100,checked twice"),
        ("time,flux,err,note", '{t},{f},100,5" seeing'),
    ],
)
def test_rows_that_a_spreadsheet_took_for_one_cell(read, header, row):
    series = read(f"{header}\n{rows(row)}")
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], FLUX / np.median(FLUX))
    assert_allclose(series["flux_err"], 100 / np.median(FLUX))


def test_a_column_beside_such_rows_is_kept(read):
    lines = [f"{line},{'VR'[i % 2]}" for i, line in enumerate(rows("{t} {f}").split("\n"))]
    assert read("\n".join(["time flux,filter", *lines])).meta["sources"][0]["data_sets"] == 2


@pytest.mark.parametrize(
    "name",
    [
        "BJD \u2013 2454833",
        "J.D.-2454833",
        "Time (BJD - 2454833, TDB)",
        "t [BJD-2454833, d]",
        "BJD 2454833",
        "bjd_2454833",
        "BJD...2454833",
    ],
)
def test_punctuation_in_a_heading(read, name):
    series = read(f"{name},Flux,Error\n" + rows("{k:.6f},{f},100"))
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-8)

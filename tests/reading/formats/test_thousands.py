import numpy as np
import pytest
from numpy.testing import assert_allclose

RANDOM = np.random.default_rng(0)
STEPS = np.round(np.arange(120) * 0.021, 3)
NOISE = np.round(RANDOM.normal(0, 30, STEPS.size))
GERMAN = str.maketrans(",.", ".,")


def rows(template, start=2560.7, level=10513):
    points = enumerate(zip(start + STEPS, level + NOISE, strict=True))
    return "\n".join(template.format(i=i + 1, t=t, f=f, r=f / level) for i, (t, f) in points)


def check(series, start, level):
    assert_allclose(series.time.value, start + STEPS, rtol=0, atol=1e-8)
    assert_allclose(series["flux"], (level + NOISE) / np.median(level + NOISE))


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (rows("{t:,.3f},{r:.3f}"), r"2 \| 560\.700 .* or as 2560\.700"),
        (rows("{t:,.3f} {r:.3f}").replace(",", " "), r"2 \| 560\.700 .* or as 2560\.700"),
        (rows("{i},{t:,.3f},{r:.3f}"), r"1 \| 2 \| 560\.700 .* or as 1 \| 2560\.700"),
        (rows("{t:.3f},{f:,.1f}"), r".* 10 \| 517\.0 or as .* 10517\.0"),
        (rows("{t:.3f},{f:,.0f}", level=1010), r".* 1 \| 014 or as .* 1014"),
        ("time,flux\n" + rows("{t:.3f},{f:,.1f}"), r".* 10 \| 517\.0 or as .* 10517\.0"),
        (rows("{t:.3f};{f:,.0f}").translate(GERMAN), r".* 10\.517 or as .* 10517"),
    ],
    ids=["time", "spaces", "numbered", "flux", "flux near 1000", "narrow header", "points"],
)
def test_two_readings_are_both_named(read, text, readings):
    with pytest.raises(ValueError, match=f"can be read as {readings}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        rows("{i},{t:.3f},{f}", 560.7),
        "quarter,time,flux\n" + rows("6,{t:.3f},{f}", 560.7),
        rows("6   {t:.3f}   {f}", 560.7),
        rows("{t:.3f} {f} 1 512.25", 560.7),
    ],
    ids=["row numbers", "a header", "aligned", "a later flag"],
)
def test_a_small_whole_number_may_be_a_column_of_its_own(read, text):
    check(read(text), 560.7, 10513)


@pytest.mark.parametrize("marks", [{}, GERMAN], ids=["decimal points", "decimal commas"])
@pytest.mark.parametrize("header", ["", "time;flux;err\n"])
@pytest.mark.parametrize(("start", "level"), [(2560.7, 10513), (325.3, 10513), (0.5, 1000)])
def test_either_mark_may_group_thousands(read, start, level, header, marks):
    series = read(header + rows("{t:,.3f};{f:,.0f};30", start, level).translate(marks))
    check(series, start, level)
    assert_allclose(series["flux_err"], 30 / np.median(level + NOISE))


def test_points_may_group_thousands_in_a_line_for_each_quantity(read):
    points = [line.split(";") for line in rows("{t:,.3f};{f:,.0f}").translate(GERMAN).split()]
    check(read("\n".join(map(";".join, zip(*points, strict=True)))), 2560.7, 10513)


def test_a_column_may_keep_its_decimal_points_among_decimal_commas(read):
    lines = rows("{t:.3f};{r:.3f}", level=1000).split()
    check(read("\n".join(line.replace(".", ",", 1) for line in lines)), 2560.7, 1000)

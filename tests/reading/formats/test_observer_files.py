import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_aovtr.reading.hints import Hints
from astropy_aovtr.reading.sources import Sources

T = 2459275.6 + np.arange(0, 0.3, 2 / 1440)
FLUX = np.random.default_rng(0).normal(1, 0.002, T.size) - 0.015 * (abs(T - T.mean()) < 0.03)
FLUX /= np.median(FLUX)
MAG = 0.98 - 2.5 * np.log10(FLUX)
ERROR = np.full(T.size, 0.002)
AIRMASS = 1.05 + 12 * (T - T.mean()) ** 2


def rows(*columns, delimiter=","):
    return "".join(delimiter.join(f"{x:.7f}" for x in row) + "\n" for row in np.transpose(columns))


@pytest.mark.parametrize("names", ["", "#DATE,DIFF,ERR,DETREND_1\n"])
@pytest.mark.parametrize(("kind", "values"), [("Rnflux", FLUX), ("Rflux", 9 * FLUX), ("Dmag", MAG)])
def test_an_aavso_report(tmp_path, names, kind, values):
    header = (
        "#TYPE=EXOPLANET\n#DELIM=,\n#DATE_TYPE=HJD_UTC\n#EXPOSURE_TIME=90\n"
        f"#DETREND_PARAMETERS=AIRMASS\n#MEASUREMENT_TYPE={kind}\n#PRIORS=Period=1.1,a=3,b=4,c=5\n"
    )
    (path := tmp_path / "report.txt").write_text(
        "sep=,\n" * bool(names) + header + names + rows(T, values, ERROR, AIRMASS)
    )
    data = Sources(path, Hints(regressors=["airmass", "DETREND_1"])).photometry()
    assert_allclose(data.flux, FLUX, atol=1e-6)
    assert_allclose(list(data.regressors.values()), [AIRMASS] * 2, atol=1e-6)
    assert (data.clock.describe(), data.sign_is_unclear) == ("HJD_UTC", False)
    assert data.exposure == pytest.approx((90 / 86400,))


@pytest.mark.parametrize(
    ("remark", "system"),
    [
        ("", "JD (UTC assumed)"),
        ("Aperture: 2, Filter: V\n", "JD (UTC assumed)"),
        ("Aperture: 1, Filter: R, JD: geocentric\n", "JD_UTC"),
        ("Aperture: 1, Filter: R, JD: heliocentric\n", "HJD_UTC"),
    ],
)
@pytest.mark.parametrize("others", [0, 1])
def test_muniwin(read, remark, system, others):
    text = rows(T, MAG, ERROR, *[MAG[::-1], 2 * ERROR] * others, delimiter=" ")
    missed = "2459276.0 99.99999 9.99999" + " 99.99999 9.99999" * others
    series = read("JD V-C s1" + " V-K1 s2" * others + "\n" + remark + text + missed)
    assert_allclose(series["flux"], FLUX, atol=1e-6)
    assert_allclose(series["flux_err"], 0.921 * ERROR * FLUX, rtol=1e-3)
    assert series.meta["time_system"] == system


def test_astroimagej(read):
    names = " \tslice\tJ.D.-2400000\tJD_UTC\tBJD_TDB\tAIRMASS\trel_flux_T1\trel_flux_C2\t"
    names += "rel_flux_err_T1\trel_flux_err_C2\trel_flux_SNR_T1\tSource-Sky_T1\ttot_C_cnts\n"
    number, other = np.arange(T.size) + 1, FLUX[::-1]
    columns = number, number, T - 2400000.004, T - 0.004, T, AIRMASS, FLUX / 4, other
    series = read(names + rows(*columns, ERROR / 4, ERROR, other, other, other, delimiter="\t"))
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-7)
    assert_allclose(series["flux"], FLUX, atol=1e-6)
    assert_allclose(series["flux_err"], ERROR, rtol=1e-3)


@pytest.mark.parametrize(
    ("names", "system"), [("J.D.-2400000,JD_UTC", "JD_UTC"), ("BJD_UTC,BJD_TDB", "BJD_TDB")]
)
def test_of_two_dates_that_with_the_better_scale_is_read(read, names, system):
    series = read(f"{names},flux\n" + rows(T - 8e-4, T, FLUX))
    assert_allclose(series.time.jd, T, rtol=0, atol=1e-7)
    assert series.meta["time_system"] == system


@pytest.mark.parametrize("ending", ["", "_dfn"])
def test_astroimagej_target_is_t1_wherever_its_column_stands(read, ending):
    names = ("rel_flux_C2", "rel_flux_T2", "rel_flux_err_C2", "rel_flux_err_T1", "rel_flux_T1")
    header = ",".join(["BJD_TDB", *(name + ending for name in names)])
    series = read(header + "\n" + rows(T, AIRMASS, FLUX[::-1], 2 * ERROR, ERROR / 4, FLUX / 4))
    assert_allclose(series["flux"], FLUX, atol=1e-6)
    assert_allclose(series["flux_err"], ERROR, rtol=1e-3)


@pytest.mark.parametrize("label", ["Total", '"Mean"', "average:"])
def test_a_spreadsheets_row_of_sums_is_no_point(read, label):
    lines = "".join(f"frame.fits,{line}\n" for line in rows(T, FLUX).split())
    series = read(f"image,time,flux\n{lines}{label},{T.sum()},{FLUX.sum()}\n")
    assert_allclose(series["flux"], FLUX, atol=1e-6)


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "header",
    [
        "time,airmass,flux,flux_err,notes",
        "# id,time,airmass,flux,flux_err",
        "time,airmass,flux",
        "time,flux,flux_err",
    ],
)
def test_a_header_of_another_length_never_lets_the_airmass_be_read(read, header, delimiter):
    text = (header + "\n" + rows(T, AIRMASS, FLUX, ERROR)).replace(",", delimiter)
    with pytest.raises(ValueError, match="do not match the 4 columns"):
        read(text)
    assert_allclose(read(text, value_column=2)["flux"], FLUX, atol=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "time,flux,flux_err,notes",
        "time,flux",
        "Time BJD,Rel Flux",
        "Time BJD Rel Flux Error",
        "# Time series of the flux",
        "# flux of the star against time",
    ],
)
def test_a_header_of_another_length_does_no_harm_if_the_order_is_plain(read, header):
    series = read(header + "\n" + rows(T, FLUX, ERROR, delimiter="," if "," in header else " "))
    assert_allclose(series["flux"], FLUX, atol=1e-6)
    assert_allclose(series["flux_err"], ERROR, rtol=1e-3)

"""The limb-darkened fit: its accuracy, its errors, awkward data, and two real planets."""

import numpy as np
import pytest
from astropy.io import fits
from planet_cases import case, fit_planet, local_polynomials

from astropy_aovtr import AoVTransitPeriodogram, read_light_curve
from astropy_aovtr.pipeline.fitting.transit_shape import shape_of
from astropy_aovtr.pipeline.host_star import HostStar
from astropy_aovtr.utilities.trapezoid import Transit

NAMES = ("period", "transit_time", "radius_ratio", "impact")


def pulls(fit, orbit):
    return [(getattr(fit, n) - getattr(orbit, n)) / getattr(fit, f"{n}_err") for n in NAMES]


@pytest.mark.compiled
@pytest.mark.parametrize(("snr", "median_error"), [(15, 0.06), (60, 0.03), (1000, 0.01)])
def test_radii_are_accurate_and_errors_hold_the_truth_two_times_in_three(snr, median_error):
    rng, found, misses = np.random.default_rng(snr), [], []
    for _ in range(400):
        orbit, density, arguments = case(rng, snr)
        fit = fit_planet(*arguments)
        found.append(
            [*pulls(fit, orbit), (fit.stellar_density - density) / fit.stellar_density_err]
        )
        misses.append(abs(fit.radius_ratio / orbit.radius_ratio - 1))
    within = np.mean(np.abs(found) < 1, axis=0)
    assert np.all((within[:3] > 0.6) & (within[:3] < 0.8)), within
    # No impact here is above 0.9, where the fit expects a tenth of them to be.
    assert np.all((within[3:] > 0.55) & (within[3:] < 0.8)), within
    assert np.median(misses) < median_error
    assert max(misses) < 1  # none is taken for a large disc that grazes


@pytest.mark.parametrize(("ratio", "impact"), [(0.1, 0.7), (0.12, 0.3), (0.6, 0.2), (1.5, 0.2)])
def test_a_clean_transit_gives_back_its_orbit(ratio, impact):
    rng = np.random.default_rng(0)
    orbit, density, arguments = case(rng, 1000, ratio, impact, minutes=10, period=9, noise=0)
    fit = fit_planet(*arguments)
    assert np.all(np.abs(pulls(fit, orbit)) < 2)
    assert fit.radius_ratio == pytest.approx(ratio, rel=0.03)
    assert fit.stellar_density == pytest.approx(density, rel=0.1)
    assert fit.total_duration == pytest.approx(orbit.total_duration, rel=0.01)


def test_dilution_leaves_the_radius_as_it_was():
    orbit, _, (t, dip, whiten, start, *rest) = case(
        np.random.default_rng(0), 500, 0.1, 0.3, 10, noise=0
    )
    fit = fit_planet(
        t, 0.4 * dip, whiten, start._replace(depth=0.4 * start.depth), *rest, dilution=0.6
    )
    assert fit.radius_ratio == pytest.approx(orbit.radius_ratio, rel=0.02)


def test_a_v_shape_grazes_only_if_the_data_insist():
    def fit(snr):
        return fit_planet(*case(np.random.default_rng(1), snr, 0.5, 1.3, 10, 9, noise=0).arguments)

    faint, strong = fit(7), fit(300)
    assert faint.grazing < 1 < strong.grazing - 0.1
    assert strong.radius_ratio_err > 0.1 * strong.radius_ratio


def test_a_single_transit_keeps_its_period():
    orbit, _, arguments = case(np.random.default_rng(2), 60, minutes=10, period=40)
    fit = fit_planet(*arguments, periods=(40, 40))
    assert (fit.period, fit.period_err) == pytest.approx((40, 0))
    assert abs(fit.transit_time - orbit.transit_time) < 3 * fit.transit_time_err
    assert abs(fit.radius_ratio - orbit.radius_ratio) < 3 * fit.radius_ratio_err


@pytest.mark.compiled
def test_errors_hold_in_sparse_nights():
    rng = np.random.default_rng(3)
    cases = [case(rng, 15, 0.1, minutes=3, period=3.37, nightly=True) for _ in range(200)]
    found = [pulls(fit_planet(*arguments), orbit) for orbit, _, arguments in cases]
    within = np.mean(np.abs(found) < 1, axis=0)
    assert np.all((within > (0.55, 0.55, 0.55, 0.5)) & (within < 0.8)), within


@pytest.mark.parametrize("signal", [0, -1, 1])
@pytest.mark.parametrize(
    "change", [{}, {"depth": -1e-3}, {"depth": 50.0}, {"duration": 1e-4}, {"duration": 20.0}]
)
def test_no_dip_or_a_poor_start_gives_finite_values(signal, change):
    t, dip, whiten, start, *rest = case(
        np.random.default_rng(4), 20, minutes=30, period=9
    ).arguments
    fit = fit_planet(t, signal * dip, whiten, start._replace(**change), *rest)
    assert np.isfinite(fit).all()
    assert min(fit[:10]) > 0


@pytest.mark.parametrize(("depth", "bluntness"), [(0.01, 0.5), (0.01, 2.5), (1.5, 0.3)])
def test_the_slopes_of_a_shape_equal_differences(depth, bluntness):
    def outputs(values):
        orbit, law, _, logs, _ = shape_of(values)
        ephemeris = orbit.transit_time, orbit.period
        return np.r_[ephemeris, orbit.radius_ratio, orbit.impact**2, orbit.speed2, law, logs]

    values = np.array([0, 3, np.log(depth), np.log(0.1), 0.6, 0.2, bluntness])
    expected = np.transpose([outputs(values + h) - outputs(values - h) for h in 1e-4 * np.eye(7)])
    found = 2e-4 * np.vstack([shape_of(values).chain, shape_of(values).log_slopes])
    assert np.all(abs(found - expected) < 3e-3 * abs(expected).max(axis=1, keepdims=True) + 1e-12)


# Radii in those of Jupiter, from Maxted et al. (2016) and the Open Exoplanet Catalogue.
@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("hlsp_tess-data-alerts_tess_phot_00025155310-s01_tess_v1_lc.fits", 0.96),
        ("kplr010666592-2009131110544_slc.fits", 1.46),
    ],
    ids=["WASP-126 b", "HAT-P-7 b"],
)
def test_real_planets_get_their_published_radii(data_folder, name, published):
    series = read_light_curve(data_folder / name)
    star = HostStar().with_header(fits.getheader(data_folder / name))
    t, dip = series.time.jd, series["flux"].value - 1
    box = AoVTransitPeriodogram(t, dip).autopower(minimum_period=2, maximum_period=4).best
    start = Transit(box.period, box.transit_time, box.duration, box.depth)
    near = abs(start.offsets(t)) < 2 * start.duration
    t, dip = t[near], dip[near]
    whiten = local_polynomials(t, start.epochs(t), np.diff(dip).std() / np.sqrt(2))
    fit = fit_planet(t, dip, whiten, start, np.median(np.diff(t)), star.limb_darkening)
    radius, _ = star.planet_radius(fit.radius_ratio, fit.radius_ratio_err)
    assert radius / 11.209 == pytest.approx(published, rel=0.1)

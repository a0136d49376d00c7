import numpy as np
import pytest
from astropy.io import fits
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter
from searched_stars import FINE, SPACE, noise, once, residuals_of

from astropy_aovtr.pipeline.detection.single_transits import SingleTransits
from astropy_aovtr.pipeline.noise.sampling import SIDEREAL_DAY
from astropy_aovtr.simulation.stars import NOISE, night_times

pytestmark = pytest.mark.compiled


def test_in_white_noise_a_dip_has_the_snr_of_its_mean():
    shape = once(FINE, 8.0, 0.1)
    series = SingleTransits(residuals_of(FINE, noise(FINE) - 0.001 * shape), 0.1)
    best = series.snr.argmax()
    assert series.times[best] == pytest.approx(8.0, abs=0.03)
    assert series.signal[best] / series.information[best] == pytest.approx(0.001, rel=0.35)
    assert np.median(series.information) ** 0.5 == pytest.approx(
        np.linalg.norm(shape) / NOISE, rel=0.15
    )


@pytest.mark.parametrize("hours", [1, 2])
def test_against_the_tess_missions_own_series(data_folder, hours):
    """K2-141. The mission removed its planet first, and whitened by wavelets, so they differ."""
    paths = list((data_folder.parent / "formats").glob("*_dvt.fits.gz"))
    if not paths:
        pytest.skip("there is no folder of formats beside the light curves")
    table = fits.getdata(paths[0], "Statistics")
    names = "TIME", "PDCSAP_FLUX", f"SES_CORR_{hours}_0", f"SES_NORM_{hours}_0"
    columns = np.array([table[name] for name in names], float)
    t, flux, signal, norm = columns[:, np.isfinite(columns).all(axis=0)]
    series = SingleTransits(residuals_of(t, flux / np.median(flux)), hours / 24)
    assert np.corrcoef(series.snr, np.interp(series.times, t, signal / norm))[0, 1] > 0.6
    # Our S/N has unit scatter. The mission's has more, so its errors are the smaller: by a third.
    assert series.snr.std() == pytest.approx(1, abs=0.1)
    assert 0.5 < np.median(series.information) ** 0.5 / np.median(norm) < 1.1


def test_the_snr_keeps_its_scale_after_a_users_own_flattening():
    flux = noise(SPACE)
    series = SingleTransits(residuals_of(SPACE, flux / median_filter(flux, 51)), 0.3)
    assert series.snr.std() == pytest.approx(1, abs=0.13)


def test_a_harsh_filter_does_not_pass_for_an_absence_of_noise():
    flux = noise(FINE)
    model = residuals_of(FINE, flux / savgol_filter(flux, 101, 2))
    assert np.median(model.bins.variance) > 0.7 * NOISE**2 / 5  # five points to a bin


def test_trends_with_the_hour_that_change_each_season_raise_no_peak_at_a_day():
    squares = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        t = night_times(rng, seasons=8)
        hour = ((t / SIDEREAL_DAY + 0.5) % 1 - 0.5) / 0.16
        curves = rng.normal(0.2 * NOISE, 0.2 * NOISE, (3, 8))[:, np.rint(t / 365 - 0.1).astype(int)]
        flux = noise(t, seed) + sum(curves[k] * hour ** (k + 1) for k in range(3))
        times = np.linspace(-0.16, 0.16, 17)
        snr = SingleTransits(residuals_of(t, flux), 0.1).fold_snr(times, np.full(17, SIDEREAL_DAY))
        squares.append(np.mean(snr**2))
    assert max(squares) < 2

"""`search` beside wotan with BLS and with TLS, at equal false alarms, on real TESS sectors.

Run as ``python -m benchmarks.accuracy.peer_searches FOLDER [METHOD ...]``, with the ``peers``
extra. Each quiet sector is searched as it is, and again with a planet at S/N 11.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from astropy.timeseries import BoxLeastSquares
from scipy.ndimage import median_filter

from astropy_aovtr import search
from astropy_aovtr.kernels.transits.limb_darkening import Orbit
from astropy_aovtr.pipeline.host_star import scaled_axis
from astropy_aovtr.statistics.robust import point_scatter, scatter
from astropy_aovtr.utilities.binning import weighted_means

from .real_survey import Sector, load

SNR, PERIODS = 11.0, (0.6, 10.0)
ALLOWED = (0, 2, 4, 9)  # false alarms


def random_orbit(rng: np.random.Generator, t: np.ndarray, ratio: float = 0.03) -> Orbit:
    """Draw an orbit around a dwarf, of which the times see three transits or more."""
    while True:
        period, density = np.exp(rng.uniform(*np.log([(PERIODS[0], 0.3), (PERIODS[1], 5)])))
        middles = t[0] + period * (rng.random() + np.arange(np.ptp(t) // period + 1))
        if np.sum(np.abs(t[:, None] - middles).min(axis=0) < 0.01) >= 3:
            return Orbit(
                period, middles[0], ratio, rng.uniform(0, 0.8), scaled_axis(period, density)
            )


def _flattened(sector: Sector) -> tuple[np.ndarray, np.ndarray]:
    """Clip flares, bin to eight minutes, and flatten over three times the longer transits."""
    from wotan import flatten

    calm = sector.flux - median_filter(sector.flux, 25) < 4 * point_scatter(sector.flux)
    t, flux = sector.t[calm], sector.flux[calm]
    _, t, flux = weighted_means((t - t[0]) // (8 / 1440), np.ones(t.size), t, flux)
    flat = flatten(t, flux, method="biweight", window_length=0.5)
    good = flat - 1 < 4 * scatter(flat[np.isfinite(flat)])
    return t[good], flat[good]


def with_bls(sector: Sector) -> tuple[float, float]:
    """Return the best period, and its height over the spectrum's own trend and scatter."""
    t, flat = _flattened(sector)
    durations = np.geomspace(0.03, 0.22, 6)
    periods = 0.5 * np.exp(np.arange(0, np.log(np.ptp(t)), durations[0] / 3 / np.ptp(t)))
    snr = BoxLeastSquares(t, flat).power(periods, durations, "snr", oversample=5).power
    height = snr - median_filter(snr, 501)
    return periods[height.argmax()], (height.max() - height.mean()) / height.std()


def with_tls(sector: Sector) -> tuple[float, float]:
    """Return the best period, and its signal detection efficiency."""
    from transitleastsquares import transitleastsquares

    model = transitleastsquares(*_flattened(sector), verbose=False)
    best = model.power(period_min=0.5, use_threads=1, verbose=False, show_progress_bar=False)
    return best.period, best.SDE


def with_search(sector: Sector) -> tuple[float, float]:
    """Return the period of the likeliest periodic row that no test rejects, and its rarity."""
    rows = search((sector.t, sector.flux, sector.error), threads=1).to_dict()["candidates"]
    rows = [row for row in rows if row["significant"] or row["disposition"] == "noise"]
    best = min(rows, key=lambda row: row["false_alarm_probability"], default=None)
    return (best["period"], -best["false_alarm_probability"]) if best else (np.nan, -1.0)


METHODS = {"search": with_search, "bls": with_bls, "tls": with_tls}


def compare(
    name: str, method: Callable[[Sector], tuple[float, float]], quiet: list[Sector]
) -> None:
    """Print the planets found above the threshold that lets each number of false alarms by."""
    method(quiet[0])
    empty, planets, seconds = [], [], []
    for sector in quiet:
        start = time.process_time()
        empty.append(np.nan_to_num(method(sector)[1]))
        seconds.append(time.process_time() - start)
        orbit = random_orbit(np.random.default_rng(sector.tic), sector.t)
        period, height = method(sector.dimmed(orbit, sector.share_for(orbit, SNR)))
        planets.append(height if abs(period / orbit.period - 1) < 3e-3 else -np.inf)
    found = [f"{np.sum(planets > np.sort(empty)[-1 - count])} at {count}" for count in ALLOWED]
    print(
        f"{name}: of {len(quiet)} planets, {', '.join(found)} false alarms; "
        f"{np.median(seconds):.3f} s a quiet sector",
        flush=True,
    )


def main() -> None:
    """Run each method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("methods", nargs="*", help=f"any of {', '.join(METHODS)} (default: all)")
    arguments = parser.parse_args()
    quiet = load(arguments.folder, "quiet")
    for name in arguments.methods or METHODS:
        compare(name, METHODS[name], quiet)


if __name__ == "__main__":
    main()

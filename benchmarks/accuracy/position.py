"""Add transits to the missions' own pixels and centroids, and count those called off target.

Each set of files is one star's. Its transits are put on the target, or on a source 1.5 pixels from
it, at an S/N of 10 to 50 against the point-to-point scatter.
"""

import argparse
import glob
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS
from scipy.ndimage import shift

import astropy_aovtr as aovtr

DISTANCE = 1.5


def dim(hdus: fits.HDUList, lost: np.ndarray, away: np.ndarray) -> None:
    """Take a share of the aperture's light from a source so many pixels east and north."""
    rows, header = hdus[1].data, hdus[2].header
    wcs = WCS(header)
    matrix = wcs.pixel_scale_matrix
    step = np.linalg.solve(matrix, away) * np.sqrt(abs(np.linalg.det(matrix)))
    if "FLUX" in rows.names:
        mean, aperture = np.nan_to_num(np.nanmedian(rows["FLUX"], axis=0)), hdus[2].data & 2 > 0
        star = shift(mean, step[::-1], order=1)
        rows["FLUX"] -= lost[:, None, None] * star * mean[aperture].sum() / star[aperture].sum()
        return
    rows["SAP_FLUX"] *= 1 - lost
    rows["PDCSAP_FLUX"] *= 1 - lost / hdus[1].header["CROWDSAP"]
    for axis in (1, 2):
        source = header[f"CRPIX{axis}"] - 1 + header[f"CRVAL{axis}P"] + step[axis - 1]
        centroid = rows[f"MOM_CENTR{axis}"]
        centroid[:] = (centroid - lost * source) / (1 - lost)


def outcome(paths: list[str], known: list, distance: float, random: np.random.Generator) -> str:
    """Return what becomes of one added signal."""
    curve = aovtr.read_light_curve(paths)
    t, scatter = curve.time.jd, 1.05 * np.median(np.abs(np.diff(curve["flux"].value)))
    period = np.exp(random.uniform(0, np.log(min(np.ptp(t) / 3, 20))))
    epoch, duration = t[0] + random.uniform(0, period), 0.05 * period ** (1 / 3)

    def shape(times: np.ndarray) -> np.ndarray:
        phase = np.abs((np.nan_to_num(times) - epoch + period / 2) % period - period / 2)
        return np.clip(10 * (0.5 - phase / duration) + 0.5, 0, 1)

    depth = 10 * 5 ** random.random() * scatter / np.linalg.norm(shape(t))
    angle = random.uniform(0, 2 * np.pi)
    with tempfile.TemporaryDirectory() as folder:
        copies = [Path(folder, f"{number}.fits") for number in range(len(paths))]
        for path, copy in zip(paths, copies, strict=True):
            with fits.open(path) as hdus:
                lost = depth * shape(hdus[1].data["TIME"] + hdus[1].header["BJDREFI"])
                dim(hdus, lost, distance * np.array([np.cos(angle), np.sin(angle)]))
                hdus.writeto(copy)
        signals = [aovtr.Ephemeris(period, epoch, duration), *known]
        report = aovtr.vet(copies, signals, threads=1)
    row, tests = report.to_dict()["candidates"][0], report.tests()
    if "background" in tests["name"][tests["outcome"] == "fail"]:
        return "background"
    if row["disposition"] == "off target":
        return "off target"
    return "untested" if row["offset"] is None else "on target"


def main() -> None:
    """Print the outcomes for each star."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stars", nargs="+", help="for each star, a quoted pattern of its files")
    parser.add_argument("--count", type=int, default=25, help="signals in each place")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for pattern in arguments.stars:
        paths, random = sorted(glob.glob(pattern)), np.random.default_rng(0)
        own = aovtr.search(paths, threads=1)
        known = [own.ephemeris(k) for k in np.flatnonzero(own.candidates["significant"])]
        for distance in (0, DISTANCE):
            counts = Counter(
                outcome(paths, known, distance, random) for _ in range(arguments.count)
            )
            print(f"{Path(pattern).name}, {distance} pixels away: {dict(counts)}", flush=True)


if __name__ == "__main__":
    main()

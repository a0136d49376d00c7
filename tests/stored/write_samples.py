"""Write a sample of every stored format, with whichever release is installed.

Run ``python tests/stored/write_samples.py FOLDER`` before a format's version is raised. The folder
``version_1`` is from commit cc34f7d, and ``version_2`` from 28c8c8a, less the periodogram's
formats, which did not change. Paths in the checkpoints are made to begin with ``/survey``.
"""

import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from astropy_aovtr import (
    AoVTransitPeriodogram,
    completeness,
    run_survey,
    search,
    search_field,
    survey_completeness,
)

PERIOD = 1.7
CHANGED_AT = 1_700_000_000  # the files' time stamp, which a checkpoint holds
OPTIONS = {"minimum_period": 1.2, "maximum_period": 2.5}
JOINED = OPTIONS | {"by_star": True, "all_candidates": True, "stellar_radius": 0.8}


def star(seed=0, depth=0.01):
    t = np.arange(300) * 0.03
    flux = np.random.RandomState(seed).normal(1, 1e-3, t.size)  # a stream that never changes
    return t, flux - depth * ((t - 0.34) % PERIOD < 0.12)


def write_star(path, seed, depth):
    rows = (f"{time:.2f},{flux:.6f}\n" for time, flux in zip(*star(seed, depth), strict=True))
    path.write_bytes(("time,flux\n" + "".join(rows)).encode())
    os.utime(path, (CHANGED_AT, CHANGED_AT))


def write_stars(folder):
    folder.mkdir()
    write_star(folder / "planet.csv", 0, 0.01)
    write_star(folder / "quiet.csv", 1, 0.0)
    (folder / "empty.csv").touch()
    os.utime(folder / "empty.csv", (CHANGED_AT, CHANGED_AT))


def write_sectors(folder):
    """Write two sectors each of a binary, and of a neighbour that has some of its light."""
    folder.mkdir()
    for number, depth in ((1, 0.2), (2, 0.005)):
        for sector in (1, 2):
            t, flux = star(10 * number + sector, depth)
            header = {"TELESCOP": "TESS", "TICID": number, "SECTOR": sector, "BJDREFI": 2457000}
            header |= {"RA_OBJ": 80.0, "DEC_OBJ": -60 + number / 100, "TESSMAG": 10.0}
            path = folder / f"{number}-{sector}.fits"
            columns = {"TIME": 1400 + 6 * PERIOD * sector + t, "PDCSAP_FLUX": flux}
            Table(columns, meta=header).write(path)
            os.utime(path, (CHANGED_AT, CHANGED_AT))


def main(folder):
    os.chdir(folder)
    t, flux = star()
    periods = np.linspace(1.6, 1.8, 21)
    periodogram = AoVTransitPeriodogram(t, flux, 1e-3)
    results = periodogram.power(periods, 0.12)
    dated = AoVTransitPeriodogram(Time(59000 + t, format="mjd"), flux * u.electron / u.s)
    pickles = {
        "results": results,
        "results_with_units": dated.power(periods[::-1] * u.day, 0.12 * u.day),
        "results_in_bins": periodogram.power(periods, nh=14),
    }
    for name, value in pickles.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
    tables = {
        "spectrum": results.to_table(),
        "peaks": results.peaks(2),
        "field": search_field(t, np.array([flux, star(1, 0)[1]]), period=periods, nh=14),
    }
    report = search((t, flux), **OPTIONS)
    for ending in ("ecsv", "fits"):
        for name, table in tables.items():
            table.write(f"{name}.{ending}")
    Path("candidates.json").write_text(json.dumps(report.to_dict(), indent=2) + "\n")

    write_stars(Path("stars"))
    write_sectors(Path("sectors"))
    planets = {"period": (1.3, 2), "radius": (1, 12), "trials": 4, "stellar_radius": 0.8}
    injected = completeness(star(1, 0), workers=1, **planets, **OPTIONS)
    for ending in ("ecsv", "fits", "csv"):
        injected.write(f"trials.{ending}")
        report.write(f"candidates.{ending}")
        run_survey("stars", f"survey.{ending}", workers=1, **OPTIONS)
    run_survey("stars", "defaults.ecsv", workers=1)
    run_survey("sectors", "joined.ecsv", workers=1, **JOINED)
    stars = Table({"tic": [1, 2], "radius": [0.8, 1.1]})
    survey_completeness("sectors", "injected.ecsv", stars=stars, workers=1, **planets, **OPTIONS)
    for path in Path().glob("*.checkpoint"):
        path.write_text(path.read_text().replace(os.getcwd(), "/survey"))
    for path in Path().glob("survey.[cf]*.checkpoint"):
        path.unlink()
    for name in ("stars", "sectors"):
        shutil.rmtree(name)


if __name__ == "__main__":
    main(sys.argv[1])

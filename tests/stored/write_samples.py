"""Write a sample of every stored format, with whichever release is installed.

Run ``python tests/stored/write_samples.py FOLDER`` before a format's version is raised. The folder
``version_1`` is from commit cc34f7d. Paths in the checkpoints are made to begin with ``/survey``.
"""

import json
import os
import pickle
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

from astropy_aovtr import AoVTransitPeriodogram, run_survey, search, search_field

PERIOD = 1.7
CHANGED_AT = 1_700_000_000  # the files' time stamp, which a checkpoint holds
OPTIONS = {"minimum_period": 1.2, "maximum_period": 2.5}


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
    for ending in ("ecsv", "fits", "csv"):
        report.write(f"candidates.{ending}")
        run_survey("stars", f"survey.{ending}", workers=1, **OPTIONS)
    run_survey("stars", "defaults.ecsv", workers=1)
    for path in Path().glob("*.checkpoint"):
        path.write_text(path.read_text().replace(os.getcwd(), "/survey"))
    for path in (*Path("stars").iterdir(), *Path().glob("survey.[cf]*.checkpoint")):
        path.unlink()
    Path("stars").rmdir()


if __name__ == "__main__":
    main(sys.argv[1])

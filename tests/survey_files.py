"""Small light curves on disk, a cluster, and a detrender that misbehaves on its workers."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from astropy_aovtr.survey.shortlist.catalogue import read_catalogue
from astropy_aovtr.survey.shortlist.ranked_table import Ranking

OPTIONS = {"minimum_period": 1.2, "maximum_period": 2.0, "max_candidates": 1, "duration": 0.15}
POINTS = 300  # star number n has POINTS + n, by which a detrender knows it


def write_star(path, number, depth=0.01):
    t = np.linspace(0, 9, POINTS + number)
    flux = np.random.default_rng(number).normal(1, 1e-3, t.size)
    flux -= depth * ((t - 0.4) % (1.3 + 0.03 * number) < 0.15)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[t, flux], delimiter=",", header="time,flux", comments="")
    return str(path)


def write_stars(folder, count):
    """Write stars of which the even ones have a transit, deeper for each."""
    return [
        write_star(folder / f"star{n:02}.csv", n, 0.0 if n % 2 else 0.004 + 0.001 * n)
        for n in range(count)
    ]


def write_sector(path, star, sector=1, dimming=None, noise=1e-3, **header):
    """Write a short TESS sector of POINTS + star points; ``dimming`` is a function of time."""
    t = 1400 + 10 * sector + np.linspace(0, 9, POINTS + star)
    flux = np.random.default_rng([star, sector]).normal(1, noise, t.size)
    if dimming:  # the noise is kept from changing the depth, so that the S/N is as intended
        dim = dimming(t) > 0
        flux[dim] += 1 - flux[dim].mean() - dimming(t)[dim]
    primary = fits.PrimaryHDU()
    primary.header.update({"TELESCOP": "TESS", "TICID": star, "SECTOR": sector} | header)
    table = fits.table_to_hdu(Table({"TIME": t, "PDCSAP_FLUX": 1e4 * flux}))
    table.header.update(BJDREFI=2457000, BJDREFF=0.0, TIMESYS="TDB")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    fits.HDUList([primary, table]).writeto(path, overwrite=True)
    return str(path)


def eclipses(depth, period=1.5, epoch=1410.4):
    return lambda t: depth * (np.abs((t - epoch + period / 2) % period - period / 2) < 0.075)


def candidate(**changes):
    """Return a row as the search gives it."""
    row = {"period": 3.0, "period_err": 3e-4, "transit_time": 1413.0, "duration": 0.1}
    row |= {"depth": 1e-3, "secondary_depth": 0.0, "snr": 12.0, "n_transits": 9, "flags": ""}
    return row | {"significant": True, "disposition": "planet candidate"} | changes


def star_record(number, *candidates, east=None, header=None, **changes):
    """Return the record of a star ``east`` arcseconds along the equator, by default far off."""
    ra = 10 + (0.001 * number + 0.1 * (number % 1000 + 1) if east is None else east / 3600)
    facts = {"STAR": f"TIC {number}", "MISSION": "TESS", "RA": ra, "DEC": 0.0, "MAGNITUDE": 11.0}
    return {
        "path": f"{number}.fits",
        "status": "ok",
        "message": "",
        "time_system": "JD - 2457000",
        "time_zero": 2457000.0,
        "header": facts | (header or {}),
        "candidates": list(candidates) or [candidate(significant=False, disposition="noise")],
        "observed": [[1400.0, 1413.5], [1414.5, 1427.0]],
        "dips": [],
    } | changes


def ranked(records, folders=()):
    targets = {(record["path"],): "" for record in records}
    names = {path: path for (path,) in targets}
    return Ranking(read_catalogue(targets, records, False), list(targets), names, folders, False)


def verdicts(*records):
    """Return the row of each record, in their order, as a dictionary."""
    table = ranked(records).table(False)
    rows = zip(*(column.tolist() for column in table.itercols()), strict=True)
    by_source = {row[0]: dict(zip(table.colnames, row, strict=True)) for row in rows}
    return [by_source[record["path"]] for record in records]


def one_worker_cluster(processes=False, **options):
    """Start a cluster that listens on loopback only, by default within this process."""
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp",
        memory_limit=None,
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )


def saved(output):
    """Return the whole records of a survey's checkpoint."""
    path = Path(f"{output}.checkpoint")
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def logged(log):
    """Return the numbers of the stars that `meddle` has seen."""
    return [int(word) for word in Path(log).read_text().split()] if Path(log).exists() else []


def meddle(t, flux, log, kills=(), kills_once=(), waits_after=None):
    """Log the star; then kill the worker, or wait for the file ``log.go``, as asked."""
    number = t.size - POINTS
    earlier = logged(log)
    with open(log, "a") as stream:
        stream.write(f"{number}\n")
    if number in kills or (number in kills_once and number not in earlier):
        os.kill(os.getpid(), 9)
    if waits_after is not None and len(earlier) >= waits_after:
        Path(f"{log}.waiting{os.getpid()}").touch()
        wait_for(Path(f"{log}.go").exists)
    return flux

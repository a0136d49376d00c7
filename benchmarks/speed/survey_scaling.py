"""How ``run_survey`` scales: the cores that one driver keeps busy, and the end of a large survey.

Run as ``python -m benchmarks.speed.survey_scaling driver``, ``... table`` or ``... index``. All use
the records of twenty simulated stars, one of which has a planet, over and over.
"""

import argparse
import json
import pickle
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from distributed import Client, LocalCluster

from astropy_aovtr import run_survey
from astropy_aovtr.simulation.stars import NOISE, planet, sector_times
from astropy_aovtr.survey.attachments import PAGE, Folder
from astropy_aovtr.survey.checkpoint import Checkpoint
from astropy_aovtr.survey.driver import Job
from astropy_aovtr.survey.records import Record, Target
from astropy_aovtr.survey.shortlist.catalogue import read_catalogue
from astropy_aovtr.survey.shortlist.index_page import write_index
from astropy_aovtr.survey.shortlist.ranked_table import Ranking
from astropy_aovtr.survey.star_job import Searched, search_star
from astropy_aovtr.survey.stored_options import StoredOptions

CORES, SECONDS = 100, 0.05
FIELD = 48.0  # degrees square, the area of a TESS sector


def sample_records(root: Path) -> list[Record]:
    """Search twenty sectors of white noise, the first with a planet."""
    rng, t, path, records = np.random.default_rng(5), sector_times(minutes=10), root / "a.fits", []
    for number in range(20):
        flux = rng.normal(1, NOISE, t.size) + (0 if number else planet(rng, t, 3.3, 15))
        header = {"TELESCOP": "TESS", "BJDREFI": 2457000, "CAMERA": 1 + number % 4}
        Table({"TIME": 1400 + t, "PDCSAP_FLUX": flux}, meta=header).write(path, overwrite=True)
        records.append(search_star((str(path),), {"threads": 1}).record | {"stamp": None})
    return records


def replay(records: list[str], job: Job) -> Searched:
    """Stand in for a search: take its time, but not its core."""
    time.sleep(SECONDS)
    target = job[0]
    return Searched(json.loads(records[hash(target) % len(records)]) | {"path": target[0]}, {})


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def driver(root: Path, files: int) -> None:
    """Run a survey on a hundred worker threads, and see how much of their time is used."""
    task = pickle.dumps(partial(replay, [json.dumps(record) for record in sample_records(root)]))
    place = {"host": "127.0.0.1", "dashboard_address": None}
    place |= {"worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=CORES // 2, **place) as cluster,
        Client(cluster) as client,
    ):
        submit, gather, moments, tasks = client.map, client.gather, [], []

        def submit_replays(run: Any, releases: Any, _: Any, batches: Any, key: Any) -> Any:
            moments.append(time.perf_counter())
            tasks.extend(key)
            return submit(run, releases, [task] * len(key), batches, key=key)

        def gather_timed(futures: Any) -> Any:
            answers = gather(futures)
            moments.append(time.perf_counter())
            return answers

        client.map, client.gather = submit_replays, gather_timed
        paths = [root / f"{number}.fits" for number in range(files)]
        table = run_survey(paths, root / "table.fits", client=client, progress=False)
    assert set(table["status"]) == {"ok"} and len(table) == files
    seconds = moments[-1] - moments[0]
    print(
        f"{files} files in {len(tasks)} tasks and {seconds:.1f} s: {files / seconds:.0f} a second, "
        f"{files * SECONDS / seconds:.0f} of {CORES} threads busy"
    )


def _field(records: list[Record], paths: list[str]) -> Iterator[Record]:
    """Scatter the stars over a sector, each with its own times."""
    rng = np.random.default_rng(0)
    for number, path in enumerate(paths):
        record = records[number % len(records)]
        ra, dec, shift, period = rng.uniform([0, -FIELD / 2, -1, 1], [FIELD, FIELD / 2, 1, 9])
        header = record["header"] | {"STAR": f"TIC {number + 1}", "RA": ra, "DEC": dec}
        first, *others = record["candidates"]
        first = first | {"period": period, "transit_time": first["transit_time"] + shift}
        dips = (1400 + rng.uniform(0, 27, len(record["dips"]))).tolist()
        yield record | dict(path=path, header=header, candidates=[first, *others], dips=dips)


def table(root: Path, files: int) -> None:
    """Resume a finished survey, which reads each record, compares the stars and writes a table."""
    paths, output = [str(root / f"{n}.fits") for n in range(files)], str(root / "table.fits")
    with Checkpoint(output, StoredOptions({}, False)) as checkpoint:
        for record in _field(sample_records(root), paths):
            checkpoint.append(record)
    start = time.process_time()
    rows = run_survey(paths, output, progress=False)
    seconds = time.process_time() - start
    flagged = {
        flag: int(np.sum(np.char.find(rows["flags"], flag) >= 0))
        for flag in ("ephemeris_match", "common_dips")
    }
    print(
        f"{files} stars, {rows['significant'].sum()} significant: {seconds:.0f} s of CPU, "
        f"{peak_megabytes():.0f} MB; flagged by chance: {flagged}"
    )


def index(root: Path, files: int) -> None:
    """Open the index of a large survey in Chromium, and time each thing that a reader does."""
    from playwright.sync_api import sync_playwright

    paths = [f"/tess2018206045859-s0001-{n + 1:016}-0120-s_lc.fits" for n in range(files)]
    targets: dict[Target, str] = {(path,): "" for path in paths}
    catalogue = read_catalogue(targets, _field(sample_records(root), paths), False)
    names, page = dict(zip(paths, paths, strict=True)), root / "index.html"
    write_index(
        str(page), "", Ranking(catalogue, list(targets), names, [Folder(PAGE, root)], False)
    )
    print(f"{files} stars: {page.stat().st_size / 1e6:.0f} MB")
    with sync_playwright() as playwright:
        offline = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        tab = browser.new_page()
        steps = {
            "open": partial(tab.goto, page.as_uri()),
            "first search": partial(tab.fill, "#words", f"TIC{files - 1}"),
            "next search": partial(tab.fill, "#words", "TIC 1"),
            "sort by name": partial(tab.click, "th >> text=Star"),
            "choose planets": partial(tab.select_option, "#kind", "planet candidate"),
            "sort by depth": partial(tab.click, "th >> text=Depth"),
            "reload that view": tab.reload,
        }
        for name, step in steps.items():
            start = time.perf_counter()
            step()
            tab.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            print(f"{name}: {time.perf_counter() - start:.2f} s, {tab.inner_text('#shown')}")


def main() -> None:
    """Run one measurement."""
    measurements = {"driver": (driver, 60_000), "table": (table, 1_000_000)}
    measurements["index"] = index, 100_000
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("--files", type=int, help="the size of the survey")
    arguments = parser.parse_args()
    measure, files = measurements[arguments.measurement]
    with tempfile.TemporaryDirectory() as root:
        measure(Path(root), arguments.files or files)


if __name__ == "__main__":
    main()

"""How ``run_survey`` scales: its time with the workers, and its memory with the files.

Run as ``python -m benchmarks.speed.survey_scaling workers`` or ``... memory``. Each survey is a
fresh process on simulated files, timed from its launch to its exit. For ``memory``, each worker
searches one star and returns that record for every file. The driver and the scheduler do all their
usual work, so the rate is the most that they can sustain.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from astropy_aovtr.simulation.stars import NOISE, planet, sector_times
from astropy_aovtr.survey.records import Target
from astropy_aovtr.survey.task import Searched, search_star

_SURVEY = """
from astropy_aovtr import run_survey
table = run_survey({folder!r}, {output!r}, progress=False, workers={workers})
"""
# The survey gets a client of ours, which gives the workers `replay` in place of the search.
_REPLAYED_SURVEY = """
import pickle
from astropy_aovtr import run_survey
from astropy_aovtr.cluster.connection import connected
from benchmarks.speed.survey_scaling import replay
with connected(None, {workers}) as client:
    submit = client.map
    client.map = lambda run, releases, tasks, batches, key: submit(
        run, releases, [pickle.dumps(replay)] * len(tasks), batches, key=key
    )
    table = run_survey({folder!r}, {output!r}, progress=False, client=client)
"""


class Cost(NamedTuple):
    """Seconds, peak resident megabytes, and the checkpoint's bytes."""

    seconds: float
    driver: float
    scheduler: float
    with_table: float
    checkpoint: int


def write_stars(folder: Path, count: int, t: np.ndarray) -> None:
    """Write light curves of white noise, with a planet in every tenth."""
    rng = np.random.default_rng(5)
    folder.mkdir()
    for number in range(count):
        flux = rng.normal(1, NOISE, t.size)
        if number % 10 == 0:
            flux += planet(rng, t, rng.uniform(1, 9), 15)
        columns = np.c_[t, flux, np.full(t.size, NOISE)]
        path = folder / f"star{number:06}.csv"
        np.savetxt(path, columns, "%.7f", ",", header="time,flux,flux_err", comments="")


@cache
def _only_search(path: Path) -> Searched:
    return search_star((str(path),), {"threads": 1})


def replay(target: Target) -> Searched:
    """Stand in for a worker's task: return the record of the folder's first star."""
    first = _only_search(Path(target[0]).with_name("star000000.csv"))
    return first._replace(record=first.record | {"path": target[0]})


def survey(folder: Path, workers: int, template: str = _SURVEY) -> Cost:
    """Run a survey from the start, and watch its memory."""
    output = Path(tempfile.mkdtemp(dir=folder.parent)) / "table.ecsv"
    checkpoint = Path(f"{output}.checkpoint")
    script = template.format(folder=str(folder), output=str(output), workers=workers)
    script += "assert set(table['status']) == {'ok'}, table['message'][-1]"
    saved = 0
    driver = scheduler = overall = 0.0
    start = time.perf_counter()
    with psutil.Popen([sys.executable, "-c", script]) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                if checkpoint.exists() and checkpoint.stat().st_size > saved:
                    # Results still arrive, so every earlier sample was taken before the table.
                    saved, driver = checkpoint.stat().st_size, overall
                overall = max(overall, process.memory_info().rss / 1e6)
                for child in process.children():
                    scheduler = max(scheduler, child.memory_info().rss / 1e6)
            time.sleep(0.2)
    seconds = time.perf_counter() - start
    if not output.exists() or process.returncode:
        raise subprocess.CalledProcessError(process.returncode, script)
    return Cost(seconds, driver, scheduler, overall, checkpoint.stat().st_size)


def workers(root: Path, files: int) -> None:
    """Time one worker and two on TESS sectors at 10-minute cadence."""
    t = sector_times(minutes=10)
    write_stars(root / "one", 1, t)
    survey(root / "one", 1)  # compiles whatever is not yet cached
    print(f"a survey of one file: {survey(root / 'one', 1).seconds:.1f} s", flush=True)
    write_stars(root / "stars", files, t)
    one, two = (survey(root / "stars", workers=count) for count in (1, 2))
    print(
        f"{files} files of {t.size} points: one worker {one.seconds:.1f} s, two {two.seconds:.1f} s"
    )
    print(f"gain {one.seconds / two.seconds:.2f}; checkpoint {two.checkpoint / files:.0f} B a file")


def memory(root: Path, files: int) -> None:
    """Compare the memory of a survey with that of one a tenth its size."""
    for count in (files // 10, files):
        folder = root / str(count)
        write_stars(folder, 1, sector_times(minutes=30))
        for number in range(1, count):
            (folder / f"star{number:06}.csv").touch()
        cost = survey(folder, 2, _REPLAYED_SURVEY)
        print(
            f"{count} files, {cost.seconds:.1f} s: driver {cost.driver:.1f} MB while searching, "
            f"{cost.with_table:.1f} MB with the table; scheduler {cost.scheduler:.1f} MB",
            flush=True,
        )


def main() -> None:
    """Run one of the two measurements."""
    measurements = {"workers": (workers, 200), "memory": (memory, 10_000)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("--files", type=int, help="default: 200 for workers, 10000 for memory")
    arguments = parser.parse_args()
    measure, files = measurements[arguments.measurement]
    with tempfile.TemporaryDirectory() as root:
        measure(Path(root), arguments.files or files)


if __name__ == "__main__":
    main()

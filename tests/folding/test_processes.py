"""Threads, forks, Ctrl-C, progress bars and the cache of compiled kernels."""

import io
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from light_curves import DURATIONS, planet

import astropy_aovtr
from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.folding import runner
from astropy_aovtr.utilities import progress as progress_bars

PRELUDE = """
import numpy as np
from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.kernels.fold import _fold_periods
t = np.linspace(0, 30, 3000)
periodogram = AoVTransitPeriodogram(t, np.sin(t**2))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def python(code, cwd=None, **environment):
    env = {**os.environ, **environment}
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd, env=env, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.compiled
def test_import_compiles_nothing_and_a_second_process_reuses_the_kernels(tmp_path):
    code = PRELUDE + (
        "assert not _fold_periods.signatures; periodogram.power(2, 0.1)\n"
        "print(len(_fold_periods.stats.cache_hits))"
    )
    assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == ["0", "1"]


@posix
@pytest.mark.compiled
def test_an_install_where_nothing_can_be_written(tmp_path):
    package = tmp_path / "astropy_aovtr"
    shutil.copytree(Path(astropy_aovtr.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # A file in place of each folder stops root too, which permissions would not.
    (package / "kernels" / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    code = "import astropy.timeseries, os\n"
    code += "os.environ.update(XDG_CACHE_HOME='blocked/a', HOME='blocked/a')"
    code += (
        PRELUDE + "print(periodogram.power(2, 0.1).theta[0] > 0, _fold_periods.stats.cache_path)"
    )
    assert python(code, cwd=tmp_path, NUMBA_CACHE_DIR="") == "True None"


@posix
@pytest.mark.compiled
def test_a_forked_child_searches_on_threads():
    code = PRELUDE + (
        "import multiprocessing\n"
        "def search(_): return periodogram.power(np.linspace(1, 9, 50000), 0.1, threads=2).best\n"
        "first = search(0)\n"
        "with multiprocessing.get_context('fork').Pool(2) as pool:\n"
        "    print(pool.map(search, range(2)) == [first] * 2)"
    )
    assert python(code) == "True"


@pytest.mark.compiled
def test_one_periodogram_serves_several_threads():
    periodogram = AoVTransitPeriodogram(*planet())

    def search(shortest):
        return periodogram.power(np.linspace(shortest, 9, 20000), DURATIONS, threads=2).power

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(search, range(1, 7)))
    np.testing.assert_array_equal(together, [search(shortest) for shortest in range(1, 7)])


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_abandons_the_tasks_that_have_not_begun(threads):
    quick, held, released = 5, [], threading.Event()

    class Interrupted(runner.Runner):
        """Ctrl-C arrives where Python regains control, after the last of the quick tasks."""

        finished = 0

        def _advance(self, cost):
            self.finished += 1
            if self.finished == quick:
                raise KeyboardInterrupt

    def hold():
        held.append(1)
        released.wait(120)
        released.set()  # a runner that goes on fails below, and does not hang

    before = set(threading.enumerate())
    tasks = [runner.Task(int, 1e7)] * quick + [runner.Task(hold, 1e7)] * 50
    try:
        with pytest.raises(KeyboardInterrupt):
            Interrupted(threads).run(tasks)
    finally:
        released.set()
    for worker in set(threading.enumerate()) - before:
        worker.join()
    assert len(held) <= (threads if threads > 1 else 0)


@pytest.mark.parametrize(
    "options", [{"duration": 0.002}, {"duration": 0.1, "method": "fold"}, {"nh": 30}]
)
def test_no_task_is_long_enough_to_hold_up_ctrl_c(options, monkeypatch):
    class Planned(Exception):
        pass

    def look(self, tasks):
        raise Planned([task.cost for task in tasks])

    monkeypatch.setattr(runner.Runner, "run", look)
    with pytest.raises(Planned) as caught:
        AoVTransitPeriodogram(*planet()).power(np.linspace(1, 90, 10**6), **options)
    costs = caught.value.args[0]
    assert sum(costs) > 1e9
    assert max(costs) < 5e7


@pytest.mark.parametrize(
    ("progress", "terminal", "patience", "shown"),
    [
        (True, False, 9, True),
        (False, True, 0, False),
        (None, True, 0, True),
        (None, True, 99, False),
        (None, False, 0, False),
    ],
)
def test_when_the_bar_shows(monkeypatch, progress, terminal, patience, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress_bars, "PATIENCE", patience)
    AoVTransitPeriodogram(*planet(size=99)).power([2, 3], 0.1, progress=progress)
    assert ("100%" in stream.getvalue()) == shown


def test_a_failing_task_is_reported():
    tasks = [runner.Task(lambda n=n: 1 / n, 1e7) for n in (2, 1, 0, 3)]
    with pytest.raises(ZeroDivisionError):
        runner.Runner(2).run(tasks)

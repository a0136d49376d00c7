"""Surveys on a real scheduler with two worker processes, and the deaths of those processes."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from survey_files import OPTIONS, logged, meddle, one_worker_cluster, saved, wait_for, write_stars

from astropy_aovtr import run_survey, search

pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# It has no __main__ guard, on purpose.
SCRIPT = """
import signal
from astropy_aovtr import run_survey
from survey_files import OPTIONS, meddle

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
print("started", flush=True)
def detrend(t, flux):
    return meddle(t, flux, "log", waits_after=3)
run_survey("stars", "out.ecsv", workers=2, detrend=detrend, **OPTIONS)
"""


def assert_rows_equal_search(table, **options):
    for row in table:
        expected = search(str(row["source"]), **OPTIONS, **options).candidates[0]
        assert row["status"] == "ok"
        for name in expected.colnames:
            unknown = [np.all(getattr(each[name], "mask", False)) for each in (row, expected)]
            assert all(unknown) or row[name] == expected[name], (row["source"], name)


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


@contextmanager
def script_in(folder):
    (folder / "script.py").write_text(SCRIPT)
    path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until_stalled(process, folder):
    """Wait until some stars are saved and both workers are held inside a later one."""

    def stalled():
        assert process.poll() is None, process.stderr.read()
        held = len(list(folder.glob("log.waiting*")))
        return held == 2 and len(saved(folder / "out.ecsv")) == len(logged(folder / "log")) - held

    wait_for(stalled)
    return psutil.Process(process.pid).children(recursive=True)


def test_rows_equal_search_despite_a_broken_file(tmp_path):
    write_stars(tmp_path / "stars", 6)
    (tmp_path / "stars" / "broken.fits").write_bytes(b"SIMPLE  = and then nothing")
    before, environment = set(psutil.Process().children()), dict(os.environ)
    table = run_survey(tmp_path / "stars", tmp_path / "out.ecsv", workers=2, **OPTIONS)
    assert len(table) == 7 and "damaged" in table["message"][-1]
    assert_rows_equal_search(table[:-1])
    assert set(psutil.Process().children()) <= before and os.environ == environment


def test_a_killed_worker_costs_a_retry_and_a_killer_file_is_a_row(tmp_path):
    paths = write_stars(tmp_path / "stars", 8)
    detrend = partial(meddle, log=str(tmp_path / "log"), kills=(2,), kills_once=(5,))
    survey = partial(run_survey, paths, tmp_path / "out.csv", workers=2, detrend=detrend, **OPTIONS)
    table = survey()
    assert sorted(table["source"]) == paths and len(saved(tmp_path / "out.csv")) == 8
    assert table["source"][-1] == paths[2] and "died" in table["message"][-1]
    assert_rows_equal_search(table[:-1], detrend=lambda t, flux: flux)
    attempts = logged(tmp_path / "log")
    assert attempts.count(5) == 2 and attempts.count(2) >= 2
    survey()
    assert logged(tmp_path / "log") == attempts


def test_files_queued_behind_a_killer_are_not_blamed(tmp_path):
    paths = write_stars(tmp_path / "stars", 4)
    detrend = partial(meddle, log=str(tmp_path / "log"), kills=(0,))
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(os, "environ", os.environ.copy())  # Dask sets variables for its workers
        with one_worker_cluster(processes=True) as cluster:
            table = run_survey(
                paths, tmp_path / "o.csv", client=cluster, detrend=detrend, **OPTIONS
            )
    assert list(table["status"]) == ["ok"] * 3 + ["error"] and table["source"][-1] == paths[0]


def test_an_unguarded_script_stays_on_loopback_and_resumes_after_kill_9(tmp_path, monkeypatch):
    write_stars(tmp_path / "stars", 12)
    with script_in(tmp_path) as first:
        family = wait_until_stalled(first, tmp_path)
        listening = [
            connection.laddr.ip
            for process in (psutil.Process(first.pid), *family)
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
        assert len(listening) >= 3 and set(listening) == {"127.0.0.1"}
        assert {process.environ()["OPENBLAS_NUM_THREADS"] for process in family} == {"1"}
        first.kill()
    wait_for(lambda: not alive(family))
    finished = [int(Path(record["path"]).stem[4:]) for record in saved(tmp_path / "out.ecsv")]
    assert finished and not (tmp_path / "out.ecsv").exists()

    (tmp_path / "log.go").touch()
    with script_in(tmp_path) as second:
        assert second.communicate(timeout=300) == ("started\n", "") and second.returncode == 0
    assert all(logged(tmp_path / "log").count(number) == 1 for number in finished)
    table = Table.read(tmp_path / "out.ecsv")
    assert len(set(table["source"])) == len(table) == len(saved(tmp_path / "out.ecsv")) == 12
    monkeypatch.chdir(tmp_path)
    for row in table:
        expected = search(str(row["source"]), detrend=lambda t, flux: flux, **OPTIONS)
        assert row["theta"] == expected.candidates["theta"][0]


@pytest.mark.parametrize("victim", ["survey", "scheduler"])
def test_ctrl_c_or_a_lost_scheduler_ends_the_survey_and_its_workers(tmp_path, victim):
    write_stars(tmp_path / "stars", 12)
    with script_in(tmp_path) as process:
        family = wait_until_stalled(process, tmp_path)
        if victim == "survey":
            process.send_signal(signal.SIGINT)
        else:
            psutil.Process(process.pid).children()[0].kill()
        errors = process.communicate(timeout=120)[1]
    expected = "KeyboardInterrupt" if victim == "survey" else "run the same command to resume"
    assert expected in errors.splitlines()[-1]
    wait_for(lambda: not alive(family))


def test_a_cluster_that_cannot_start_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD", "nonesuch")
    with pytest.raises(OSError, match=r"local Dask cluster did not start: .*Error"):
        run_survey(write_stars(tmp_path, 1), tmp_path / "out.csv")


def test_an_address_without_a_scheduler_is_a_clear_error(tmp_path):
    timeout = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "0.2s"})
    with socket.socket() as ours, timeout:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {address}"):
            run_survey(write_stars(tmp_path, 1), tmp_path / "out.csv", client=address)

"""Batches, and clusters that have no workers or the wrong ones."""

import os
import sys
from functools import partial
from pathlib import Path

import pytest
from survey_files import OPTIONS, one_worker_cluster, saved, write_stars

from astropy_aovtr import run_survey
from astropy_aovtr.cluster import dispatch, releases
from astropy_aovtr.cluster.dispatch import Dispatcher, Fatal, batch_size

distributed = pytest.importorskip("distributed")


@pytest.mark.parametrize(
    ("threads", "seconds", "left", "size"),
    [(100, 0.1, 10**6, 20), (2, 0.1, 10**6, 1), (100, 0, 10**6, 1), (100, 0.1, 300, 3)],
)
def test_only_a_fast_cluster_far_from_the_end_gets_batches(threads, seconds, left, size):
    assert batch_size(threads, seconds, left) == size


def test_batches_give_each_result_once_and_blame_only_the_killer(client, monkeypatch):
    sizes, killer = [], ("900",)

    def gather(self, futures, gather=Dispatcher._gather):
        answers = gather(self, futures)
        sizes.extend(len(results) for _, results in answers)
        return [None if killer in answer[1] else answer for answer in answers]

    monkeypatch.setattr(Dispatcher, "_gather", gather)
    monkeypatch.setattr(dispatch, "_TASKS_PER_SECOND", 1e-3)
    targets = [(str(number),) for number in range(1500)]
    *results, last = Dispatcher(client, tuple, False).results(targets)
    assert sorted([*results, killer]) == sorted(targets) and max(sizes) == 64
    assert last == Fatal(killer)


def test_a_large_task_travels_once(client, monkeypatch):
    sent = []

    def watched(run, releases, tasks, batches, key, send=client.map):
        sent.extend(tasks)
        return send(run, releases, tasks, batches, key=key)

    monkeypatch.setattr(client, "map", watched)
    task = partial(bytes.count, bytes(10**6) + b"abb")
    assert sorted(Dispatcher(client, task, False).results([b"a", b"b"])) == [1, 2]
    assert len(sent) == 2 and sent[0] is sent[1] and isinstance(sent[0], distributed.Future)


def test_a_cluster_without_workers_is_reported(client, monkeypatch):
    monkeypatch.setattr(dispatch, "_PATIENCE_SECONDS", -1)
    monkeypatch.setattr(client, "nthreads", dict)
    with pytest.warns(UserWarning, match="no workers; waiting"):
        assert list(Dispatcher(client, str.upper, False).results(["a"])) == ["A"]
    with pytest.raises(ConnectionError, match="workers did not restart"):
        list(Dispatcher(client, str.upper, True).results(["a"]))


def test_a_scheduler_of_another_release_is_named(client, tmp_path, monkeypatch):
    answers = iter(["2.0", "1.0", "1.0", "2.0"])
    monkeypatch.setattr(releases, "installed", lambda: next(answers))
    with pytest.raises(
        ImportError, match=f"scheduler at {client.scheduler.address} has release 1.0"
    ):
        run_survey(write_stars(tmp_path, 1), tmp_path / "out.csv", client=client)


def test_an_unfit_worker_is_named_and_left_running_even_if_it_joins_late(tmp_path, monkeypatch):
    def become(release):
        from astropy_aovtr.cluster import releases

        releases.installed = lambda: release

    def lose_the_package():
        sys.modules["astropy_aovtr"] = None

    monkeypatch.chdir(tmp_path)
    paths = write_stars(Path("stars"), 1)
    monkeypatch.setattr(os, "environ", os.environ.copy())  # Dask sets variables for its workers
    with (
        one_worker_cluster(processes=True) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        (worker,) = client.nthreads()
        for harm, cause in (
            (lambda: become("0.0"), "has release 0.0"),
            (lose_the_package, "cannot import"),
        ):
            client.run(harm)
            for check in (releases.check_cluster, lambda *_: None):
                monkeypatch.setattr(dispatch, "check_cluster", check)
                with pytest.raises(
                    ImportError, match=f"worker at {worker} {cause}.*install astropy"
                ):
                    run_survey(paths, "out.csv", client=client, **OPTIONS)
        assert list(client.nthreads()) == [worker] and not saved("out.csv")

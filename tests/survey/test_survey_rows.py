"""What a survey saves and writes, on a cluster of threads in this process."""

import csv
import errno
import json
import os
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from survey_files import OPTIONS, logged, saved, write_star, write_stars

import astropy_aovtr
from astropy_aovtr import run_survey, search
from astropy_aovtr.pipeline.options import SearchOptions
from astropy_aovtr.reporting.report import SearchReport
from astropy_aovtr.survey import checkpoint, driver, run
from astropy_aovtr.survey.checkpoint import Checkpoint
from astropy_aovtr.survey.stored_options import StoredOptions

distributed = pytest.importorskip("distributed")


def names(table):
    return [Path(source).name for source in table["source"]]


def test_best_candidates_come_first_and_errors_last(survey):
    write_stars(Path("stars"), 5)
    Path("stars/empty.csv").touch()
    table = survey()
    assert isinstance(table, QTable)
    assert names(table)[:3] == ["star04.csv", "star02.csv", "star00.csv"]
    assert list(table["significant"]) == [True] * 3 + [False] * 3
    assert list(table["n_significant"]) == [1] * 3 + [0] * 3
    assert table["snr"][3] >= table["snr"][4]
    assert list(table["status"]) == ["ok"] * 5 + ["error"]
    assert list(table["message"]) == [""] * 5 + ["the file is empty"]
    assert list(table["period"].mask) == list(table["n_transits"].mask) == [False] * 5 + [True]


@pytest.mark.parametrize("ending", ["ecsv", "csv", "fits"])
def test_written_table_equals_the_returned_one(survey, ending):
    write_stars(Path("stars"), 1)
    table = survey(["stars", "missing.csv"], f"out.{ending}")
    stored = Table.read(f"out.{ending}")
    assert list(stored["source"]) == [os.path.join("stars", "star00.csv"), "missing.csv"]
    assert stored["period"][0] == table["period"][0].value
    assert stored["period"].mask[1] and stored["n_transits"].mask[1]
    assert "No such file" in stored["message"][1]
    version = stored.meta.get("format_version") or stored.meta.get("FORMATV")
    assert (version or stored["format_version"][0]) == 3


def test_a_name_like_a_formula_stays_text_in_csv(survey):
    table = survey([write_star("=1+1.csv", 0), write_star('@a,"b".csv', 1, 0)], "out.csv")
    assert table["source"][0] == "=1+1.csv"
    with open("out.csv", newline="") as stream:
        assert [row["source"] for row in csv.DictReader(stream)] == ["'=1+1.csv", '\'@a,"b".csv']


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse these names")
@pytest.mark.parametrize("ending", ["ecsv", "csv", "fits"])
def test_odd_names_are_searched_once(survey, ending):
    odd = ["# [a].csv", "line\nbreak.csv", os.fsdecode(b"caf\xe9.csv"), "星.csv"]
    sources = [write_star(name, number) for number, name in enumerate(odd)]
    survey(sources, f"out.{ending}")
    table = survey(sources, f"out.{ending}")
    assert sorted(table["source"]) == sorted(odd) and set(table["status"]) == {"ok"}
    assert len(logged("log")) == len(Table.read(f"out.{ending}")) == 4


def test_folders_patterns_and_repeats_give_each_file_once(survey):
    first, second = write_star("stars/a.csv", 0), write_star("stars/deep/a.csv", 1)
    write_star("stars/.hidden.csv", 2)
    Path("stars/deep/loop").symlink_to("..")
    sources = ["stars", Path(first).absolute(), "stars/*/a.csv"]
    assert sorted(survey(iter(sources))["source"]) == [first, second]


def test_its_own_output_is_not_taken_for_a_star(survey):
    write_stars(Path("stars"), 1)
    for sources in ("stars", "stars", "stars/*"):
        table = survey(sources, "stars/out.csv", figures="stars/figures")
        assert names(table) == ["star00.csv"]


def test_a_light_curve_is_never_overwritten(survey):
    (path,) = write_stars(Path("stars"), 1)
    before = Path(path).read_bytes()
    with pytest.raises(ValueError, match="is an input"):
        survey("stars", path)
    assert Path(path).read_bytes() == before and os.listdir("stars") == ["star00.csv"]


def test_a_second_run_searches_only_new_files(survey, monkeypatch):
    write_stars(Path("stars"), 2)
    survey()
    write_star("stars/new.csv", 7)
    assert len(survey()) == 3
    monkeypatch.chdir("stars")
    # With nothing to do, it does not so much as connect.
    monkeypatch.setattr(driver, "connected", None)
    assert len(survey(".", "../out.ecsv")) == 3
    assert names(survey("new.csv", "../out.ecsv")) == ["new.csv"]
    assert sorted(logged("../log")) == [0, 1, 7]


def test_errors_are_retried_when_the_file_changes_or_on_request(survey):
    sources = [*write_stars(Path("stars"), 1), "late.csv", "mended.csv", "broken.csv"]
    for name in sources[2:]:
        Path(name).write_text("no numbers")
    assert list(survey(sources)["status"]).count("error") == 3
    write_star("late.csv", 1), write_star("mended.csv", 2)
    assert list(survey(sources)["status"]) == ["ok"] * 3 + ["error"]
    assert len(saved("out.ecsv")) == 6
    assert len(survey(sources, retry_errors=True)) == 4
    assert [Path(record["path"]).name for record in saved("out.ecsv")[6:]] == ["broken.csv"]


def test_a_changed_file_keeps_its_row_with_a_warning(survey):
    (path,) = write_stars(Path("stars"), 1)
    before = survey()
    write_star(path, 9)
    with pytest.warns(UserWarning, match=r"star00\.csv, changed after"):
        assert survey()["period"] == before["period"]


def test_a_fault_in_the_search_is_a_row_with_its_cause(survey):
    def faulty(t, flux):
        raise [KeyError("x" * 500), SystemExit()][t.size % 2]

    write_stars(Path("stars"), 2)
    long, bare = survey(detrend=faulty)["message"]
    assert long.startswith("KeyError: 'xxx") and len(long) == 200
    assert bare == "SystemExit"


def test_other_options_are_refused_and_nothing_is_touched(survey):
    write_stars(Path("stars"), 1)
    survey()
    before = [Path(name).read_bytes() for name in ("out.ecsv", "out.ecsv.checkpoint")]
    with pytest.raises(ValueError, match=r"maximum_period was 2\.0 and is now 1\.9"):
        survey(maximum_period=1.9)
    with pytest.raises(ValueError, match="detrend was meddle"):
        survey(detrend=True)
    assert [Path(name).read_bytes() for name in ("out.ecsv", "out.ecsv.checkpoint")] == before
    survey(maximum_period=48 * u.hour, time_column=None, threads=2)
    assert logged("log") == [0]


def test_options_may_change_while_every_file_has_failed(survey):
    write_stars(Path("stars"), 1)
    assert survey(value_column="nonesuch")["status"][0] == "error"
    assert survey()["status"][0] == "ok"


@pytest.mark.parametrize(
    ("damage", "searched_again"),
    [
        (lambda lines: [*lines[:-1], lines[-1][:-1]], 1),
        (lambda lines: [*lines[:-1], lines[-1][:40]], 1),
        (lambda lines: [lines[0], b"\0" * 50 + b"\n", *lines[2:]], 1),
        (lambda lines: [lines[0][:20]], 2),
        (lambda lines: [lines[0][:70]], 2),
    ],
)
def test_a_torn_checkpoint_costs_only_its_torn_lines(survey, damage, searched_again):
    write_stars(Path("stars"), 2)
    before = survey()
    path = Path("out.ecsv.checkpoint")
    path.write_bytes(b"".join(damage(path.read_bytes().splitlines(keepends=True))))
    assert survey().pformat(-1, -1) == before.pformat(-1, -1)
    survey()
    assert len(logged("log")) == 2 + searched_again


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '{"format": "astropy-aovtr survey checkpoint", "format_version": 4}\n',
            "version 4.*upgrade",
        ),
        ("my notes", "not a survey's checkpoint"),
    ],
)
def test_a_newer_or_foreign_checkpoint_is_refused_and_kept(survey, content, message):
    write_stars(Path("stars"), 1)
    Path("out.ecsv.checkpoint").write_text(content)
    with pytest.raises(ValueError, match=message):
        survey()
    assert Path("out.ecsv.checkpoint").read_text() == content


def test_a_checkpoint_of_version_1_stays_readable(survey):
    Path("a.csv").touch()
    header = {"format": "astropy-aovtr survey checkpoint", "format_version": 1, "options": {}}
    stamp = [0, int(os.path.getmtime("a.csv"))]
    record = {"path": os.path.abspath("a.csv"), "status": "error", "message": "old", "stamp": stamp}
    Path("out.csv.checkpoint").write_text(f"{json.dumps(header)}\n{json.dumps(record)}\n")
    assert list(run_survey("a.csv", "out.csv")["message"]) == ["old"]


@pytest.mark.skipif(sys.platform == "win32", reason="the checkpoint is not locked there")
def test_two_surveys_cannot_share_an_output(survey):
    write_stars(Path("stars"), 1)
    with (
        Checkpoint("out.ecsv", StoredOptions({}, False)),
        pytest.raises(OSError, match="in use by another survey"),
    ):
        survey()


class SmallDisk:
    """A file that takes so many more bytes, as one on a disk that is filling does."""

    def __init__(self, file, room):
        self.file, self.room = file, room

    def __getattr__(self, name):
        return getattr(self.file, name)

    def write(self, data):
        if not self.room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = self.file.write(data[: self.room])
        self.room -= written
        return written


def test_a_full_disk_leaves_whole_rows_and_a_survey_that_resumes(survey, monkeypatch):
    class Filling(Checkpoint):
        def __enter__(self):
            super().__enter__()
            self._file = SmallDisk(self._file, 2500)
            return self

    write_stars(Path("stars"), 5)
    with monkeypatch.context() as patch:
        patch.setattr(run, "Checkpoint", Filling)
        with pytest.raises(OSError, match=r"No space left.*same command to resume") as caught:
            survey()
    assert caught.value.errno == errno.ENOSPC
    kept = saved("out.ecsv")
    assert 0 < len(kept) < 5 and Path("out.ecsv.checkpoint").read_text().endswith("}\n")
    assert len(survey()) == len(saved("out.ecsv")) == 5
    assert saved("out.ecsv")[: len(kept)] == kept


@pytest.mark.parametrize(("owner", "writer"), [(Table, "write"), (Path, "write_bytes")])
def test_a_full_disk_keeps_the_old_table(survey, monkeypatch, owner, writer):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_stars(Path("stars"), 1)
    survey()
    before = Path("out.ecsv").read_bytes()
    monkeypatch.setattr(owner, writer, full if owner is Path else property(lambda _: full))
    with pytest.raises(OSError, match=r"cannot write .*No space left.*are safe"):
        survey(figures="figures")
    assert Path("out.ecsv").read_bytes() == before


def test_significant_stars_are_drawn_even_after_the_survey(survey):
    write_star("stars/a/$x^$.csv", 0), write_star("stars/b/$x^$.csv", 2)
    write_star("stars/quiet.csv", 1, 0)
    survey()
    survey(figures="figures")
    table = survey(figures="figures")
    assert table["figure"][2] == "" and sorted(table["figure"][:2]) == sorted(os.listdir("figures"))
    assert Path("figures", table["figure"][0]).read_bytes().startswith(b"\x89PNG")
    assert sorted(logged("log")) == [0, 0, 1, 2, 2] and len(saved("out.ecsv")) == 3


def test_a_figure_that_fails_does_not_cost_the_row(survey, monkeypatch):
    write_stars(Path("stars"), 1)
    with monkeypatch.context() as broken:
        broken.setattr(SearchReport, "plot", lambda *_, **__: 1 / 0)
        (row,) = survey(figures="figures")
    assert row["significant"] and row["message"].startswith("no figure: ZeroDivisionError")
    (row,) = survey(figures="figures")
    assert row["figure"] and not row["message"]


def test_progress_counts_on_from_the_saved_stars(survey, capsys):
    paths = write_stars(Path("stars"), 3)
    survey(paths[:2])
    assert "star/s" not in capsys.readouterr().err
    survey(progress=True)
    shown = capsys.readouterr().err
    assert "2/3" in shown and "3/3" in shown and "<00:00" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_unasked_on_a_terminal_of_unknown_size(survey, monkeypatch):
    write_stars(Path("stars"), 1)
    screen, terminal = os.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "w") as stream, monkeypatch.context() as m:
        m.setattr(sys, "stderr", stream)
        survey()
        assert b"0/1" in shown.read(10_000)


def test_the_scheduler_holds_few_tasks_at_a_time(survey, client):
    class Census(distributed.SchedulerPlugin):
        most = 0

        def transition(self, *_, **__):
            self.most = max(self.most, len(scheduler.tasks))

    scheduler, census = client.cluster.scheduler, Census()
    scheduler.add_plugin(census, name="census")
    try:
        assert len(survey([f"missing{n}.csv" for n in range(200)])) == 200
    finally:
        scheduler.remove_plugin("census")
    # Eight are in flight; finished ones linger until the scheduler hears that they are released.
    assert 8 <= census.most <= 50


def test_a_cluster_or_an_address_serves_as_client_and_is_left_running(survey, client):
    write_stars(Path("stars"), 1)
    assert survey(output="a.csv", client=client.cluster)["status"][0] == "ok"
    assert survey(output="b.csv", client=client.scheduler.address)["status"][0] == "ok"
    assert client.submit(abs, -1).result() == 1


def test_a_closed_client_is_a_clear_error(survey, client):
    write_stars(Path("stars"), 1)
    with distributed.Client(client.cluster, set_as_default=False) as other:
        pass
    with pytest.raises(ConnectionError, match=r"client is closed.*resume"):
        survey(client=other)


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"minimum_period": -1}, ValueError, "minimum_period must be positive"),
        ({"minimum_period": 5}, ValueError, "must be below maximum_period"),
        ({"duration": None, "density": (0, 1)}, ValueError, "density must be"),
        ({"max_period": 5}, TypeError, "'max_period' is not an option"),
        ({"workers": 2}, ValueError, "workers sizes a local cluster"),
        ({"client": None, "workers": 0}, ValueError, "workers must be a whole number"),
        ({"client": 4}, TypeError, "client must be"),
        ({"output": "out.txt"}, ValueError, "must end in"),
        ({"output": "nowhere/out.csv"}, FileNotFoundError, "does not exist"),
        ({"sources": "satrs"}, FileNotFoundError, "satrs: no such file or folder"),
        ({"sources": []}, ValueError, "no files to search"),
        ({"sources": [(np.ones(3), np.ones(3))]}, TypeError, "not a tuple; use search"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(survey, keywords, kind, message):
    write_stars(Path("stars"), 1)
    with pytest.raises(kind, match=message):
        survey(**keywords)
    assert os.listdir() == ["stars"]


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="'dask' extra"):
        run_survey("stars", "out.csv")


def test_the_table_has_every_column_of_search(survey):
    (path,) = write_stars(Path("stars"), 1)
    expected, table = search(path, **OPTIONS).candidates, survey(detrend=True)
    assert table.colnames[3 : 3 + len(expected.colnames)] == expected.colnames
    assert table["time_system"][0] == expected.meta["time_system"]


def test_every_candidate_can_have_a_row(survey):
    paths = write_stars(Path("stars"), 2)
    table = survey([*paths, "missing.csv"], max_candidates=3, all_candidates=True, detrend=True)
    found = [search(path, **OPTIONS | {"max_candidates": 3}).candidates for path in paths]
    assert len(table) == sum(map(len, found)) + 1 > 3
    assert list(table["period"][:-1].unmasked) == [*found[0]["period"], *found[1]["period"]]
    assert table["candidate"].tolist() == [*range(len(found[0])), *range(len(found[1])), None]
    assert len(survey(paths, max_candidates=3, detrend=True)) == 2


def test_the_checkpoint_holds_every_option(survey):
    survey(write_stars(Path("stars"), 1), maximum_period=48 * u.hour)
    header = json.loads(Path("out.ecsv.checkpoint").read_text().splitlines()[0])
    assert header["format_version"] == 3 and header["options"]["maximum_period"] == 2
    assert header["options"].keys() == SearchOptions.defaults().keys() - {"threads"} | {"by_star"}


def test_rows_of_another_release_are_kept_with_a_warning(survey, monkeypatch):
    paths = write_stars(Path("stars"), 3)
    this = astropy_aovtr.__version__
    survey(paths[:1])
    with monkeypatch.context() as patch:
        patch.setitem(vars(astropy_aovtr), "__version__", "99.0")
        with pytest.warns(UserWarning, match=rf"1 star.*another release.*\({this}\)"):
            survey(paths)
    with pytest.warns(UserWarning, match=r"2 star.*another release.*\(99\.0\)"):
        assert list(survey(paths)["status"]) == ["ok"] * 3
    assert sorted(logged("log")) == [0, 1, 2]


def test_the_checkpoint_is_opened_once_and_synced_when_it_matters(survey, monkeypatch):
    opened, synced = [], []

    def watched_open(file, *arguments, **keywords):
        opened.append(file)
        return open(file, *arguments, **keywords)

    def note(_):
        synced.append((len(saved("out.ecsv")), Path("out.ecsv").exists()))

    monkeypatch.setattr(checkpoint, "open", watched_open, raising=False)
    monkeypatch.setattr(checkpoint, "sync", note)
    monkeypatch.setattr(checkpoint, "_SYNC_SECONDS", float("inf"))
    survey(write_stars(Path("stars"), 2))
    assert synced == [(0, False), (2, False), (2, True)]
    survey()
    assert [file for file in opened if isinstance(file, str)] == ["out.ecsv.checkpoint"] * 2

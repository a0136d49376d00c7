"""Resume the surveys that earlier releases stored."""

import json
import shutil
from contextlib import contextmanager
from pathlib import Path

from survey_files import one_worker_cluster
from write_samples import write_sectors, write_stars

from astropy_aovtr import run_survey


@contextmanager
def resuming(folder, tmp_path, monkeypatch):
    """Yield a function that lays out a stored survey, as it was left, and resumes it."""
    monkeypatch.chdir(tmp_path)
    write_stars(tmp_path / "stars")
    write_sectors(tmp_path / "sectors")

    def moved(path):
        return str(tmp_path / path.removeprefix("/survey/"))

    def call(name, stored=None, sources="stars", **options):
        if not Path(name).exists():
            lines = (folder / f"{name}.checkpoint").read_text().splitlines()
            header, *records = map(json.loads, lines)
            header["options"] |= stored or {}
            for record in records:
                record["path"] = moved(record["path"])
                if "files" in record:
                    record["files"] = list(map(moved, record["files"]))
            text = "".join(json.dumps(line) + "\n" for line in (header, *records))
            Path(f"{name}.checkpoint").write_text(text)
            shutil.copy(folder / name, name)
        return run_survey(sources, name, client=cluster, **options)

    with one_worker_cluster() as cluster:
        yield call

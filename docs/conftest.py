"""The manual's examples write files, so each page is tested in a folder of its own."""

from pathlib import Path

import pytest

collect_ignore = ["conftest.py"]  # as a module of doctests, it would clash with those in tests/


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)

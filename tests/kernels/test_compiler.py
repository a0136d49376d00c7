"""The cache of machine code: never stale, and never worse than a recompile."""

import ast
import errno
import gc
import importlib
import itertools
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching

from astropy_aovtr.kernels import compiler

pytestmark = pytest.mark.compiled

KERNELS = Path(compiler.__file__).parent
CALLER = """
from .compiler import kernel
from .inner.callee import step

@kernel
def advance(x):
    return step(x)
"""
CALLEE = """
from ..compiler import routine

@routine
def step(x):
    return x + {}
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Lay out a small package of kernels around a copy of the compiler."""
    folder = tmp_path / "few_kernels"
    (folder / "inner").mkdir(parents=True)
    shutil.copy(compiler.__file__, folder)
    (folder / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)
    upgrade(folder, 1)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return folder


def upgrade(package, step):
    (package / "inner" / "callee.py").write_text(CALLEE.format(step))


def start(x=0):
    """Import the package afresh; return the kernel's answer, and whether it was cached."""
    importlib.invalidate_caches()
    try:
        advance = importlib.import_module("few_kernels.caller").advance
        return advance(x), bool(advance.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.startswith("few_kernels")]:
            del sys.modules[name]


def cached(package, pattern):
    return sorted(package.parent.glob(f"cache/*/{pattern}"))


def test_a_change_to_another_file_compiles_again(package):
    assert [start(), start()] == [(1, False), (1, True)]
    upgrade(package, 2)
    assert [start(), start()] == [(2, False), (2, True)]
    assert len(cached(package, "*.nbc")) == 1


def hollowed(content):
    """Zero a block of the machine code, which leaves the pickle around it sound."""
    middle = len(content) // 4
    return content[:middle] + bytes(256) + content[middle + 256 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        *itertools.product(["*.nbi", "*.nbc"], [lambda _: b"", lambda content: content[:-40]]),
        ("*.nbc", hollowed),
    ],
)
def test_a_torn_file_costs_one_recompile(package, pattern, damage):
    start()
    (file,) = cached(package, pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(1, False), (1, True)]


def test_a_disk_that_fills_during_an_upgrade_leaves_no_old_code_in_use(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start()
    upgrade(package, 2)
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert start() == (2, False)
    assert [start(), start()] == [(2, False), (2, True)]


def test_code_for_other_types_is_not_run(package):
    start(0), start(0.5)  # two processes that save at once may choose the same file
    for_integers, for_floats = cached(package, "*.nbc")
    shutil.copy(for_integers, for_floats)
    assert start(0.5) == (1.5, False)


def test_a_cache_that_cannot_be_sealed_is_not_used(package, monkeypatch):
    monkeypatch.delattr(caching.IndexDataCacheFile, "_dump")
    assert [start(), start()] == [(1, False), (1, False)]


def test_the_real_kernels_run_without_numbas_private_names(tmp_path):
    code = """
import numba.core.cpu, numba.core.runtime, numpy as np
numba.njit(lambda: 0)()  # numba's own modules have now taken the names that they need
del numba.core.cpu.CPUTargetOptions, numba.core.runtime.rtsys
from astropy_aovtr import AoVTransitPeriodogram
t = np.arange(0, 9, 0.02)
search = AoVTransitPeriodogram(t, 1.0 - (t % 2 < 0.1))
assert search.power([1.7, 2, 2.3], 0.1, method="fold").best.period == 2
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


def test_kernels_draw_on_no_source_outside_the_digest():
    for file in KERNELS.parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
        imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        if KERNELS in file.parents:
            assert all(node.level <= len(file.relative_to(KERNELS).parts) for node in imports), file
        else:
            names = {name.name for node in imports for name in node.names}
            assert names.isdisjoint({"kernel", "routine"}), file


@pytest.mark.parametrize(
    "pair", [(3, -2), (2.5, 7), (-1.5, -1.25), (math.nan, 1.0), (1.0, math.nan)]
)
def test_builtins_in_a_kernel_are_pythons(pair):
    def choices(one, other):
        return min(one, other), max(one, other), max(other, 0), int(-2.7), int(one > other)

    compiled = numba.njit(pipeline_class=compiler._KernelCompiler)(choices)
    np.testing.assert_equal(compiled(*pair), choices(*pair))
    assert gc.isenabled()

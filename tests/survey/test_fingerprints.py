"""A detrender's digest follows its work, and not its place or its layout."""

import os
import subprocess
import sys

import pytest

from astropy_aovtr.survey.fingerprints import fingerprint

PRELUDE = """
import dataclasses, functools, pathlib, re, threading, types
import astropy.units as u, numpy as np
"""
# Each defines `detrend`, and does other work when @ is another digit.
DETRENDERS = [
    "detrend = lambda t, f: f / @",
    "S = {'a': {'b': [@]}}\ndetrend = lambda t, f: f / S['a']['b'][0]",
    "S = {'x', 'y', 'z@'}\ndetrend = lambda t, f: f / len(S) * ('x' in {'p', 'q', 'r'})",
    "W = @\ndetrend = lambda t, f: [x / W for x in f]",
    "def helper(f): return f / @\ndef detrend(t, f): return helper(f)",
    "def detrend(t, f, n=@): return detrend(t, f, n - 1) if n else f",
    "def detrend(t, f, *, n=@): return f / n",
    "detrend = (lambda w: lambda t, f: f / w)(@)",
    "detrend = functools.partial(np.clip, a_max=np.r_[np.ones(5000), @, np.ones(5000)])",
    "detrend = functools.partial(np.clip, a_max=@ * u.m)",
    "detrend = functools.partial(lambda t, f, g: g(f), g=lambda f: f / @)",
    "S = types.SimpleNamespace(w=@, lock=threading.Lock())\ndetrend = lambda t, f: f / S.w",
    "S = pathlib.Path('@'), re.compile('a')\ndetrend = lambda t, f: S",
    "S = types.ModuleType('__main__'); S.w = @\ndetrend = lambda t, f: f / S.w",
    "class D:\n def __call__(self, t, f): return f / @\ndetrend = D()",
    "class D:\n @property\n def w(self): return @\n def go(s, t, f): return s.w\ndetrend = D().go",
    "class D:\n __slots__ = 'w',\n def __call__(s, t, f): return s.w\ndetrend = D(); detrend.w = @",
    "@dataclasses.dataclass\nclass S:\n w: int\ns = S(@)\ndetrend = lambda t, f: f / s.w",
    "helper = functools.cache(lambda: @)\ndetrend = lambda t, f: f / helper()",
    "import numba\ndetrend = numba.njit(lambda t, f: f / @)",
    "detrend = [np.sin, np.cos][@ - 2]",
]


def digest(source, digit=2, file="script.py"):
    scope = {"__name__": "__main__"}
    source = source.replace("@d", "\0d").replace("@p", "\0p").replace("@", str(digit))
    exec(compile(PRELUDE + source.replace("\0", "@"), file, "exec"), scope)
    return fingerprint(scope["detrend"]).partition("#")[2]


@pytest.mark.parametrize("source", DETRENDERS)
def test_other_settings_give_another_digest(source):
    assert digest(source) == digest("# moved\n\n" + source, file="other.py") != digest(source, 3)


def test_names_comments_and_the_rest_of_the_line_do_not_count():
    same = [
        "detrend, workers = (lambda t, f: f / 2), 1",
        "detrend, workers = (lambda t, f: f / 2), 8",
        "def detrend(t, f):\n 'Flatten.'\n # by halves\n return f/2",
    ]
    assert len(set(map(digest, same))) == 1


def test_another_process_gives_the_same_digests():
    script = "from test_fingerprints import *; print(*map(digest, DETRENDERS))"
    path = os.pathsep.join([os.path.dirname(__file__), *sys.path])
    environment = os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == list(map(digest, DETRENDERS))

"""Set up a virtual environment beside this file, and run the demo or the project's checks in it.

Needs only Python 3.11 or later. The environment is ``.venv``, or the folder in ``AOVTR_VENV``.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent

# With the JIT off, whole searches would take far too long, so only the kernels run that way.
KERNEL_TESTS = "tests/kernels tests/folding tests/field tests/pipeline/noise/test_covariance.py"

# job: (extra that it needs, environment, commands for ``python -m``)
JOBS: dict[str, tuple[str, dict[str, str], list[str]]] = {
    "demo": ("plot", {}, ["astropy_aovtr demo"]),
    "test": ("test", {}, ["pytest -n 2"]),
    "coverage": (
        "test",
        {"NUMBA_DISABLE_JIT": "1"},
        [f"pytest {KERNEL_TESTS} -n 2 --cov --cov-config=.ci/kernel_coverage.ini"],
    ),
    "lint": ("lint", {}, ["ruff check .", "ruff format --check .", "mypy"]),
    "docs": ("docs", {}, ["sphinx -W --keep-going -b html docs docs/_build/html"]),
}


def main() -> int:
    """Install what the job needs, run it, and return its exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for the job's last command")
    args = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        parser.error(f"this needs Python 3.11 or later, not {sys.version.split()[0]}")

    folder = Path(os.environ.get("AOVTR_VENV", ROOT / ".venv")).resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    extra, environment, lines = JOBS[args.job]
    commands = [["pip", "install", "--quiet", "--editable", f".[{extra}]"], *map(str.split, lines)]
    commands[-1] += args.arguments
    for command in commands:
        done = subprocess.run([python, "-m", *command], cwd=ROOT, env=os.environ | environment)
        if done.returncode:
            return done.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main())

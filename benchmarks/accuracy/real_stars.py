"""Blind searches of real light curves, against their catalogue periods.

Run as ``python -m benchmarks.accuracy.real_stars FOLDER``. The folder holds ``manifest.json`` with
the files that it lists, and ``ogle4/`` with ``ogle4_periods.csv``.
"""

import argparse
import csv
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from astropy_aovtr import search

TOLERANCE = 1e-3


def matches(period: float, known: list[float]) -> bool:
    """Whether a period is within 0.1% of a catalogue period."""
    return any(abs(period / value - 1) < TOLERANCE for value in known)


def timed_search(source: Any, **keywords: Any) -> tuple[list[dict[str, Any]], float]:
    """Return the candidates and the seconds taken, reading included."""
    start = time.perf_counter()
    report = search(source, progress=False, **keywords)
    return report.to_dict()["candidates"], time.perf_counter() - start


def describe(row: dict[str, Any], known: list[float]) -> str:
    """Return a candidate in one line."""
    verdict = "significant" if row["significant"] else "not significant"
    match = "catalogue" if matches(row["period"], known) else "other"
    return f"{row['period']:10.5f} d  {match:9}  S/N {row['snr']:5.1f}  {verdict}  {row['flags']}"


def ogle(folder: Path, part: slice, threads: int) -> None:
    """Search the OGLE-IV stars from 0.5 to 70 days."""
    with (folder / "ogle4_periods.csv").open() as stream:
        stars = list(csv.DictReader(stream))[part]
    right, believed, misled, seconds = 0, 0, 0, []
    for star in stars:
        path, known = folder / "ogle4" / f"{star['id']}.dat", [float(star["period_days"])]
        rows, took = timed_search(path, minimum_period=0.5, maximum_period=70, threads=threads)
        hit = matches(rows[0]["period"], known)
        right += hit
        believed += hit and rows[0]["significant"]
        misled += not hit and rows[0]["significant"]
        seconds.append(took)
        more = sum(row["significant"] for row in rows[1:])
        print(
            f"{star['id']} {known[0]:9.5f} {took:4.1f} s +{more}",
            describe(rows[0], known),
            flush=True,
        )
    print(
        f"first candidate right for {right} of {len(stars)}, {believed} of them significant; "
        f"{misled} significant at another period; "
        f"median {np.median(seconds):.1f} s, slowest {max(seconds):.1f} s"
    )


def manifest(folder: Path, part: slice, threads: int) -> None:
    """Search each star of the manifest with no option but its files."""
    stars: dict[str, list[dict[str, Any]]] = {}
    for entry in json.loads((folder / "manifest.json").read_text()):
        stars.setdefault(entry["target"], []).append(entry)
    for target, entries in list(stars.items())[part]:
        rows, took = timed_search([folder / entry["file"] for entry in entries], threads=threads)
        print(f"{target} ({entries[0]['kind']}), {took:.1f} s")
        for row in rows:
            print(describe(row, entries[0]["periods_days"]), flush=True)


def main() -> None:
    """Run one or both sets."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["ogle", "manifest"])
    parser.add_argument("--stars", type=int, nargs=2, default=[0, None], metavar=("FROM", "TO"))
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    t = np.arange(0, 10, 0.02)
    search((t, np.random.default_rng(0).normal(1, 0.01, t.size)))  # loads the compiled kernels
    for name, run in (("manifest", manifest), ("ogle", ogle)):
        if arguments.only in (None, name):
            run(arguments.folder, slice(*arguments.stars), arguments.threads)


if __name__ == "__main__":
    main()

"""The time of `search` and `vet` on real stars, beside that of wotan with astropy's BLS.

Run as ``python -m benchmarks.speed.search_speed SPACE OGLE``, with the ``peers`` extra. ``SPACE``
holds ``stars.json``, and ``OGLE`` the OGLE-IV files.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from astropy_aovtr import search, vet

from ..accuracy.peer_searches import with_bls
from ..accuracy.real_survey import load
from .timing import laps, spread


def _search(source: Any, **options: Any) -> None:
    search(source, threads=1, progress=False, **options).to_dict()


def medians(stars: Sequence[dict[str, Callable[[], Any]]]) -> dict[str, np.ndarray]:
    """Return for each job the seconds of the median star, in each run."""
    seconds = [laps(jobs) for jobs in stars]
    return {name: np.median([each[name] for each in seconds], axis=0) for name in stars[0]}


def main() -> None:
    """Print the median of five runs of each case, and their range."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("space", type=Path)
    parser.add_argument("ogle", type=Path)
    arguments = parser.parse_args()
    space = arguments.space

    quiet = load(space, "quiet")[::6]
    took = medians([{"ours": partial(_search, s[2:]), "bls": partial(with_bls, s)} for s in quiet])
    print(
        f"{len(quiet)} quiet sectors: {spread(took['ours'], 3)} s; wotan with BLS takes "
        f"{spread(took['bls'] / took['ours'])} times as long"
    )
    with tempfile.TemporaryDirectory() as folder:
        hosts = []
        for sector in load(space, "flattened")[::16]:
            report = search(sector[2:], threads=1)
            hosts.append(
                {
                    "search": partial(_search, sector[2:]),
                    "vet": partial(vet, sector[2:], report.ephemeris(), threads=1),
                    "page": partial(report.write, Path(folder, "star.html")),
                }
            )
        for name, seconds in medians(hosts).items():
            print(f"{len(hosts)} sectors with planets, {name}: {spread(seconds, 3)} s", flush=True)
    for star in json.loads((space / "stars.json").read_text()):
        if (star["set"], star["product"]) == ("raw", "Kepler"):
            with np.load(space / "stars" / f"{star['name']}.npz") as file:
                arrays = tuple(file[key].astype(float) for key in ("time", "flux", "flux_err"))
            seconds = laps({"search": partial(_search, arrays)})["search"]
            print(f"{np.ptp(arrays[0]):.0f} days of Kepler: {spread(seconds, 2)} s", flush=True)
    paths, limits = sorted(arguments.ogle.glob("*.dat"))[::20], (0.5, 70)
    jobs = (partial(_search, p, minimum_period=limits[0], maximum_period=limits[1]) for p in paths)
    seconds = medians([{"search": job} for job in jobs])["search"]
    print(f"{len(paths)} OGLE-IV stars: {spread(seconds, 2)} s")


if __name__ == "__main__":
    main()

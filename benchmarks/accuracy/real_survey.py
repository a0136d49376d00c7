"""Surveys and injections on real two-minute TESS sectors.

Run as ``python -m benchmarks.accuracy.real_survey CASE FOLDER``. The folder holds ``stars.json``,
and each star's arrays in ``stars/``. They are written as files of the mission's layout and size.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits
from astropy.table import Table

from astropy_aovtr import completeness, run_survey, search
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import HostStar, scaled_axis
from astropy_aovtr.statistics.robust import point_scatter
from astropy_aovtr.survey.records import Record
from astropy_aovtr.survey.shortlist.catalogue import read_catalogue
from astropy_aovtr.survey.shortlist.neighbours import ephemeris_matches

CADENCE = 2 / 1440
BTJD_ZERO, FIRST_DAY, SECTOR_DAYS = 2457000, 1325.3, 27.4
DARKENING = HostStar().limb_darkening
_OTHER_COLUMNS = {
    **dict.fromkeys(["TIMECORR", "SAP_BKG", "SAP_BKG_ERR", "POS_CORR1", "POS_CORR2"], "f4"),
    **{f"{kind}_CENTR{axis}": "f8" for kind in ("PSF", "MOM") for axis in "12"},
    **{f"{kind}_CENTR{axis}_ERR": "f4" for kind in ("PSF", "MOM") for axis in "12"},
    **dict.fromkeys(["CADENCENO", "QUALITY"], "i4"),
}


class Sector(NamedTuple):
    """A star's number, its catalogue periods, which are none if it is quiet, and its data."""

    tic: int
    periods: list[float]
    t: np.ndarray
    flux: np.ndarray
    error: np.ndarray

    def write(self, folder: Path, **header: Any) -> Path:
        """Write the 20 columns of a SPOC light curve, under its archive name."""
        sector = int((np.median(self.t) - FIRST_DAY) // SECTOR_DAYS) + 1
        columns = {"TIME": self.t}
        for kind in ("SAP", "PDCSAP"):
            columns[f"{kind}_FLUX"] = (1e4 * self.flux).astype("f4")
            columns[f"{kind}_FLUX_ERR"] = (1e4 * self.error).astype("f4")
        columns |= {name: np.zeros(self.t.size, kind) for name, kind in _OTHER_COLUMNS.items()}
        primary, table = fits.PrimaryHDU(), fits.table_to_hdu(Table(columns))
        primary.header.update(TELESCOP="TESS", TICID=self.tic, SECTOR=sector, **header)
        table.header.update(EXTNAME="LIGHTCURVE", BJDREFI=BTJD_ZERO, BJDREFF=0.0, TIMESYS="TDB")
        folder.mkdir(exist_ok=True)
        path = folder / f"tess2018206045859-s{sector:04}-{self.tic:016}-0120-s_lc.fits"
        fits.HDUList([primary, table]).writeto(path)
        return path

    def moved(self, tic: int, sector: int) -> "Sector":
        """Return these data as another star's, in another sector."""
        return self._replace(tic=tic, t=self.t - self.t[0] + FIRST_DAY + (sector - 1) * SECTOR_DAYS)

    def dimmed(self, orbit: Orbit, share: float = 1.0) -> "Sector":
        """Add eclipses of a star that gives this share of the light."""
        dip = 1 - transit_flux(self.t, orbit, DARKENING, CADENCE)
        return self._replace(flux=self.flux * (1 - share * dip))

    def share_for(self, orbit: Orbit, snr: float) -> float:
        """Return the share that gives this S/N against the point-to-point scatter."""
        dip = 1 - transit_flux(self.t, orbit, DARKENING, CADENCE)
        return snr * point_scatter(self.flux) / float(np.linalg.norm(dip - dip.mean()))


def load(folder: Path, *sets: str) -> list[Sector]:
    """Read the single sectors of these sets."""
    sectors = []
    for star in json.loads((folder / "stars.json").read_text()):
        if star["set"] in sets and star["product"] == "TESS sector":
            with np.load(folder / "stars" / f"{star['name']}.npz") as file:
                arrays = [file[key].astype(float) for key in ("time", "flux", "flux_err")]
            tic = int(star["name"].removeprefix("TIC").removesuffix("-flat"))
            sectors.append(Sector(tic, star["periods"] + star["other_periods"], *arrays))
    return sectors


def orbit_of(period: float, ratio: float = 0.03) -> Orbit:
    """Return an orbit around the Sun."""
    return Orbit(period, FIRST_DAY + 1, ratio, 0.3, scaled_axis(period, 1.0))


def found(row: Any, periods: list[float]) -> bool:
    """Whether a survey's row is significant, and within 0.3% of one of these periods."""
    period = float(row["period"].value)
    return row["significant"] and any(abs(period / known - 1) < 3e-3 for known in periods)


def command(root: Path, output: str, *options: str) -> list[str]:
    """Return the command that surveys the folder by star."""
    survey = [sys.executable, "-m", "astropy_aovtr", "survey", str(root / "stars"), "--by-star"]
    return [*survey, "--output", str(root / output), *options]


def timed(arguments: list[str]) -> float:
    """Return a command's seconds from launch to exit."""
    start = time.perf_counter()
    subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def shortlist(folder: Path, root: Path) -> None:
    """Survey the quiet and the planet-hosting sectors together."""
    sectors = load(folder, "quiet", "flattened", "raw")
    # A star that is in two sets is searched as its source gave it, not flattened.
    stars = {sector.tic: sector for sector in sectors}
    for sector in stars.values():
        sector.write(root / "stars")
    print(f"{len(stars)} files: {timed(command(root, 'all.ecsv')):.1f} s", flush=True)
    table = run_survey(root / "stars", root / "all.ecsv", by_star=True)
    tally: Counter[tuple[str, str]] = Counter()
    for row in table:
        periods = stars[int(row["star"].split()[1])].periods
        kind = "quiet" if not periods else "host, " + ("right" if found(row, periods) else "other")
        tally[str(row["disposition"]), kind] += 1
    for (disposition, kind), count in sorted(tally.items()):
        print(f"{disposition:<18}{kind:<13}{count:4}")
    print("common_dips:", sum("common_dips" in flags for flags in table["flags"]))


def cost(folder: Path, root: Path) -> None:
    """Time one worker on all the files and on one; the difference leaves out the start."""
    for name, sets in (("quiet", ["quiet"]), ("hosts", ["flattened"])):
        (root / name).mkdir()
        seconds, sectors = [], load(folder, *sets)
        for run, part in enumerate((sectors[:1], [], sectors[1:])):  # the first run may compile
            for sector in part:
                sector.write(root / name / "stars")
            seconds.append(timed(command(root / name, f"{run}.ecsv", "--workers", "1")))
        each = (seconds[2] - seconds[1]) / (len(sectors) - 1)
        saved = (root / name / "2.ecsv.checkpoint").stat().st_size / len(sectors)
        print(
            f"{name}: one file {seconds[1]:.1f} s, {len(sectors)} files {seconds[2]:.1f} s; "
            f"{1e3 * each:.0f} ms and {saved:.0f} B a file, {each * 1e6 / 3600:.0f} core-hours a "
            "million",
            flush=True,
        )


def six_sectors(folder: Path, root: Path) -> None:
    """Join quiet sectors in sixes, with one planet at an S/N of 5 in a sector."""
    quiet = sorted(load(folder, "quiet"), key=lambda sector: point_scatter(sector.flux))
    periods = np.geomspace(1.5, 9, len(quiet) // 6)
    for star, period in enumerate(periods, 1):
        parts = [part.moved(star, n) for n, part in enumerate(quiet[6 * star - 6 : 6 * star], 1)]
        share = np.median([part.share_for(orbit_of(period), 5) for part in parts])
        for part in parts:
            part.dimmed(orbit_of(period), share).write(root / "stars")
    for by_star in (False, True):
        table = run_survey(root / "stars", root / f"{by_star}.ecsv", by_star=by_star)
        stars = [int(name.split()[1]) for name in table["star"]]
        hits = [n for n, row in zip(stars, table, strict=True) if found(row, [periods[n - 1]])]
        print(f"by_star={by_star}: {len(hits)} of {len(table)} rows, in stars {sorted(set(hits))}")


def neighbours(folder: Path, root: Path) -> None:
    """Set quiet sectors in threes, 40 arcseconds apart: a binary, its copy, and a planet's host."""
    quiet, rng = load(folder, "quiet"), np.random.default_rng(0)
    roles, periods = ("binary", "copy", "planet"), []
    for number, sector in enumerate(quiet):
        field, role = divmod(number, 3)
        if roles[role] != "copy":
            orbit = orbit_of(np.exp(rng.uniform(0, 2)), 0.4)
            orbit = orbit._replace(transit_time=FIRST_DAY + rng.uniform(0, orbit.period))
        sector = sector.moved(number + 1, field + 1)
        own = orbit._replace(radius_ratio=0.03) if roles[role] == "planet" else orbit
        share = 1.0 if roles[role] == "binary" else sector.share_for(own, 20)
        place = {"RA_OBJ": 10.0 + field, "DEC_OBJ": -60 + role * 40 / 3600, "TESSMAG": 10.0}
        periods.append([own.period])
        sector.dimmed(own, share).write(root / "stars", **place)
    table = run_survey(root / "stars", root / "all.ecsv", by_star=True, all_candidates=True)
    tally: Counter[tuple[str, ...]] = Counter()
    for row in table:
        field, role = divmod(int(row["star"].split()[1]) - 1, 3)
        if not row["significant"]:
            continue
        verdict = "not flagged" if found(row, periods[3 * field + role]) else "another period"
        if "ephemeris_match" in row["flags"]:
            right = row["matched_star"] == f"TIC {3 * field + 1}"
            verdict = "matched to " + ("the binary" if right else "another star")
        tally[roles[role], verdict] += 1
    print(f"the significant rows of {len(quiet) // 3} fields:")
    for key, count in sorted(tally.items()):
        print(*key, count, sep=": ")


def chance(folder: Path, root: Path) -> None:
    """Count the matches of real planets with unrelated signals that are set beside them."""
    rng, sectors = np.random.default_rng(0), load(folder, "flattened")
    for sector in load(folder, "quiet"):
        orbit = orbit_of(np.exp(rng.uniform(np.log(0.3), np.log(10))), 0.4)
        sectors.append(sector.dimmed(orbit._replace(transit_time=sector.t[0])))
    for number, sector in enumerate(sectors, 1):
        sector.moved(number, 1).write(root / "stars")
    run_survey(root / "stars", root / "all.ecsv")
    with open(root / "all.ecsv.checkpoint") as lines:
        records = sorted(map(json.loads, list(lines)[1:]), key=lambda record: record["path"])
    signals: dict[bool, list[Record]] = {True: [], False: []}
    for sector, record in zip(sectors, records, strict=True):
        signals[bool(sector.periods)] += [row for row in record["candidates"] if row["significant"]]
    for name, others in (("planet", signals[True]), ("binary", signals[False])):
        # The folder has some stars twice, so each neighbour's period and phase are changed.
        pairs = []
        for _ in range(200_000):
            planet, other = (rows[rng.integers(len(rows))] for rows in (signals[True], others))
            period = other["period"] * rng.uniform(0.9, 1.1)
            epoch = other["transit_time"] + period * rng.uniform(-0.5, 0.5)
            pairs.append((planet, other | {"period": period, "transit_time": epoch, "depth": 1.0}))
        print(f"{count_matches(pairs)} of {len(pairs)} planets match a deeper {name} by chance")
    print(f"from {len(signals[True])} signals of hosts, and {len(signals[False])} of binaries")


def count_matches(pairs: list[tuple[Record, Record]]) -> int:
    """Put each pair of signals on two close stars, far from the others, and count the matches."""
    records = []
    for number, pair in enumerate(pairs):
        ra, dec = 0.3 * (number % 1000) + 1, 0.2 * (number // 1000)
        for side, row in enumerate(pair):
            facts = {"header": {"RA": ra, "DEC": dec + side * 40 / 3600}, "candidates": [row]}
            records.append({"path": f"{number}-{side}", "status": "ok", "message": ""} | facts)
    catalogue = read_catalogue({(record["path"],): "" for record in records}, records, False)
    return ephemeris_matches(catalogue).copy.size


def killed(folder: Path, root: Path) -> None:
    """Kill a survey of stars with two sectors half way, and compare it with an unbroken one."""
    sectors = load(folder, "quiet", "flattened")[::2]
    count = len(sectors) // 2
    for number, sector in enumerate(sectors[: 2 * count]):
        sector.moved(number // 2 + 1, number % 2 + 1).write(root / "stars")
    checkpoint = root / "killed.ecsv.checkpoint"

    def saved() -> int:
        return checkpoint.read_bytes().count(b"\n") - 1 if checkpoint.exists() else 0

    with subprocess.Popen(command(root, "killed.ecsv")) as process:
        while saved() < count // 2 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    print(f"killed with {saved()} of {count} stars saved")
    for output in ("killed.ecsv", "whole.ecsv"):
        timed(command(root, output))
    same = (root / "killed.ecsv").read_bytes() == (root / "whole.ecsv").read_bytes()
    print(f"resumed: {saved()} records; the table is the same, byte for byte: {same}")


def injections(folder: Path, root: Path, trials: int = 1000) -> None:
    """Inject planets into the first quiet sector, then search each separately; time the CPU."""
    sector = load(folder, "quiet")[0]
    path = sector.write(root)
    completeness(path, trials=3, workers=1)  # loads the compiled kernels
    start = time.process_time()
    result = completeness(path, trials=trials, workers=1)
    together, separate, hits = time.process_time() - start, 0.0, []
    for row in result.trials:
        period, epoch = row["period"].value, row["transit_time"].value - BTJD_ZERO
        orbit = Orbit(period, epoch, row["radius_ratio"], row["impact"], scaled_axis(period, 1.0))
        path.unlink()
        sector.dimmed(orbit).write(root)
        start = time.process_time()
        report = search(path, threads=1)
        separate += time.process_time() - start
        hits.append(any(found(candidate, [period]) for candidate in report.candidates))
    print(result)
    print(f"{trials} injections {together:.1f} s; as many separate searches {separate:.1f} s")
    verdicts = Counter(zip(result.trials["recovered"].tolist(), map(bool, hits), strict=True))
    print("(recovered, found separately):", dict(verdicts))


def main() -> None:
    """Run one case."""
    cases = (shortlist, cost, six_sectors, neighbours, chance, killed, injections)
    named = {case.__name__: case for case in cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=named)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the files")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.keep:
            arguments.keep.mkdir()
        named[arguments.case](arguments.folder, arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()

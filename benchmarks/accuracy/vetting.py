"""How well `search` tells binaries from planets, measures planets, and finds single transits.

Run as ``python -m benchmarks.accuracy.vetting FOLDER [CASE ...]``. Signals are put into the real
quiet sectors of the folder, and the search is told nothing of the star.
"""

import argparse
from collections import Counter
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from astropy_aovtr import search
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import scaled_axis
from astropy_aovtr.statistics.robust import point_scatter, scatter

from .peer_searches import random_orbit
from .real_survey import CADENCE, DARKENING, Sector, load

KINDS = ("detached", "eccentric", "grazing", "twins", "ellipsoidal")
# No test of the flux can tell a binary whose every mark is under this S/N against the scatter from
# point to point, and whose eclipses a body of this many solar radii could make.
TELLING_SNR, LARGEST_PLANET = 7.0, 0.2


def rows_of(sector: Sector) -> list[dict[str, Any]]:
    """Search with no option."""
    return search((sector.t, sector.flux, sector.error), threads=1).to_dict()["candidates"]


class Binary(NamedTuple):
    """Two dwarfs, in solar units; ``shift`` is the secondary's phase less a half."""

    period: float
    epoch: float
    radii: tuple[float, float]
    impact: float
    shift: float

    @classmethod
    def draw(cls, kind: str, rng: np.random.Generator, start: float) -> "Binary":
        """Draw one of `KINDS`."""
        periods = {"ellipsoidal": (0.6, 2.0), "eccentric": (3.0, 10.0)}.get(kind, (1.0, 10.0))
        period, first = np.exp(rng.uniform(*np.log(periods))), rng.uniform(0.6, 1.4)
        ratio = rng.uniform(0.97, 1) if kind == "twins" else rng.uniform(0.15, 0.95)
        reach = (1 - ratio / 2, 1 + 0.9 * ratio) if kind == "grazing" else (0, 1 + ratio / 2)
        shift = rng.uniform(-0.25, 0.25) * (kind == "eccentric")
        epoch = start + rng.uniform(0, period)
        return cls(period, epoch, (first, first * ratio), rng.uniform(*reach), shift)

    def parts(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the losses by each eclipse and by tides, and the first eclipse half a turn on."""
        first, second = self.radii  # a dwarf's mass goes as its radius, and its light as R⁴
        axis = scaled_axis(self.period, (first + second) / first**3)
        share = second**4 / (first**4 + second**4)

        def dip(phase: float, ratio: float, scale: float) -> np.ndarray:
            middle = self.epoch + phase * self.period
            orbit = Orbit(self.period, middle, ratio, self.impact * scale, axis * scale)
            return 1 - transit_flux(t, orbit, DARKENING, CADENCE)

        primary, mirrored = ((1 - share) * dip(phase, second / first, 1) for phase in (0, 0.5))
        secondary = share * dip(0.5 + self.shift, first / second, first / second)
        wave = np.cos(4 * np.pi * (t - self.epoch) / self.period)
        return primary, secondary, 1.3 * second / first / axis**3 * wave, mirrored


def binaries(quiet: list[Sector], count: int, first_seed: int, diluted: bool = False) -> None:
    """Count the binaries that are called planet candidates; ``diluted`` ones have S/N 30 to 200."""
    tally: Counter[tuple[str, str]] = Counter()
    for seed, (sector, kind) in enumerate(
        islice(zip(cycle(quiet), cycle(KINDS)), count), first_seed
    ):
        rng, share = np.random.default_rng(seed), 1.0
        binary = Binary.draw(kind, rng, sector.t[0])
        parts = np.array(binary.parts(sector.t))
        if diluted:
            snr = np.exp(rng.uniform(*np.log([30, 200])))
            share = min(snr * point_scatter(sector.flux) / np.linalg.norm(parts[0]), 1)
        primary, secondary, tides, mirrored = share * parts
        rows = rows_of(sector._replace(flux=sector.flux * (1 - primary - secondary - tides)))
        marks = min(map(np.linalg.norm, (secondary, secondary - mirrored))), np.linalg.norm(tides)
        untold = max(marks) < TELLING_SNR * point_scatter(sector.flux)
        untold &= np.sqrt(primary.max()) * binary.radii[0] < LARGEST_PLANET
        fooled = any(row["disposition"] == "planet candidate" for row in rows)
        right = rows[0]["significant"] and abs(rows[0]["period"] / binary.period - 1) < 3e-3
        marks = {"all": True, "left out": untold, "called planets": fooled and not untold}
        for name, holds in (
            marks | {"called planets, left out": fooled and untold, "at the true period": right}
        ).items():
            tally[kind, name] += holds
            tally["in all", name] += holds
        if fooled and not untold:
            print(
                f"  seed {seed}, {kind}, {binary.period:.3f} d:",
                [
                    (round(row["period"], 3), row["disposition"])
                    for row in rows
                    if row["significant"]
                ],
            )
    for kind in (*KINDS, "in all"):
        print(
            f"{kind}:", ", ".join(f"{n} {name}" for (own, name), n in tally.items() if own == kind)
        )


def planets(quiet: list[Sector], count: int, first_seed: int) -> None:
    """Measure planets at S/N 60 against the truth."""
    pulls, misses, called = [], [], 0
    for seed, sector in enumerate(islice(cycle(quiet), count), first_seed):
        orbit = random_orbit(np.random.default_rng(seed), sector.t)
        for _ in range(3):
            orbit = orbit._replace(
                radius_ratio=orbit.radius_ratio * sector.share_for(orbit, 60) ** 0.5
            )
        row = rows_of(sector.dimmed(orbit))[0]
        if not row["significant"] or abs(row["period"] / orbit.period - 1) > 3e-3:
            print(f"  seed {seed}: missed {orbit.period:.3f} d")
            continue
        called += row["disposition"] == "planet candidate"
        cycles = round((row["transit_time"] - orbit.transit_time) / orbit.period)
        truth = orbit._replace(transit_time=orbit.transit_time + cycles * orbit.period)._asdict()
        names = ("period", "transit_time", "radius_ratio")
        pulls.append([(row[name] - truth[name]) / row[f"{name}_err"] for name in names])
        misses.append(abs(row["radius_ratio"] / orbit.radius_ratio - 1))
    within = np.mean(np.abs(pulls) < 1, axis=0)
    print(
        f"{len(pulls)} of {count} found, {called} called planets; median error of the radius ratio "
        f"{np.median(misses):.1%}; within one error: period {within[0]:.0%}, epoch {within[1]:.0%},"
        f" radius ratio {within[2]:.0%}"
    )


def redness(sector: Sector, duration: float) -> float:
    """Return the scatter of a mean over ``duration`` against its neighbours, over white noise's."""
    size, running = round(duration / CADENCE), np.cumsum(sector.flux)
    means = (running[size:] - running[:-size]) / size
    dips = means[size:-size] - (means[: -2 * size] + means[2 * size :]) / 2
    return scatter(dips) * np.sqrt(size / 1.5) / point_scatter(sector.flux)


def singles(quiet: list[Sector], count: int, first_seed: int, red: bool = False) -> None:
    """Count the lone transits, at S/N 15 and wholly observed, that are listed first.

    The S/N is against the scatter from point to point or, if ``red``, over the transit's duration.
    """
    first = named = 0
    for seed, sector in enumerate(islice(cycle(quiet), count), first_seed):
        rng = np.random.default_rng(seed)
        period, density = np.exp(rng.uniform(*np.log([(28, 0.5), (100, 5)])))
        orbit = Orbit(period, 0.0, 0.05, rng.uniform(0, 0.8), scaled_axis(period, density))
        reach = orbit.total_duration
        seen = np.diff(sector.t.searchsorted(sector.t[:, None] + (-reach, reach))).ravel()
        orbit = orbit._replace(transit_time=rng.choice(sector.t[seen * CADENCE > 1.8 * reach]))
        snr = 15 * (redness(sector, reach) if red else 1)
        row = rows_of(sector.dimmed(orbit, sector.share_for(orbit, snr)))[0]
        right = abs(row["transit_time"] - orbit.transit_time) < reach / 4
        first, named = first + right, named + (right and row["disposition"] == "single transit")
        if not right or row["disposition"] != "single transit":
            got = f"{row['disposition']} at {row['transit_time']:.2f}, S/N {row['snr']:.1f}"
            print(f"  seed {seed}: {24 * reach:.1f} h at {orbit.transit_time:.2f}; got {got}")
    print(f"{first} of {count} listed first at the right time, {named} as a single transit")


CASES = {
    "binaries": binaries,
    "diluted": partial(binaries, diluted=True),
    "planets": planets,
    "singles": singles,
    "singles_in_red": partial(singles, red=True),
}


def main() -> None:
    """Run each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--stars", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    quiet = load(arguments.folder, "quiet")
    for name in arguments.cases or CASES:
        CASES[name](quiet, arguments.stars, arguments.first_seed)


if __name__ == "__main__":
    main()

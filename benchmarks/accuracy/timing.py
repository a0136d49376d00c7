"""Where `search` stops finding planets whose transit times vary, with and without ``ttv=True``.

Run as ``python -m benchmarks.accuracy.timing [CASE ...]``. The stars are simulated Suns.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from astropy_aovtr import search
from astropy_aovtr.kernels.transits.limb_darkening import Orbit, transit_flux
from astropy_aovtr.pipeline.host_star import scaled_axis

from .peer_searches import random_orbit
from .real_survey import load

CADENCE, NOISE, DARKENING = 0.020434, 2e-4, (0.4, 0.24)
KEPLER = np.arange(0, 1460, CADENCE)
KEPLER = KEPLER[(KEPLER % 93 > 3) & (KEPLER % 31 > 0.8)]
TESS = np.concatenate(
    [start + np.arange(0, 26, CADENCE) for start in (0, 27, 730, 757, 1480, 1830)]
)

Transits = tuple[Orbit, np.ndarray]
"""A planet of any size, and the times of all its transits."""


def on_line(rng: np.random.Generator, periods: tuple[float, float] = (8, 40)) -> Transits:
    """Draw a planet with a strict period."""
    period = np.exp(rng.uniform(*np.log(periods)))
    orbit = Orbit(period, 0.0, 0.03, rng.uniform(0, 0.7), scaled_axis(period, 1.0))
    return orbit, np.arange(-rng.uniform(1, 2) * period, 1900, period)


def swinging(
    rng: np.random.Generator, amplitude: float, periods: tuple[float, float] = (8, 40)
) -> list[Transits]:
    """Draw one whose times follow a sinusoid of 200 to 1,500 days and of so many durations."""
    orbit, times = on_line(rng, periods)
    angle = 2 * np.pi * (times / rng.uniform(200, 1500) + rng.random())
    return [(orbit, times + amplitude * orbit.total_duration * np.sin(angle))]


def irregular(rng: np.random.Generator) -> list[Transits]:
    """Draw one whose times scatter by a duration, and forget their past over five orbits."""
    orbit, times = on_line(rng)
    return [(orbit, times + orbit.total_duration * red(rng, times.size, 5))]


def pair(rng: np.random.Generator) -> list[Transits]:
    """Integrate two planets of 10 to 20 Earth masses, just wide of the 3:2 resonance."""
    periods = rng.uniform(9, 14) * np.array([1, 1.5 * rng.uniform(1.006, 1.012)])
    masses, axes = 3e-6 * rng.uniform(10, 20, (2, 1)), (periods / (2 * np.pi)) ** (2 / 3)

    def slopes(_: float, state: np.ndarray) -> np.ndarray:
        place, apart = state[:2], state[1::-1] - state[:2]
        pull = place / np.abs(place) ** 3
        mutual = masses[::-1, 0] * (apart / np.abs(apart) ** 3 - pull[::-1])
        return np.append(state[2:], mutual - (1 + masses[:, 0]) * pull)

    places = axes * np.exp(2j * np.pi * rng.random(2))
    speeds = 1j * places * axes**-1.5 * rng.normal(1, 0.005, 2)
    crossings = [lambda _, state, k=k: state[k].imag for k in range(2)]
    for crossing in crossings:
        crossing.direction = 1
    start, span = np.append(places, speeds), (-30, 1500)
    times = solve_ivp(
        slopes, span, start, "DOP853", events=crossings, rtol=1e-8, atol=1e-10
    ).t_events
    periods = [np.diff(each).mean() for each in times]
    return [
        (Orbit(period, 0.0, 0.03, 0.3, scaled_axis(period, 1.0)), each)
        for period, each in zip(periods, times, strict=True)
    ]


def red(rng: np.random.Generator, size: int, memory: float) -> np.ndarray:
    """Return noise of unit variance that forgets over so many points."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size + 50))[50:]


def dip(t: np.ndarray, orbit: Orbit, times: np.ndarray, snr: float) -> np.ndarray:
    """Return the light that is lost, at this S/N against the white noise."""
    since = t - times[((times[1:] + times[:-1]) / 2).searchsorted(t)]
    since = since.clip(-orbit.period / 4, orbit.period / 4)
    trial = np.linalg.norm(1 - transit_flux(since, orbit, DARKENING, CADENCE))
    orbit = orbit._replace(radius_ratio=orbit.radius_ratio * np.sqrt(snr * NOISE / trial))
    return 1 - transit_flux(since, orbit, DARKENING, CADENCE)


def score(
    name: str,
    t: np.ndarray,
    draw: Callable[[np.random.Generator], list[Transits]],
    snr: float,
    stars: int,
) -> None:
    """Print how many planets each search lists as candidates, and how many other rows."""
    tally, seconds, planets = Counter(), Counter(), 0
    for seed in range(stars):
        rng = np.random.default_rng(seed)
        drawn = draw(rng)
        flux = rng.normal(1, NOISE, t.size) + 0.1 * NOISE * red(rng, t.size, 6)
        flux += 1e-3 * np.sin(t / rng.uniform(2, 5)) - sum(dip(t, *each, snr) for each in drawn)
        planets += len(drawn)
        for ttv in (False, True):
            start = time.process_time()
            rows = search((t, flux), minimum_period=2, ttv=ttv, threads=1).to_dict()["candidates"]
            seconds[ttv] += time.process_time() - start
            periods = np.array(
                [x["period"] for x in rows if x["disposition"] == "planet candidate"]
            )
            found = sum(np.any(np.abs(periods / orbit.period - 1) < 3e-3) for orbit, _ in drawn)
            tally[ttv, "found"] += found
            tally[ttv, "other"] += sum(row["significant"] for row in rows) - found
    seconds = {ttv: total / stars for ttv, total in seconds.items()}
    parts = (
        f"{tally[ttv, 'found']} of {planets}, {tally[ttv, 'other']} other, {seconds[ttv]:.1f} s"
        for ttv in (False, True)
    )
    print(f"{name}, S/N {snr}: plain {'; with ttv '.join(parts)}", flush=True)


def sinusoids(stars: int) -> None:
    """Score four years of Kepler, by amplitude and S/N."""
    for amplitude, snr in product((0.5, 1, 2, 4), (10, 15, 30)):
        score(
            f"{amplitude} durations", KEPLER, lambda rng, a=amplitude: swinging(rng, a), snr, stars
        )


def others(stars: int) -> None:
    """Score variations that are not one sinusoid, and sectors that are years apart."""
    score("irregular", KEPLER, irregular, 15, stars)
    score("pair", KEPLER, pair, 15, stars)
    score("six sectors", TESS, lambda rng: swinging(rng, 1, (5, 15)), 15, stars)


def strict(folder: Path) -> None:
    """Count the strictly periodic planets, of S/N 15 to 200 in real sectors, that are flagged."""
    found = flagged = 0
    for sector in load(folder, "quiet") * 2:
        rng = np.random.default_rng([sector.tic, found])
        orbit = random_orbit(rng, sector.t)
        share = sector.share_for(orbit, np.exp(rng.uniform(*np.log([15, 200]))))
        orbit = orbit._replace(radius_ratio=min(orbit.radius_ratio * share**0.5, 0.15))
        for row in search(sector.dimmed(orbit)[2:], threads=1).to_dict()["candidates"]:
            if row["significant"] and abs(row["period"] / orbit.period - 1) < 3e-3:
                found, flagged = found + 1, flagged + ("ttv" in row["flags"])
    print(f"strict periods: {flagged} of {found} flagged")


CASES = {"sinusoids": sinusoids, "others": others}


def main() -> None:
    """Run each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--stars", type=int, default=6)
    parser.add_argument("--strict", type=Path, help="only test the flag, in this folder's stars")
    arguments = parser.parse_args()
    if arguments.strict:
        return strict(arguments.strict)
    for name in arguments.cases or CASES:
        CASES[name](arguments.stars)


if __name__ == "__main__":
    main()

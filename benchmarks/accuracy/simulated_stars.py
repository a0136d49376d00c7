"""How often `search` raises a false alarm, and how often it finds a planet, on simulated stars.

Run as ``python -m benchmarks.accuracy.simulated_stars [KIND ...] [--stars N]``.
"""

import argparse

import numpy as np

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import (
    NOISE,
    night_times,
    planet,
    red_noise,
    sector_times,
    spots,
)

KINDS = {
    "white": "TESS sector, white noise",
    "red": "TESS sector, red noise of 0.3 to 1 times the white",
    "spots": "TESS sector, 1% spots",
    "ground": "two ground seasons, red noise and an hour-angle trend",
    "planet": "TESS sector, 1% spots and a planet at S/N 25",
    "faint": "TESS sector, 1% spots and a planet at S/N 10",
}


def simulate(kind: str, seed: int) -> tuple[np.ndarray, np.ndarray, float | None]:
    """Return times, flux and the planet's period, if there is one."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    t = night_times(rng) if kind == "ground" else sector_times()
    flux = rng.normal(1, NOISE, t.size)
    if kind in ("red", "ground"):
        flux += NOISE * rng.uniform(0.3, 1) * red_noise(rng, t, rng.uniform(1, 3))
    if kind == "ground":
        flux += 2 * NOISE * np.cos(2 * np.pi * t / 0.99726957 + rng.uniform(-1, 1))
    if kind in ("spots", "planet", "faint"):
        flux += spots(rng, t, np.exp(rng.uniform(np.log(1), np.log(15))))
    if kind not in ("planet", "faint"):
        return t, flux, None
    period = np.exp(rng.uniform(np.log(0.7), np.log(9)))
    return t, flux + planet(rng, t, period, 25 if kind == "planet" else 10), period


def main() -> None:
    """Print the counts for each kind of star."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--stars", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    for kind in arguments.kinds or KINDS:
        significant, found, pulls = 0, 0, []
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.stars):
            t, flux, period = simulate(kind, seed)
            best = search((t, flux), max_candidates=1, threads=1).to_dict()["candidates"][0]
            significant += best["significant"]
            if period and best["significant"] and abs(best["period"] / period - 1) < 0.005:
                found += 1
                pulls.append((best["period"] - period) / best["period_err"])
            elif period or best["significant"]:
                print(
                    f"  seed {seed}: {best['period']:.4f} d, S/N {best['snr']:.1f},", best["flags"]
                )
        line = f"{KINDS[kind]}: {significant} of {arguments.stars} significant"
        if pulls:
            covered = np.sum(np.abs(pulls) < 1)
            line += f", {found} at the right period, {covered} of those within one period_err"
        print(line, flush=True)


if __name__ == "__main__":
    main()

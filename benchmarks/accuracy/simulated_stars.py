"""Whether the false-alarm probability of `search` is right, on simulated stars with no planet.

Run as ``python -m benchmarks.accuracy.simulated_stars [KIND ...] [--stars N]``.
"""

import argparse

import numpy as np

from astropy_aovtr import search
from astropy_aovtr.simulation.stars import NOISE, night_times, red_noise, sector_times

KINDS = {
    "white": "TESS sector, white noise",
    "red": "TESS sector, red noise of 0.3 to 1 times the white",
    "oscillating": "TESS sector, a giant's granulation and oscillations",
    "ground": "two ground seasons, red noise and an hour-angle trend",
}


def oscillations(rng: np.random.Generator, t: np.ndarray) -> np.ndarray:
    """Return a comb of damped modes under a hump at 1 to 20 cycles a day, of unit variance."""
    grid = np.arange(t[0], t[-1] + 0.004, 0.002)
    frequency, middle = np.fft.rfftfreq(grid.size, 0.002), np.exp(rng.uniform(0, np.log(20)))
    modes = middle * (1 + 0.06 * np.arange(-8, 9))[:, None]
    power = np.exp(-(((modes / middle - 1) / 0.2) ** 2)) / (1 + ((frequency - modes) / 0.02) ** 2)
    spectrum = np.fft.rfft(rng.standard_normal(grid.size)) * np.sqrt(power.sum(axis=0))
    wave = np.interp(t, grid, np.fft.irfft(spectrum, grid.size))
    return wave / wave.std()


def simulate(kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return times and flux."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    t = night_times(rng) if kind == "ground" else sector_times()
    flux = rng.normal(1, NOISE, t.size)
    if kind != "white":
        flux += NOISE * rng.uniform(0.3, 1) * red_noise(rng, t, rng.uniform(1, 3))
    if kind == "oscillating":
        flux += NOISE * rng.uniform(0.3, 3) * oscillations(rng, t)
    if kind == "ground":
        flux += 2 * NOISE * np.cos(2 * np.pi * t / 0.99726957 + rng.uniform(-1, 1))
    return t, flux


def main() -> None:
    """Print the shares for each kind of star."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--stars", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=10_000)
    arguments = parser.parse_args()
    for kind in arguments.kinds or KINDS:
        least, significant = [], 0
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.stars):
            rows = search(simulate(kind, seed), threads=1).to_dict()["candidates"]
            least.append(min(row["false_alarm_probability"] for row in rows))
            significant += rows[0]["significant"]
        shares = [f"{np.mean(np.array(least) < p):.3f} under {p}" for p in (0.5, 0.1, 0.01)]
        print(
            f"{KINDS[kind]}: {', '.join(shares)}; {significant} of {len(least)} significant",
            flush=True,
        )


if __name__ == "__main__":
    main()

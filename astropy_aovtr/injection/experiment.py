"""One trial: add a planet to a light curve, search it, and see whether the planet came back."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from ..kernels.transits.limb_darkening import Orbit, transit_flux
from ..pipeline.finding import Sought
from ..pipeline.options import SearchOptions
from ..pipeline.searching import run_search
from ..pipeline.vetting.candidate import Candidate
from ..reading.photometry import Photometry
from .planets import Planet

Row = dict[str, Any]

_LONGEST_EXPOSURE = 0.05  # days; points further apart than this are taken to be snapshots
# Of a known signal's whole duration, either side of its middle: room for an error in its period.
_MASK_REACH = 0.75
_SWINGS = 1.5  # amplitudes, within which times that vary lie about a line through them
_MOST_ROUNDS = 4  # of masking: a signal can hide another, as a binary's primary does its secondary
_LEAST_KEPT = 0.4  # of the points; a star whose signals take more has no light curve left to test


class Outcome(NamedTuple):
    """How a trial ended; the last two are None if no row of the search matched the planet."""

    number: int
    n_transits: int
    recovered: bool
    disposition: str | None
    snr: float | None


def search_again(
    data: Photometry, options: SearchOptions, sought: Sought | None = None
) -> list[Row]:
    """Search a light curve that has been read, as if it were the user's own table."""
    columns = {"t": data.t, "flux": data.flux}
    if data.error is not None:
        columns["flux_err"] = data.error
    groups = np.unique(data.group)
    if data.group.any():
        columns["data_set"] = 1000 + data.group  # the reader orders them as text
    if any(data.exposure):
        columns["exptime"] = 86400 * np.array(data.exposure, float)[data.group]
    error = None if data.error is None else "flux_err"
    options = replace(
        options,
        time_column="t",
        value_column="flux",
        error_column=error,
        magnitudes=False,
        time_system=None,
        pixels=None,  # the planets are added to the flux alone
        regressors=data.regressors or None,
        dilution=tuple(data.dilution[group] for group in groups) if any(data.dilution) else None,
        known=None,  # their transits are masked
    )
    table = Table(columns, meta=data.header, copy=False)
    return run_search(table, options, False, sought).to_dict()["candidates"]


def _is_single(row: Row) -> bool:
    return row["disposition"] == "single transit"


def _from_transit(t: np.ndarray, row: Row) -> np.ndarray:
    """Return the time from each of ``t`` to the nearest transit of a candidate."""
    since = t - row["transit_time"]
    period = row["period"]
    return np.abs(since if _is_single(row) else since - period * np.rint(since / period))


def _signals(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["significant"] or _is_single(row)]


def _listed(rows: list[Row]) -> str:
    return ", ".join(
        "a single transit" if _is_single(row) else f"{row['period']:.5g} d" for row in rows
    )


def mask_known(
    whole: Photometry, rows: list[Row], options: SearchOptions
) -> tuple[Photometry, list[str]]:
    """Drop the transits of each signal in ``rows``, and of any then found; say what was done."""
    data, masked, left = whole, [], _signals(rows)
    for _ in range(_MOST_ROUNDS):
        before = data.t.size
        for row in left:
            reach = _MASK_REACH * (row["duration"] + row["ingress"])
            kept = _from_transit(data.t, row) > reach + _SWINGS * (row.get("ttv_amplitude") or 0)
            if _LEAST_KEPT * whole.t.size <= np.count_nonzero(kept) < data.t.size:
                data = data.select(kept)
                masked.append(row)
        if data.t.size == before:
            break
        left = _signals(search_again(data, options))
    notes = []
    if masked:
        share = 1 - data.t.size / whole.t.size
        notes.append(f"masked {share:.1%} of the points, for the star's signals: {_listed(masked)}")
    if left:
        notes.append(f"these could not be masked, and may hide injected planets: {_listed(left)}")
    return data, notes


def exposures_of(data: Photometry) -> np.ndarray:
    """Return the time over which each point was exposed: as stated, or its dataset's step."""
    exposures = np.zeros(data.t.size)
    for group in np.unique(data.group):
        members = data.group == group
        steps = np.diff(data.t[members])
        if data.exposure and data.exposure[group]:
            exposures[members] = data.exposure[group]
        elif steps.any() and (step := np.median(steps[steps > 0])) < _LONGEST_EXPOSURE:
            exposures[members] = step
    return exposures


def matches(row: Row, orbit: Orbit, observed: np.ndarray, amplitude: float = 0.0) -> bool:
    """Tell whether a candidate is the planet whose transits were observed at these times."""
    reach = orbit.total_duration + _SWINGS * amplitude
    hits = _from_transit(observed, row) < reach
    if _is_single(row):
        return bool(hits.any())
    if "ambiguous_period" in row["flags"]:  # the data cannot tell the period from its aliases
        return bool(hits.sum() >= 2)
    # Over the observed transits, a harmonic drifts by whole periods, and the right one by little.
    cycles = max(np.ptp(observed) / orbit.period, 1) if observed.size else 1
    drift = abs(row["period"] - orbit.period) * cycles
    return bool(drift < 2 * reach and hits.sum() > observed.size / 2)


class Experiment(NamedTuple):
    """A light curve without its known signals, and how to search it."""

    data: Photometry
    exposures: np.ndarray
    limb_darkening: tuple[float, float]
    options: SearchOptions
    share: Any = 1.0
    """Of the light at each point that is the star's own."""

    def run(self, trial: tuple[int, Planet]) -> Outcome:
        """Run the trial that has this number and planet."""
        number, (orbit, _, variation) = trial
        cycles = np.rint((self.data.t - orbit.transit_time) / orbit.period)
        on_time = self.data.t - variation.late(orbit, cycles)
        light = transit_flux(on_time, orbit, self.limb_darkening, self.exposures)
        cycles = np.unique(cycles[light < 1])
        observed = orbit.transit_time + cycles * orbit.period + variation.late(orbit, cycles)
        injected = orbit, observed, variation.amplitude
        light = 1 - self.share * (1 - light)

        def is_planet(found: Candidate) -> bool:
            verdict = {"disposition": found.disposition, "flags": found.flags}
            return matches(found.reported._asdict() | verdict, *injected)

        dimmed = replace(self.data, flux=self.data.flux * light)
        rows = search_again(dimmed, self.options, is_planet)
        row = next((row for row in rows if matches(row, *injected)), {})
        recovered = bool(row.get("significant"))
        return Outcome(number, cycles.size, recovered, row.get("disposition"), row.get("snr"))

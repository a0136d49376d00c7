"""The `survey_completeness` function: inject planets in every star of a survey."""

import hashlib
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ..core.trials import whole_number
from ..pipeline.options import SearchOptions
from ..reporting.report import SearchReport
from ..survey.checkpoint import Checkpoint
from ..survey.driver import Driver, writing
from ..survey.records import BLIND, Record, Target, target_of
from ..survey.star_job import search_star
from ..survey.stored_options import StoredOptions
from ..utilities.output import PathLike
from .planets import Range, Variations, read_range, read_sizes, read_variations
from .planning import SHORTEST_PERIOD, plan_trials
from .recovery_map import trials_table
from .survey_map import SurveyCompleteness

MAX_TRIALS = 10_000_000  # in all: the table then takes some gigabytes to make
_LONGEST_PERIOD = 20.0  # days; beyond it a sector seldom holds two transits
_RADII = (1.0, 16.0)  # from the Earth to the largest planets


class _Request(NamedTuple):
    """The planets that each star gets."""

    period: Range
    size: Range
    by_radius: bool
    trials: int
    seed: int
    variations: Variations | None

    def study(self, report: SearchReport, options: SearchOptions) -> Record:
        """Run a star's trials, on a worker."""
        plan = plan_trials(report, options, self.period, self.size, self.by_radius, self.variations)
        # Every orbit that crosses the star's disc is tried, so that its chance is R* / a.
        plan = plan._replace(population=plan.population._replace(largest_impact=1.0))
        planets = plan.draw(self.trials, [self.seed, _own_seed(report)])
        outcomes = [plan.experiment.run(trial) for trial in enumerate(planets)]
        columns = plan.columns(planets, outcomes)
        columns["transit_probability"] = [1 / planet.orbit.semi_major_axis for planet in planets]
        return {
            "star": report._data.header.get("STAR"),
            "time_system": report.to_dict()["time_system"],
            "notes": plan.notes,
            "has_density": plan.population.star.density is not None,
            "trials": columns,
        }


def _own_seed(report: SearchReport) -> int:
    """Return a number that differs between stars, and stays when their folder is moved."""
    flux = np.round(report._data.flux, 6).astype("<f4")  # libraries differ in the last digits
    return int(hashlib.sha256(flux.tobytes()).hexdigest()[:16], 16)


def survey_completeness(
    sources: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    period: Any = None,
    radius: Any = None,
    depth: Any = None,
    ttv_amplitude: Any = None,
    ttv_period: Any = None,
    trials: int = 20,
    seed: int = 0,
    stars: Any = None,
    by_star: bool = False,
    client: Any = None,
    workers: int | None = None,
    retry_errors: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> SurveyCompleteness:
    """Measure which planets `~astropy_aovtr.run_survey` would have found, for an occurrence rate.

    Each star gets the trials of `~astropy_aovtr.completeness`, with impact parameters up to 1.
    They are saved star by star, in a file named as ``output`` with ``.checkpoint`` added, and the
    same call resumes. This needs the ``dask`` extra.

    Parameters
    ----------
    sources : path or iterable of paths
        Files, folders or patterns, as for `~astropy_aovtr.run_survey`.
    output : path
        The table of trials to write at the end: ``.ecsv``, ``.csv`` or ``.fits``.
    period : (low, high), optional
        The periods to inject, in days or as quantities. The default runs from ``minimum_period``,
        or 0.5 d, to ``maximum_period``, or 20 d.
    radius : (low, high), optional
        The planets' radii, in Earth radii or as quantities; by default 1 to 16. A star whose radius
        is not known gets no trials, and the result's ``notes`` say so.
    depth : (low, high), optional
        In place of ``radius``, the share of the light that is hidden at mid-transit.
    ttv_amplitude, ttv_period : (low, high), optional
        Timing variations, as for `~astropy_aovtr.completeness`.
    trials : int, optional
        How many planets to inject in each star, one at a time.
    seed : int, optional
        The same seed gives each star the same planets, whatever the other stars and the workers.
    stars, by_star, client, workers, retry_errors, progress : optional
        As for `~astropy_aovtr.run_survey`.
    **options
        The keywords of `~astropy_aovtr.search`. Give those of the real survey.

    Returns
    -------
    `~astropy_aovtr.SurveyCompleteness`
        Its ``grid`` gives the completeness, with and without the chance of transiting.

    Raises
    ------
    ValueError
        If an option is out of range, the checkpoint has other options, or no star can be used.
    OSError
        If the disk is full or the cluster is lost. Finished stars stay saved.

    Examples
    --------
    >>> from astropy_aovtr import survey_completeness
    >>> result = survey_completeness("sector1", "trials.ecsv", stars="tic.csv")  # doctest: +SKIP
    >>> result.grid(4)["period_low", "radius_low", "detection_probability"]  # doctest: +SKIP
    """
    if unknown := sorted(options.keys() - SearchOptions.defaults().keys()):
        raise TypeError(f"{unknown[0]!r} is not an option of survey_completeness or search")
    request = _Request(
        _default_periods(options) if period is None else read_range("period", period, u.day),
        read_sizes(depth, radius) or _RADII,
        depth is None,
        whole_number("trials", trials, 1),
        whole_number("seed", seed, 0),
        read_variations(ttv_amplitude, ttv_period),
    )
    ranges = {"period": request.period, "radius" if request.by_radius else "depth": request.size}
    drawn = {"trials": trials, "seed": seed, "timing variations": request.variations}
    stored = StoredOptions(options, by_star, ranges | drawn)
    where = {"client": client, "workers": workers, "progress": progress}
    driver = Driver(sources, output, stored, stars=stars, **where)
    if trials * len(driver.names) > MAX_TRIALS:
        raise ValueError(
            f"{trials:,} trials in each of {len(driver.names):,} file(s) are over the limit of "
            f"{MAX_TRIALS:,}; ask for fewer"
        )
    with Checkpoint(driver.output, stored) as checkpoint:
        driver.finish(checkpoint, partial(search_star, study=request.study), retry_errors)
        records = _latest(checkpoint, driver.targets)
        used = [record for record in records if record["status"] == "ok"]
        if not used:
            name, cause = driver.names[records[0]["path"]], records[0]["message"]
            raise ValueError(f"planets could be injected in no star; {name}: {cause}")
        table = trials_table(_columns(used, driver.names), {"seed": seed, "n_stars": len(used)})
        notes = _notes(records, used, driver.names)
        result = SurveyCompleteness(f"{len(used)} star(s)", table, ranges, notes, driver.inputs)
        with writing(checkpoint, driver.output):
            result.write(driver.output)
    return result


def _default_periods(options: dict[str, Any]) -> Range:
    shortest, longest = options.get("minimum_period"), options.get("maximum_period")
    limits = SearchOptions(minimum_period=shortest, maximum_period=longest)
    high = limits.maximum_period or max(_LONGEST_PERIOD, 2 * (limits.minimum_period or 0))
    return limits.minimum_period or min(SHORTEST_PERIOD, high / 2), high


def _latest(checkpoint: Checkpoint, targets: Iterable[Target]) -> list[Record]:
    """Return each star's last record, in their order. An error does not replace a result."""
    latest: dict[Target, Record] = {target: {} for target in targets}
    for record in checkpoint.records():
        target = target_of(record)
        if target in latest and (record["status"] == "ok" or "trials" not in latest[target]):
            latest[target] = record
    return list(filter(None, latest.values()))


def _columns(used: list[Record], names: dict[str, str]) -> dict[str, Any]:
    """Join the stars' trials. Radii are given only if every star's is known."""
    shared = [name for name in used[0]["trials"] if all(name in each["trials"] for each in used)]
    columns: dict[str, Any] = {
        name: [value for each in used for value in each["trials"][name]] for name in shared
    }
    of_stars = {
        "source": [names[each["path"]] for each in used],
        "star": [each["star"] or each.get("listed", {}).get("name", "") for each in used],
        "time_system": [each["time_system"] for each in used],
    }
    counts = [len(each["trials"]["period"]) for each in used]
    return columns | {name: np.repeat(values, counts) for name, values in of_stars.items()}


def _notes(records: list[Record], used: list[Record], names: dict[str, str]) -> list[str]:
    """Count the stars of which something must be said, and name the first of each kind."""
    kinds = {
        "have no trials": {x["path"]: x["message"] for x in records if x["status"] != "ok"},
        "lack a file": {x["path"]: x["message"] for x in used if x.get("left_out")},
        "have no row among the known planets": {
            x["path"]: "" for x in used if x["message"].startswith(BLIND)
        },
        "have signals of their own": {x["path"]: "; ".join(x["notes"]) for x in used if x["notes"]},
        "lack a mass or a radius, so their orbits are for an assumed density": {
            x["path"]: "" for x in used if not x["has_density"]
        },
    }
    notes = []
    for kind, stars in kinds.items():
        for path, cause in list(stars.items())[:1]:
            first = f"{names[path]}: {cause}" if cause else names[path]
            notes.append(f"{len(stars)} star(s) {kind}, the first being {first}")
    return notes

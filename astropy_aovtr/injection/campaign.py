"""The `completeness` function: check the request, then run every trial."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from astropy import units as u

from ..cluster.connection import check_client, connected
from ..cluster.dispatch import Dispatcher, Fatal
from ..cluster.process_pool import share_out
from ..core.trials import whole_number
from ..pipeline.options import SearchOptions
from ..reading.sources import blaming
from ..survey.star_job import search_if_known
from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores
from .experiment import Outcome
from .planets import Planet, read_range, read_sizes, read_variations
from .planning import plan_trials
from .recovery_map import Completeness, trials_table

MAX_TRIALS = 1_000_000


def completeness(
    source: Any,
    *,
    period: Any = None,
    depth: Any = None,
    radius: Any = None,
    ttv_amplitude: Any = None,
    ttv_period: Any = None,
    trials: int = 1000,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Completeness:
    """Measure which planets `~astropy_aovtr.search` would have found in a light curve.

    The star is searched, and the transits of its own signals are dropped. Each trial then puts one
    limb-darkened planet into the flux, before any detrending, and runs the whole search. A script
    that calls this needs no ``__main__`` guard.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table` or tuple
        Anything that `~astropy_aovtr.read_light_curve` takes.
    period : (low, high), optional
        The periods to inject, in days or as quantities. They are drawn evenly in their logarithm,
        as are depths and radii. The default runs from ``minimum_period``, or 0.5 d, to
        ``maximum_period``, or half the baseline. It does not limit the search.
    depth : (low, high), optional
        The share of the light that is hidden at mid-transit. The default runs from well below to
        well above what the scatter of the light curve allows.
    radius : (low, high), optional
        In place of ``depth``, the planets' radii, in Earth radii or as quantities. It needs the
        star's radius, from the header or from ``stellar_radius``.
    ttv_amplitude, ttv_period : (low, high), optional
        Make the transits come early and late along a sinusoid of this amplitude and period, in days
        or as quantities. The default period is 10 to 100 orbits. Search with ``ttv=True``.
    trials : int, optional
        How many planets to inject, one at a time.
    seed : int, optional
        The same seed gives the same planets and results, on any number of cores.
    client : ``distributed.Client``, Dask cluster or str, optional
        Where to search; a string is a scheduler's address. It is left running, and its workers
        need not see the files. By default this machine searches, and Dask is not needed.
    workers : int, optional
        The processes on this machine. The default is ``threads``, or else one for each core.
    progress : bool, optional
        Whether to show a bar. The default is one on a terminal, after two seconds.
    **options
        The keywords of `~astropy_aovtr.search`, such as ``detrend`` or ``stellar_radius``.

    Returns
    -------
    `~astropy_aovtr.Completeness`
        Its ``trials`` table says of each planet whether it was ``recovered``.

    Raises
    ------
    OSError
        If a file cannot be opened, or the cluster is lost.
    ValueError
        If the light curve cannot be searched, or an option is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import completeness
    >>> t = np.arange(0, 12, 0.02)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, t.size)
    >>> result = completeness((t, flux), period=(1, 3), depth=(0.005, 0.01), trials=3)
    >>> result.trials["recovered"].tolist()
    [True, True, True]
    """
    if unknown := sorted(options.keys() - SearchOptions.defaults().keys()):
        raise TypeError(f"{unknown[0]!r} is not an option of completeness or search")
    checked = SearchOptions(**options)
    trials, seed = whole_number("trials", trials, 1), whole_number("seed", seed, 0)
    if trials > MAX_TRIALS:
        raise ValueError(f"{trials:,} trials is over the limit of {MAX_TRIALS:,}; ask for fewer")
    if client is not None:
        check_client(client, workers)
    if workers is None:
        workers = options.get("threads") or usable_cores()
    workers = whole_number("workers", workers, 1)
    periods = None if period is None else read_range("period", period, u.day)
    sizes, variations = read_sizes(depth, radius), read_variations(ttv_amplitude, ttv_period)

    report, remarks = search_if_known(source, checked, progress)
    with blaming(report._name):
        plan = plan_trials(report, checked, periods, sizes, radius is not None, variations)
    planets = plan.draw(trials, seed)
    run, numbered = plan.experiment.run, list(enumerate(planets))
    if client is None:
        results = share_out(run, numbered, workers)
    else:
        results = _on_cluster(run, numbered, client)
    shown = {"disable": not progress_bars.wanted(progress), "unit": "planet", "total": trials}
    delay = 0 if progress else progress_bars.PATIENCE
    with closing(results), progress_bars.new_bar(iterable=results, delay=delay, **shown) as bar:
        outcomes = sorted(bar)
    meta = {"time_system": report._data.clock.describe(), "seed": seed}
    table = trials_table(plan.columns(planets, outcomes), meta)
    assumed = (
        f"the durations are for a star of {plan.population.density:.2g} times the Sun's density"
    )
    grid = {"period": plan.population.periods}
    grid["depth" if radius is None else "radius"] = plan.population.sizes
    inputs = [choice["source"] for choice in report.sources]
    return Completeness(report._name, table, grid, [*remarks, *plan.notes, assumed], inputs)


def _on_cluster(
    run: Callable[[Any], Outcome], numbered: list[tuple[int, Planet]], client: Any
) -> Generator[Outcome, None, None]:
    with (
        connected(client, 0) as cluster,
        closing(Dispatcher(cluster, run, local=False).results(numbered)) as results,
    ):
        for result in results:
            if isinstance(result, Fatal):
                raise ChildProcessError(
                    "every worker that searched this light curve died, perhaps for lack of memory; "
                    "give each more"
                )
            yield result

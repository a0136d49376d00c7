"""The `completeness` function: check the request, then run every trial."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from astropy import units as u

from ..cluster.connection import check_client, connected
from ..cluster.dispatch import Dispatcher, Fatal
from ..cluster.process_pool import share_out
from ..core.trials import whole_number
from ..kernels.transits.limb_darkening import Orbit
from ..pipeline.options import SearchOptions
from ..pipeline.searching import run_search
from ..reading.photometry import Photometry
from ..statistics.robust import point_scatter
from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores
from .experiment import Experiment, Outcome, exposures_of, mask_known
from .planets import Population, Range, density_of, read_range
from .recovery_map import Completeness

MAX_TRIALS = 1_000_000
_SHORTEST_PERIOD = 0.5  # days, as in the search
# In standard errors of the whole light curve's mean. Transits fill a tenth to a hundredth of it,
# so these depths run from an S/N of 3 or less to one of 50 or more.
_DEFAULT_DEPTHS = (10, 500)
_DEEPEST_DEFAULT = 0.5


def completeness(
    source: Any,
    *,
    period: Any = None,
    depth: Any = None,
    radius: Any = None,
    trials: int = 1000,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Completeness:
    """Measure which planets `~astropy_aovtr.search` would have found in a light curve.

    The star is searched, and the transits of its own signals are dropped. Each trial then puts one
    limb-darkened planet into the flux, before any cleaning, and runs the whole search. A script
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
    sizes = _read_sizes(depth, radius)

    report = run_search(source, checked, progress)
    whole = report._data
    if not whole.has_level:
        raise ValueError(
            f"{report._name}: the flux has had its level subtracted, so a planet's depth in it is "
            "not known; add the level back, or give relative flux"
        )
    star = checked.star.with_header(whole.header)
    if radius is not None and star.radius is None:
        raise ValueError(
            f"{report._name}: the star's radius is not known; give stellar_radius, or depth in "
            "place of radius"
        )
    data, notes = mask_known(whole, report.to_dict()["candidates"], checked)
    population = Population(
        periods or _default_periods(whole, checked),
        sizes or _default_depths(data),
        radius is not None,
        star,
        density_of(star, checked.density),
    )
    planets = population.draw(trials, seed, (whole.t[0] + whole.t[-1]) / 2)

    serial = replace(checked, threads=1)
    run = Experiment(data, exposures_of(data), star.limb_darkening, serial).run
    orbits = list(enumerate(planet.orbit for planet in planets))
    if client is None:
        results = share_out(run, orbits, workers)
    else:
        results = _on_cluster(run, orbits, client)
    shown = {"disable": not progress_bars.wanted(progress), "unit": "planet", "total": trials}
    delay = 0 if progress else progress_bars.PATIENCE
    with closing(results), progress_bars.new_bar(iterable=results, delay=delay, **shown) as bar:
        outcomes = sorted(bar)
    return Completeness(report, notes, population, seed, planets, outcomes)


def _read_sizes(depth: Any, radius: Any) -> Range | None:
    if depth is not None and radius is not None:
        raise ValueError("give depth or radius, not both")
    if radius is not None:
        return read_range("radius", radius, u.R_earth)
    depths = None if depth is None else read_range("depth", depth, u.one)
    if depths and depths[1] >= 1:
        raise ValueError(f"depth must be below 1, which is all of the star's light; got {depth!r}")
    return depths


def _default_periods(data: Photometry, options: SearchOptions) -> Range:
    high = options.maximum_period or max(np.ptp(data.t) / 2, 2 * (options.minimum_period or 0))
    return options.minimum_period or min(_SHORTEST_PERIOD, high / 2), float(high)


def _default_depths(data: Photometry) -> Range:
    error = point_scatter(data.flux) / math.sqrt(data.t.size) or np.finfo(np.float32).eps
    fewest, most = _DEFAULT_DEPTHS
    high = float(f"{min(most * error, _DEEPEST_DEFAULT):.1g}")
    return high * fewest / most, high


def _on_cluster(
    run: Callable[[Any], Outcome], orbits: list[tuple[int, Orbit]], client: Any
) -> Generator[Outcome, None, None]:
    with (
        connected(client, 0) as cluster,
        closing(Dispatcher(cluster, run, local=False).results(orbits)) as results,
    ):
        for result in results:
            if isinstance(result, Fatal):
                raise ChildProcessError(
                    "every worker that searched this light curve died, perhaps for lack of memory; "
                    "give each more"
                )
            yield result

"""Search all the stars of one field, which share their times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time
from astropy.utils.masked import Masked

from ..core import arguments
from ..core.finished_search import FORMAT, analytic_false_alarms
from ..core.observations import Clock, Observations, attach, unit_of
from ..core.quantities import BEST, Columns
from ..core.trials import spans_of
from ..folding.runner import Runner
from ..kernels.bins import COLUMNS, NH
from ..kernels.phases import Binning
from ..kernels.points import explained
from ..kernels.star_lanes import Stars
from ..statistics.theta import theta_from_share
from . import batches
from .blocks import Field

_SCREEN = 0.1


class _Scales(NamedTuple):
    """What `Columns` needs to know, with a value for each star."""

    clock: Clock
    depth_unit: Any
    size: np.ndarray
    spread: np.ndarray
    mean_error: np.ndarray
    likelihood_unit: Any = None


def _search(
    time: np.ndarray,
    stars: Stars,
    periods: np.ndarray,
    binnings: Sequence[Binning],
    runner: Runner,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each star's best period and row of `kernels.bins`, over all the binnings."""
    best_periods, best = np.empty(len(stars.sums)), np.zeros((len(stars.sums), COLUMNS))
    for binning in binnings:
        found, boxes = batches.search_stars(time, stars, periods, binning, runner)
        better = (explained(boxes) > explained(best)) | (binning is binnings[0])
        best_periods[better], best[better, :4] = found[better], boxes[better]
        best[better, NH] = binning.nh
    return best_periods, best


def _masked(column: Any, mask: np.ndarray) -> Any:
    if isinstance(column, Time):
        column[mask] = np.ma.masked
        return column
    column[mask] = attach(np.nan, unit_of(column))
    return MaskedColumn(column, mask=mask) if unit_of(column) is None else Masked(column, mask)


def search_field(
    t: Any,
    y: Any,
    dy: Any = None,
    *,
    period: Any,
    nh: Any = 30,
    ncov: int = 2,
    magnitudes: bool | None = None,
    threads: int | None = None,
    min_count: int = 5,
    screen: bool | float = False,
    season: Any = None,
    progress: bool | None = None,
) -> QTable:
    """Run the paper's procedure on many stars that share their times.

    For a star without NaNs, the row equals ``power(period, nh=nh).best`` to single precision. A
    star with NaNs is binned on the times of the whole field, and takes its most significant bin.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
        The times, in any order.
    y : array-like or `~astropy.units.Quantity`
        Of shape (stars, times); NaN or masked where a star was missed. A memory map or a Dask
        array is read in blocks of stars.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Errors: one number, or of shape (times,), (stars, 1) or (stars, times).
    period : array-like or `~astropy.units.Quantity`
        Finite trial periods.
    nh, ncov, min_count, threads, progress : optional
        As in `AoVTransitPeriodogram.power`.
    magnitudes : bool, optional
        If true, a transit is a rise in ``y``.
    screen : bool or float, optional
        Search every star on the vernier grid first, and on ``period`` only if its false-alarm
        probability there is under this number. True means 0.1.
    season : float or `~astropy.units.Quantity`, optional
        For the screen, as in `AoVTransitPeriodogram.autoperiod`.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each star, in order, with the attributes of `AoVTransitResults.best`. The row of
        a star with ``2 * nh`` usable points or fewer is masked. With ``screen``, the column
        ``passed`` is added; a star that did not pass has the row of its screening.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_aovtr import search_field
    >>> random = np.random.default_rng(0)
    >>> t = random.uniform(0, 60, 1000)
    >>> y = random.normal(1, 0.01, (100, 1000))
    >>> y[42] -= 0.03 * (t % 2.5 < 0.08)
    >>> table = search_field(t, y, period=1 / np.linspace(0.1, 1, 5000))
    >>> star = table["theta"].argmax()
    >>> print(star, round(table["period"][star], 2))
    42 2.5
    """
    times = Observations(t, 0.0, None, False)
    field = Field(y, dy, times.given_time.size, magnitudes)
    periods = arguments.ascending(spans_of("period", period, times.clock.unit))[0]
    paper = (nh, ncov, min_count)
    binnings = arguments.make_trials(times, periods, None, paper=paper).binnings
    first_pass, level = periods, 0.0
    if screen is not False and screen is not None:
        chance = _SCREEN if screen is True else screen
        if not 0 < chance < 1:
            raise ValueError(f"screen must be True, or a probability under 1; got {screen!r}")
        limits = (periods[0], periods[-1], 3)
        first_pass = arguments.period_grid(
            times, None, limits, 1, nh=nh, grid="vernier", season=season
        )
        trials = arguments.make_trials(times, first_pass, None, paper=paper)
        level = float(analytic_false_alarms(times, trials).level(np.array(chance)))
    elif season is not None:
        raise ValueError(
            "season only sets the grid of the screen; pass screen=True, or leave it out"
        )
    field.check(times.rows)

    found, boxes = np.empty(field.count), np.empty((field.count, COLUMNS))
    size, spread, mean_error = np.empty((3, field.count))
    passed = np.zeros(field.count, bool)
    with Runner(threads, progress) as runner:
        each = batches.cost(field.count, times.size, field.weighted)
        runner.expect(each * first_pass.size * len(binnings))
        for rows in field.parts():
            block = field.block(rows, times.rows)
            stars, size[rows], spread[rows], mean_error[rows] = block
            found[rows], boxes[rows] = _search(times.time, stars, first_pass, binnings, runner)
            if first_pass is periods:
                continue
            passed[rows] = theta_from_share(explained(boxes[rows]), block.size) > level
            again = np.flatnonzero(passed[rows])
            if again.size:
                stars = Stars(*(a[again] if len(a) > 1 else a for a in stars))
                again += rows.start
                found[again], boxes[again] = _search(times.time, stars, periods, binnings, runner)

    unusable = size <= 2 * binnings[-1].nh
    scales = _Scales(times.clock, field.depth_unit, np.maximum(size, 3), spread, mean_error)
    columns = Columns(scales, "theta", found, boxes)
    table = {name: columns[name] for name in BEST}
    if unusable.any():
        table = {name: _masked(column, unusable) for name, column in table.items()}
    if first_pass is not periods:
        table["passed"] = passed & ~unusable
    return QTable(table, meta={"FORMATV": FORMAT}, copy=False)

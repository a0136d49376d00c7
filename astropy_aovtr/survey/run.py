"""Search many files under Dask, saving each result as it arrives."""

import os
import warnings
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning

from ..core.trials import whole_number
from ..pipeline.options import SearchOptions
from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores
from ..utilities.extras import require
from ..utilities.output import PathLike, check_output, replacing, write_table
from ..utilities.text import printable
from .checkpoint import Checkpoint, stamp
from .cluster import connected
from .discovery import list_files
from .dispatch import Dispatcher
from .fingerprints import describe_options
from .ranked_table import build_table
from .task import Searched, figure_name, search_file


def run_survey(
    sources: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    client: Any = None,
    workers: int | None = None,
    threads: int = 1,
    figures: PathLike | None = None,
    retry_errors: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> QTable:
    """Run `~astropy_aovtr.search` on many files, and tabulate the best candidate of each.

    Each result is saved as it arrives, in a file named as ``output`` with ``.checkpoint`` added.
    The same call resumes a survey that was stopped, and searches any files that are new. This
    needs the ``dask`` extra. A script that calls it needs no ``__main__`` guard.

    Parameters
    ----------
    sources : path or iterable of paths
        Files, each of one star; folders, which stand for all the files below them but hidden ones;
        or patterns such as ``"sector1/*.fits"``. Workers must see them at the same paths.
    output : path
        The table to write at the end. Its ending chooses the format: ``.ecsv``, ``.csv`` or
        ``.fits``.
    client : ``distributed.Client``, Dask cluster or str, optional
        Where to search; a string is a scheduler's address. It is left running. By default, a
        cluster that listens on loopback only is started for this call.
    workers : int, optional
        The processes of that local cluster. By default, they fill the cores.
    threads : int, optional
        The threads of each search. One is the most efficient.
    figures : path, optional
        A folder in which to draw each significant star. This needs the ``plot`` extra.
    retry_errors : bool, optional
        Search again every file that failed in an earlier run. By default, only those that have
        changed since, or that could not be opened.
    progress : bool, optional
        Whether to show the stars done and the time left. By default, on a terminal or in a
        notebook.
    **options
        The keywords of `~astropy_aovtr.search`, such as ``maximum_period``.

    Returns
    -------
    `~astropy.table.QTable`
        One row a file: significant stars first, each group by falling ``snr``, and errors last.
        ``source``, ``status`` (``"ok"`` or ``"error"``) and ``message`` are followed by the columns
        of the best candidate, whose numbers are masked for an error. ``n_significant`` counts the
        star's significant candidates, ``time_system`` names the zero point of ``transit_time``,
        and with ``figures``, ``figure`` names a file in that folder.

    Raises
    ------
    ValueError
        If an option is out of range, or the checkpoint was made with other options.
    OSError
        If the disk is full or the cluster is lost. Finished stars stay saved.

    Examples
    --------
    >>> from astropy_aovtr import run_survey
    >>> table = run_survey("sector1", "candidates.ecsv", maximum_period=10)  # doctest: +SKIP
    >>> table[table["significant"]]["source", "period", "snr"]  # doctest: +SKIP
    """
    distributed = require("distributed", "dask")
    if client is not None and workers is not None:
        raise ValueError("workers sizes a local cluster; leave it out with a client or a scheduler")
    if not (isinstance(client, str | distributed.Client | None) or hasattr(client, "scale")):
        raise TypeError(f"client must be a Dask client, cluster or address; got {client!r}")
    threads = whole_number("threads", threads, 1)
    workers = max(usable_cores() // threads, 1) if workers is None else workers
    workers = whole_number("workers", workers, 1)
    if unknown := sorted(options.keys() - SearchOptions.defaults().keys()):
        raise TypeError(f"{unknown[0]!r} is not an option of run_survey or search")
    SearchOptions(**options)  # before a bad one can turn every file into an error row
    output = os.path.expanduser(os.fsdecode(output))
    folder = None if figures is None else os.path.abspath(os.path.expanduser(figures))
    files = list_files(sources, output, folder)
    check_output(output, files)
    if folder is not None:
        require("matplotlib", "plot")
        os.makedirs(folder, exist_ok=True)

    with Checkpoint(output, describe_options(options)) as checkpoint:
        finished, undrawn = _saved(checkpoint, files, folder, retry_errors)
        if left := len(files) - len(finished):
            task = partial(search_file, options=options | {"threads": threads}, draw=bool(folder))
            pending = (path for path in files if path not in finished)
            with (
                _bar(len(files), len(finished), progress) as bar,
                connected(client, min(workers, left)) as cluster,
                closing(Dispatcher(cluster, task, client is None).results(pending)) as results,
            ):
                bar.unpause()  # the start of the cluster says nothing of the time left
                for result in results:
                    _save_figure(checkpoint, result, folder)
                    if result.record["path"] not in undrawn:
                        checkpoint.append(result.record)
                    bar.update()
        table = build_table(files, checkpoint.records(), folder)
        try:
            write_table(table, output)
        except OSError as error:
            raise checkpoint.write_error(output, error) from None
    return QTable(table, copy=False)


def _saved(
    checkpoint: Checkpoint, files: dict[str, str], folder: str | None, retry_errors: bool
) -> tuple[set[str], set[str]]:
    """Return the files that need no more work, and those that lack only their figure."""
    finished, undrawn, changed = set(), set(), []
    drawn = set(os.listdir(folder)) if folder else set()
    for record in checkpoint.records():
        path, then = record["path"], record["stamp"]
        if path not in files:
            continue
        same = stamp(path) in (then, None)
        if record["status"] != "ok":
            if then is not None and same and not retry_errors:
                finished.add(path)
            else:
                finished.discard(path)
            continue
        wanted = folder and same and record["candidates"][0]["significant"]
        if wanted and figure_name(path) not in drawn:
            finished.discard(path)
            undrawn.add(path)
        else:
            finished.add(path)
        if not same:
            changed.append(files[path])
    if changed:
        warnings.warn(
            f"{len(changed)} file(s), the first being {printable(changed[0])}, changed after they "
            "were searched and keep their old rows; choose another output to search them again",
            AstropyUserWarning,
            stacklevel=3,
        )
    return finished, undrawn


def _bar(total: int, done: int, progress: bool | None) -> Any:
    hidden = not progress_bars.wanted(progress)
    return progress_bars.new_bar(
        total=total, initial=done, unit="star", smoothing=0.02, disable=hidden
    )


def _save_figure(checkpoint: Checkpoint, result: Searched, folder: str | None) -> None:
    if folder is None or result.image is None:
        return
    path = os.path.join(folder, figure_name(result.record["path"]))
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(result.image)
    except OSError as error:
        raise checkpoint.write_error(path, error) from None

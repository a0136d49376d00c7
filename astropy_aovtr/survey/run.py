"""Search many stars under Dask, saving each result as it arrives."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from astropy.table import QTable

from ..cluster.connection import check_client, connected
from ..cluster.dispatch import ClusterLostError, Dispatcher, Fatal
from ..core.trials import whole_number
from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores
from ..utilities.extras import require
from ..utilities.output import PathLike, check_output, write_table
from .attachments import FIGURE, PAGE, Folder
from .checkpoint import Checkpoint
from .discovery import group_by_star, list_files
from .records import Target, target_of
from .resuming import take_stock
from .shortlist.catalogue import read_catalogue
from .shortlist.index_page import INDEX, write_index
from .shortlist.ranked_table import Ranking
from .shortlist.star_pages import revise_pages
from .star_job import Searched, killed, search_star
from .stored_options import StoredOptions


def run_survey(
    sources: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    client: Any = None,
    workers: int | None = None,
    threads: int = 1,
    figures: PathLike | None = None,
    by_star: bool = False,
    all_candidates: bool = False,
    report: PathLike | None = None,
    retry_errors: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> QTable:
    """Run `~astropy_aovtr.search` on many files, and tabulate the best candidate of each.

    Each result is saved as it arrives, in a file named as ``output`` with ``.checkpoint`` added.
    The same call resumes a survey that was stopped, and searches any files that are new. This
    needs the ``dask`` extra. A script that calls it needs no ``__main__`` guard.

    Stars are then compared with each other. A candidate becomes an ``artefact`` if a neighbour has
    a deeper signal at the same times, or if its transits fall when many stars dip.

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
    by_star : bool, optional
        Search together the files whose headers or archive names give one catalogue number. A file
        added later makes only its star be searched again.
    all_candidates : bool, optional
        Give a row to every candidate of a star, not only to its best.
    report : path, optional
        A folder for ``index.html``, and a page for each star with a significant signal or a single
        transit. This needs the ``plot`` extra.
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
        One row a file, or a star: significant ones first, then single transits, then the rest, each
        group by falling ``snr``, and errors last. ``source``, ``status`` (``"ok"`` or ``"error"``)
        and ``message`` are followed by the columns of the best candidate, then by those of the
        star. What is not known is masked. The manual's page on surveys lists the columns.

    Raises
    ------
    ValueError
        If an option is out of range, or the checkpoint was made with other options.
    ImportError
        If the scheduler or a worker has another release of this package, or none.
    OSError
        If the disk is full or the cluster is lost. Finished stars stay saved.

    Examples
    --------
    >>> from astropy_aovtr import run_survey
    >>> table = run_survey("sector1", "candidates.ecsv", maximum_period=10)  # doctest: +SKIP
    >>> table[table["significant"]]["source", "period", "snr"]  # doctest: +SKIP
    """
    check_client(client, workers)
    threads = whole_number("threads", threads, 1)
    workers = max(usable_cores() // threads, 1) if workers is None else workers
    workers = whole_number("workers", workers, 1)
    stored = StoredOptions(options, by_star)
    output = os.path.expanduser(os.fsdecode(output))
    places = ((FIGURE, figures), (PAGE, report))
    folders = [Folder(kind, path) for kind, path in places if path is not None]
    names = list_files(sources, output, folders)
    check_output(output, names)
    if report is not None:
        require("jinja2", "plot")
    for folder in folders:
        require("matplotlib", "plot")
        folder.open()

    with Checkpoint(output, stored) as checkpoint:
        if by_star:
            reading = {"desc": "grouping", "unit": "file", "delay": progress_bars.PATIENCE}
            targets = group_by_star(_bar(progress, iterable=names, leave=False, **reading))
        else:
            targets = {(path,): "" for path in names}
        finished, undrawn = take_stock(checkpoint, targets, names, folders, retry_errors)
        if left := len(targets) - len(finished):
            keywords = stored.keywords(checkpoint.version) | {"threads": threads}
            kinds = [folder.kind for folder in folders]
            task = partial(search_star, options=keywords, attachments=kinds)
            pending = (target for target in targets if target not in finished)
            counts = {"total": len(targets), "initial": len(finished), "smoothing": 0.02}
            with (
                _bar(progress, unit="star", **counts) as bar,
                connected(client, min(workers, left)) as cluster,
                closing(_searched(Dispatcher(cluster, task, client is None), pending)) as results,
            ):
                bar.unpause()  # the start of the cluster says nothing of the time left
                for result in results:
                    _save_attachments(checkpoint, result, folders)
                    if target_of(result.record) not in undrawn:
                        checkpoint.append(result.record)
                    bar.update()
        checkpoint.sync()
        catalogue = read_catalogue(targets, checkpoint.records(), all_candidates)
        ranking = Ranking(catalogue, list(targets), names, folders, by_star)
        table = ranking.table(all_candidates)
        with _writing(checkpoint, output):
            write_table(table, output)
        if report is not None:
            index = os.path.join(folders[-1].path, INDEX)
            with _writing(checkpoint, folders[-1].path):
                revise_pages(folders[-1], ranking)
                write_index(index, os.path.basename(output), ranking)
    return QTable(table, copy=False)


def _searched(dispatcher: Dispatcher, targets: Iterable[Target]) -> Generator[Searched, None, None]:
    try:
        with closing(dispatcher.results(targets)) as results:
            for result in results:
                yield killed(result.item) if isinstance(result, Fatal) else result
    except ClusterLostError as error:
        raise ConnectionError(
            f"{error}; finished stars are saved, so run the same command to resume"
        ) from error


def _bar(progress: bool | None, **options: Any) -> Any:
    return progress_bars.new_bar(disable=not progress_bars.wanted(progress), **options)


@contextmanager
def _writing(checkpoint: Checkpoint, path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise checkpoint.write_error(path, error) from None


def _save_attachments(checkpoint: Checkpoint, result: Searched, folders: Sequence[Folder]) -> None:
    for folder in folders:
        if (content := result.attachments.get(folder.kind.name)) is not None:
            with _writing(checkpoint, folder.path):
                folder.save(target_of(result.record), content)

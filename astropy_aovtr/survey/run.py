"""The `run_survey` function: search many stars, compare them, and write the results."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any

from astropy.table import QTable

from ..utilities.extras import require
from ..utilities.output import PathLike, write_table
from .attachments import FIGURE, PAGE, Folder
from .checkpoint import Checkpoint
from .driver import Driver, writing
from .shortlist.catalogue import read_catalogue
from .shortlist.index_page import INDEX, write_index
from .shortlist.ranked_table import Ranking
from .shortlist.star_pages import revise_pages
from .star_job import search_star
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
    stars: Any = None,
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
    stars : `~astropy.table.Table` or path, optional
        Each star's radius, mass, temperature and position, under the headings of the TIC or Gaia,
        and found by its catalogue number or its file's name. They outrank the options and the
        headers. A star with no row is searched all the same, with a warning.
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
        The keywords of `~astropy_aovtr.search`, such as ``maximum_period``. If ``known`` is a
        table, a star that it lacks is searched blind, and its ``message`` says so.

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
    stored = StoredOptions(options, by_star)
    places = ((FIGURE, figures), (PAGE, report))
    folders = [Folder(kind, path) for kind, path in places if path is not None]
    where = {"client": client, "workers": workers, "threads": threads, "progress": progress}
    driver = Driver(sources, output, stored, stars=stars, folders=folders, **where)
    if report is not None:
        require("jinja2", "plot")
    for folder in folders:
        require("matplotlib", "plot")
        folder.open()

    with Checkpoint(driver.output, stored) as checkpoint:
        work = partial(search_star, attachments=[folder.kind for folder in folders])
        driver.finish(checkpoint, work, retry_errors)
        targets = driver.targets
        catalogue = read_catalogue(targets, checkpoint.records(), all_candidates, driver.unlisted)
        ranking = Ranking(catalogue, list(targets), driver.names, folders, by_star)
        table = ranking.table(all_candidates)
        with writing(checkpoint, driver.output):
            write_table(table, driver.output)
        if report is not None:
            with writing(checkpoint, folders[-1].path):
                revise_pages(folders[-1], ranking)
                index = os.path.join(folders[-1].path, INDEX)
                write_index(index, os.path.basename(driver.output), ranking)
    return QTable(table, copy=False)

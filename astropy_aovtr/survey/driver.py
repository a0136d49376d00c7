"""Give the stars of a survey to Dask's workers, and save each result as it arrives."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from astropy.utils.exceptions import AstropyUserWarning

from ..cluster.connection import check_client, connected
from ..cluster.dispatch import ClusterLostError, Dispatcher, Fatal
from ..core.trials import whole_number
from ..pipeline.options import SearchOptions
from ..utilities import progress as progress_bars
from ..utilities.cores import usable_cores
from ..utilities.output import PathLike, check_output
from ..utilities.text import printable
from .attachments import Folder
from .checkpoint import Checkpoint
from .discovery import group_by_star, list_files
from .records import Listed, Target, target_of
from .resuming import take_stock
from .star_job import Searched, killed
from .star_table import StarTable
from .stored_options import StoredOptions

Job = tuple[Target, Listed]
Work = Callable[[Target, dict[str, Any]], Searched]
"""What a worker does with a star's files, given the options of its search."""

_NAMED = 3  # of the stars that a warning is about


def _run_job(work: Work, options: dict[str, Any], job: Job) -> Searched:
    target, listed = job
    own = {name: listed[name] for name in listed.keys() & SearchOptions.defaults().keys()}
    return work(target, options | own)


def _results(dispatcher: Dispatcher, jobs: Iterable[Job]) -> Generator[Searched, None, None]:
    try:
        with closing(dispatcher.results(jobs)) as results:
            for result in results:
                yield killed(result.item[0]) if isinstance(result, Fatal) else result
    except ClusterLostError as error:
        raise ConnectionError(
            f"{error}; finished stars are saved, so run the same command to resume"
        ) from error


@contextmanager
def writing(checkpoint: Checkpoint, path: str) -> Iterator[None]:
    """Restate a failed write, with the way to go on."""
    try:
        yield
    except OSError as error:
        raise checkpoint.write_error(path, error) from None


class Driver:
    """The files of a survey, and where to work on them. Making one checks the request."""

    def __init__(
        self,
        sources: Any,
        output: PathLike,
        options: StoredOptions,
        *,
        stars: Any,
        client: Any,
        workers: int | None,
        progress: bool | None,
        threads: int = 1,
        folders: Sequence[Folder] = (),
    ) -> None:
        check_client(client, workers)
        self._threads = whole_number("threads", threads, 1)
        workers = max(usable_cores() // self._threads, 1) if workers is None else workers
        self._workers = whole_number("workers", workers, 1)
        self._client, self._progress = client, progress
        self._options, self._folders = options, folders
        self._stars = None if stars is None else StarTable(stars)
        self.output = os.path.expanduser(os.fsdecode(output))
        tables = options.tables + ([self._stars.path] if self._stars and self._stars.path else [])
        self.names = list_files(sources, self.output, folders, tables)
        """The user's name for each absolute path."""
        self.inputs = [*self.names, *tables]
        check_output(self.output, self.inputs)
        self.targets: dict[Target, str] = {}
        """Once the work is done, the files of each star, and its name if that grouped them."""
        self.unlisted: set[Target] = set()
        """And those for which the table of stars has no row."""

    def _bar(self, **options: Any) -> Any:
        return progress_bars.new_bar(disable=not progress_bars.wanted(self._progress), **options)

    def _slowly(self, items: Iterable[Any], doing: str, unit: str) -> Any:
        delay = progress_bars.PATIENCE
        return self._bar(iterable=items, leave=False, desc=doing, unit=unit, delay=delay)

    def _look_up(self) -> dict[Target, Listed]:
        """Find the stars in their table, and warn of the others before any is searched."""
        if self._stars is None:
            return {}
        rows = {it: self._stars.find(it) for it in self._slowly(self.targets, "matching", "star")}
        if unlisted := [target for target, row in rows.items() if row is None]:
            named = [self.targets[target] or self.names[target[0]] for target in unlisted[:_NAMED]]
            message = (
                f"{self._stars.name} has no row for {len(unlisted)} of the {len(rows)} star(s): "
                + ", ".join(named)
                + (f" and {len(unlisted) - _NAMED} more" if len(unlisted) > _NAMED else "")
            )
            warnings.warn(printable(message), AstropyUserWarning, stacklevel=4)
        self.unlisted = set(unlisted)
        return {target: row for target, row in rows.items() if row}

    def finish(self, checkpoint: Checkpoint, work: Work, retry_errors: bool) -> None:
        """Do the work on each star whose result the checkpoint lacks."""
        if self._options.by_star:
            self.targets = group_by_star(self._slowly(self.names, "grouping", "file"))
        else:
            self.targets = {(path,): "" for path in self.names}
        finished, undrawn, listed = take_stock(
            checkpoint, self.targets, self.names, self._folders, retry_errors, self._look_up()
        )
        if left := len(self.targets) - len(finished):
            keywords = self._options.keywords(checkpoint.version) | {"threads": self._threads}
            task = partial(_run_job, work, keywords)
            jobs = ((it, listed.get(it, {})) for it in self.targets if it not in finished)
            counts = {"total": len(self.targets), "initial": len(finished), "smoothing": 0.02}
            with (
                self._bar(unit="star", **counts) as bar,
                connected(self._client, min(self._workers, left)) as cluster,
                closing(_results(Dispatcher(cluster, task, self._client is None), jobs)) as results,
            ):
                bar.unpause()  # the start of the cluster says nothing of the time left
                for record, attachments in results:
                    target = target_of(record)
                    self._save(checkpoint, target, attachments)
                    if target not in undrawn:
                        row = {"listed": listed[target]} if target in listed else {}
                        checkpoint.append(record | row)
                    bar.update()
        checkpoint.sync()

    def _save(self, checkpoint: Checkpoint, target: Target, attachments: dict[str, bytes]) -> None:
        for folder in self._folders:
            if (content := attachments.get(folder.kind.name)) is not None:
                with writing(checkpoint, folder.path):
                    folder.save(target, content)

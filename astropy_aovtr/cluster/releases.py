"""Make sure that every process of a cluster runs the same code as the driver."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import astropy_aovtr


@cache
def installed() -> str:
    """Name this release, with a digest of its source: commits between releases share a number."""
    root, digest = Path(astropy_aovtr.__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[!.]*.py")):
        if name.removesuffix(".py").replace("/", "_").isidentifier():  # not an editor's copy
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{astropy_aovtr.__version__} (source {digest.hexdigest()[:8]})"


def guarded_runner() -> Callable[..., Any]:
    """Return the function that Dask runs: it checks its process, then applies a pickled task.

    Dask shuts down a worker that cannot unpickle what it is sent. A nested function travels as
    code, not as a name to import, so this one runs anywhere, even on a worker that joins later. It
    must use no global. It returns a complaint, or else its seconds and results.
    """

    def run(release: str | None, task: bytes | None, batch: bytes | None = None) -> Any:
        import pickle
        import time

        try:
            import astropy_aovtr  # noqa: F401
            from astropy_aovtr.cluster.releases import installed

            complaint = f"has release {installed()}" if release and release != installed() else ""
            function: Any = pickle.loads(task) if task and not complaint else None
        except Exception as error:
            complaint = f"cannot import what the search needs ({type(error).__name__}: {error})"
        if batch is None:
            return complaint
        if complaint:
            from distributed import get_worker

            return f"the worker at {get_worker().address} {complaint}"
        start = time.perf_counter()
        results = [function(item) for item in pickle.loads(batch)]
        return time.perf_counter() - start, results

    return run


def refusal(complaint: str) -> ImportError:
    """Return the error for a process that cannot take part."""
    return ImportError(
        f"{complaint}; install astropy-aovtr {installed()} there, with the module of any detrend "
        "function, restart it, and run the same command"
    )


def check_cluster(client: Any, task: bytes) -> None:
    """Raise `ImportError` if the scheduler or a worker has another release, or none."""
    run = guarded_runner()
    if complaint := client.run_on_scheduler(run, installed(), None):
        raise refusal(f"the scheduler at {client.scheduler.address} {complaint}")
    answers = client.run(run, installed(), task, on_error="ignore")  # a worker may be leaving
    if unfit := sorted(address for address, complaint in answers.items() if complaint):
        others = f", and {len(unfit) - 1} more cannot take part" if unfit[1:] else ""
        raise refusal(f"the worker at {unfit[0]} {answers[unfit[0]]}{others}")

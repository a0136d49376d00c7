"""What a new process pays: the first search after installing, later ones, and peak memory."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from .timing import laps, spread

_ASTROPY = "from astropy.timeseries import BoxLeastSquares"
_SEARCH = """
from astropy_aovtr import AoVTransitPeriodogram
from astropy_aovtr.simulation.workloads import simulate
job = simulate("{}")
results = AoVTransitPeriodogram(*job[:3]).power(job.periods, job.durations, progress=False)
results.best, results.false_alarm_probability()
"""
_BLIND_SEARCH = """
from astropy_aovtr import search
from astropy_aovtr.simulation.workloads import simulate
job = simulate("tess")
search({"time": job.t, "flux": job.y, "flux_err": job.dy})
"""
_MEMORY = """
import resource, sys
dict(results)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)
"""


def _python(code: str, cache: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache or empty}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def main() -> None:
    """Print the seconds of whole processes."""
    search = _SEARCH.format("tess")
    firsts = laps({"power": partial(_python, search), "search": partial(_python, _BLIND_SEARCH)})
    with tempfile.TemporaryDirectory() as cache:
        rivals = {"astropy": partial(_python, _ASTROPY), "later": partial(_python, search, cache)}
        astropy, later = laps(rivals).values()
        memory = float(_python(_SEARCH.format("kepler") + _MEMORY, cache))
    for name, seconds in firsts.items():
        print(f"{f'first {name}, with compilation':31} {spread(seconds)} s")
    print(f"importing astropy's BLS         {spread(astropy, 2)} s")
    print(f"a later power takes more by     {spread(later - astropy, 2)} s")
    print(f"peak memory on kepler           {memory:.0f} MB")


if __name__ == "__main__":
    main()

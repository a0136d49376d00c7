import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        for item in items:
            if item.get_closest_marker("compiled"):
                item.add_marker(pytest.mark.skip(reason="needs compiled kernels"))


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real light curves, which is not part of the repository."""
    folder = os.environ.get("AOVTR_TEST_DATA")
    if not folder:
        pytest.skip("AOVTR_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def planet_report():
    """A planet at 1.7 d, 1% deep, and two rows of noise."""
    from searched_stars import BRIEF, QUICK, brief_planet, searched

    return searched(BRIEF, brief_planet(), stellar_radius=0.8, **QUICK)


@pytest.fixture(scope="session")
def single_report():
    """One transit, on day 3."""
    from searched_stars import BRIEF, noise, once, searched

    flux = noise(BRIEF) - 0.01 * once(BRIEF, 3.0, 0.2)
    return searched(BRIEF, flux, minimum_period=3, max_candidates=1)


@pytest.fixture(scope="session")
def vetted_report():
    """A planet that comes 20 minutes late, one that is absent, and one beyond the data."""
    from searched_stars import FINE, limb_darkened, noise

    from astropy_aovtr import Ephemeris, vet

    t = 2459000 + FINE
    flux = noise(t) + limb_darkened(t, 3.3, 0.08, time=2459001.0)
    known = [
        Ephemeris(3.3, 2459001 - 20 / 1440, 0.12, transit_time_err=0.01, name="<i>b</i> $x^$"),
        Ephemeris(5.1, 2459002.2, 0.12, transit_time_err=0.001),
        Ephemeris(100, 2459040.0, 0.3, transit_time_err=0.001),
    ]
    return vet((t, flux), known, threads=1)


@pytest.fixture(scope="session")
def bands_report():
    """One night in two filters, with a transit that is twice as deep in the second."""
    from searched_stars import night

    from astropy_aovtr import Ephemeris, vet

    bands = [night(ratio, seed=k) for k, ratio in enumerate((0.1, 0.1 * 2**0.5))]
    known = Ephemeris(3.3, 2460400.67, 0.12, transit_time_err=0.01)
    return vet(bands, known, regressors=["AIRMASS"], threads=1)


@pytest.fixture(scope="module")
def client():
    """A client of one Dask worker within this process."""
    from survey_files import one_worker_cluster

    distributed = pytest.importorskip("distributed")
    with (
        one_worker_cluster() as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def tab():
    """A Playwright page in the system's Chromium. A script's error or a download fails the test."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # its sandbox does not start as root
    offline = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=offline, chromium_sandbox=not is_root
        )
        page, faults, requests = browser.new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        browser.close()
    assert not faults and all(url.startswith(("file:", "data:")) for url in requests)

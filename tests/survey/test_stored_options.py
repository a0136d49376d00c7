"""A checkpoint notices a change in any option, and nothing else."""

import json

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from astropy_aovtr.survey.checkpoint import FORMAT_VERSION
from astropy_aovtr.survey.stored_options import StoredOptions


def airmass(last):
    return np.r_[np.ones(5000), last]  # longer than NumPy prints


def used(place):
    place.galactic.to_string()  # fills its caches
    return place


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize(
    ("name", "first", "same", "other"),
    [
        (
            "coordinates",
            SkyCoord(10, 20, unit="deg"),
            used(SkyCoord(10, 20, unit="deg")),
            SkyCoord(10, 20.001, unit="deg"),
        ),
        ("regressors", {"x": airmass(2)}, {"x": list(airmass(2))}, {"x": airmass(3)}),
        ("regressors", {"x": airmass(2)}, Table({"x": airmass(2)}), Table({"x": airmass(3)})),
        ("regressors", ["x", "y"], ("x", "y"), ["x"]),
        ("dilution", [0.1, 0.2], np.array([0.1, 0.2]), [0.2, 0.1]),
        ("time_system", "BJD_TDB", "BJD_TDB", "HJD_UTC"),
    ],
)
def test_a_change_is_named(version, name, first, same, other):
    stored = json.loads(json.dumps(StoredOptions({name: first}, False).describe(version)))
    assert StoredOptions({name: same}, False).changes(stored, version) == []
    for options in ({name: other}, {}):
        (change,) = StoredOptions(options, False).changes(stored, version)
        assert change.startswith(f"{name} was ") and len(change) < 200

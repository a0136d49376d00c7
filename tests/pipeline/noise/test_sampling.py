"""The datasets of a light curve, and their exposures."""

import numpy as np
import pytest
from searched_stars import FINE, GROUND, SPACE

from astropy_aovtr.pipeline.noise.sampling import Sampling, exposure_of, split_datasets

NIGHT = np.arange(0, 0.25, 1 / 1440)
JITTERED = np.arange(0, 100, 1 / 6) + np.random.default_rng(0).uniform(-0.02, 0.02, 600)


@pytest.mark.parametrize(
    ("parts", "kinds", "nightly"),
    [
        ([SPACE], [False], False),
        ([GROUND], [True], True),
        ([JITTERED], [True], True),
        ([NIGHT], [True], False),
        ([FINE, NIGHT + 30], [False, True], False),
        ([SPACE, *(NIGHT + day for day in (80, 81, 85, 99))], [False, True], False),
        ([FINE, SPACE + 28], [False, False], False),
    ],
    ids=["sector", "ground", "snapshots", "night", "and a night", "and nights", "two cadences"],
)
def test_each_kind_of_data_is_a_dataset(parts, kinds, nightly):
    t = np.concatenate(parts)
    datasets = split_datasets(t, np.zeros(t.size, int))
    assert [each.nightly for each in datasets] == kinds
    assert datasets[0].rows.size == parts[0].size
    assert np.array_equal(np.sort(np.concatenate([each.rows for each in datasets])), range(t.size))
    assert Sampling.of(t, datasets).nightly == nightly


@pytest.mark.parametrize(("t", "count"), [(NIGHT, 2), (SPACE, 1)], ids=["bands", "products"])
def test_what_overlaps_is_one_dataset_only_if_it_is_continuous(t, count):
    assert len(split_datasets(np.repeat(t, 2), np.tile([0, 1], t.size))) == count


def test_only_exposures_that_follow_without_a_break_last_as_long_as_the_cadence():
    nights = (np.arange(20)[:, None] + np.arange(8) / 24).ravel()
    assert exposure_of(nights) == pytest.approx(1 / 24)
    assert exposure_of(JITTERED) == exposure_of(np.arange(100.0)) == exposure_of(GROUND) == 0

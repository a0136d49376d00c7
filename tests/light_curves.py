"""Small simulated light curves for the tests."""

import numpy as np

PERIOD, DURATION, EPOCH = 2.37, 0.12, 0.9
DURATIONS = [0.08, 0.12, 0.2]


def space_times(random, size=1500):
    t = np.linspace(0, 27, size)
    return t[np.abs(t - 13) > 0.6]


def ground_times(random, size=600):
    nights = np.concatenate([random.choice(60, 25, replace=False) + year for year in (0, 365)])
    return np.sort(random.choice(nights, size) + random.uniform(0, 0.3, size))


def in_transit(t, period=PERIOD, duration=DURATION, epoch=EPOCH):
    return np.abs((t - epoch + period / 2) % period - period / 2) < duration / 2


def planet(times=space_times, depth=0.003, seed=0, **size):
    random = np.random.default_rng(seed)
    t = times(random, **size)
    dy = 1e-3 * random.uniform(0.7, 1.4, t.size)
    return t, 1 - depth * in_transit(t) + dy * random.standard_normal(t.size), dy


def assert_same(one, other, rtol=1e-9, skip=()):
    for key in one.keys() - {"objective", *skip}:
        np.testing.assert_allclose(one[key], other[key], rtol=rtol, atol=1e-14, err_msg=key)

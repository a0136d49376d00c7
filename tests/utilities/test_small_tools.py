import io
import os

import numpy as np
import pytest

from astropy_aovtr.utilities import cores
from astropy_aovtr.utilities.binning import weighted_means
from astropy_aovtr.utilities.text import say
from astropy_aovtr.utilities.trapezoid import Transit


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
    ],
)
def test_cores_keep_within_a_quota(tmp_path, monkeypatch, files, expected):
    for name, text in (files | {"membership": "0::/job/step\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cores, "_quota", cores._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.usable_cores() == expected


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_weighted_means(order):
    label, weight, values = np.array([[-3, -3, 7], [1, 3, 2], [8, 4, 1]])[:, order]
    assert np.array(weighted_means(label, weight, values)).tolist() == [[4, 2], [5, 1]]


def test_the_trapezoid_is_half_as_deep_at_half_its_duration():
    transit = Transit(period=10, transit_time=1, duration=2, depth=0.5, ingress=0.5)
    t = np.array([1, 11.5, 2, -10, 2.5, 6])
    assert transit.model(t).tolist() == [-0.5, -0.5, -0.25, -0.25, 0, 0]


def test_what_a_terminal_would_obey_or_cannot_show_is_escaped():
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", newline="")
    say("a\x1b[2J\nb", "星", stream=stream)
    assert stream.buffer.getvalue() == b"a\\x1b[2J\\nb\n\\u661f\n"

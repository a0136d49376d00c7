"""The inner loops beside the machine's limits, which are bare loops timed in the same run."""

import numba
import numpy as np

from astropy_aovtr.kernels.compiler import scratch
from astropy_aovtr.kernels.fold import fold
from astropy_aovtr.kernels.lanes import LANES, add_pair, fill, highest, load
from astropy_aovtr.kernels.points import Points
from astropy_aovtr.kernels.tree.packing import Packing
from astropy_aovtr.kernels.tree.scan import GROUP, best_group, record_packed, room_for_pieces
from astropy_aovtr.kernels.tree.sweep import _add
from astropy_aovtr.kernels.windows import Windows

from .timing import laps, spread

_PACKING = Packing(15, 1e5, 1e5, 1.0)
_BINS, _REPEATS = 1984, 500  # rows a power of two apart would collide in the cache


@numba.njit
def _stream(values: np.ndarray) -> int:
    total = fill(values, 0)
    for _ in range(_REPEATS):
        for i in range(0, values.size, LANES):
            total = total + load(values, i)
    return highest(total)


@numba.njit
def _add_rows(values: np.ndarray, offsets: np.ndarray, target: np.ndarray) -> None:
    for _ in range(_REPEATS):
        _add(values, offsets, target, 0, _BINS, 1)


@numba.njit
def _divide(values: np.ndarray, count: int) -> float:
    total = fill(values, 0)
    for i in range(count):
        total = total + load(values, 0) / load(values, i * LANES & 1023)
    return highest(total)


@numba.njit
def _scan(profile: np.ndarray, windows: Windows, pieces: np.ndarray, boxes: np.ndarray) -> None:
    for _ in range(_REPEATS):
        start = best_group(profile, _PACKING, _BINS, windows, pieces)
        record_packed(profile, _PACKING, start, _BINS - 0.5, windows, boxes[0])


@numba.njit
def _accumulate(cells: np.ndarray, index: np.ndarray, pairs: np.ndarray) -> None:
    for _ in range(_REPEATS):
        for i in range(index.size):
            add_pair(cells, index[i], pairs, i)


def _report(name: str, count: int, ours: object, limit: object) -> None:
    mine, bare = laps({"ours": ours, "limit": limit}, rounds=15).values()
    each = (f"{np.median(seconds) / count * 1e9:6.3f}" for seconds in (mine, bare))
    print(f"{name:46}", *each, spread(100 * bare / mine, 0))


def main() -> None:
    """Print nanoseconds for one step of each loop, and for the step that bounds it."""
    random = np.random.default_rng(0)
    print(f"{'':46} {'ns':>6} {'limit':>6} share, %")
    target = scratch(_BINS + 4 * LANES, np.int32)
    for rows in (32, 512):
        table = scratch(rows * _BINS + LANES, np.int32)
        table[:] = 1
        offsets = np.arange(rows) * _BINS + random.integers(0, LANES, rows)
        _report(
            f"add a bin / stream {table.nbytes / 1e6:.1f} MB",
            _REPEATS * rows * _BINS,
            lambda table=table, offsets=offsets: _add_rows(table, offsets, target),
            lambda table=table: _stream(table),
        )

    windows, boxes = Windows(1.0, np.array([10, 15, 22, 33, 50]), False), np.empty((_REPEATS, 4))
    target[:] = np.cumsum((random.integers(-99, 99, target.size) << _PACKING.bits) + 50)
    count, numbers = _REPEATS * _BINS * 5, scratch(1024, np.float32)
    pieces = scratch(room_for_pieces(_BINS, windows), np.int32)
    numbers[:] = random.uniform(1, 2, 1024)
    _report(
        "score a window / its share of a division",
        count,
        lambda: _scan(target, windows, pieces, boxes),
        lambda: _divide(numbers, count // GROUP // LANES),
    )

    size = 20_000
    points = Points(np.linspace(0, 9e3, size), random.normal(size=size), np.full(size, 1 / size))
    periods, cells = np.linspace(300, 301, _REPEATS), np.zeros((300, 2))
    index = random.integers(0, 300, size)
    _report(
        "fold a point exactly / one scattered addition",
        _REPEATS * size,
        lambda: fold(points, periods, windows._replace(widths=windows.widths[:1]), boxes),
        lambda: _accumulate(cells, index, points.interleaved[1]),
    )


if __name__ == "__main__":
    main()

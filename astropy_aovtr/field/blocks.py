"""Read a field's values in blocks of stars, and scale them for the kernel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.observations import check_errors, choose_sign, difference_unit, in_unit, unit_of
from ..kernels.lanes import LANES
from ..kernels.star_lanes import Stars

_BLOCK_VALUES = 2**21  # some 150 MB of working arrays


class Block(NamedTuple):
    """Some stars: what the kernel takes, and what turns its boxes back into depths."""

    stars: Stars
    size: np.ndarray
    spread: np.ndarray
    mean_error: np.ndarray


def _read(values: Any, rows: slice, unit: Any) -> np.ndarray:
    part = values[rows] if len(values.shape) == 2 and values.shape[0] > 1 else values
    return np.atleast_2d(in_unit(part.compute() if hasattr(part, "compute") else part, unit))


def _as_array(values: Any) -> Any:
    if hasattr(values, "shape"):
        return values
    return np.stack(values) if np.ndim(values) == 2 else np.asarray(values)


class Field:
    """Values of shape (stars, times), which may be larger than memory."""

    def __init__(self, y: Any, dy: Any, times: int, magnitudes: bool | None) -> None:
        self._y, self._dy = _as_array(y), None if dy is None else _as_array(dy)
        shape = tuple(self._y.shape)
        if len(shape) != 2 or shape[1] != times or not shape[0] >= 1:
            raise ValueError(
                f"y must have the shape (stars, {times}), with a row for each star and a column "
                f"for each time; got {shape}"
            )
        allowed = [(), (times,), (1, times), (shape[0], 1), shape]
        if self._dy is not None and tuple(self._dy.shape) not in allowed:
            raise ValueError(
                f"dy must be one number, or have the shape ({times},), ({shape[0]}, 1) or {shape}; "
                f"got {self._dy.shape}"
            )
        self.count = int(shape[0])
        self._unit = unit_of(self._y)
        self.depth_unit = difference_unit(self._unit)
        self._sign = choose_sign(self._unit, magnitudes)
        self._step = max(_BLOCK_VALUES // times // LANES, 1) * LANES

    @property
    def weighted(self) -> bool:
        """Whether errors were given."""
        return self._dy is not None

    def parts(self) -> Iterator[slice]:
        """Yield the rows of each block."""
        for start in range(0, self.count, self._step):
            yield slice(start, min(start + self._step, self.count))

    def check(self, columns: Any) -> None:
        """Refuse bad errors now, not hours into the search."""
        for rows in self.parts() if self.weighted else ():
            errors = _read(self._dy, rows, self.depth_unit)
            if np.any(errors <= 0):
                values = _read(self._y, rows, self._unit)
                usable = np.zeros(values.shape, bool)
                usable[:, columns] = (np.isfinite(values) & np.isfinite(errors))[:, columns]
                check_errors(np.broadcast_to(errors, values.shape), usable, rows.start)

    def block(self, rows: slice, columns: Any) -> Block:
        """Scale stars as `Observations` does one; ``columns`` are the usable times, sorted."""
        values = _read(self._y, rows, self._unit)[:, columns]
        usable = np.isfinite(values)
        errors = np.ones((1, values.shape[1]))
        if self.weighted:
            errors = _read(self._dy, rows, self.depth_unit)
            errors = (
                errors[:, columns] if errors.shape[1] > 1 else errors * np.ones(values.shape[1])
            )
        if not (usable.all() and np.isfinite(errors).all()):
            errors = np.where(
                (usable & np.isfinite(errors)).any(axis=1, keepdims=True), errors, 1.0
            )
            usable &= np.isfinite(errors)
            errors = np.where(usable, errors, np.inf)
        least = errors.min(axis=1, keepdims=True)
        least[np.isinf(least)] = 1
        weights = (least / errors) ** 2
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1)
        weights /= total

        level = np.take_along_axis(values, usable.argmax(axis=1)[:, None], axis=1)
        residual = np.subtract(values, level, out=np.zeros(values.shape), where=usable)
        residual -= np.sum(weights * residual, axis=1, keepdims=True)
        scale = np.maximum(np.abs(residual).max(axis=1, keepdims=True), 1e-300)
        residual /= scale
        sums = weights * residual
        deviation = np.sqrt(np.sum(sums * residual, axis=1, keepdims=True))
        sums *= self._sign / np.maximum(deviation, 1e-300)

        size = usable.sum(axis=1)
        gappy = size < values.shape[1]
        stars = Stars(np.ascontiguousarray(sums), np.ascontiguousarray(weights), gappy)
        mean_error = np.broadcast_to(least / np.sqrt(total), scale.shape)
        return Block(stars, size, (scale * deviation)[:, 0], mean_error[:, 0])

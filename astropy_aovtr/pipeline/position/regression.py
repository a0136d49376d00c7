"""Regress a file's pixels, centroids and background on a transit, a baseline and the pointing."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...reading.detector import Detector
from ...utilities.products import gram
from ..fitting.model import TransitModel
from ..fitting.signal import Signal

_BINS_IN_TRANSIT = 8
_REACH, _LEAST_REACH = 2.0, 5  # of a baseline from mid-transit, in durations and in exposures
_CONTROLS, _FEWEST_CONTROLS = 48, 4
_SPIKE, _ROUNDS = 5.0, 4  # standard deviations of a cosmic ray; fits, the first two to find them
_SAMPLE = 300  # exposures that show how far the pointing moves
_CURVED = 0.03  # pixels; beyond this scatter of the pointing, light does not follow it in a line


class Response(NamedTuple):
    """How far some series change, for each unit by which the aperture's light does."""

    value: np.ndarray
    error: np.ndarray
    """From the scatter about the fit."""
    controls: np.ndarray
    """The same measurement at times with no transit, a row for each, scaled to the same error."""

    def select(self, columns: slice | np.ndarray) -> "Response":
        """Return that of some of the series."""
        return Response(*(each[..., columns] for each in self))

    @property
    def red_error(self) -> np.ndarray:
        """The error, or the scatter of the controls if that is larger."""
        return np.maximum(self.error, np.sqrt(np.mean(self.controls**2, axis=0)))


def _change(model: TransitModel, record: Detector, t: np.ndarray) -> np.ndarray:
    """Return the change of the aperture's light, as a share of the light that is left."""
    light = model.mean_light if record.group is None else model.light[record.group]
    own = replace(model, light=np.array([light * record.dimming]))
    change = own.templates(t, np.full(t.size, record.exposure), np.zeros(t.size, int))[0]
    return change if record.centroids is None else change / np.maximum(1 + change, 0.1)


def _clear_of_others(signal: Signal, t: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Tell which times are outside other signals' transits, unless those hide this one's."""
    clear = np.ones(t.size, bool)
    for model in signal.residuals.subtracted:
        if isinstance(model, TransitModel) and model is not signal.model:
            clear &= ~model.outline.covers(model.on_time(t))
    return clear | (2 * np.count_nonzero(clear & inside) < np.count_nonzero(inside))


def _pointing_terms(pointing: np.ndarray) -> np.ndarray:
    sample = pointing[:: len(pointing) // _SAMPLE + 1]
    if not np.any(sample.std(axis=0) > _CURVED):
        return pointing
    centred = pointing - sample.mean(axis=0)
    first, second = np.triu_indices(centred.shape[1])
    return np.column_stack([centred, centred[:, first] * centred[:, second]])


def _less_baselines(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Project each window's baseline out of values that are by window, bin and series."""
    return values - basis @ (basis.transpose(0, 2, 1) @ values)


def _spikes(left: np.ndarray, basis: np.ndarray, usual: np.ndarray, freedom: np.ndarray) -> Any:
    """Return what the worst bin of each window and series adds to it, if that is a cosmic ray."""
    kept = np.maximum(1 - np.sum(basis**2, axis=2, keepdims=True), 1e-3)  # by the baseline
    explained = left**2 / kept
    worst = explained.max(axis=1, keepdims=True)
    rest = (np.sum(left**2, axis=1, keepdims=True) - worst) / freedom[:, None, None]
    is_spike = (explained == worst) & (worst > _SPIKE**2 * np.maximum(rest, usual))
    return _less_baselines(is_spike * left / kept, basis)


def _fit(design: np.ndarray, values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the coefficients, the residuals, and the variance of the first coefficient."""
    normal = gram(design.reshape(-1, design.shape[2]).T, np.repeat(weight, design.shape[1]))
    size = np.sqrt(normal.diagonal()) + 1e-150
    inverse = np.linalg.inv(normal / np.outer(size, size) + 1e-9 * np.eye(size.size))
    inverse /= np.outer(size, size)
    sums = np.einsum("w,wkm->km", weight, design.transpose(0, 2, 1) @ values)
    return (found := inverse @ sums), values - design @ found, inverse[0, 0]


def _solve(
    design: np.ndarray, values: np.ndarray, box: np.ndarray, basis: np.ndarray, freedom: np.ndarray
) -> Response:
    """Fit the windows; the last are the controls, each with its ``box`` in place of a transit."""
    weight = np.ones(len(values))
    for rounds_left in reversed(range(_ROUNDS)):
        found, left, variance = _fit(design, values, weight)
        squares = np.einsum("wlm,wlm->wm", left, left) / freedom[:, None]
        usual = np.median(squares, axis=0)
        usual = np.maximum(usual, 1e-60)
        if rounds_left > 1:
            values = values - _spikes(left, basis, usual, freedom)
        elif rounds_left:  # scattered light and poor pointing make some windows far noisier
            weight = 1 / np.maximum(np.median(squares / usual, axis=1), 1)
    scale = np.sqrt(variance * weight[-len(box) :] / np.sum(box**2, axis=1))
    controls = np.einsum("w,wl,wlm->wm", scale, box, left[-len(box) :])
    return Response(found[0], np.sqrt(usual * variance), controls)


def respond(signal: Signal, record: Detector, series: np.ndarray) -> Response | None:
    """Measure each column of ``series`` in transit; None if the record has too few data there.

    The series are by time, or by frame if the record has frames.
    """
    model = signal.model
    frames = np.arange(record.t.size) if record.frames is None else record.frames
    sums = np.einsum("nk->n", record.pointing) + np.einsum("nm->n", series)[frames]
    rows = np.flatnonzero(np.isfinite(sums))
    rows = rows[np.argsort(record.t[rows], kind="stable")]
    change = _change(model, record, record.t[rows]) if rows.size else np.zeros(0)
    if not change.any():
        return None
    clear = _clear_of_others(signal, record.t[rows], change < 0)
    rows, change, t = rows[clear], change[clear], record.t[rows[clear]]

    period, time, width = signal.transit[:3]
    duration = model.shape.orbit.total_duration + record.exposure
    first = np.flatnonzero(np.diff(np.floor((t - t[0]) * _BINS_IN_TRANSIT / duration), prepend=-1))
    count = np.diff(first, append=t.size)
    chosen = series.take(frames[rows], axis=0)
    chosen -= chosen[0].copy()  # so that sums in single precision keep their digits
    parts = (
        t[:, None] - t[0],
        change[:, None],
        _pointing_terms(record.pointing.take(rows, axis=0)),
        chosen,
    )
    bins = np.hstack([np.add.reduceat(part, first) for part in parts]) / count[:, None]
    middle, inside = bins[:, 0] + t[0], bins[:, 1] < 0

    transits = time + period * np.unique(signal.transit.epochs(model.on_time(middle[inside])))
    away = middle[np.abs(signal.transit.offsets(model.on_time(middle))) > duration]
    away = away[np.unique(away // duration, return_index=True)[1]]
    centres = np.append(transits + model.late(transits), away[:: away.size // _CONTROLS + 1])
    is_control = np.arange(centres.size) >= transits.size
    reach = min(max(_REACH * duration, _LEAST_REACH * record.exposure), period / 2)
    starts, ends = middle.searchsorted([centres - reach, centres + reach])
    index = starts[:, None] + np.arange(max((ends - starts).max(), 4))
    used, index = index < ends[:, None], np.minimum(index, middle.size - 1)
    used &= ~(is_control[:, None] & inside[index])
    x = middle[index] - centres[:, None]
    box = np.abs(x) < max(width, record.exposure) / 2
    # A baseline needs data on both sides.
    keep = np.all([(used & ~box & side).any(axis=1) for side in (x < 0, x > 0)], axis=0)
    keep &= (used & box).any(axis=1) & (used.sum(axis=1) > 4)
    if not (keep & ~is_control).any() or np.count_nonzero(keep & is_control) < _FEWEST_CONTROLS:
        return None

    index, used, is_control = index[keep], used[keep], is_control[keep]
    values = bins[index]
    values[..., 0] = box[keep]
    root = np.sqrt(count[index] * used)[..., None]
    basis = np.linalg.qr(root * (x[keep, :, None] / reach) ** np.arange(3))[0]  # of a parabola
    values = _less_baselines(values * root, basis)
    design, measured = np.split(values[..., 1:], [-series.shape[1]], axis=2)
    return _solve(design, measured, values[is_control, :, 0], basis, used.sum(axis=1) - 3)

"""Lay out a plot for a page.

The marks are SVG paths that stretch to any width, and the labels are the page's own text, so they
keep their size on a phone. The macro in ``plots.html`` puts the two together.
"""

import base64
import io
from typing import Any

import numpy as np

from ..utilities.extras import require
from .plots import Bands, Image, Line, Plot, Points, Text, round_numbers

# Marks are rounded to a grid about as fine as a screen. That bounds a page's size.
_WIDTH, _HEIGHT = 1000, 250
_PIXELS = {"": (2, 1), "small": (4, 2)}  # the grid's steps in a pixel, if a plot is not wide


def _across(plot: Plot, x: Any) -> np.ndarray:
    values = np.append(plot.xlim, x).astype(float)
    low, high, *_ = values = np.log(values) if plot.log_x else values
    return _WIDTH * (values[2:] - low) / (high - low)


def _down(plot: Plot, y: Any) -> np.ndarray:
    low, high = plot.ylim
    return _HEIGHT * (high - np.atleast_1d(y)) / (high - low)


def _strokes(x: np.ndarray, top: np.ndarray, length: np.ndarray) -> str:
    """Return upright strokes, each placed from the end of the last, which takes fewer digits."""
    steps = np.diff(x, prepend=0), top - np.append(0, top + length)[:-1], length
    return "M0 0" + "m%d %dv%d" * x.size % tuple(np.column_stack(steps).ravel().tolist())


def _dots(x: np.ndarray, y: np.ndarray, size: float, pixel: tuple[int, int]) -> str:
    """Return a stroke for each run of dots that would touch, one above another."""
    seen = (x >= 0) & (x <= _WIDTH) & (y >= 0) & (y <= _HEIGHT)
    column, gap = 2 * _HEIGHT, (size + 1) * pixel[1]
    x = pixel[0] * np.rint(x / pixel[0])
    cells = np.unique(np.rint(x[seen]).astype(int) * column + np.rint(y[seen]).astype(int))
    first = cells[np.diff(cells, prepend=-column) > gap]
    last = cells[np.diff(cells, append=column * 2 * _WIDTH) > gap]
    return _strokes(first // column, first % column, last - first)


def _error_bars(plot: Plot, points: Points) -> str:
    ends = (_down(plot, points.y + sign * np.asarray(points.error)) for sign in (1, -1))
    columns = np.array([_across(plot, points.x), *(end.clip(-1, _HEIGHT + 1) for end in ends)])
    x, top, bottom = np.rint(columns[:, np.isfinite(columns).all(axis=0)]).astype(int)
    return _strokes(x, top, bottom - top)


def _curve(x: np.ndarray, y: np.ndarray) -> str:
    known = np.isfinite(x + y)
    moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
    return "".join(map("{}{:.0f} {:.1f}".format, moves, x[known].tolist(), y[known].tolist()))


def _picture(image: Image) -> str:
    stream, (low, high) = io.BytesIO(), image.limits
    style = {"cmap": image.colours, "origin": "lower", "metadata": {"Software": None}}
    require("matplotlib.image", "plot").imsave(stream, image.values, low, high, **style)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _marks(plot: Plot, layer: Points | Line | Bands | Image, layout: str) -> list[dict[str, Any]]:
    if isinstance(layer, Image):
        return [{"kind": "image", "link": _picture(layer)}]
    if isinstance(layer, Bands):
        sides = zip(_across(plot, layer.start), _across(plot, layer.stop), strict=True)
        path = "".join(f"M{left:.0f} -2V{_HEIGHT + 2}H{right:.0f}V-2z" for left, right in sides)
        paths = [("bands", path, 1.0)]
    elif isinstance(layer, Line):
        path = _curve(_across(plot, layer.x), _down(plot, layer.y))
        paths = [("dashed" if layer.dashed else "line", path, layer.width)]
    else:
        pixel = _PIXELS.get(layout, (1, 1))
        path = _dots(_across(plot, layer.x), _down(plot, layer.y), layer.size, pixel)
        paths = [("dots", path, layer.size)]
        if layer.error is not None:
            paths.append(("line", _error_bars(plot, layer), 1.0))
    return [
        {"kind": kind, "path": path, "width": round(width, 1), "colour": layer.colour}
        | {"label": "" if k else layer.label}
        for k, (kind, path, width) in enumerate(paths)
    ]


def _ticks(values: np.ndarray, shares: np.ndarray, log: bool = False) -> list[tuple[float, str]]:
    digits = int(max(-np.floor(np.log10(np.diff(values).min(initial=1)) + 1e-6), 0))
    texts = (format(value, "g" if log else f"z.{digits}f").replace("-", "−") for value in values)
    return list(zip((100 * shares).round(1).tolist(), texts, strict=True))


def laid_out(plot: Plot, layout: str) -> dict[str, Any]:
    """Return the marks, and the labels with their places in per cent from the top left."""
    x, y = round_numbers(*plot.xlim, plot.log_x), round_numbers(*plot.ylim)
    words = [each for each in plot.layers if isinstance(each, Text)]
    drawn = [each for each in plot.layers if not isinstance(each, Text)]
    return {
        "size": (_WIDTH, _HEIGHT),
        "marks": [mark for layer in drawn for mark in _marks(plot, layer, layout)],
        "x_ticks": _ticks(x, _across(plot, x) / _WIDTH, plot.log_x),
        "y_ticks": _ticks(y, _down(plot, y) / _HEIGHT),
        "words": [
            (100 * _across(plot, w.x)[0] / _WIDTH, 100 * _down(plot, w.y)[0] / _HEIGHT, w)
            for w in words
        ],
    }

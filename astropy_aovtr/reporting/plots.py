"""A plot as plain data, which `figure` draws with matplotlib and `svg` draws for a page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

BLACK, GREY, PALE = "#1c2430", "#566273", "#a5abb3"
BLUE, ORANGE, RED, GREEN = "#0072b2", "#d97c00", "#d62728", "#00875f"


class Points(NamedTuple):
    """Dots, ``size`` pixels across, with error bars if there is an ``error``."""

    x: np.ndarray
    y: np.ndarray
    colour: str = BLACK
    size: float = 5.0
    label: str = ""
    error: np.ndarray | None = None


class Line(NamedTuple):
    """A curve, broken at each NaN."""

    x: np.ndarray
    y: np.ndarray
    colour: str = RED
    width: float = 1.7
    label: str = ""
    dashed: bool = False


class Bands(NamedTuple):
    """Shaded ranges of x."""

    start: np.ndarray
    stop: np.ndarray
    colour: str = GREY
    label: str = ""


class Text(NamedTuple):
    """Words just above a point."""

    x: float
    y: float
    text: str
    colour: str = GREY


class Image(NamedTuple):
    """Values that fill the plot, the first row lowest. NaN is left blank."""

    values: np.ndarray
    limits: tuple[float, float]
    colours: str = "viridis"
    """The name of one of matplotlib's colour maps."""


Layer = Points | Line | Bands | Text | Image


class Plot(NamedTuple):
    """One pair of axes. Later layers cover earlier ones, and those with a label are in the key."""

    layers: Sequence[Layer]
    xlim: tuple[float, float]
    ylim: tuple[float, float]
    xlabel: str = ""
    ylabel: str = ""
    title: str = ""
    log_x: bool = False
    square: bool = False
    """Whether a unit is as long in x as in y, as on the sky."""


def measurements(x: np.ndarray, y: np.ndarray, colour: str = PALE, label: str = "") -> Points:
    """Return dots that are the smaller the more there are."""
    return Points(x, y, colour, float(np.clip(20 / (x.size + 1) ** 0.28, 1.5, 4)), label)


def round_numbers(low: float, high: float, log: bool = False) -> np.ndarray:
    """Return three to six places for the ticks of an axis."""
    if log and high > 5 * low:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        steps = (1, 2, 5) if high < 150 * low else (1, 3) if high < 2000 * low else (1,)
        ticks = np.outer(decades, steps).ravel()
        return ticks[(low <= ticks) & (ticks <= high)]
    least = (high - low) / 6
    sizes = 10.0 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = sizes[sizes > least][0]
    return step * np.arange(np.ceil(low / step - 1e-9), high / step + 1e-9)

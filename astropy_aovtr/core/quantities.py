"""From the kernels' table of boxes to the quantities that users see, with their units."""

from functools import cached_property
from typing import Any, Protocol

import astropy.units as u
import numpy as np

from ..folding.paper_procedure import ordinary_aov
from ..kernels.bins import ELASTIC, NH
from ..kernels.points import CENTRE, DURATION, SUM, WEIGHT, explained
from ..statistics.theta import log10_q, theta_from_share
from .observations import Clock, attach

BEST = ("period", "duration", "transit_time", "depth", "depth_err", "theta", "q")


class Scales(Protocol):
    """What turns boxes into physical values: numbers for one star, or arrays for a row each."""

    @property
    def clock(self) -> Clock: ...  # noqa: D102
    @property
    def depth_unit(self) -> Any: ...  # noqa: D102
    @property
    def likelihood_unit(self) -> Any: ...  # noqa: D102
    @property
    def size(self) -> Any: ...  # noqa: D102
    @property
    def spread(self) -> Any: ...  # noqa: D102
    @property
    def mean_error(self) -> Any: ...  # noqa: D102


class Columns:
    """Computes each key of the results, for some periods and their boxes."""

    def __init__(
        self, data: Scales, objective: str, periods: np.ndarray, boxes: np.ndarray
    ) -> None:
        self._data, self._objective = data, objective
        self._periods, self._boxes = periods, boxes
        self._binned = boxes.shape[1] > NH
        self._ratio_unit = None if data.depth_unit is None else u.one

    def __getitem__(self, name: str) -> Any:
        return getattr(self, f"_get_{name}")()

    @cached_property
    def _balance(self) -> np.ndarray:
        """Wᵢ (W − Wᵢ) / W²; it is 0 only where one window holds every point."""
        weight = self._boxes[:, WEIGHT]
        return weight * (1 - weight)

    def _plain_depth(self) -> np.ndarray:
        return np.abs(self._boxes[:, SUM]) / np.maximum(self._balance, 1e-300) * self._data.spread

    def _plain_theta(self) -> np.ndarray:
        return theta_from_share(explained(self._boxes), self._data.size)

    @cached_property
    def _plain_log10_q(self) -> np.ndarray:
        nh = self._boxes[:, NH] if self._binned else self._periods / self._boxes[:, DURATION]
        return log10_q(self._plain_theta(), nh, self._data.size)

    def _get_period(self) -> Any:
        return attach(self._periods.copy(), self._data.clock.unit)

    def _get_power(self) -> Any:
        if self._objective == "aov":
            return attach(ordinary_aov(self._boxes, self._data.size), self._ratio_unit)
        names = {"theta": "theta", "snr": "depth_snr", "likelihood": "log_likelihood"}
        return self[names[self._objective]]

    def _get_depth(self) -> Any:
        return attach(self._plain_depth(), self._data.depth_unit)

    def _get_depth_err(self) -> Any:
        with np.errstate(divide="ignore"):
            return attach(self._data.mean_error / np.sqrt(self._balance), self._data.depth_unit)

    def _get_duration(self) -> Any:
        return attach(self._boxes[:, DURATION].copy(), self._data.clock.unit)

    def _get_transit_time(self) -> Any:
        return self._data.clock.write(self._boxes[:, CENTRE])

    def _get_depth_snr(self) -> Any:
        scale = self._data.spread / self._data.mean_error
        return attach(scale * np.sqrt(explained(self._boxes)), self._ratio_unit)

    def _get_log_likelihood(self) -> Any:
        values = 0.5 * self._boxes[:, WEIGHT] * (self._plain_depth() / self._data.mean_error) ** 2
        return attach(values, self._data.likelihood_unit)

    def _get_theta(self) -> Any:
        return attach(self._plain_theta(), self._ratio_unit)

    def _get_q(self) -> Any:
        with np.errstate(under="ignore"):
            return attach(10**self._plain_log10_q, self._ratio_unit)

    def _get_log10_q(self) -> Any:
        return attach(self._plain_log10_q.copy(), self._ratio_unit)

    def _get_elastic(self) -> np.ndarray:
        return self._boxes[:, ELASTIC] > 0 if self._binned else np.zeros(len(self._boxes), bool)

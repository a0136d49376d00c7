"""The outcome of a survey's trials, with and without the chance that a planet transits."""

from typing import Any

import numpy as np
from astropy.table import QTable

from ..core.plotting import literal
from .recovery_map import Completeness


class SurveyCompleteness(Completeness):
    """Which of the planets that `~astropy_aovtr.survey_completeness` injected were found again.

    It is a `Completeness` over all the stars, whose grid, text and figure also allow for the
    chance that a planet transits.

    Attributes
    ----------
    trials : `~astropy.table.QTable`
        One row a planet, as for one star, and its ``source``, ``star`` and
        ``transit_probability``. ``meta["n_stars"]`` counts the stars that have trials.
    notes : list of str
        What was masked or assumed, and the stars that have no trials.
    """

    def _chances(self, found: Any) -> np.ndarray:
        return np.asarray(found * self.trials["transit_probability"])

    def grid(self, bins: int | None = None) -> QTable:
        """Tabulate the survey's completeness by period and by radius, or depth.

        Parameters
        ----------
        bins : int, optional
            The cells along each axis, evenly spaced in the logarithm. The default leaves about
            twenty trials in each.

        Returns
        -------
        `~astropy.table.QTable`
            The columns of `Completeness.grid`, whose ``share`` is of planets that transit. Then
            ``detection_probability``, the chance that a planet of one of the stars both transits
            and is recovered. ``candidate_share`` and ``candidate_probability`` count only what is
            also called a planet candidate. ``meta["n_stars"]`` counts the stars.
        """
        grid, recovered = super().grid(bins), np.asarray(self.trials["recovered"])
        passed = recovered & (np.ma.filled(self.trials["disposition"], "") == "planet candidate")
        for name, values in (
            ("detection_probability", self._chances(recovered)),
            ("candidate_share", passed),
            ("candidate_probability", self._chances(passed)),
        ):
            grid[name] = self._cells(bins, values=values)[3].ravel()
        grid.meta["n_stars"] = self.trials.meta["n_stars"]
        return grid

    def _draw(self, figure: Any, bins: int | None) -> None:
        figure.set_size_inches(14, 5.5)
        left, right = figure.subplots(1, 2)
        self._map(left, self._cells(bins), "Recovered (%)", vmin=0, vmax=100)
        chances = self._chances(self.trials["recovered"])
        self._map(right, self._cells(bins, values=chances), "Transit and are recovered (%)", vmin=0)
        left.set_title("Of planets that transit")
        right.set_title("Of all planets")
        figure.suptitle(literal(self._headline(self._name)))

    def _tables(self) -> list[str]:
        every = self._printed(self._chances(self.trials["recovered"]), ".2%")
        return [
            *("Of planets that transit:", *self._printed(), ""),
            *("Of all planets, with the chance of transiting:", *every),
        ]

"""The table of a survey: its candidates judged against other stars', and the best first."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ...reporting.schema import CANDIDATE_COLUMNS, ColumnSpec
from ...utilities.output import FORMAT_VERSION
from ..attachments import Folder
from ..records import Target
from ..short_names import short_names
from . import common_dips, neighbours
from .catalogue import Catalogue

# A signal so much deeper than its copies is their source, though it makes several stars dip at
# once.
_CLEAR_SOURCE = 3.0


def _column(values: np.ndarray, field: ColumnSpec) -> Column:
    """Return a column in which what is not known is masked."""
    if field.kind is str:
        unknown, values = values == "", values.astype(str)
    else:
        unknown = np.isnan(values)
        values = values if field.kind is float else np.nan_to_num(values).astype(field.kind)
    if unknown.any():
        return MaskedColumn(values, mask=unknown, unit=field.unit, copy=False)
    return Column(values, unit=field.unit, copy=False)


class Ranking:
    """Applies the tests across stars to a catalogue, and orders it.

    ``names`` maps paths to the user's names for them.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        targets: Sequence[Target],
        names: dict[str, str],
        folders: Sequence[Folder],
        by_star: bool,
    ) -> None:
        self.catalogue, self.targets = catalogue, targets
        self.folders, self._by_star = folders, by_star
        self._sources = np.array([names[target[0]] for target in targets], object)
        self._copied = self._test_across_stars()
        rows, signals = catalogue.candidates, catalogue.signals
        star = rows["star"]

        # A star's first signal speaks for it, unless that is rejected and a planet is left. Given
        # ephemerides lead its rows even if they are absent.
        first = np.lexsort((~signals, rows["significant"] != 1, star))
        first = first[np.searchsorted(star, np.arange(len(targets)))]
        rejected = (signals & (rows["disposition"] == "artefact"))[first]
        planets = np.flatnonzero(rejected[star] & (rows["disposition"] == "planet candidate"))
        hosts, earliest = np.unique(star[planets], return_index=True)
        first[hosts] = planets[earliest]
        snr = np.nan_to_num(rows["snr"][first], nan=-np.inf)
        groups = (~signals[first], rows["significant"][first] != 1, ~catalogue.stars["searched"])
        self.best = first[np.lexsort((-snr, *groups))]
        """The row of each star's best candidate, from the best star to the worst."""
        rank = np.argsort(star[self.best])
        self.ordered = np.lexsort((np.arange(star.size) != first[star], rank[star]))
        """Every row, star by star in that order."""

    def _test_across_stars(self) -> np.ndarray:
        """Reject what fails, and return the star that each candidate copies, or -1."""
        catalogue, rows = self.catalogue, self.catalogue.candidates
        copy, source = neighbours.ephemeris_matches(catalogue)
        clear = source[rows["depth"][source] > _CLEAR_SOURCE * rows["depth"][copy]]
        catalogue.reject(copy, neighbours.FLAG)
        catalogue.reject(
            np.setdiff1d(common_dips.at_common_dips(catalogue), clear), common_dips.FLAG
        )
        copied = np.full(rows["star"].size, -1)
        copied[copy] = rows["star"][source]
        return copied

    @cached_property
    def file_names(self) -> dict[str, str]:
        """The name of each path on a page, which may be sent to anyone."""
        return short_names(path for target in self.targets for path in target)

    def neighbour(self, row: int) -> str:
        """Name, for a page, the star whose light a candidate is; "" if it is its own star's."""
        if (star := self._copied[row]) < 0:
            return ""
        return self.catalogue.stars["name"][star] or self.file_names[self.targets[star][0]]

    def table(self, all_candidates: bool) -> Table:
        """Return the survey's table."""
        return self.rows(self.ordered if all_candidates else self.best)

    def rows(self, chosen: np.ndarray) -> Table:
        """Tabulate these candidates."""
        rows, stars = self.catalogue.candidates, self.catalogue.stars
        star = rows["star"][chosen]
        columns: dict[str, Any] = {
            "source": self._sources[star].astype(str),
            "status": np.where(stars["searched"][star], "ok", "error"),
            "message": stars["message"][star].astype(str),
        }
        for name, field in CANDIDATE_COLUMNS.items():
            values = rows[name][chosen]
            # No flag is an answer, and not an unknown.
            columns[name] = values.astype(str) if name == "flags" else _column(values, field)
        columns["n_significant"] = stars["n_significant"][star].astype(int)
        columns["time_system"] = stars["time_system"][star].astype(str)
        for folder in self.folders:
            found = [folder.find(self.targets[row]) for row in star]
            columns[folder.kind.name] = np.array(found, str)
        columns["candidate"] = _column(rows["candidate"][chosen], ColumnSpec(int))
        columns["star"] = _column(stars["name"][star], ColumnSpec(str))
        for name, unit in (("ra", u.deg), ("dec", u.deg), ("magnitude", None)):
            columns[name] = _column(stars[name][star], ColumnSpec(unit=unit))
        copied = self._copied[chosen]
        matched = np.where(
            stars["name"][copied] == "", self._sources[copied], stars["name"][copied]
        )
        columns["matched_star"] = _column(np.where(copied < 0, "", matched), ColumnSpec(str))
        if self._by_star:
            left_out = np.array([len(self.catalogue.left_out.get(row, ())) for row in star], int)
            columns["n_files"] = np.array([len(self.targets[row]) for row in star], int) - left_out
            columns["n_left_out"] = left_out
        return Table(columns, meta={"format_version": FORMAT_VERSION}, copy=False)

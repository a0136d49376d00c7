"""Read a light curve from files, tables or arrays."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from .added_pixels import check_same_star, check_values, on_clock_of, place_to_aim, with_pixels
from .columns import find_column, listing
from .formats.opening import read_pixel_object, read_table
from .hints import Hints, is_pixel_object
from .identity import catalogue_names, star_header, star_of
from .joining import join, with_dilution
from .photometry import Photometry, from_table
from .pixel_photometry import UnusablePixels, extract
from .raw_table import Column, RawTable
from .time_systems import MJD_ZERO, NAMED_ZEROS

if TYPE_CHECKING:
    from astropy.timeseries import TimeSeries

_FILE_OR_TABLE = (str, os.PathLike, Table)


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Restate an error as one line that begins with the source's name."""
    try:
        yield
    except OSError as error:
        raise type(error)(f"{source}: {error.strerror or error}") from None
    except ValueError as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"{source}: {cause}") from None


def _table_of_arrays(arrays: Any) -> RawTable:
    arrays = [array for array in arrays if array is not None]
    if len(arrays) not in (2, 3):
        raise ValueError(f"expected (t, y) or (t, y, dy), not {len(arrays)} items")
    shapes = [np.shape(array) for array in arrays]
    if len(arrays) == 3 and shapes[2] == ():
        arrays[2], shapes[2] = arrays[2] * np.ones(shapes[0]), shapes[0]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1:
        raise ValueError(f"t, y and dy must be one-dimensional and of one length, not {shapes}")
    columns = [
        Column.of(name, cells if isinstance(cells, np.ndarray | Time) else QTable([cells])["col0"])
        for name, cells in zip(("t", "y", "dy"), arrays, strict=False)
    ]
    return RawTable(columns, shapes[0][0])


def _as_table(source: Any) -> Any:
    """Turn a DataFrame, a mapping or a structured array into a table; leave anything else."""
    if hasattr(source, "to_records"):
        records = source.to_records(index=source.index.name is not None)
        return Table(records, meta=dict(source.attrs))
    if isinstance(source, Mapping):
        return Table(dict(source))
    if getattr(getattr(source, "dtype", None), "names", None) and not isinstance(source, Table):
        return Table(source)
    return source


def _is_one_source(item: Any) -> bool:
    return isinstance(item, _FILE_OR_TABLE) or is_pixel_object(item)


def _name_of(item: Any) -> str:
    """Return that of a path, or of one of lightkurve's pixel files."""
    path = item.path if is_pixel_object(item) else item
    return os.fsdecode(path) if isinstance(path, str | os.PathLike) else "pixels"


def _table_of(item: Any) -> RawTable:
    if is_pixel_object(item):
        return read_pixel_object(item)
    return read_table(os.path.expanduser(os.fsdecode(item)))


def _repeats(pixels: Photometry, parts: Sequence[Photometry]) -> bool:
    """Tell whether a light curve among the parts was made from the same exposures."""
    own = pixels.t + (pixels.clock.zero or 0.0)
    for part in parts:
        t, mission = part.t + (part.clock.zero or 0.0), part.header.get("MISSION")
        shared = np.mean((own >= t.min()) & (own <= t.max()))
        if mission and mission == pixels.header.get("MISSION") and shared > 1 / 2:
            return True
    return False


class Sources:
    """The tables of one star, opened once and readable with either sign."""

    def __init__(self, source: Any, hints: Hints) -> None:
        self._hints = hints = hints.checked()
        source = _as_table(source)
        if _is_one_source(source):
            source = [source]
        if not np.iterable(source) or isinstance(source, bytes):
            raise ValueError(
                f"cannot read a light curve from an object of type {type(source).__name__}; "
                "give a path, a list of paths, a table or (t, y, dy)"
            )
        items = [_as_table(item) for item in source]
        if not items:
            raise ValueError("no light curve was given")
        self._parts: list[tuple[str, RawTable, Hints]] = []
        self._pixel_notes: dict[str, str] = {}
        self._pixel_values = 0
        self._unusable: dict[str, list[str]] = {}
        if all(map(_is_one_source, items)):
            for item in items:
                self._open(item, hints)
            if not self._parts:
                reason, names = next(iter(self._unusable.items()))
                raise ValueError(f"{names[0]}: {reason}")
            self._check_one_star()
        else:
            table = _table_of_arrays(items)
            error = "dy" if len(table.columns) == 3 else None
            named = hints._replace(time_column="t", value_column="y", error_column=error)
            self._parts.append(("arrays", table, named))
        self._share_regressors()

    def _open(self, item: Any, hints: Hints) -> None:
        if not isinstance(item, Table):
            with blaming(name := _name_of(item)):
                table = _table_of(item)
                if table.frames:
                    place = hints.coordinates and place_to_aim(
                        table.keywords, dict(zip(("RA", "DEC"), hints.coordinates, strict=True))
                    )
                    try:
                        table, self._pixel_notes[name] = self._extracted(table, place)
                    except UnusablePixels as error:  # the star's other files still serve
                        self._unusable.setdefault(str(error), []).append(name)
                        return
            self._parts.append((name, table, hints))
            return
        name = str(item.meta.get("OBJECT") or "table")
        with blaming(name):
            table = RawTable.of(item).unnested()
        if any(kind.__name__ == "LightCurve" for kind in type(item).__mro__):
            table = table.from_lightkurve()
        self._parts.append((name, table, hints))

    def _extracted(self, table: RawTable, position: Any) -> tuple[RawTable, str]:
        table, note = extract(table, position)
        self._pixel_values += table.images.cube.size if table.images else 0
        check_values(self._pixel_values)
        return table, note

    def _added_pixels(self, item: Any, data: Photometry) -> Photometry:
        """Read a file of the option ``pixels``, without opening one named for another star."""
        name = _name_of(item)
        if not is_pixel_object(item):
            check_same_star(star_of(os.path.expanduser(name)), data.header)
        table = _table_of(item)
        if not table.frames:
            raise ValueError("this is not a target pixel file: its flux is not an image")
        check_same_star(star_header(table.keywords).get("STAR"), data.header)
        table = self._extracted(table, place_to_aim(table.keywords, data.header))[0]
        try:
            return from_table(table, name, Hints())
        except ValueError as error:
            raise UnusablePixels(str(error)) from None

    def _with_pixels(self, data: Photometry, spare: Sequence[Photometry]) -> Photometry:
        """Add the pixels that are for the test of position alone."""
        records, refused = [], {reason: list(names) for reason, names in self._unusable.items()}
        for item in (*spare, *(self._hints.pixels or ())):
            is_read = isinstance(item, Photometry)
            with blaming(name := item.choices[0]["source"] if is_read else _name_of(item)):
                try:
                    pixels = item if is_read else self._added_pixels(item, data)
                    records.append(on_clock_of(pixels, data))
                except UnusablePixels as error:
                    refused.setdefault(str(error), []).append(name)
        return with_pixels(data, records, refused)

    def _check_one_star(self) -> None:
        seen: dict[str, tuple[str, str]] = {}
        for source, table, _ in self._parts if len(self._parts) > 1 else ():
            stars = {}
            for star in reversed(catalogue_names(table.keywords)):
                # Kepler and K2 share no star.
                stars[star.rpartition(" ")[0].replace("EPIC", "KIC")] = star
            for catalogue, star in stars.items():
                first, other = seen.setdefault(catalogue, (source, star))
                if other != star:
                    raise ValueError(
                        f"{first} and {source} are different stars, {other} and {star}"
                    )

    def _share_regressors(self) -> None:
        """Check that some source has each named column, or deal the user's arrays out to them."""
        wanted, tables = self._hints.regressors, [table for _, table, _ in self._parts]
        if not isinstance(wanted, dict):
            for key in wanted or ():
                with blaming(self.name):
                    if not any(find_column(table.columns, key) for table in tables):
                        every = {c.name: c for table in tables for c in table.columns}
                        known = listing(list(every.values()), most=100)
                        raise ValueError(f"there is no regressor {key!r}; the columns are {known}")
            return
        ends = np.cumsum([table.rows for table in tables])
        for key, values in wanted.items():
            if values.size != ends[-1]:
                raise ValueError(
                    f"the regressor {key!r} has {values.size} values for the {ends[-1]} rows of "
                    f"{self.name}; give one for every row, whether flagged or not"
                )
        for index, ((name, table, hints), end) in enumerate(zip(self._parts, ends, strict=True)):
            own = {key: values[end - table.rows : end] for key, values in wanted.items()}
            self._parts[index] = name, table, hints._replace(regressors=own)

    @property
    def name(self) -> str:
        """The first source's name, and the count of the others."""
        more = len(self._parts) - 1
        return self._parts[0][0] + (f" and {more} more" if more else "")

    def photometry(self, other_sign: bool = False) -> Photometry:
        """Normalise and join the tables."""

        def read(index: int, system: str | None) -> Photometry:
            name, table, hints = self._parts[index]
            with blaming(name):
                return from_table(table, name, hints._replace(time_system=system), other_sign)

        told, count = self._hints.time_system, len(self._parts)
        if isinstance(told, tuple) and len(told) != count:
            raise ValueError(f"time_system has {len(told)} names for {count} source(s)")
        if isinstance(told, tuple):
            parts = [read(index, system) for index, system in enumerate(told)]
        else:
            parts = [read(index, told if count == 1 else None) for index in range(count)]
        if isinstance(told, str) and count > 1:
            # One name is meant for a night of one's own, and not for the mission's file beside it.
            unsure = [index for index, part in enumerate(parts) if not part.clock.is_known]
            for index in unsure or range(count):
                parts[index] = read(index, told)
        # A light curve is better than our sum of its pixels, and the two are not twice the data.
        notes = [self._pixel_notes.get(name) for name, _, _ in self._parts]
        curves = [part for part, note in zip(parts, notes, strict=True) if not note]
        kept, spare = [], []
        for part, note in zip(parts, notes, strict=True):
            if note and _repeats(part, curves):
                spare.append(part)
            else:
                kept.append(replace(part, notes=(*part.notes, note)) if note else part)
        data = with_dilution(join(kept, self._hints), self._hints.dilution)
        return self._with_pixels(data, spare)


def read_light_curve(
    source: Any,
    *,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = None,
    magnitudes: bool | None = None,
    time_system: str | Sequence[str | None] | None = None,
    coordinates: Any = None,
) -> "TimeSeries":
    """Read the photometry of one star as relative flux.

    Parameters
    ----------
    source : path, list of paths, `~astropy.table.Table` or tuple
        A FITS, ECSV, IPAC, VOTable, Parquet, NumPy, CSV or whitespace-separated file, compressed
        or not; several files of one star; any table, `~astropy.timeseries.TimeSeries` or
        lightkurve ``LightCurve``; the arrays ``(t, y)`` or ``(t, y, dy)``; or :doc:`target pixel
        files </reference/position>`, whose aperture is summed.
    time_column, value_column, error_column : str or int, optional
        Columns by name, or counted from 0. By default they are found by name, unit and content,
        and the most corrected photometry is preferred.
    magnitudes : bool, optional
        Whether the values are magnitudes. By default the unit, the name and the values decide.
    time_system : str or list of str, optional
        The system of the times, such as ``"HJD_UTC"``, ``"BTJD"`` or ``"JD_UTC - 2450000"``. By
        default the column's name, the header or the archive gives it. Among several sources, one
        name is for those that do not state theirs in full; a list has a name or None for each.
    coordinates : `~astropy.coordinates.SkyCoord`, (float, float) or str, optional
        The star's position, in degrees or as ``"19:28:59.3 +47:58:10"``. The default is the
        header's. With it, an observatory's times, and sources whose systems differ, are converted
        to BJD_TDB.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The usable rows in time order. ``flux`` has a median of 1 in each file, filter and
        camera, and magnitudes are converted to it. ``flux_err`` is present if the source has
        errors, and ``data_set`` if several sets were joined. Where the zero point of time is
        unknown, ``time.value`` holds the source's own numbers. ``meta["time_system"]`` names the
        system, ``meta["sources"]`` says what was chosen for each source, ``meta["notes"]`` what
        was converted or is in doubt, and keys such as ``STAR`` and ``RADIUS`` what the headers say.

    Raises
    ------
    OSError
        If a file cannot be opened.
    ValueError
        If the content is broken, ambiguous or over the size limit.
    ImportError
        For a Parquet file, if the ``parquet`` extra is not installed.

    Examples
    --------
    >>> from astropy.table import Table
    >>> from astropy_aovtr import read_light_curve
    >>> table = Table({"HJD": [5376.61, 5376.62, 5376.63], "Imag": [15.0, 15.01, 15.0]})
    >>> read_light_curve(table)["flux"].value.round(4)
    array([1.    , 0.9908, 1.    ])
    """
    hints = Hints(time_column, value_column, error_column, magnitudes, time_system, coordinates)
    photometry = Sources(source, hints).photometry()
    series = as_time_series(photometry)
    if photometry.sign_is_unclear:  # a search tries both, but here one is returned
        series.meta["notes"].append("the values could be flux or magnitudes; say which")
    return series


def as_time_series(photometry: Photometry) -> "TimeSeries":
    """Return a light curve as `read_light_curve` does."""
    from astropy.timeseries import TimeSeries  # slow to import, and a search does without it

    clock = photometry.clock
    if clock.zero == MJD_ZERO:
        time = Time(photometry.t, format="mjd", scale=clock.scale)
    else:
        time = Time(clock.zero or 0.0, photometry.t, format="jd", scale=clock.scale)
        time.format = clock.format or "jd"
    data = {"flux": photometry.flux}
    if photometry.error is not None:
        data["flux_err"] = photometry.error
    if photometry.group.any():
        data["data_set"] = photometry.group
    system = clock if clock.zero is None else clock._replace(zero=NAMED_ZEROS.get(time.format, 0.0))
    meta: dict[str, Any] = {"sources": list(photometry.choices), "time_system": system.describe()}
    meta["notes"] = list(photometry.notes)
    meta |= photometry.header | ({} if photometry.has_level else {"has_level": False})
    return TimeSeries(time=time, data=data, meta=meta)

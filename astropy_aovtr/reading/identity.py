"""What a header and a file's name say of the star: its catalogue name, size and position."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from astropy import units as u

from .formats.opening import read_keywords

# Each fact, and the keywords that may hold it, best first.
_NUMBERS = {
    "RADIUS": ("RADIUS", "TICRAD", "RADIUS_VAL"),
    "TEFF": ("TEFF", "TICTEFF", "TEFF_VAL"),
    "LOGG": ("LOGG", "TICLOGG"),
    "RA": ("RA_OBJ", "RA"),
    "DEC": ("DEC_OBJ", "DEC", "DECL"),
    "MAGNITUDE": ("MAGNITUDE", "TESSMAG", "KEPMAG", "TMAG", "WASP_MAG", "PHOT_G_MEAN_MAG", "VMAG"),
    "SECTOR": ("SECTOR", "QUARTER", "CAMPAIGN"),
    "CAMERA": ("CAMERA",),
    "CCD": ("CCD", "CHIP"),
}
_UNITS = {"RADIUS": u.R_sun, "TEFF": u.K, "RA": u.deg, "DEC": u.deg}
# Outside these, a value is an archive's placeholder, such as 0 or -999.
_RANGES = {
    "RADIUS": (1e-3, 3e3),
    "TEFF": (200, 3e5),
    "LOGG": (-1, 10),
    "RA": (0, 360),
    "DEC": (-90, 90),
    "MAGNITUDE": (-2, 35),
}
_OF_ONE_POINTING = ("MISSION", "SECTOR", "CAMERA", "CCD")
_MISSIONS = {"tess": "TESS", "kepler": "Kepler", "k2": "K2"}

_CATALOGUES = {
    **dict.fromkeys(["TICID", "TIC_ID", "TIC"], "TIC"),
    **dict.fromkeys(["KEPLERID", "KEPID", "KIC", "KIC_ID"], "KIC"),
    **dict.fromkeys(["EPIC", "EPIC_ID"], "EPIC"),
    "GAIADR3": "Gaia DR3",
    **dict.fromkeys(["GAIADR2", "GAIA-ID"], "Gaia DR2"),
}
_TARGETS: dict[str | None, str] = {"TESS": "TIC", "Kepler": "KIC", "K2": "EPIC"}
_SPELLINGS = {catalogue.lower().replace(" ", ""): catalogue for catalogue in _CATALOGUES.values()}
_WRITTEN_OUT = re.compile(r"(?<![a-z])(tic|kic|epic|gaia[ _-]?dr[23])[ _-]?(?:id)?[ _-]?(\d+)")
# Catalogues whose names are positions, and the keywords that may hold one.
_BY_POSITION = {
    "2MASS": (re.compile(r"(?:2MASS)?[ _]?J?(\d{8}[-+]\d{7})"), ("TWOMASS", "TWOMASSID")),
    "1SWASP": (re.compile(r"1SWASP[ _]?J(\d{6}\.\d\d[-+]\d{6}\.\d)"), ("OBJNAME",)),
}
_SEXAGESIMAL = re.compile(r"\s*([-+]?)(\d\d?)[: ](\d\d)[: ](\d\d\.?\d*)\s*")
_FIRST_EPIC = 200_000_000  # K2 files keep their EPIC number in KEPLERID
_ARCHIVE_NAMES = [
    (re.compile(pattern), catalogue)
    for pattern, catalogue in (
        (r"tess\d{13}(?:-s\d{4}){1,2}-(\d{16})-", "TIC"),
        (r"tess(\d{11})-s\d+-", "TIC"),
        (r"hlsp_[^_]+_tess_[^_]+_(?:s\d{4}-|tic-?)?(\d{5,16})[-_]", "TIC"),
        (r"(?:hlsp_.*_)?kplr(\d{9})[-_]", "KIC"),
        (r"(?:ktwo|hlsp_[^_]+_k2_[^_]+_)(\d{9})[-_]", "EPIC"),
    )
]
# These come after the header, whose TIC number also matches the star's other files.
_GAIA_NAMES = [
    (re.compile(r"hlsp_.*gaiaid-(\d+)"), "Gaia DR3"),
    (re.compile(r"hlsp_.*gaiatwo(\d+)"), "Gaia DR2"),
]


def _catalogue_name(catalogue: str, number: Any) -> str | None:
    digits = re.fullmatch(
        r"(?:(?:tic|kic|epic)[ _-]?)?0*([1-9]\d*)(?:\.0*)?", str(number).strip().lower()
    )
    if not digits:
        return None
    if catalogue == "KIC" and int(digits[1]) >= _FIRST_EPIC:
        catalogue = "EPIC"
    return f"{catalogue} {digits[1]}"


def _written_out(text: Any) -> str | None:
    match = _WRITTEN_OUT.search(str(text).lower())
    return _catalogue_name(_SPELLINGS[re.sub("[ _-]", "", match[1])], match[2]) if match else None


def _by_pattern(path: str, patterns: list[tuple[re.Pattern[str], str]]) -> str | None:
    name = os.path.basename(path).lower()
    for pattern, catalogue in patterns:
        if match := pattern.match(name):
            return _catalogue_name(catalogue, match[1])
    return None


def catalogue_names(keywords: Mapping[str, Any]) -> list[str]:
    """Return the star's name in each catalogue that a header cites, the missions' own first."""
    names = [
        _catalogue_name(_CATALOGUES[key], keywords[key]) for key in _CATALOGUES if key in keywords
    ]
    names += [_written_out(keywords[key]) for key in ("STAR", "OBJECT", "LABEL") if key in keywords]
    if not any(names) and (catalogue := _TARGETS.get(_mission(keywords))):
        names.append(_catalogue_name(catalogue, keywords.get("TARGETID")))  # as lightkurve writes
    for catalogue, (form, keys) in _BY_POSITION.items():
        matches = (form.match(str(keywords.get(key, ""))) for key in (*keys, "STAR"))
        names += [f"{catalogue} J{match[1]}" for match in matches if match]
    return sorted(dict.fromkeys(filter(None, names)), key=lambda name: name.startswith("Gaia"))


def _star(keywords: Mapping[str, Any], path: str) -> str | None:
    return (
        _by_pattern(path, _ARCHIVE_NAMES)
        or next(iter(catalogue_names(keywords)), None)
        or _by_pattern(path, _GAIA_NAMES)
        or _written_out(os.path.basename(path))
    )


def star_of(path: str | os.PathLike[str]) -> str | None:
    """Return the catalogue name of a file's star, such as "TIC 25155310", or None.

    The file is opened only if its name is not an archive's, and then only its header is read.
    """
    path = os.fsdecode(path)
    return _by_pattern(path, _ARCHIVE_NAMES) or _star(read_keywords(path), path)


def _number(fact: str, value: Any) -> float | None:
    if fact in ("RA", "DEC") and (match := _SEXAGESIMAL.fullmatch(str(value))):
        size = int(match[2]) + int(match[3]) / 60 + float(match[4]) / 3600
        value = size * (15 if fact == "RA" else -1 if match[1] == "-" else 1)
    try:
        if isinstance(value, u.Quantity):
            value = value.to_value(_UNITS.get(fact, value.unit))
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return None
    low, high = _RANGES.get(fact, (0, 1e4))
    if not low <= number <= high or (fact == "MAGNITUDE" and number == 0):  # as TESScut writes
        return None
    return number if fact in _RANGES else int(number)


def _mission(keywords: Mapping[str, Any]) -> str | None:
    """Return the mission or telescope that a header names."""
    for key in ("MISSION", "TELESCOP"):
        if isinstance(name := keywords.get(key), str) and name.strip():
            return _MISSIONS.get(name.strip().lower(), name.strip())
    return None


def star_header(keywords: Mapping[str, Any], path: str = "") -> dict[str, Any]:
    """Return what one source says of its star, under the keys of `Photometry.header`."""
    header: dict[str, Any] = {}
    for fact, keys in _NUMBERS.items():
        numbers = (_number(fact, keywords[key]) for key in keys if key in keywords)
        header[fact] = next((number for number in numbers if number is not None), None)
    header["STAR"], header["MISSION"] = _star(keywords, path), _mission(keywords)
    if archived := _by_pattern(path, _ARCHIVE_NAMES):
        missions = {catalogue: mission for mission, catalogue in _TARGETS.items()}
        header["MISSION"] = header["MISSION"] or missions[archived.partition(" ")[0]]
    if header["MISSION"] == "Kepler" and str(header["STAR"]).startswith("EPIC"):
        header["MISSION"] = "K2"
    return {fact: value for fact, value in header.items() if value is not None}


def join_headers(headers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Take each fact from the first source that has it; sectors and cameras only if all agree."""
    joined = {fact: value for header in reversed(headers) for fact, value in header.items()}
    return {
        fact: value
        for fact, value in joined.items()
        if fact not in _OF_ONE_POINTING or all(header.get(fact) == value for header in headers)
    }

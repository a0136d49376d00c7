"""What a time counts from, on which scale and at which place, and the names of such systems."""

import re
from typing import NamedTuple

MJD_ZERO = 2400000.5
NAMED_ZEROS = {
    "btjd": 2457000.0,
    "tbjd": 2457000.0,
    "bkjd": 2454833.0,
    "rjd": 2400000.0,
    **dict.fromkeys(["mjd", "bmjd", "hmjd", "mhjd"], MJD_ZERO),
}
MISSION_DATES = {NAMED_ZEROS["btjd"]: "BTJD", NAMED_ZEROS["bkjd"]: "BKJD"}
SCALES = {scale: scale for scale in ("tai", "tcb", "tcg", "tdb", "tt", "ut1", "utc", "local")}
SCALES |= {"tdt": "tt", "et": "tt", "iat": "tai", "gmt": "utc", "ut": "utc"}

OBSERVATORY, SUN, BARYCENTRE = "observatory", "Sun", "barycentre"
_DATE_AT = {OBSERVATORY: "JD", SUN: "HJD", BARYCENTRE: "BJD", None: "JD"}
# Julian dates from the years 1585 to 2132: a number outside them is not one.
_DATES = (2.3e6, 2.5e6)
_UNKNOWN = "unknown (the source's own numbers)"
_NAME = re.compile(
    r"(?P<date>[bh]?m?jd|mhjd|rjd|b[tk]jd)"
    rf"(?:[ _(-]*(?P<scale>{'|'.join(sorted(SCALES, key=len, reverse=True))})\)?)?"
    r"(?: ?- ?(?P<offset>\d+(?:\.\d*)?)| less an unknown offset)?"
    r"(?: \((?P<remark>[^()]*(?:assumed|unknown))\))?"
    r"(?P<start>,? (?:at )?start(?: of exposure)?)?"
)


def is_date(days: float) -> bool:
    """Whether a number could be a full Julian date."""
    return _DATES[0] < days < _DATES[1]


def place_in_name(name: str) -> str | None:
    """Return the barycentre or the Sun, if a name such as ``TMID_BJD`` tells of either."""
    if re.search(r"b[mtk]?jd|bary", name.lower()):
        return BARYCENTRE
    return SUN if re.search(r"hm?jd|hel(io)?(centric)?[ _]?j|jd[ _]?hel", name.lower()) else None


def usual_scale(place: str | None) -> str:
    """Return the scale that observers most often use with dates at a place."""
    return "utc" if place in (OBSERVATORY, SUN) else "tdb"


class TimeSystem(NamedTuple):
    """How a light curve's times relate to the calendar."""

    zero: float | None = None
    """The Julian date of time 0, or None if it is unknown."""
    scale: str = "tdb"
    format: str | None = None
    """The format of the `~astropy.time.Time` in which the times came, if they did."""
    scale_is_known: bool = False
    """Whether the source or its archive states the scale. If not, it is the usual one."""
    place: str | None = None
    """Where the light arrives at these times: `OBSERVATORY`, `SUN` or `BARYCENTRE`, if known."""
    marks_start: bool = False
    """Whether the times are those of the start of each exposure, and not of its middle."""
    mission_zero: float | None = None
    """The zero point of BTJD or BKJD, if the source counted from it and ``zero`` does not."""

    @property
    def is_known(self) -> bool:
        """Whether the zero point, the scale and the place are all known."""
        return self.zero is not None and self.scale_is_known and self.place is not None

    def describe(self) -> str:
        """Name the system in full, as "BJD_TDB - 2457000", and say what is not known of it."""
        if self.zero is None and self.place is None:
            return _UNKNOWN
        name, scale = _DATE_AT[self.place], self.scale.upper()
        offset = f" - {self.zero:.12g}" if self.zero else ""
        if self.zero is None:
            offset = " less an unknown offset"
        elif self.zero == MJD_ZERO and name == "JD":
            name, offset = "MJD", ""
        if self.place is None:
            remark = f"{scale}, place" if self.scale_is_known else "scale and place"
            name = f"{name}{offset} ({remark} unknown)"
        elif self.scale_is_known:
            name = f"{name}_{scale}{offset}"
        else:
            name = f"{name}{offset} ({scale} assumed)"
        return name + ", start of exposure" * self.marks_start

    @classmethod
    def parse(cls, name: str) -> "TimeSystem":
        """Read a name such as "HJD_UTC - 2450000", "BTJD" or one that `describe` gave.

        The zero point is None unless the name gives one: "BJD_TDB" says nothing of an offset.
        """
        text = " ".join(name.lower().replace("\u2212", "-").split())
        if "own numbers" in text:
            return cls()
        if not (match := _NAME.fullmatch(text)):
            raise ValueError(
                f"{name!r} is not a time system; give one such as BJD_TDB, HJD_UTC, JD_UTC, "
                "MJD_UTC, BTJD, BKJD or 'HJD_UTC - 2450000'"
            )
        date, remark = match["date"], match["remark"] or ""
        zero = NAMED_ZEROS.get(date)
        place = None if "unknown" in remark else place_in_name(date) or OBSERVATORY
        scale = SCALES.get(match["scale"] or remark.partition(",")[0])
        if zero in MISSION_DATES:
            scale = scale or "tdb"
        if match["offset"]:
            zero = (zero or 0.0) + float(match["offset"])
        known, start = scale is not None, bool(match["start"])
        return cls(zero, scale or usual_scale(place), None, known, place, start)

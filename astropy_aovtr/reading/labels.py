"""What the name and the unit of a column say about its role."""

import re
from typing import NamedTuple

# Best first: barycentric, heliocentric, unspecified, then geocentric times.
_TIMES = [
    re.compile(pattern)
    for pattern in (
        r"(t|time|t?mid|obs)? ?(bjd|btjd|bkjd|bmjd|barytime|tbjd).*",
        r"(t|time|t?mid|obs)? ?(hjd|hmjd|mhjd|helio ?jd|jd ?hel).*",
        r"(obs|mid)? ?(t|times?)"
        r"( (d|days?|s|sec|seconds|h|hours|min|obs|mid|utc|tdb|tt|24\d{5}.*))?",
        r"(t|time|obs|t?mid)? ?([mr]?jd|j d|julian ?da(te|y)).*",
        r"tmid|epoch|days?|(ut |obs )?date.*|timestamp|utc?",
        r"tmid .*|.* ([bhm]?jd|btjd|bkjd)"
        r"|(.* )?(transit|obs|observation|start|mean) time|time bin (start|center)",
    )
]
_ERROR = re.compile(
    r"err|sigma|uncert|\b(e|sig|unc|std|stddev|sd|rms|d ?(y|f|flux|m)|ef|em|e ?mag|e ?flux)\b"
)
_NOT_PHOTOMETRY = re.compile(
    r"(bkg|backg|sky|\bbg)(?![a-z]* ?sub)|limit|\blim|maglim|zp|zero|flag|qual|centr|model"
    r"|(?<!de)trend\b|snr|airmass|\b(comp|check|ref|over)\b"
)
_NOT_MEASURED = re.compile(
    r"unnamed.*|index|(.* )?id|n|no|row|frame|cadence.*|cadn|phase|airmass|fwhm|seeing|x"
)
_MAGNITUDE = re.compile(r"mag|^m$")
_FLUX = re.compile(r"flux|^f(cor|raw)?$|counts|intens|\b(rate|adu)\b")
_CORRECTED = re.compile(r"pdc|ksp|tfa|^tam|cor|\bdet|flat|clean|sysrem")
_RAW = re.compile(r"raw|\bsap\b|\bins|uncor")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")

_DAYS = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1 / 86400),
    **dict.fromkeys(["min", "minute", "minutes"], 1 / 1440),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 1 / 24),
    **dict.fromkeys(["d", "day", "days"], 1.0),
    **dict.fromkeys(["a", "yr", "year", "years"], 365.25),
    "cy": 36525.0,
    "ns": 1e-9 / 86400,
    "us": 1e-6 / 86400,
    "ms": 1e-3 / 86400,
    "ks": 1e3 / 86400,
}
_FRACTIONS = {"ppm": 1e-6, "ppt": 1e-3, "mmag": 1e-3, "%": 1e-2, "percent": 1e-2}


def days_in(unit: str) -> float | None:
    """Return the length of a unit of time in days, or None if it is not one."""
    return _DAYS.get(unit)


class Label(NamedTuple):
    """A column's name as lower-case words, and its unit from the table or the name."""

    words: str
    unit: str

    @classmethod
    def parse(cls, name: str, unit: object = None) -> "Label":
        """Split a heading such as ``Flux_err (ppm)``."""
        bracket = _UNIT.search(name)
        words = " ".join(re.findall(r"[^\W_]+", _UNIT.sub("", name).lower()))
        stated = "" if unit is None else str(unit)
        return cls(words, (stated or (bracket[1] if bracket else "")).strip().lower())

    @property
    def time_rank(self) -> int | None:
        """How good a time column this is, 0 being best; None if it is not named as one."""
        if self.is_error or re.search(r"corr\b|exp", self.words):
            return None
        return next((i for i, form in enumerate(_TIMES) if form.fullmatch(self.words)), None)

    @property
    def is_error(self) -> bool:
        """Whether the column is named as an uncertainty."""
        return bool(_ERROR.search(self.words))

    @property
    def is_ancillary(self) -> bool:
        """Whether the column is named as a number or a circumstance of the exposure."""
        return bool(_NOT_MEASURED.fullmatch(self.words))

    @property
    def names_a_quantity(self) -> bool:
        """Whether the name is that of anything that a light curve's columns usually hold."""
        others = self.is_error or self.is_ancillary or self.words in ("sky", "background", "bkg")
        return others or self.time_rank is not None or self.correction is not None

    @property
    def unit_is_magnitude(self) -> bool | None:
        """True for a magnitude unit, False for a unit of flux, None for neither."""
        if "mag" in self.unit and "maggy" not in self.unit:
            return True
        flux = r"^e-|^e ?/|electron|jy|count|\bct\b|adu|erg|vega|maggy|relative flux|ppm|ppt|%|^w\b"
        return False if re.search(flux, self.unit) else None

    @property
    def name_is_magnitude(self) -> bool | None:
        """True for the name of a magnitude, False for that of a flux, None for neither."""
        if _FLUX.search(self.words):
            return False
        return True if "image" not in self.words and _MAGNITUDE.search(self.words) else None

    @property
    def fraction(self) -> float | None:
        """The size of a relative unit such as ppm or mmag."""
        return _FRACTIONS.get(self.unit or self.words.rpartition(" ")[2])

    @property
    def correction(self) -> int | None:
        """How far this photometry was corrected, higher being further; None if not photometry."""
        if self.is_error or _NOT_PHOTOMETRY.search(self.words):
            return None
        if self.name_is_magnitude is None:
            return 0 if self.unit_is_magnitude is not None else None
        if _RAW.search(self.words) and "pdc" not in self.words:
            return 1
        return 4 if _CORRECTED.search(self.words) else 3 if "epd" in self.words else 2

"""The conventions of each archive: how to recognise it, its time, its best flux and its flags.

Names of columns are regular expressions, in lower case and with one underscore between words. The
group that a `Brightness` captures, an aperture or a band, fills the ``{}`` in the other names.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from .time_systems import BARYCENTRE, MJD_ZERO, NAMED_ZEROS, OBSERVATORY, SUN, TimeSystem


class Brightness(NamedTuple):
    """A column of photometry; of several that match, the one with the least scatter is best."""

    column: str
    error: str | None = None
    magnitudes: bool | None = False
    fraction: float | None = None
    """The size of its unit, if it is relative flux around 0."""


Rule = int | str | tuple[float, float]
"""The bits that mark a bad row, or the letters of a good one, or the range of a good one."""


class Archive(NamedTuple):
    """One archive's conventions. What it leaves open is chosen by name and content."""

    name: str = ""
    signs: tuple[str, ...] = ()
    """The columns, or ``mission=`` and its name, that together identify it."""
    time: str | None = None
    clock: TimeSystem | None = None
    """The time system, where the file does not state one."""
    photometry: tuple[Brightness, ...] = ()
    """Best first."""
    flags: Mapping[str, Rule] | None = None
    data_sets: Mapping[str, int | None] = MappingProxyType({})
    """The columns that tell filters or cameras apart, and how many characters of each do."""
    exposure: float | None = None
    """In days, where the file does not state it."""
    has_position: bool = False
    """Whether the columns ``ra`` and ``dec`` hold the star's, in degrees."""


def _bits(*positions: int) -> int:
    return sum(1 << position for position in positions)


ANY = -1
# Bits for a pointing or detector fault. Those that the missions set on outliers and cosmic
# rays stay out, since they also fall on ingress and egress. QLP adds 29 and 30.
KEPLER_FAULTS = _bits(0, 1, 2, 3, 5, 8, 14, 16, 20)
TESS_FAULTS = _bits(0, 1, 2, 3, 4, 5, 7, 11, 12, 14, 15, 29, 30)
QUALITY = r"(sap_|pixel_|d)?quality(_flags?)?|qual"

_MISSION = TimeSystem(None, "tdb", scale_is_known=True, place=BARYCENTRE)
_BTJD = _MISSION._replace(zero=NAMED_ZEROS["btjd"])
_BKJD = _MISSION._replace(zero=NAMED_ZEROS["bkjd"])
_GAIA = _MISSION._replace(zero=2455197.5, scale="tcb")
_UTC = TimeSystem(None, "utc", scale_is_known=True)
_MJD_AT_START = _UTC._replace(zero=MJD_ZERO, place=OBSERVATORY, marks_start=True)
_HAT_STAGES = (r"[aip]?tf", r"[aip]?ep", r"[aip]?(?:rm|rlc)", r"(?:[ap]?im|ism)")

# The first whose signs all hold is taken.
ARCHIVES = (
    Archive(
        "Kepler and TESS data validation",
        signs=("lc_init",),
        # The other series are whitened or filtered, which bends a transit.
        photometry=(Brightness("lc_init", "lc_init_err", fraction=1.0),),
    ),
    Archive(
        "TGLC",
        signs=("cal_(psf|aper)_flux|tglc_flags",),
        clock=_BTJD,
        photometry=tuple(map(Brightness, ("cal_psf_flux", "cal_aper_flux", "psf_flux"))),
        flags={"tess_flags": ANY, "tglc_flags": ANY},
    ),
    Archive(
        "CDIPS",
        signs=(r"(irm|pca|tfa)\d", r"tmid_(bjd|utc)|irq\d"),
        time="tmid_bjd",
        clock=_MISSION,
        photometry=(
            *(Brightness(rf"{stage}(\d)", "ire{}", True) for stage in ("pca", "tfa", "irm")),
            Brightness(r"ifl(\d)", "ife{}"),
        ),
        flags={"irq{}": "G0"},
    ),
    Archive(
        "PATHOS",
        signs=(r"(psf|ap\d)_flux_(cor|raw)", "dquality"),
        clock=_BTJD,
        photometry=tuple(
            Brightness(f"{kind}_flux_{stage}")
            for stage in ("cor", "raw")
            for kind in ("psf", r"ap\d")
        ),
        flags={"dquality": TESS_FAULTS},
    ),
    Archive(
        "TASOC",
        signs=("flux_(corr|raw)", "pixel_quality"),
        clock=_BTJD,
        photometry=(
            Brightness("flux_corr", "flux_corr_err", fraction=1e-6),
            Brightness("flux_raw", "flux_raw_err"),
        ),
        # QUALITY has TASOC's own bits: 0 and 1 exclude a point, the others note a correction.
        flags={"pixel_quality": TESS_FAULTS, "quality": _bits(0, 1)},
    ),
    Archive(
        "QLP",
        signs=("(kspsap|det)_flux", "(kspsap|det)_flux_sml|orbitid|mission=tess"),
        clock=_BTJD,
        photometry=tuple(
            Brightness(f"{stage}_flux", "(kspsap|det)_flux_err")
            for stage in ("det", "kspsap", "sys_rm", "sap")
        ),
        flags={"quality": TESS_FAULTS},
    ),
    Archive(
        "eleanor",
        signs=("corr_flux", "raw_flux", "ffiindex|pca_flux|mission=tess"),
        clock=_BTJD,
        photometry=tuple(
            Brightness(f"{stage}_flux", "flux_err") for stage in ("corr", "pca", "raw")
        ),
        flags={"quality": TESS_FAULTS | _bits(17, 18)},  # it adds two of its own
    ),
    Archive(
        "K2SFF",
        signs=("fcor", "arclength|moving"),
        clock=_BKJD,
        photometry=(Brightness("fcor"), Brightness("fraw")),
        flags={"moving": ANY},
    ),
    Archive(
        "EVEREST",
        signs=("fraw", "fraw_err|cadn"),
        clock=_BKJD,
        photometry=tuple(Brightness(name, "fraw_err") for name in ("fcor", "flux", "fraw")),
        # Bit 23 marks an interpolated gap. Its other bits also fall on transits.
        flags={"quality": KEPLER_FAULTS | _bits(23)},
    ),
    Archive(
        "Gaia, a row for each transit",
        signs=("g_transit_time",),
        time="{}_(transit|obs)_time",
        clock=_GAIA,
        photometry=(
            Brightness("(g)_transit_flux", "g_transit_flux_error"),
            Brightness("(g)_transit_mag", magnitudes=True),
            Brightness("(bp|rp)_flux", "{}_flux_error"),
            Brightness("(bp|rp)_mag", magnitudes=True),
        ),
        flags={"variability_flag_{}_reject": ANY, "rejected_by_photometry": ANY},
    ),
    Archive(
        "Gaia, a row for each band",
        signs=("rejected_by_(photometry|variability)",),
        time="time",
        clock=_GAIA,
        photometry=(Brightness("flux", "flux_error"), Brightness("mag", magnitudes=True)),
        flags={"rejected_by_(photometry|variability)": ANY},
        data_sets={"band": None},
    ),
    Archive(
        "Gaia, from VizieR",
        signs=("timeg", "fg|gmag"),
        time="time{}",
        clock=_GAIA,
        photometry=(
            Brightness("f(g)", "e_fg"),
            Brightness("(g)mag", "e_gmag", True),
            Brightness("f(bp|rp)", "e_f{}"),
            Brightness("(bp|rp)mag", "e_{}mag", True),
        ),
        flags={"{}rvflag": ANY},
    ),
    Archive(
        "ATLAS",
        signs=("mjd", "ujy", "dujy"),
        clock=_MJD_AT_START,
        exposure=30 / 86400,
        # Its magnitudes change sign with the flux. A failed fit has an error of 0, or a vast one.
        photometry=(Brightness("ujy", "dujy"), Brightness("m", "dm", True)),
        flags={"err": ANY, "dujy": (0, 10_000)},
        data_sets={"f": None},
        has_position=True,
    ),
    Archive(
        "ZTF",
        signs=("catflags",),
        clock=_MJD_AT_START,
        exposure=30 / 86400,
        photometry=(Brightness("mag", "mag_?err", True),),
        flags={"catflags": ANY},
        data_sets={"filter(code|id)|oid": None},
        has_position=True,
    ),
    Archive(
        "HATNet and HATSouth",
        signs=(rf"({'|'.join(_HAT_STAGES)})_?\d+",),
        clock=_UTC,
        photometry=tuple(
            Brightness(rf"{stage}_?(\d+)", "([aip]?ie|[aip]re)_?{}", True) for stage in _HAT_STAGES
        ),
        flags={"a?iq_?{}": "G0"},
    ),
    Archive(
        "SuperWASP",
        signs=("imageid", r"(tam)?(flux|mag)\d"),
        clock=_UTC._replace(place=SUN),
        data_sets={"imageid": 3},
        exposure=30 / 86400,
    ),
    Archive(
        "AAVSO exoplanet report",
        signs=("date", "diff", "err"),
        time="date",
        photometry=(Brightness("diff", "err", None),),
    ),
    Archive(
        "AstroImageJ",
        signs=("rel_flux_t1(_d?f?n)?",),
        # T1 is the target. The other stars' columns have names of the same form, in any order.
        photometry=(
            Brightness("rel_flux_(t1)", "rel_flux_err_{}"),
            Brightness("rel_flux_(t1_d?f?n)", "rel_flux_err_{}"),
        ),
    ),
    Archive("Muniwin", signs=("v_c",), photometry=(Brightness("v_c", "s1", True),)),
    Archive(
        "TESS",
        signs=("mission=tess",),
        clock=_MISSION,
        photometry=(Brightness("pdcsap_flux", "pdcsap_flux_err"),),
        flags={QUALITY: TESS_FAULTS},
    ),
    Archive(
        "Kepler and K2",
        signs=("mission=(kepler|k2)",),
        clock=_MISSION,
        photometry=(Brightness("pdcsap_flux", "pdcsap_flux_err"),),
        flags={QUALITY: KEPLER_FAULTS},
    ),
)


@lru_cache(maxsize=32)
def recognise(names: tuple[str, ...], mission: str | None) -> Archive:
    """Return the archive with these columns, or one with no conventions."""
    present = "\n".join([*names, f"mission={mission}".lower()])
    for archive in ARCHIVES:
        if all(re.search(f"^({sign})$", present, re.MULTILINE) for sign in archive.signs):
            return archive
    return Archive()

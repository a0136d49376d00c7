"""Simulated pixel files and mission light curves of a target and one neighbour."""

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS

PERIOD, EPOCH, DURATION = 2.1, 2116.0, 0.12
T = 2115 + np.arange(0, 13, 1 / 72)
RA, DEC, SCALE = 80.0, -50.0, 21.0
TARGET = np.array([4.2, 3.8])
QUICK = {"minimum_period": 1.5, "maximum_period": 3, "max_candidates": 1, "threads": 1}


def transits(t, depth):
    phase = np.abs((t - EPOCH + PERIOD / 2) % PERIOD - PERIOD / 2)
    return 1 - depth * np.clip((DURATION / 2 - phase) / 0.012 + 0.5, 0, 1)


class Field:
    """A neighbour of a quarter of the target's light, so many arcseconds east and north of it.

    The stars have a core and a halo, and the detector is turned on the sky by ``angle``.
    """

    def __init__(
        self, on_target=0.0, on_neighbour=0.0, neighbour=(25, -20), angle=0.6, t=T, seed=0,
        light=4e3, jitter=0.005, drift=0.0,
    ):  # fmt: skip
        random, self.t = np.random.default_rng(seed), t
        self.wcs = WCS(naxis=2)
        self.wcs.wcs.ctype, self.wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [RA, DEC]
        self.wcs.wcs.crpix, self.wcs.wcs.cdelt = TARGET + 1, [-SCALE / 3600, SCALE / 3600]
        self.wcs.wcs.pc = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        self.neighbour = (
            RA + neighbour[0] / 3600 / np.cos(np.radians(DEC)),
            DEC + neighbour[1] / 3600,
        )
        walk = [np.convolve(random.normal(size=t.size), np.ones(9) / 3, "same") for _ in "xy"]
        self.motion = jitter * np.array(walk) + drift * (1 - transits(t, 1))
        self.stars = [
            self._star(TARGET, light * transits(t, on_target)),
            self._star(
                self.wcs.world_to_pixel_values(*self.neighbour), 1e3 * transits(t, on_neighbour)
            ),
        ]
        self.error = np.sqrt((sum(self.stars) + 150) / 1000)
        self.cube = sum(self.stars) + random.normal(0, self.error)
        row, column = np.mgrid[:9, :10]
        self.aperture = np.hypot(column - TARGET[0], row - TARGET[1]) < 2.3

    def _star(self, place, light):
        row, column = np.mgrid[:9, :10]
        x, y = self.motion[:, :, None, None]
        square = 1.2 * (column - place[0] - x) ** 2 + (row - place[1] - y) ** 2 / 1.2
        return light[:, None, None] * (0.26 * np.exp(-square) + 0.015 * np.exp(-square / 4))

    @property
    def flux(self):
        return self.cube[:, self.aperture].sum(axis=1)

    def _hdus(self, columns, keywords):
        primary = fits.PrimaryHDU()
        primary.header.update(TELESCOP="TESS", TICID=1, RA_OBJ=RA, DEC_OBJ=DEC, SECTOR=30)
        primary.header.update(CREATOR="TargetPixelExporterPipelineModule", ORIGIN="NASA/Ames")
        primary.header.update(keywords)
        shared = [
            fits.Column("TIME", "D", "BJD - 2457000, days", array=self.t),
            fits.Column("CADENCENO", "J", array=np.arange(self.t.size)),
            fits.Column("QUALITY", "J", array=np.zeros(self.t.size, int)),
            *(fits.Column(f"POS_CORR{k + 1}", "E", array=self.motion[k]) for k in (0, 1)),
        ]
        table = fits.BinTableHDU.from_columns(shared + columns)
        table.header.update(TIMESYS="TDB", BJDREFI=2457000, BJDREFF=0.0, TIMEUNIT="d")
        table.header["TIMEDEL"] = self.t[1] - self.t[0]
        mask = fits.ImageHDU((1 + 2 * self.aperture).astype("i4"), self.wcs.to_header(), "APERTURE")
        mask.header.update(CRVAL1P=600, CRVAL2P=300)
        return fits.HDUList([primary, table, mask])

    def pixel_file(self, **keywords):
        cubes = {"FLUX": self.cube, "FLUX_ERR": self.error}
        columns = [fits.Column(k, "90E", "e-/s", dim="(10,9)", array=v) for k, v in cubes.items()]
        return self._hdus(columns, keywords)

    def cut_out(self, **keywords):
        """As TESScut gives it: with the sky, and with no name, aperture or pointing."""
        hdus = self.pixel_file(**keywords)
        hdus[0].header["TICID"], hdus[2].data[:] = "", 1
        hdus[0].header.update(TESSMAG=0.0, ORIGIN="STScI/MAST")
        hdus[1].data["FLUX"] += (150 + 100 * np.sin(self.t) ** 8)[:, None, None]
        hdus[1].data["POS_CORR1"] = hdus[1].data["POS_CORR2"] = 0
        return hdus

    def light_curve_file(self, background=0.0, **keywords):
        inside, (row, column) = self.cube[:, self.aperture], np.nonzero(self.aperture)
        own = self.stars[0][0, self.aperture].sum() / sum(self.stars)[0, self.aperture].sum()
        sky = np.random.default_rng(1).normal(2000, 1, self.t.size) + background
        flux = self.flux - background
        series = {
            "SAP_FLUX": flux,
            "SAP_BKG": sky,
            "PDCSAP_FLUX": flux - (1 - own) * np.median(flux),
            "MOM_CENTR1": 600 + inside @ column / self.flux,
            "MOM_CENTR2": 300 + inside @ row / self.flux,
        }
        columns = [fits.Column(name, "D", array=values) for name, values in series.items()]
        return self._hdus(columns, {"CROWDSAP": own} | keywords)


def saved(hdus, path):
    hdus.writeto(path, overwrite=True)
    return path

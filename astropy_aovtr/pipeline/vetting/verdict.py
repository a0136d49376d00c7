"""Measure a signal for each test, and say what it is."""

from functools import cached_property

import numpy as np

from ...utilities.trapezoid import Transit
from ..cleaning.sampling import near_day
from ..detection.aliases import Aliases, possible_periods
from ..detection.events import lone_dips_expected
from ..detection.search_space import SearchSpace, false_alarm_probability
from ..detection.signal import Signal
from . import rivals, thresholds
from .alternation import depths_differ, times_differ, unevenness
from .host_star import HostStar
from .planet_fit import PlanetFit, fit_planet
from .secondary import Secondary, find_secondary, planet_light
from .thresholds import BINARY, NOISE, PLANET, SINGLE, THRESHOLDS, VARIABLE

_ONLY_OF_SINGLES = ("single_snr", "single_chance", "single_duration", "single_misfit")
_TESTS_OF_SINGLES = (*_ONLY_OF_SINGLES, "clear_of_gaps", "brightening", "symmetry")
_TESTS_OF_LEVEL = ("size", "grazing", "tides", "duration")
_SIGMAS = 2.0  # the benefit of the doubt, in a fitted value
_BRIGHTEST_CENTRE = 1.35  # of a stellar disc, over its mean
_TIDAL_FACTOR = 1.3  # amplitude over mass ratio × (radius / distance)³, for a star like the Sun


class Candidate:
    """A signal, and the verdict on it. Each measurement is made when it is first needed."""

    def __init__(
        self,
        space: SearchSpace,
        star: HostStar,
        has_level: bool,
        signal: Signal,
        evidence: float,
        halved: "Candidate | None" = None,
        secondary: Secondary | None = None,
    ) -> None:
        self.signal, self.evidence, self.space = signal, evidence, space
        self.star, self.has_level = star, has_level
        self.halved = halved
        """The same eclipses at half the period, if their alternation doubled it."""
        self._known_secondary = secondary
        self._values: dict[str, float | None] = {}

    @cached_property
    def probability(self) -> float:
        """The chance that noise gives as good a signal anywhere in the search."""
        if self.signal.is_single:
            return -np.expm1(-lone_dips_expected(self.signal.series, np.sqrt(self.evidence)))
        period, _, duration, *_ = self.signal.transit
        evidence = self.signal.events.snr**2 / self.signal.fold_variance
        if evidence > self.evidence or self.secondary.found:
            evidence = self.evidence
        merit = self.space.merit(evidence, period, duration, self.signal.events.spread)
        if self.signal.events.epoch.size == 2 and merit > 0:  # any of its periods would have done
            merit -= np.log(self.aliases.probability.max())
        return false_alarm_probability(merit)

    @cached_property
    def secondary(self) -> Secondary:
        """The second eclipse."""
        return self._known_secondary or find_secondary(self.signal)

    @cached_property
    def aliases(self) -> Aliases:
        """The periods that the data allow."""
        second = self.secondary.transit.transit_time if self.secondary.found else None
        return possible_periods(self.signal, self.space, self.star.density, second)

    @property
    def transit(self) -> Transit:
        """The trapezoid; that of a lone event has the shortest period that the data allow."""
        transit = self.signal.transit
        return transit._replace(period=self.aliases.period[0]) if self.signal.is_single else transit

    @property
    def reported(self) -> Transit:
        """The trapezoid, on the limb-darkened fit's more precise ephemeris if there is one."""
        if self.planet is None:
            return self.transit
        return self.transit._replace(
            period=self.planet.period, transit_time=self.planet.transit_time
        )

    @cached_property
    def planet(self) -> PlanetFit | None:
        """The limb-darkened fit, for a dip that passes for a body's and has a relative depth."""
        if not (self.has_level and self.is_real):
            return None
        data = self.signal.data.around(self.signal.transit)
        cells, law, (period, time, *_) = data.cells, self.star.limb_darkening, self.transit
        # A lone transit's period only sets its speed: the model must not come round again.
        reach = period / 2 if self.signal.is_single else np.inf
        arrays = cells.t.clip(time - reach, time + reach), cells.flux, data.covariance.whiten
        return fit_planet(*arrays, self.transit, cells.exposure, law, not self.signal.is_single)

    def value(self, test: str) -> float | None:
        """Return a test's measurement, or None if it does not apply."""
        if test not in self._values:
            single = self.signal.is_single
            applies = test in _TESTS_OF_SINGLES if single else test not in _ONLY_OF_SINGLES
            applies = applies and (test not in _TESTS_OF_LEVEL or self.planet is not None)
            value = getattr(self, f"_{test}")() if applies else None
            self._values[test] = None if value is None else float(value)
        return self._values[test]

    def fails(self, test: str) -> bool:
        """Tell whether a test applies, and is failed."""
        value = self.value(test)
        return value is not None and not THRESHOLDS[test].passed_by(value)

    def _failure(self, but: str | None = None) -> str | None:
        """Return the first test that is failed, other than those that give one disposition."""
        names = (name for name, test in THRESHOLDS.items() if test.failure != but)
        return next(filter(self.fails, names), None)

    @property
    def is_noise(self) -> bool:
        """Whether chance could have made the dip. This needs none of the costly tests."""
        return any(self.fails(name) for name, test in THRESHOLDS.items() if test.failure == NOISE)

    @cached_property
    def is_real(self) -> bool:
        """Whether some body made the dip, be it planet or star."""
        return self._failure(but=BINARY) is None

    @property
    def significant(self) -> bool:
        """Whether the dips repeat beyond doubt."""
        return self.is_real and not self.signal.is_single

    @cached_property
    def disposition(self) -> str:
        """What the signal is."""
        failed = self._failure()
        return THRESHOLDS[failed].failure if failed else SINGLE if self.signal.is_single else PLANET

    @property
    def reason(self) -> str:
        """Why it failed, as a clause; empty if it did not."""
        failed = self._failure()
        return THRESHOLDS[failed].reason.format(self.value(failed)) if failed else ""

    @cached_property
    def flags(self) -> list[str]:
        """The warnings that apply."""
        (transit, error), single = self.signal.fit, self.signal.is_single
        alternates = self.fails("odd_even_depth") or self.fails("odd_even_time")
        uneven = unevenness(self.signal.events) < thresholds.UNEVEN_PROBABILITY
        raised = {
            "single_event": single or self.fails("repetition"),
            "uneven_depths": uneven and not alternates,
            "odd_even": alternates,
            "secondary_eclipse": self.secondary.found,
            "deep": self.has_level and transit.depth > thresholds.DEEP,
            "v_shaped": transit.ingress - _SIGMAS * error.ingress > thresholds.V_SHAPED,
            "sinusoid": self.fails("sinusoid") or (not single and self.disposition == VARIABLE),
            "ambiguous_period": self.significant
            and self.aliases.probability.max() < 1 - 1 / (1 + thresholds.AMBIGUOUS_ODDS),
            "near_day": near_day(transit.period, self.space.sampling.baseline),
        }
        return [name for name, holds in raised.items() if holds]

    def _false_alarm_probability(self) -> float:
        return self.probability

    def _single_snr(self) -> float:
        return np.sqrt(max(self.evidence, 0))

    def _single_chance(self) -> float:
        return self.probability

    def _single_duration(self) -> float:
        return 24 * self.signal.transit.duration

    def _single_misfit(self) -> float:
        return rivals.misfit_share(self.signal)

    def _repetition(self) -> float:
        return self.signal.events.others.snr

    def _clear_of_gaps(self) -> float:
        return self.signal.events.select(~self.signal.events.doubtful).snr

    def _same_hour(self) -> float | None:
        sampling, period = self.space.sampling, self.signal.transit.period
        if not sampling.nightly:
            return None
        if sampling.at_same_hour(period) or rivals.dips_each_night(self.signal):
            return True
        # A fault of some nights only can still line up at two or three days.
        uneven = unevenness(self.signal.events) < thresholds.UNEVEN_PROBABILITY
        return near_day(period, sampling.baseline) and (uneven or self.secondary.found)

    def _sinusoid(self) -> float:
        return rivals.sinusoid_share(self.signal)

    @cached_property
    def _waves(self) -> rivals.Waves:
        return rivals.waves_in_step(self.signal)

    def _larger_wave(self) -> float:
        return self._waves.locked / self.signal.transit.depth

    def _brightening(self) -> float:
        return max(-self.signal.other_phases[1].min(), 0) / max(self.signal.events.snr, 1)

    def _width(self) -> float:
        transit, blur = self.signal.transit, self.signal.data.shortest_exposure
        return (transit.duration * (1 + transit.ingress) - blur) / transit.period

    def _symmetry(self) -> float:
        return rivals.fault_advantage(self.signal)

    def _odd_even_depth(self) -> float | None:
        if self.halved and self.secondary.found:
            return self.halved.value("odd_even_depth")
        return depths_differ(self.signal.events, 2).sigma

    def _odd_even_time(self) -> float | None:
        if self.halved and self.secondary.found:
            return self.halved.value("odd_even_time")
        return times_differ(self.signal).sigma

    def _secondary(self) -> float:
        (_, _, _, depth, _), error, found = self.secondary
        transit = self.signal.transit
        if not found:
            return 0.0
        if self.planet is None:  # no planet shines by a tenth of what it hides
            return (depth - transit.depth / 10) / error
        orbit = self.planet.orbit
        ratio = min(orbit.radius_ratio, 1.5 * np.sqrt(transit.depth))
        return (depth - planet_light(ratio, orbit.semi_major_axis, self.star.temperature)) / error

    def _size(self) -> float:
        assert self.planet is not None
        fit = self.planet
        star = self.star if self.star.radius else HostStar.dwarf(self._densest)
        radius, error = star.planet_radius(fit.radius_ratio, fit.radius_ratio_err) or (0, 0)
        least = np.sqrt(self.signal.transit.depth / _BRIGHTEST_CENTRE) / fit.radius_ratio
        return max(radius - _SIGMAS * error, least * radius)

    @property
    def _densest(self) -> float:
        assert self.planet is not None
        return self.planet.stellar_density + _SIGMAS * self.planet.stellar_density_err

    def _grazing(self) -> float | None:
        assert self.planet is not None
        late, weight = self.signal.timing
        wander = np.sum(weight * late**2 - 1) / weight.sum()
        blurred = wander > (thresholds.WANDER * self.signal.transit.duration) ** 2
        return None if blurred else self.planet.grazing

    def _tides(self) -> float:
        assert self.planet is not None
        orbit, (once, twice, _) = self.planet.orbit, self._waves
        axis = orbit.semi_major_axis
        # Twins give the same eclipse twice an orbit, and so a tide at the period that is seen.
        once -= planet_light(orbit.radius_ratio, axis, self.star.temperature)
        return max(twice, once, 0) * axis**3 / _TIDAL_FACTOR

    def _duration(self) -> float | None:
        return self.star.density and self.star.density / self._densest

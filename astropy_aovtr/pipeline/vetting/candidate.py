"""A signal and the verdict on it."""

from functools import cached_property

import numpy as np

from ...utilities.trapezoid import Transit
from ..detection.dips import DEEP
from ..detection.windows import depth_limit
from ..fitting.alternation import unevenness
from ..fitting.dataset_depths import chance_of_one_depth
from ..fitting.model_fit import Problem
from ..fitting.period import Aliases, possible_periods
from ..fitting.posterior import Posterior, posterior_of
from ..fitting.secondary import Secondary, measure_secondary
from ..fitting.signal import Signal
from ..fitting.trapezoid_fit import Trapezoid, fit_trapezoid
from ..noise.gaps import beside_gap
from ..noise.sampling import near_day
from ..position.origin import Origin
from . import alternatives, significance, thresholds
from .measurements import OF_PERIODIC, OF_SINGLES, SIGMAS
from .thresholds import BINARY, NOISE, OFF_TARGET, PLANET, SINGLE, THRESHOLDS, VARIABLE


class Candidate:
    """A signal in a star of so many strong artefacts. Each test is made when it is first needed."""

    def __init__(self, signal: Signal, artefacts: int = 0) -> None:
        self.signal: Signal = signal
        self.artefacts = artefacts
        _, self.star, self.has_level = signal.target
        self._values: dict[str, float | None] = {}

    @cached_property
    def evidence(self) -> float:
        """Twice the log likelihood ratio of the signal to none."""
        return significance.evidence_for(self.signal, self.artefacts)

    @cached_property
    def probability(self) -> float:
        """The chance that noise gives as good a signal anywhere that it was sought."""
        signal = self.signal
        if signal.is_single:
            misfit = alternatives.misfit_share(signal)
            return significance.chance_of_single(signal, self.evidence, self.artefacts, misfit)
        # Any of the periods of two transits would have done.
        pair = signal.events.epoch.size == 2 and signal.is_fitted
        likeliest = self.aliases.probability.max() if pair else 1.0
        return significance.chance_of_periodic(signal, self.evidence, likeliest)

    @cached_property
    def secondary(self) -> Secondary:
        """The second eclipse."""
        return measure_secondary(self.signal)

    @cached_property
    def aliases(self) -> Aliases:
        """The periods that the data allow."""
        return possible_periods(self.signal, self.secondary)

    @cached_property
    def depth_limit(self) -> float:
        """The depth that the data rule out, for a given signal that they do not show."""
        signal = self.signal
        assert signal.prior is not None
        return depth_limit(signal.prior, signal.transit, signal.data, signal.series)

    @cached_property
    def waves(self) -> alternatives.Waves:
        """The plain waves that keep time with it."""
        return alternatives.waves_in_step(self.signal)

    @cached_property
    def origin(self) -> Origin:
        """The tests of where the light that dims is."""
        return Origin(self.signal, thresholds.OFFSET_SIGMAS)

    @cached_property
    def trapezoid(self) -> Trapezoid:
        """The best trapezoid; a peak of the noise gets only a step or two towards it."""
        signal = self.signal
        steps = 25 if signal.is_fitted else 1 if signal.prior else 2
        return fit_trapezoid(
            signal.nearby, signal.transit._replace(ingress=0), signal.limits, steps
        )

    @property
    def transit(self) -> Transit:
        """The model's outline; a single transit's has the least period that the data allow."""
        transit = self.signal.transit
        return transit._replace(period=self.aliases.period[0]) if self.signal.is_single else transit

    @cached_property
    def widening(self) -> float:
        """The factor on the errors for what the model leaves, shared among its parameters."""
        return self.noise_factor * np.sqrt(1 + self.signal.misfit / self.signal.model.values.size)

    @cached_property
    def noise_factor(self) -> float:
        """The factor on the errors for the noise near the transits.

        A transit that one night cuts short trades against the red noise, whose level is itself a
        guess. Its errors are widened until its S/N is no more than its evidence allows.
        """
        signal, events = self.signal, self.signal.events
        one_run = signal.is_fitted and signal.data.curve.is_one_run
        if one_run and beside_gap(signal.data, events.time, *signal.transit[2:4], True).all():
            return max(events.snr / np.sqrt(max(self.evidence, 1)), 1.0)
        return np.sqrt(signal.noise_excess)

    @property
    def scatter_of_times(self) -> float:
        """The factor on the ephemeris's errors, if the times scatter more than they should."""
        late, weight = self.signal.timing
        return np.sqrt(max(np.sum(weight * late**2) / (late.size - 2), 1)) if late.size > 2 else 1.0

    @cached_property
    def posterior(self) -> Posterior | None:
        """The limb-darkened fit with its errors, of a dip that passes for a body's."""
        if not (self.has_level and self.is_real and self.signal.is_fitted):
            return None
        signal = self.signal
        data = signal.nearby.scaled(self.widening)
        fit = posterior_of(Problem(data, signal.model, signal.limits, self.star.limb_darkening))
        if not signal.is_single:
            return fit
        # At one speed across the star, the density is in proportion to the period.
        period, scale = self.transit.period, self.transit.period / signal.transit.period
        density, error = scale * fit.stellar_density, scale * fit.stellar_density_err
        return fit._replace(period=period, stellar_density=density, stellar_density_err=error)

    @property
    def reported(self) -> Transit:
        """The trapezoid, on the limb-darkened fit's ephemeris where there is one."""
        transit = self.trapezoid.transit
        if fit := self.posterior:
            return transit._replace(period=fit.period, transit_time=fit.transit_time)
        return transit._replace(period=self.transit.period) if self.signal.is_single else transit

    def value(self, test: str) -> float | None:
        """Return a test's measurement, or None if it does not apply."""
        if test not in self._values:
            measure = (OF_SINGLES if self.signal.is_single else OF_PERIODIC).get(test)
            value = measure(self) if measure else None
            self._values[test] = None if value is None else float(value)
        return self._values[test]

    def fails(self, test: str) -> bool:
        """Tell whether a test applies, and is failed."""
        value = self.value(test)
        return value is not None and not THRESHOLDS[test].passed_by(value)

    def _failure(self, but: tuple[str, ...] = ()) -> str | None:
        """Return the first test that is failed, other than those that give some dispositions."""
        names = (name for name, test in THRESHOLDS.items() if test.failure not in but)
        return next(filter(self.fails, names), None)

    @property
    def is_noise(self) -> bool:
        """Whether chance could have made the dip. This needs none of the costly tests."""
        return any(self.fails(name) for name, test in THRESHOLDS.items() if test.failure == NOISE)

    @cached_property
    def is_real(self) -> bool:
        """Whether some body made the dip, be it planet or star."""
        return self._failure(but=(BINARY, OFF_TARGET)) is None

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
        signal, (transit, error), single = self.signal, self.trapezoid, self.signal.is_single
        alternates = self.fails("odd_even_depth") or self.fails("odd_even_time")
        uneven = unevenness(signal.events) < thresholds.UNEVEN_PROBABILITY
        raised = {
            "single_event": single or self.fails("repetition"),
            "uneven_depths": uneven and not alternates,
            "odd_even": alternates,
            "secondary_eclipse": self.secondary.found,
            "deep": self.has_level and transit.depth > DEEP,
            "v_shaped": transit.ingress - SIGMAS * error.ingress > thresholds.V_SHAPED,
            "sinusoid": signal.is_fitted
            and (self.fails("sinusoid") or (not single and self.disposition == VARIABLE)),
            "ambiguous_period": self.significant
            and self.aliases.probability.max() < 1 - 1 / (1 + thresholds.AMBIGUOUS_ODDS),
            "near_day": not signal.data.curve.is_one_run
            and near_day(transit.period, signal.target.space.sampling.baseline),
            "dataset_depths": self.is_real
            and chance_of_one_depth(signal) < thresholds.UNEVEN_PROBABILITY,
            "poor_fit": self.is_real and signal.misfit_share > thresholds.POOR_FIT,
            "ttv": signal.model.variations is not None,
        }
        return [name for name, holds in raised.items() if holds]

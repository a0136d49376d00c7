"""Every test of a candidate: its threshold, the reason for it, and what failing means."""

from typing import NamedTuple

from ..fitting.alternation import ODD_EVEN_DEPTH, ODD_EVEN_TIME
from ..levels import SURE_ANYWHERE_SNR

PLANET, BINARY, SINGLE = "planet candidate", "eclipsing binary", "single transit"
VARIABLE, ARTEFACT, NOISE = "variable star", "artefact", "noise"
UNOBSERVED, OFF_TARGET = "not observed", "off target"
# In two dimensions, Gaussian errors go so far for one in a thousand signals on the target.
OFFSET_SIGMAS = 3.7


class Threshold(NamedTuple):
    """A limit on one measurement."""

    limit: float
    passes_above: bool
    failure: str
    """The disposition of a candidate that fails."""
    question: str
    """What is measured, for a reader."""
    reason: str
    """Why a candidate failed; ``{}`` takes the value."""

    def passed_by(self, value: float) -> bool:
        """Tell whether a value is on the right side of the limit."""
        return value >= self.limit if self.passes_above else value <= self.limit


# The first test that fails, in this order, gives the disposition.
THRESHOLDS = {
    # One false alarm in a thousand stars is about a tenth of the planets that they show.
    "false_alarm_probability": Threshold(
        1e-3, False, NOISE,
        "The chance that noise gives as good a peak anywhere in the search",
        "noise gives as good a peak with a probability of {:.2g}",
    ),
    # Gaussian noise reaches 5σ in a sector; real noise has longer tails.
    "single_snr": Threshold(
        6.5, True, NOISE,
        "The S/N of a single dip, allowing that it may be part of the red noise",
        "allowing that it may be part of the red noise, its S/N is only {:.1f}",
    ),
    # One night has a hundred times fewer places for a dip.
    "single_night_snr": Threshold(
        SURE_ANYWHERE_SNR, True, NOISE,
        "The same, where there are only a night's data",
        "allowing that it may be part of the night's red noise, its S/N is only {:.1f}",
    ),
    # Years of data, or a star full of artefacts, give a dip of that S/N as often as not.
    "single_chance": Threshold(
        0.3, False, NOISE,
        "The chance that the star's noise gives as strong a single dip",
        "noise gives as strong a single dip with a probability of {:.2g}",
    ),
    # A body that is seen once has a long period, and so crosses even a red dwarf slowly.
    "single_duration": Threshold(
        1.0, True, ARTEFACT,
        "A single dip's duration, over that of a transit of the smallest star at its least period",
        "it is too short for a body that is seen once: {:.0%} of a transit of the smallest star",
    ),
    # Scattered light and loss of pointing disturb the hours around a dip as much as they make it.
    "single_misfit": Threshold(
        0.7, False, ARTEFACT,
        "What a transit leaves unexplained around a single dip, as a share of what it explains",
        "the light around it is disturbed by {:.0%} as much as it dips",
    ),
    "repetition": Threshold(
        3.0, True, ARTEFACT,
        "The S/N without the strongest transit",
        "without its strongest transit the S/N is only {:.1f}",
    ),
    # Detectors settle after gaps, and gaps repeat with the spacecraft's orbit.
    "clear_of_gaps": Threshold(
        3.5, True, ARTEFACT,
        "The S/N of the transits that have data on both sides",
        "its dips lie beside gaps; the others have an S/N of only {:.1f}",
    ),
    # Airmass, dew and twilight come back each night.
    "same_hour": Threshold(
        0.5, False, ARTEFACT,
        "Whether the dips of nightly data keep time with the day",
        "it keeps time with the day, as systematics of nightly data do",
    ),
    # In white noise a sinusoid gets under half of the power of even a wide transit.
    "sinusoid": Threshold(
        0.8, False, VARIABLE,
        "How well a sinusoid of half, one or two periods fits, as a share of the transit's Δχ²",
        "a sinusoid fits {:.0%} as well as a transit",
    ),
    # Spots and clouds that turn with the star cut notches into the waves that they make.
    "larger_wave": Threshold(
        2.0, False, VARIABLE,
        "The amplitude of a wave that keeps time with the dips, over their depth",
        "it keeps time with a wave {:.0f} times its depth",
    ),
    # A transit only dims. Oscillations, and the filtering of a jump, go both ways.
    "brightening": Threshold(
        0.75, False, VARIABLE,
        "The S/N of the strongest brightening at another phase, as a share of the dip's",
        "it brightens elsewhere by {:.0%} as much as it dims",
    ),
    # A body in orbit that does not touch its star hides it for under a third of the time.
    "width": Threshold(
        0.33, False, VARIABLE,
        "The share of the orbit from first to last contact",
        "its dip lasts {:.0%} of the period, too long for a transit",
    ),
    # A transit at the limit of detection loses by this much less than once in a hundred.
    "symmetry": Threshold(
        6.0, False, ARTEFACT,
        "The Δχ² by which a sudden change with a slow recovery fits better than a transit",
        "a sudden change with a slow recovery fits better than a transit, by {:.0f} in χ²",
    ),
    # A star's own wings put a few per cent of its dip in the pixels that measure the sky.
    "background": Threshold(
        0.25, False, ARTEFACT,
        "The least change of the background in transit, as a share of the light that is lost",
        "the background changes with it, by at least {:.0%} as much",
    ),
    "difference_image": Threshold(
        OFFSET_SIGMAS, False, OFF_TARGET,
        "The distance from the target to the light that dims, in σ, from the pixels",
        "the difference image puts it {:.1f} σ from the target",
    ),
    "centroid": Threshold(
        OFFSET_SIGMAS, False, OFF_TARGET,
        "The distance from the target to the light that dims, in σ, from the centroids",
        "the centroids put it {:.1f} σ from the target",
    ),
    "odd_even_depth": Threshold(
        ODD_EVEN_DEPTH, False, BINARY,
        "The difference in depth of odd and even transits, in σ",
        "odd and even eclipses differ in depth by {:.1f} σ",
    ),
    "odd_even_time": Threshold(
        ODD_EVEN_TIME, False, BINARY,
        "The difference in timing of odd and even transits, in σ",
        "odd and even eclipses are out of step by {:.1f} σ",
    ),
    "secondary": Threshold(
        3.0, False, BINARY,
        "By how many σ a secondary eclipse is deeper than a planet's own light allows",
        "its secondary eclipse is {:.1f} σ too deep for a planet's own light",
    ),
    # The most inflated planets are twice Jupiter's size.
    "size": Threshold(
        22.0, False, BINARY,
        "The least radius of the body that the data allow, in Earth radii",
        "the body is at least {:.0f} times the size of the Earth",
    ),
    # A body that lies mostly off the star's disc may be of any size. The fit leans against such
    # bodies, so only a plain V gets this far, as under 1% of known planets do.
    "grazing": Threshold(
        1.1, False, BINARY,
        "Impact parameter plus radius ratio",
        "its eclipses are V-shaped: impact plus radius ratio is {:.2f}",
    ),
    # 30 Jupiters for a star like the Sun: twice the mass at which planets end.
    "tides": Threshold(
        0.03, False, BINARY,
        "The least mass, over the star's, of a body that stretches the star as much as is seen",
        "the star is stretched by a body of at least {:.2g} times its mass",
    ),
    # Dilution makes stars that nearly touch look small. No known planet is so close to its star.
    "orbit": Threshold(
        1.6, True, BINARY,
        "The widest orbit that a grazing transit's shape allows, in radii of the star",
        "its orbit is at most {:.2f} times the star's radius, too close for a planet",
    ),
    # An eccentricity of 0.7 gives a factor of 14, and catalogues err too.
    "duration": Threshold(
        30.0, False, BINARY,
        "The star's density over the highest that the transit's duration allows",
        "it lasts too long for this star, whose density is {:.0f} times too high for it",
    ),
}  # fmt: skip

# These raise flags, and decide nothing.
V_SHAPED = 0.6  # ingress over duration
UNEVEN_PROBABILITY = 1e-3
AMBIGUOUS_ODDS = 20.0
POOR_FIT = 0.05  # the share of the folded dip that the model leaves, beyond the noise

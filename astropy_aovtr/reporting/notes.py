"""Say what a search did to a light curve."""

import numpy as np

from ..pipeline.finding import MOST_SIGNALS
from ..pipeline.findings import Findings
from ..pipeline.host_star import HostStar
from ..pipeline.noise.residuals import Residuals
from ..pipeline.vetting.candidate import Candidate
from .wording import counted

_STAR = {"radius": "{:.3g} solar radii", "mass": "{:.3g} solar masses", "temperature": "{:.0f} K"}


def _star_note(star: HostStar) -> list[str]:
    parts = []
    for origin, wanted in (("from the header", True), ("as given", False)):
        names = [
            name for name in _STAR if getattr(star, name) and (name in star.from_header) == wanted
        ]
        if names:
            values = ", ".join(_STAR[name].format(getattr(star, name)) for name in names)
            parts.append(f"{values} ({origin})")
    return [f"star: {'; '.join(parts)}"] if parts else []


def _sinusoid_note(residuals: Residuals) -> list[str]:
    """Count a sinusoid once, though each dataset has its own fit, and it may take several."""
    found = residuals.sinusoids
    found = found[~residuals.curve.sampling.at_same_hour(1 / found[:, 1])]
    if not found.size:
        return []
    count = 1 + np.count_nonzero(np.diff(np.sort(found[:, 1])) > 5 * residuals.frequency_error)
    largest = 1 / found[found[:, 0].argmax(), 1]
    which = "the largest of" if count > 1 else "of"
    return [f"removed {counted(count, 'sinusoid')}, {which} period {largest:.5g} d"]


def _regressor_notes(residuals: Residuals) -> list[str]:
    names, notes = residuals.curve.regressors, []
    terms = [term for process in residuals.processes for term in process.regressors]
    curved = {k for term in terms if len(term) > 1 for k in term}
    used = [name + " (curved)" * (k in curved) for k, name in enumerate(names) if (k,) in terms]
    if used:
        notes.append(f"fitted with the transits: {', '.join(used)}")
    if idle := [name for k, name in enumerate(names) if (k,) not in terms]:
        notes.append(f"not used, being constant or missing: {', '.join(idle)}")
    if (len(names) + 1,) in terms:
        notes.append("removed a trend with the error bars, which follow the seeing and the sky")
    return notes


def _noise_notes(residuals: Residuals) -> list[str]:
    notes = []
    if residuals.detrend:
        notes.append("modelled trends and red noise as a Gaussian process")
        notes += ["removed trends with hour angle"] * residuals.curve.sampling.nightly
    notes += _regressor_notes(residuals) + _sinusoid_note(residuals)
    # A flare that fades slowly takes several exponentials.
    flares = np.diff(
        np.sort([each.time for each in residuals.sudden if not each.is_jump]), prepend=-np.inf
    )
    counts = {"flare": np.count_nonzero(flares > 0.1), "jump": len(residuals.sudden) - flares.size}
    if events := [counted(count, kind) for kind, count in counts.items() if count]:
        notes.append(f"modelled {' and '.join(events)}")
    return [*notes, f"left out {counted(np.count_nonzero(residuals.excess), 'outlier')}"]


def notes_on_others(others: list[Candidate]) -> list[str]:
    """Name the signals that were subtracted, but are not among those to be vetted."""
    found = [f"a period of {each.transit.period:.6g} d" for each in others if each.significant]
    if singles := sum(each.is_real and each.signal.is_single for each in others):
        found.append(counted(singles, "single transit"))
    return [f"subtracted other signals, which a search lists: {', '.join(found)}"] * bool(found)


def notes_on(findings: Findings) -> list[str]:
    """Say how a light curve was modelled and searched."""
    (space, star, has_level), curve = findings.target, findings.residuals.curve
    kinds = {"nightly" if each.nightly else "continuous" for each in curve.datasets}
    span = f"{space.sampling.baseline:.1f} d"
    text = f"{' and '.join(sorted(kinds))} sampling over {span}"
    if space.sampling.baseline < 1 and not space.sampling.nightly:
        text = f"{24 * space.sampling.baseline:.1f} hours of data"
    if findings.searched:
        text += f"; searched {space.periods[0]:.4g} to {space.periods[1]:.4g} d"
    notes = [text, *findings.notes, *_noise_notes(findings.residuals)]
    if curve.dilution.max() >= 5e-4:  # less would be written as 0.0%
        shares = " to ".join(dict.fromkeys(f"{f(curve.dilution):.1%}" for f in (min, max)))
        notes.append(f"radii allow for dilution: {shares} of the light is other stars'")
    if not has_level:
        notes.append("the flux has no known level, so depths are in its own units")
    notes += _star_note(star)
    if findings.stopped:
        count = sum(each.significant and not each.signal.prior for each in findings.candidates)
        limit = "the default limit" if count == MOST_SIGNALS else "the limit"
        notes.append(
            f"stopped at {limit} of {counted(count, 'signal')}; raise max_candidates for more"
        )
    return notes

"""The printed summary: a table of the rows, some sentences on each, and the verdict."""

import numpy as np

from ..pipeline.detection.matching import same_period
from ..pipeline.detection.windows import LIMIT_SIGMAS, Window
from ..pipeline.findings import Findings
from ..pipeline.findings import Row as Found
from ..pipeline.fitting.dataset_depths import depths_by_dataset
from ..pipeline.vetting.thresholds import BINARY, NOISE
from ..reading.photometry import Photometry
from ..utilities.text import printable
from .position_text import position_sentences
from .source_text import time_text
from .wording import (
    Row,
    decimals_for,
    depth_text,
    explanation,
    probability_text,
    span_text,
    verdict,
    with_error,
)

_HEADINGS = (
    *("#", "period (d)", "transit time", "hours", "depth", "S/N", "N", "FAP"),
    *("disposition", "flags"),
)


def _cells(found: Found, row: Row, data: Photometry) -> list[str]:
    single = found.candidate and found.candidate.signal.is_single
    period = f"over {row['period']:.4g}" if single else with_error(row["period"], row["period_err"])
    measured = [""] * 5
    if found.candidate:
        measured = [
            f"{24 * (row['total_duration'] or row['duration'] + row['ingress']):.2f}",
            depth_text(row["transit_depth"] or row["depth"], data.has_level),
            f"{row['snr']:.1f}",
            str(row["n_transits"]),
            probability_text(row["false_alarm_probability"]),
        ]
    time = time_text(row["transit_time"], data.clock)
    return [period, time, *measured, row["disposition"], row["flags"]]


def _ruled_out(found: Found, row: Row, data: Photometry) -> str:
    assert found.candidate is not None
    limit = found.candidate.depth_limit
    if data.has_level and limit > 1 / 2:
        return "The data cover too little of the predicted transit to rule out any depth."
    hint = "The dip could be noise" if row["snr"] > LIMIT_SIGMAS else "Nothing is there"
    listed = found.prior and found.prior.depth
    if data.has_level and listed and listed < limit:
        hint = f"The data are too noisy to show its listed depth of {depth_text(listed, True)}"
    text = f"{hint}: a depth over {depth_text(limit, data.has_level)} is ruled out"
    ends = (f"{span_text(abs(end))} {'early' if end < 0 else 'late'}" for end in found.window)
    return f"{text} at {LIMIT_SIGMAS} σ, for mid-times from {' to '.join(ends)}."


def given_sentences(found: Found, row: Row, data: Photometry) -> list[str]:
    """Compare what was seen with the ephemeris that was given."""
    prior, candidate = found.prior, found.candidate
    if prior is None or candidate is None:
        return []
    if candidate.is_noise:
        return [_ruled_out(found, row, data)]
    transit, baseline = candidate.signal.transit, candidate.signal.target.space.sampling.baseline
    ratio = prior.period / transit.period
    if abs(ratio - 1) > 1 / 3 or not (
        candidate.signal.prior
        or same_period(transit._replace(period=prior.period), transit, baseline)
    ):
        whole = round(max(ratio, 1 / ratio))
        kind = f"{whole} times" if ratio > 1 else f"1/{whole} of"
        kind = kind if candidate.signal.prior else "an alias of"
        return [f"The given period, {prior.period:.6g} d, is {kind} the true one."]
    window = Window.of(prior, row["transit_time"], lost_too=False)
    # The row's time is drawn towards the prediction, so add how far the transits are from it.
    (offset, weight), error = candidate.signal.timing, np.sqrt(window.covariance[1, 1])
    late = row["transit_time"] - window.transit_time + np.average(offset, weights=weight)
    measured = max(row["transit_time_err"], weight.sum() ** -0.5)
    noun = "transit" if row["n_transits"] == 1 else "transits"
    digits = decimals_for(row["transit_time_err"])
    middle = time_text(row["transit_time"], data.clock, digits)
    return [
        f"Its {noun} came {span_text(abs(late))} +/- {span_text(measured)} "
        f"{'late' if late > 0 else 'early'}; the prediction was good to {span_text(error)}.",
        f"Refreshed ephemeris: {middle} +/- {row['transit_time_err']:.{digits}f} d, period "
        f"{with_error(row['period'], row['period_err'])} d.",
    ]


def dataset_names(data: Photometry) -> list[str]:
    """Return a name for each file, camera or filter."""
    count = data.group.max() + 1
    distinct = len(set(data.labels)) == count
    return list(data.labels) if distinct else [f"dataset {k + 1}" for k in range(count)]


def depth_sentences(found: Found, row: Row, data: Photometry) -> list[str]:
    """Give the depth in each dataset, if they differ."""
    if found.candidate is None or "dataset_depths" not in row["flags"]:
        return []
    names, depths = (
        dataset_names(data),
        zip(*depths_by_dataset(found.candidate.signal), strict=True),
    )
    parts = [
        f"{depth_text(depth, data.has_level, error)} in {names[k]}" for k, depth, error in depths
    ]
    return [f"Its depth differs between datasets, as a blend's would: {'; '.join(parts)}."]


def timing_sentences(row: Row) -> list[str]:
    """Give the amplitude of any timing variations."""
    if row["ttv_amplitude"] is None:
        return []
    amplitude, error = (span_text(row["ttv_amplitude" + end]) for end in ("", "_err"))
    return [f"Its times vary about the mean period, with an amplitude of {amplitude} +/- {error}."]


def sentence(found: Found, row: Row) -> str:
    """Say what a row is, as the end of a sentence that begins with its name."""
    if found.candidate is None:
        return "was not observed: there are no data in transit."
    return explanation(found.candidate, row)


def summary_lines(findings: Findings, rows: list[Row], data: Photometry) -> list[str]:
    """Return a table of the rows, sentences on those that matter, and the verdict."""
    cells, sentences = [list(_HEADINGS)], []
    for number, (found, row) in enumerate(zip(findings.rows, rows, strict=True), 1):
        cells.append([str(number), *_cells(found, row, data)])
        if row["disposition"] != NOISE or number == 1 or found.prior:
            name = f"#{number}" + (f", {row['name']}," if row["name"] else "")
            sentences.append(f"{name} {sentence(found, row)}")
            more = given_sentences(found, row, data) + depth_sentences(found, row, data)
            more += position_sentences(found.candidate) * (row["disposition"] != BINARY)
            sentences += [f"   {each}" for each in more + timing_sentences(row)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    return [printable(line) for line in (*table, "", *sentences, verdict(findings.candidates))]

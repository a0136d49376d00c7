"""What a worker does with one star."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..pipeline.detection.single_transits import SingleTransits
from ..pipeline.options import SearchOptions
from ..pipeline.searching import run_search
from ..reading.sources import Sources
from ..reporting.report import SearchReport
from .attachments import Attachment
from .records import BLIND, Record, Stamps, Target, left_out_remark, new_record, stamps
from .shortlist.common_dips import observed_spans, transits_within

_HEADER = ("STAR", "RA", "DEC", "MAGNITUDE", "MISSION", "SECTOR", "CAMERA", "CCD")
_ANY_FAULT = (Exception, SystemExit)
# These faults are not in a file's content. Without a stamp, the next run tries again.
_PASSING = (OSError, MemoryError, ImportError)
# In days. Only a space mission's runs are longer, and only its stars share their systematics
# and their hours of observation closely enough for their dips to be counted together.
_LONGEST_NIGHT = 1.5
_DIP_SNR = 4.0  # white noise seldom gives such a dip in a sector
_DIP_DURATION = 0.1  # days; half or twice this keeps most of its S/N
_MOST_DIPS = 40  # a signal that repeats more often than this would only blur the count of stars


class Searched(NamedTuple):
    """A star's record, and the content of its attachments by their names."""

    record: Record
    attachments: dict[str, bytes]


def _failure(target: Target, message: str, seen: Stamps) -> Searched:
    return Searched(new_record(target, "error", message, seen), {})


def killed(target: Target) -> Searched:
    """Return the result for a star on which every worker died."""
    message = (
        "every worker that searched this file died, perhaps for lack of memory; "
        "retry it with fewer workers, or more memory for each"
    )
    return _failure(target, message, stamps(target))


def _cause(error: BaseException, target: Target) -> str:
    text = str(error) if len(target) > 1 else str(error).removeprefix(f"{target[0]}: ")
    text = " ".join(text.split())
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")


def _dip_times(report: SearchReport, observed: np.ndarray) -> list[float]:
    """Return the times at which the star dipped clearly."""
    lone = SingleTransits(report._findings.residuals, _DIP_DURATION)  # the signals are gone from it
    dips = lone.times[lone.peaks(_DIP_SNR)].tolist()
    for row in report.to_dict()["candidates"]:
        if 0 < row["n_transits"] <= min(_MOST_DIPS, (row["snr"] / _DIP_SNR) ** 2):
            ephemeris = [np.full(len(observed), row[name]) for name in ("period", "transit_time")]
            dips += transits_within(*ephemeris, *observed.T)[1].tolist()
    # A weak candidate is still in that light curve, and so would be counted twice.
    times = np.sort(dips)
    return times[np.diff(times, prepend=-np.inf) > _DIP_DURATION].tolist()


def _findings(report: SearchReport) -> Record:
    """Return the candidates, and what the tests across stars need."""
    found, data = report.to_dict(), report._data
    header = {key: data.header[key] for key in _HEADER if key in data.header}
    record = {"time_system": found["time_system"], "candidates": found["candidates"]}
    record |= {"header": header, "time_zero": data.clock.zero}
    observed = observed_spans(data.t)
    if header.keys() & {"MISSION", "SECTOR"} and np.ptp(observed, axis=1).max() > _LONGEST_NIGHT:
        record["observed"] = observed.round(3).tolist()
        record["dips"] = np.round(_dip_times(report, observed), 3).tolist()
    return record


def _unreadable(target: Target, options: SearchOptions) -> dict[str, BaseException]:
    faults: dict[str, BaseException] = {}
    for path in target:
        try:
            Sources(path, options.hints).photometry()
        except _ANY_FAULT as error:
            faults[path] = error
    return faults


def search_if_known(
    source: Any, options: SearchOptions, progress: bool | None = False
) -> tuple[SearchReport, list[str]]:
    """Search a star, blind if the tables of known planets lack it; return a remark if so."""
    report = run_search(source, options, progress)
    return report, [BLIND] * (options.known is not None and not report._findings.rows[0].prior)


def _search(
    target: Target, options: SearchOptions
) -> tuple[SearchReport, list[str], dict[str, BaseException]]:
    """Return the report, remarks, and the fault of each file that it leaves out."""
    try:
        return *search_if_known(target[0] if len(target) == 1 else list(target), options), {}
    except _ANY_FAULT:
        faults = _unreadable(target, options) if len(target) > 1 else {}
        if len(faults) in (0, len(target)):
            raise
    # One broken download must not cost the star's other sectors.
    return *search_if_known([path for path in target if path not in faults], options), faults


def search_star(
    target: Target,
    options: dict[str, Any],
    attachments: Sequence[Attachment] = (),
    study: Callable[[SearchReport, SearchOptions], Record] | None = None,
) -> Searched:
    """Search the files of a star. Whatever goes wrong with them becomes its record.

    What ``study`` makes of the search is saved in place of the candidates.
    """
    seen = stamps(target)
    try:
        checked = SearchOptions(**options)
        report, remarks, faults = _search(target, checked)
        findings = study(report, checked) if study else _findings(report)
    except _ANY_FAULT as error:
        passing = isinstance(error, _PASSING)
        return _failure(target, _cause(error, target), [None] * len(seen) if passing else seen)
    remarks += [left_out_remark(path, _cause(error, (path,))) for path, error in faults.items()]
    made = {}
    for attachment in attachments:
        try:
            if attachment.is_wanted(findings):
                made[attachment.name] = attachment.make(report)
        except Exception as error:  # the candidate matters more than its picture
            remarks.append(f"no {attachment.name}: {_cause(error, target)}")
    if faults:
        findings["left_out"] = list(faults)
        seen = [
            None if isinstance(faults.get(path), _PASSING) else stamp
            for path, stamp in zip(target, seen, strict=True)
        ]
    return Searched(new_record(target, "ok", "; ".join(remarks), seen) | findings, made)

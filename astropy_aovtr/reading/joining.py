"""Join the sources of one star: on one clock, in time order, each with its own datasets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..statistics.robust import point_scatter
from .common_clock import Timed, on_one_clock
from .hints import Hints
from .identity import join_headers
from .photometry import Photometry
from .raw_table import check_size
from .time_conversion import position_in


def _errors(parts: Sequence[Photometry]) -> np.ndarray | None:
    if all(part.error is None for part in parts):
        return None
    return np.concatenate(
        [
            np.full(part.t.size, point_scatter(part.flux) or 1.0)
            if part.error is None
            else part.error
            for part in parts
        ]
    )


def _numbered(labels: list[str]) -> tuple[str, ...]:
    """Tell equal labels apart."""
    return tuple(
        f"{label} ({labels[: index + 1].count(label)})" if labels.count(label) > 1 else label
        for index, label in enumerate(labels)
    )


def join(parts: Sequence[Photometry], hints: Hints) -> Photometry:
    """Put the parts on one clock and in time order."""
    check_size(sum(part.t.size for part in parts))
    header = join_headers([part.header for part in parts])
    if hints.coordinates is not None:
        header["RA"], header["DEC"] = hints.coordinates
    is_asked = hints.coordinates is not None or hints.time_system is not None
    timed = [Timed(part.choices[0]["source"], part.t, part.clock) for part in parts]
    times, clock, remarks = on_one_clock(timed, position_in(header), is_asked)
    notes = tuple(dict.fromkeys([*(note for part in parts for note in part.notes), *remarks]))
    firsts = np.cumsum([0] + [part.group.max() + 1 for part in parts])
    detectors = tuple(
        each._replace(t=t, group=int(first))
        for part, t, first in zip(parts, times, firsts, strict=False)
        for each in part.detectors
    )
    if len(parts) == 1 and np.all(times[0][1:] > times[0][:-1]):
        only = replace(parts[0], t=times[0], clock=clock, header=header)
        return replace(only, notes=notes, detectors=detectors)
    joined = Photometry(
        np.concatenate(times),
        np.concatenate([part.flux for part in parts]),
        _errors(parts),
        np.concatenate([part.group + first for part, first in zip(parts, firsts, strict=False)]),
        clock,
        tuple(choice for part in parts for choice in part.choices),
        all(part.has_level for part in parts),
        header,
        regressors={
            name: np.concatenate([p.regressors.get(name, np.full(p.t.size, np.nan)) for p in parts])
            for name in dict.fromkeys(name for part in parts for name in part.regressors)
        },
        dilution=tuple(share for part in parts for share in part.dilution),
        exposure=tuple(days for part in parts for days in part.exposure),
        labels=_numbered([label for part in parts for label in part.labels]),
        notes=notes,
        detectors=detectors,
    )
    order = np.lexsort((joined.flux, joined.t))
    if len(parts) > 1:  # a file given twice must not count as twice the evidence
        repeated = (np.diff(joined.t[order]) == 0) & (np.diff(joined.flux[order]) == 0)
        order = order[np.append(True, ~repeated)]
    return joined.select(order)


def with_dilution(data: Photometry, given: float | tuple[float, ...] | None) -> Photometry:
    """Apply the user's dilution, and note that which the headers give."""
    if given is None:
        if not (shares := sorted({f"{share:.1%}" for share in data.dilution if share >= 5e-4})):
            return data
        low, high = min(filter(None, data.dilution)), max(data.dilution)
        amount = shares[0] if len(shares) == 1 else f"{low:.1%} to {high:.1%}"
        note = f"{amount} of the light is other stars', by the header's CROWDSAP"
        return replace(data, notes=(*data.notes, note))
    count = len(data.labels)
    if isinstance(given, tuple) and len(given) != count:
        raise ValueError(
            f"dilution has {len(given)} values for {count} dataset(s): {', '.join(data.labels)}"
        )
    return replace(data, dilution=given if isinstance(given, tuple) else (given,) * count)

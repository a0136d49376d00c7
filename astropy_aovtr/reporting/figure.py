"""The one-page figure of a search."""

import os
from typing import Any

from ..pipeline.findings import Findings
from ..pipeline.vetting.candidate import Candidate
from ..reading.archives import TimeSystem
from ..utilities.extras import require
from ..utilities.text import printable
from . import panels
from .curves import Curves
from .wording import depth_text


def draw(
    figure: Any, name: str, curves: Curves, clock: TimeSystem, findings: Findings, shown: Candidate
) -> Any:
    """Draw one candidate in ``figure``, or in a new one."""
    if figure is None:
        figure = require("matplotlib.pyplot", "plot").figure()
    figure.set_size_inches(11, 8.5)
    figure.set_layout_engine("constrained")
    last = ["fold", "periods"] if shown.signal.is_single else ["orbit", "fold", "parity"]
    axes = figure.subplot_mosaic([["curve"] * len(last), ["spectrum"] * len(last), last])
    marked = {
        k: each
        for k, (each, *_) in enumerate(findings.rows)
        if each and (each.is_real or each is shown)
    }
    panels.light_curve(axes["curve"], curves, clock, marked)
    panels.spectrum(axes["spectrum"], findings, shown)
    folds = panels.Folds(curves, shown)
    folds.transit(axes["fold"])
    if shown.signal.is_single:
        panels.shorter_periods(axes["periods"], shown)
    else:
        folds.orbit(axes["orbit"])
        folds.odd_and_even(axes["parity"])
        for key in ("fold", "parity"):
            axes[key].set_ylabel("")
    period = (
        f"over {shown.transit.period:.4g}"
        if shown.signal.is_single
        else f"{shown.reported.period:.6g}"
    )
    flags = f" ({', '.join(shown.flags)})" if shown.flags else ""
    figure.suptitle(
        f"{printable(os.path.basename(name))}\nperiod {period} d, depth "
        f"{depth_text(shown.transit.depth, shown.has_level)}, S/N {shown.signal.events.snr:.1f}: "
        f"{shown.disposition}{flags}",
        parse_math=False,
        usetex=False,
    )
    return figure

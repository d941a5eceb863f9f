"""The reliability diagram: how often poses of each confidence were right."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.ground.tally import RIGHT, Tally

_LEAST = 0.003  # a logit scale has no 0 or 1, so shares beyond these two are drawn on them
_MOST = 0.99997
_TICKS = (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)
_LIMITS = (0.0015, 0.99999)


def draw_reliability(tally: Tally, path: Path) -> None:
    filled = tally.bin_rows > 0
    rows = tally.bin_rows[filled]
    claimed = np.clip(tally.bin_confidence[filled] / rows, _LEAST, _MOST)
    found = tally.bin_right[filled] / rows
    shown = np.clip(found, _LEAST, _MOST)
    figure = Figure(figsize=(6.4, 6.4), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="logit", yscale="logit", xlim=_LIMITS, ylim=_LIMITS)
    axes.plot(_LIMITS, _LIMITS, "--", color="grey", label="calibrated")
    axes.plot(claimed, shown, "o-", color="C0", label="measured, with its count of rows")
    if (beyond := shown != found).any():
        axes.plot(claimed[beyond], shown[beyond], "o", color="C0", markerfacecolor="white", label="beyond the scale")
    for count, x, y in zip(rows, claimed, shown, strict=True):
        axes.annotate(f"{count:,.0f}", (x, y), xytext=(0, 7), textcoords="offset points", ha="center", fontsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    axes.set_xlabel("Confidence")
    axes.set_ylabel(f"Share of rows within {RIGHT} m")
    axes.set_title(f"{tally.days:,} days, {tally.metres / 1000:,.0f} km")
    figure.savefig(path, dpi=120)

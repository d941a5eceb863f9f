"""Status, fit and uncertainty over time, as SVG."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby

from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import clock
from pf_localization.doctor.report.svg import Point, event_marker, line, round_step
from pf_localization.doctor.timeline import Moment

_WIDTH, _LEFT, _RIGHT = 1040, 56, 20  # pixels
_BAND, _CHART, _GAP = 18, 90, 34
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # seconds
_DECADES = ("1 mm", "1 cm", "10 cm", "1 m", "10 m")


def charts(examination: Examination) -> str:
    timeline, span = examination.timeline, max(examination.seconds, 1.0)

    def x(seconds: float) -> float:
        return _LEFT + seconds / span * (_WIDTH - _LEFT - _RIGHT)

    parts, top = [f'<text class="title" x="{_LEFT}" y="14">Status</text>'], 22
    starts = [next(run) for _, run in groupby(timeline.moments, lambda moment: moment.status)]
    for start, end in zip(starts, [*(each.seconds for each in starts[1:]), span], strict=True):
        size = f'width="{max(x(end) - x(start.seconds), 1):.1f}" height="{_BAND}"'
        parts.append(f'<rect class="band {start.status.value}" x="{x(start.seconds):.1f}" y="{top}" {size}/>')
    parts += [
        event_marker(each, (x(each.seconds), top + _BAND / 2)) for each in timeline.events if each.kind != "found"
    ]
    top += _BAND + _GAP
    rows: list[tuple[str, tuple[str, ...], Callable[[Moment], float]]] = [
        ("Fit: the share of the reading that the map explains", ("0%", "50%", "100%"), lambda moment: moment.fit),
        ("Uncertainty of the position", _DECADES, lambda moment: (math.log10(moment.deviation + 1e-9) + 3) / 4),
    ]
    for title, labels, share in rows:
        parts.append(f'<text class="title" x="{_LEFT}" y="{top - 10}">{title}</text>')
        for i, label in enumerate(labels):
            y = top + _CHART * (1 - i / (len(labels) - 1))
            parts.append(line("grid", [[(x(0), y), (x(span), y)]]))
            parts.append(f'<text text-anchor="end" x="{_LEFT - 8}" y="{y + 4:.0f}">{label}</text>')
        for kind, each in (("mended", examination.treated), ("curve", timeline)):
            runs: list[list[Point]] = [
                [(x(moment.seconds), top + _CHART * (1 - min(max(share(moment), 0), 1))) for moment in run]
                for known, run in groupby(each.moments if each else [], lambda moment: moment.pose is not None)
                if known
            ]
            parts.append(line(kind, runs))
        top += _CHART + _GAP
    step = next((each for each in _TIME_STEPS if span / each <= 10), None) or 3600 * round_step(span / 36000)
    for tick in range(int(span / step) + 1):
        parts.append(f'<text text-anchor="middle" x="{x(tick * step):.0f}" y="{top - 16}">{clock(tick * step)}</text>')
    label = 'role="img" aria-label="Status, fit and uncertainty over time"'
    return f'<svg class="charts" {label} viewBox="0 0 {_WIDTH} {top - 8}">{"".join(parts)}</svg>'

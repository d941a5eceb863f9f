"""Status, fit and uncertainty over time, as SVG."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import clock
from pf_localization.doctor.report.svg import event_marker, line, round_step
from pf_localization.doctor.timeline import Moment, Timeline

# In pixels.
_WIDTH = 1040
_LEFT = 56
_RIGHT = 20
_TOP = 22
_BAND = 18  # the height of the status
_CHART = 90  # the height of a curve
_GAP = 34

_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # seconds
_MOST_TICKS = 10


class _Chart(NamedTuple):
    title: str
    labels: tuple[str, ...]  # from the bottom up
    height_of: Callable[[Moment], float]  # from 0 to 1


_CHARTS = (
    _Chart("Fit: the share of the reading that the map explains", ("0%", "50%", "100%"), lambda moment: moment.fit),
    _Chart(
        "Uncertainty of the position",
        ("1 mm", "1 cm", "10 cm", "1 m", "10 m"),
        lambda moment: (math.log10(moment.deviation + 1e-9) + 3) / 4,
    ),
)


class Charts:
    def __init__(self, examination: Examination) -> None:
        self._as_recorded = examination.as_recorded.timeline
        self._corrected = examination.corrected.timeline if examination.corrected else None
        self._span = max(examination.as_recorded.seconds, 1.0)

    def svg(self) -> str:
        parts = self._status()
        top = _TOP + _BAND + _GAP
        for chart in _CHARTS:
            parts += self._axes(chart, top)
            if self._corrected:
                parts.append(self._curve("corrected", self._corrected, chart, top))
            parts.append(self._curve("curve", self._as_recorded, chart, top))
            top += _CHART + _GAP
        parts += self._ticks(top - 16)
        label = 'role="img" aria-label="Status, fit and uncertainty over time"'
        return f'<svg class="charts" {label} viewBox="0 0 {_WIDTH} {top - 8}">{"".join(parts)}</svg>'

    def _status(self) -> list[str]:
        timeline = self._as_recorded
        parts = [f'<text class="title" x="{_LEFT}" y="14">Status</text>']
        starts = [next(run) for _, run in groupby(timeline.moments, lambda moment: moment.status)]
        ends = [*(moment.seconds for moment in starts[1:]), self._span]
        for start, end in zip(starts, ends, strict=True):
            left = self._x(start.seconds)
            size = f'width="{max(self._x(end) - left, 1):.1f}" height="{_BAND}"'
            parts.append(f'<rect class="band {start.status.value}" x="{left:.1f}" y="{_TOP}" {size}/>')
        for event in timeline.events:
            if event.kind != "found":
                parts.append(event_marker(event, (self._x(event.seconds), _TOP + _BAND / 2)))
        return parts

    def _axes(self, chart: _Chart, top: float) -> list[str]:
        parts = [f'<text class="title" x="{_LEFT}" y="{top - 10}">{chart.title}</text>']
        for i, label in enumerate(chart.labels):
            y = _y(top, i / (len(chart.labels) - 1))
            parts.append(line("grid", [[(self._x(0), y), (self._x(self._span), y)]]))
            parts.append(f'<text text-anchor="end" x="{_LEFT - 8}" y="{y + 4:.0f}">{label}</text>')
        return parts

    def _curve(self, kind: str, timeline: Timeline, chart: _Chart, top: float) -> str:
        runs = []
        for has_pose, run in groupby(timeline.moments, lambda moment: moment.pose is not None):
            if has_pose:
                runs.append([(self._x(moment.seconds), _y(top, chart.height_of(moment))) for moment in run])
        return line(kind, runs)

    def _ticks(self, y: float) -> list[str]:
        hours = 3600 * round_step(self._span / 3600 / _MOST_TICKS)
        step = next((each for each in _TIME_STEPS if self._span / each <= _MOST_TICKS), hours)
        ticks = [count * step for count in range(int(self._span / step) + 1)]
        return [f'<text text-anchor="middle" x="{self._x(tick):.0f}" y="{y}">{clock(tick)}</text>' for tick in ticks]

    def _x(self, seconds: float) -> float:
        return _LEFT + seconds / self._span * (_WIDTH - _LEFT - _RIGHT)


def _y(top: float, height: float) -> float:
    return top + _CHART * (1 - min(max(height, 0), 1))

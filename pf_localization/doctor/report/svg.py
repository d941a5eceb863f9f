"""The few pieces of markup that the report's pictures share."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import NamedTuple

from pf_localization.doctor.finding import clock
from pf_localization.doctor.timeline import Event
from pf_localization.errors import printable
from pf_localization.pictures.start import Start

Point = tuple[float, float]

_SHAPES = {
    "start": "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0",
    "found": "M-5-5h10v10h-10z",
    "lost": "M-7-4l3-3 4 4 4-4 3 3-4 4 4 4-3 3-4-4-4 4-3-3 4-4z",
    "relocated": "M0-8l7 8-7 8-7-8z",
}


class Key(NamedTuple):
    """An entry of the legend."""

    kind: str  # its class in the style sheet
    title: str


def text(value: object) -> str:
    """Everything that comes from a recording or a file name passes through here."""
    return html.escape(printable(str(value)))


def line(kind: str, runs: Iterable[list[Point]]) -> str:
    """Each run of points is joined up. A lone point shows as a dot."""
    data = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in run) + "h0" for run in runs if run)
    return f'<path class="line {kind}" d="{data}"/>' if data else ""


def marker(kind: str, at: Point, title: str = "") -> str:
    place = f"translate({at[0]:.1f} {at[1]:.1f})"
    return f'<path class="mark {kind}" transform="{place}" d="{_SHAPES[kind]}"><title>{text(title)}</title></path>'


def event_marker(event: Event, at: Point) -> str:
    title = f"{clock(event.seconds)} {event.kind}"
    return marker(event.kind, at, f"{title}: {event.reason}" if event.reason else title)


def start_key(start: Start) -> Key:
    return Key("start", "start") if start.is_known else Key("found", "first trusted pose")


def round_step(at_least: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= at_least)

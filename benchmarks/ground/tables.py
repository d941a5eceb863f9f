"""Scores as text."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.ground.days import Start
from benchmarks.ground.robots import ROBOTS
from benchmarks.ground.scoring import Score, total
from benchmarks.ground.tally import CONFIDENCE_EDGES, RIGHT, WRONG, Tally
from benchmarks.ground.troubles import TROUBLES

_OURS = ("days", "km", "available", "wrong rows", "wrong days", "stops/km")
_COMPARED = ("days", "classic avail.", "wrong", "ours avail.", "wrong")


def report(scores: Sequence[Score]) -> str:
    """The tables by trouble and robot hold only days that start with a click, since a search would blur them."""
    everything = total(scores)
    clicked = [score for score in scores if score.start is Start.CLICK]
    counts = sorted({len(score.troubles) for score in clicked})
    by_start = {start.value: [score for score in scores if score.start is start] for start in Start}
    by_count = {str(count): [score for score in clicked if len(score.troubles) == count] for count in counts}
    by_trouble = {name: [score for score in clicked if name in score.troubles] for name in TROUBLES}
    by_robot = {robot.name: [score for score in clicked if score.robot == robot.name] for robot in ROBOTS}
    heading = (
        f"{everything.days:,} days, {everything.metres / 1000:.1f} km, {everything.rows:,} scans, "
        f"{1000 * everything.seconds / everything.rows:.2f} ms a scan\n"
        f"Available: tracking and within {RIGHT} m. Wrong: tracking and over {WRONG} m off, or on the wrong map.\n"
        "The last five columns hold the days on which the classic filter ran too. All of its poses count as trusted."
    )
    tables = [
        _table("Start", {**by_start, "all": list(scores)}),
        _table("Troubles (click days)", by_count),
        _table("Trouble (click days)", by_trouble),
        _table("Robot (click days)", by_robot),
    ]
    return "\n\n".join([heading, *tables, _reliability(everything)])


def day_line(score: Score) -> str:
    tally = score.ours
    return (
        f"{score.name}: {score.start.value}, {score.robot}, {' + '.join(score.troubles) or 'no trouble'}: "
        f"available {_percent(tally.availability, 1)}, wrong rows {tally.wrong} of {tally.rows}, stops {tally.stops}"
    )


def _table(title: str, groups: dict[str, list[Score]]) -> str:
    rows = [[name, *_ours(total(group)), *_compared(group)] for name, group in groups.items() if group]
    return _aligned([[title, *_OURS, *_COMPARED], *rows])


def _ours(tally: Tally) -> list[str]:
    return [
        str(tally.days),
        f"{tally.metres / 1000:.1f}",
        _percent(tally.availability, 2),
        _percent(tally.wrong_share, 3),
        str(tally.wrong_days),
        f"{tally.stops_a_kilometre:.2f}",
    ]


def _compared(scores: list[Score]) -> list[str]:
    classic = sum((score.classic for score in scores if score.classic), Tally())
    ours = total(score for score in scores if score.classic)
    cells = [str(classic.days)]
    for tally in (classic, ours):
        cells += [_percent(tally.availability, 2), _percent(tally.wrong_share, 3)]
    return cells


def _reliability(tally: Tally) -> str:
    rows = [["Confidence", "rows", "mean", f"within {RIGHT} m"]]
    for i in np.flatnonzero(tally.bin_rows):
        count = tally.bin_rows[i]
        span = f"{CONFIDENCE_EDGES[i]:g} to {CONFIDENCE_EDGES[i + 1]:g}"
        mean = tally.bin_confidence[i] / count
        rows.append([span, f"{count:,.0f}", f"{mean:.5f}", f"{tally.bin_right[i] / count:.5f}"])
    return _aligned(rows)


def _percent(share: float, decimals: int) -> str:
    return "-" if math.isnan(share) else f"{share:.{decimals}%}"


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        lines.append("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    return "\n".join(lines)

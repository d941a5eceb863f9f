"""All that is fitted, and its text as a Python module."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from benchmarks.fitting.examples import Examples
from benchmarks.fitting.regressions import fit_kidnapping, fit_odd_scan, fit_vote
from benchmarks.fitting.searching import SearchModel, fit_search
from benchmarks.fitting.tracking import TrackingModel, fit_tracking
from pf_localization.geometry import Array

_TALLY = ("on a wall", "across", "exact", "in the open", "loose", "unmapped", "crossed", "beyond", "missed", "empty")
_ODD_SCAN = ("constant", "agreed", "changed", "unfamiliar", "surprise", "agreed as expected", "moved")
_KIDNAPPING = ("constant", "oddness", "oddness before", "jump", "fit before", "fit now", "jump times fit now")
_VOTE = ("constant", "by the wheels", "by the scans", "by the scans, on open floor")
_STATES = ("as mapped", "obstructed", "changed", "of no use")

_TEXT = '''"""The one table of fitted numbers. `make fit` writes it, so do not edit it; docs/fitting.md has the method.

It was fitted on {generated} generated days and {real} stretches of real runs.
"""

# The evidence of a scan for a place that a search has picked: log-odds for a metre of each column of a tally
# (sensors/laser/evidence.py), where the map is right, has changed, or is of no use.
SEARCH = {search}

# The weight of a keyframe's evidence, beside the latest reading's (trust/window.py).
KEYFRAME_WEIGHT = {model.keyframe_weight:.2f}

# The log-odds of "none of these": a multiple of the runner-up's, and the least that they are (trust/rivals.py).
RUNNER_UP_WEIGHT = {model.runner_up_weight:.2f}
LEAST_NONE = {model.least_none:.2f}

# The same for a tracked pose, in surroundings that are as mapped, obstructed, or changed (trust/odds.py).
TRACKING = {tracking}
TRACKING_LOG_SHARES = {shares}

# The log-odds of a kidnapping, from one scan and then from a whole break (odometry/continuity.py).
ODD_SCAN = {odd_scan}
KIDNAPPING = {kidnapping}

# The log-likelihood ratio that the scans have the motion right and the wheels wrong (odometry/comparison.py).
VOTE = {vote}
'''


class Table(NamedTuple):
    search: SearchModel
    tracking: TrackingModel
    odd_scan: Array
    kidnapping: Array
    vote: Array


def fit(examples: list[Examples]) -> Table:
    tracks = [track for each in examples for track in each.tracks]
    search = fit_search([search for each in examples for search in each.searches], tracks)
    motions = [each.motions for each in examples]
    tracking = fit_tracking(tracks, search.keyframe_weight)
    return Table(search, tracking, fit_odd_scan(motions), fit_kidnapping(motions), fit_vote(motions))


def as_module(table: Table, examples: list[Examples]) -> str:
    real = sum(each.real for each in examples)
    search_rows = [(*row, 0.0) for row in table.search.weights.T.tolist()] + [table.search.log_shares.tolist()]
    return _TEXT.format(
        generated=len(examples) - real,
        real=real,
        model=table.search,
        search=_mapping((*_TALLY, "log-share"), map(_row, search_rows)),
        tracking=_mapping(_TALLY, map(_row, table.tracking.weights.T)),
        shares=_mapping(_STATES, map(_number, table.tracking.log_shares)),
        odd_scan=_mapping(_ODD_SCAN, map(_number, table.odd_scan)),
        kidnapping=_mapping(_KIDNAPPING, map(_number, table.kidnapping)),
        vote=_mapping(_VOTE, map(_number, table.vote)),
    )


def _number(value: float) -> str:
    return f"{round(float(value), 2) + 0.0:.2f}"  # adding zero drops the sign of a negative one


def _row(values: Iterable[float]) -> str:
    return f"({', '.join(map(_number, values))})"


def _mapping(names: Iterable[str], values: Iterable[str]) -> str:
    return "{\n" + "".join(f'    "{name}": {value},\n' for name, value in zip(names, values, strict=True)) + "}"

"""Drives random buildings, robots and troubles, and prints how the localizer did."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.ground.schedule import numbers_for
from benchmarks.ground.scoring import each_score, total
from benchmarks.ground.tables import day_line, report
from pf_localization import InputError, Settings


def run(arguments: Sequence[str]) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        _check(options)
        settings = _settings(options.set)
    except InputError as error:
        parser.error(str(error))
    one_day = options.day is not None
    numbers = [options.day] if one_day else numbers_for(options.kilometres)
    scores = []
    for score in each_score(numbers, settings, options.seed, options.classic_share, 1 if one_day else options.jobs):
        scores.append(score)
        if options.verbose or one_day:
            print(day_line(score), flush=True)
    print(report(scores))
    if options.plot:
        from benchmarks.ground.reliability import draw_reliability  # matplotlib is slow to load

        draw_reliability(total(scores), options.plot)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ground", description=__doc__)
    add = parser.add_argument
    add("--kilometres", type=float, default=20.0, metavar="K", help="how far to drive (default: %(default)g)")
    add("--seed", type=int, default=0, metavar="N", help="another seed gives other days (default: %(default)s)")
    add("--jobs", type=int, default=2, metavar="N", help="processes (default: %(default)s)")
    add("--classic-share", type=float, default=0.2, metavar="SHARE", help="of days that the classic filter drives too")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter; the classic filter ignores it")
    add("--day", type=int, metavar="N", help="drive only the day of that number")
    add("--plot", type=Path, metavar="FILE.png", help="draw the reliability diagram")
    add("--verbose", action="store_true", help="print a line for each day")
    return parser


def _check(options: argparse.Namespace) -> None:
    if not 0 < options.kilometres < math.inf:
        raise InputError("--kilometres must be over 0")
    if options.seed < 0 or (options.day or 0) < 0:
        raise InputError("--seed and --day must be 0 or more")
    if options.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    if not 0 <= options.classic_share <= 1:
        raise InputError("--classic-share must be between 0 and 1")
    if options.plot and not options.plot.parent.is_dir():
        raise InputError(f"--plot: there is no folder {options.plot.parent}")


def _settings(assignments: list[str]) -> Settings:
    """Settings reads each value from its text."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        attribute = name.replace(".", "_")
        if not equals or attribute not in Settings.__dataclass_fields__:
            raise InputError(f"--set needs a parameter's NAME=VALUE, not {assignment!r}")
        values[attribute] = value
    return Settings(**values)

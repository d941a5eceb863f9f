"""What kind of day each number stands for. It is the same for every seed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from benchmarks.ground.days import Day, Start, draw_day

_LONG = 40.0  # metres
_SHORT = 20.0  # metres; for days with a search, which costs more
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly between 0 and 1


class Kind(NamedTuple):
    start: Start
    troubles: int
    metres: float


_SHARES = {
    Kind(Start.CLICK, 0, _LONG): 0.16,
    Kind(Start.CLICK, 1, _LONG): 0.36,
    Kind(Start.CLICK, 2, _LONG): 0.24,
    Kind(Start.COLD, 0, _SHORT): 0.05,
    Kind(Start.COLD, 1, _SHORT): 0.03,
    Kind(Start.CARRIED, 0, _SHORT): 0.05,
    Kind(Start.CARRIED, 1, _SHORT): 0.03,
    Kind(Start.ASTRAY, 0, _SHORT): 0.05,
    Kind(Start.ASTRAY, 1, _SHORT): 0.03,
}


def kind_of(number: int) -> Kind:
    """Even a short run of numbers has each kind in about its share."""
    bounds = np.cumsum(list(_SHARES.values()))[:-1]
    return list(_SHARES)[np.searchsorted(bounds, number * _GOLDEN % 1)]


def scheduled_day(seed: int, number: int) -> Day:
    kind = kind_of(number)
    return draw_day(seed, number, kind.start, kind.troubles, kind.metres)


def numbers_for(kilometres: float) -> range:
    """The first days that add up to that distance."""
    count = 0
    metres = 0.0
    while metres < 1000 * kilometres:
        metres += kind_of(count).metres
        count += 1
    return range(count)


def in_share(number: int, share: float) -> bool:
    """Picks that share of the days, evenly and whatever their kind."""
    return number * 2**0.5 % 1 < share

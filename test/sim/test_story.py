"""The demo must fail when its story does."""

from dataclasses import replace

import pytest

from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY
from pf_localization.sim.office import ROUTE, START
from pf_localization.sim.story import KIDNAP_TO, Moment, Story


def at(place, status, reached):
    return Moment(0.0, (*place[:2], 0.0), IDENTITY, None, IDENTITY, status, None, reached, status is Status.LOST)


GOOD = [
    at(START, Status.SEARCHING, 0),
    *(at(ROUTE[i], Status.TRACKING, i + 1) for i in range(2)),
    *(at(KIDNAP_TO, status, 2) for status in (Status.TRACKING, Status.LOST, Status.TRACKING)),
    *(at(ROUTE[i], Status.TRACKING, i + 1) for i in range(2, 5)),
]


@pytest.mark.parametrize(
    ("moments", "failure"),
    [
        (GOOD, ""),
        ([], "Orazio never found itself"),
        (GOOD[:4] + GOOD[5:], "Orazio never said that it was lost"),
        (GOOD[:5], "Orazio never recovered"),
        ([replace(moment, stopped=False) for moment in GOOD], "Orazio did not stop when it was lost"),
        (GOOD[:-1], "Orazio reached only 4 of 5 waypoints"),
        ([*GOOD[:-1], replace(GOOD[-1], truth=(2.2, 2.0, 0.0))], "Orazio missed a waypoint by 20 cm"),
    ],
)
def test_the_first_thing_that_went_wrong_is_named(moments, failure):
    assert Story(moments).failure() == failure

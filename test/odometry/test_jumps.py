"""The scan is always one from before the step, so it says that the robot has not moved."""

import pytest

from pf_localization import Settings
from pf_localization.odometry.jumps import JumpFilter
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio


@pytest.mark.parametrize(
    ("path", "elapsed", "believed"),
    [
        ((5.0, 6.0, 7.0), 2.0, True),  # a usual stride, where scans are rare
        ((5.98, 6.0, 7.0), 0.1, False),
        ((2.0, 1.0, 0.0), 2.0, False),  # a usual stride too, but to where a restart ends
    ],
)
def test_only_an_unusual_step_can_be_refused(path, elapsed, believed):
    observation = Laser(OFFICE.grid(), Settings()).observe(Orazio(OFFICE, START).scan())
    jumps = JumpFilter()
    for x in path:
        place = Place(START, diagonal(0.03, 0.01)) if x == path[2] else None
        jumps.step((x, 0.0, 0.0), elapsed, observation, lambda place=place: place)
    steady = jumps.steady((path[2], 0.0, 0.0))
    assert steady == pytest.approx((path[2] if believed else path[1], 0, 0))

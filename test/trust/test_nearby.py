import math

import pytest

from pf_localization import Settings
from pf_localization.geometry import compose
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar
from pf_localization.trust.nearby import rivals_nearby
from pf_localization.trust.window import Window


def look(plan, truth, click):
    window = Window()
    window.add(Laser(plan.grid(), Settings()).observe(Orazio(plan, truth, lidar=Lidar(reach=6)).scan()))
    place = Place(click, diagonal(0.5, 0.26))
    return rivals_nearby(window, place, place)


@pytest.mark.parametrize("miss", [(0.8, 0.0, 0.0), (-0.5, 0.7, 0.4), (0.0, -0.4, -0.6)])
def test_a_rough_click_snaps_to_the_truth(miss):
    rivals = look(OFFICE, START, compose(START, miss))
    assert rivals.best().pose == pytest.approx(START, abs=0.05)
    assert rivals.standing(START).rivalry < math.log(1 / 100)


def test_a_click_between_two_bays_of_a_rack_leaves_both():
    racks = FloorPlan([*room(0, 0, 40, 3), *(Box(x, 2.7, 0.3, 0.6) for x in range(1, 40))])
    rivals = look(racks, (20.0, 1.2, 0.0), (20.5, 1.2, 0.0))
    assert sorted(rivals.poses[:2, 0]) == pytest.approx([20, 21], abs=0.1)
    assert rivals.weights[1] > 0.2

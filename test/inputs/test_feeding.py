"""From Pairing through the localizer, and back."""

import math

import numpy as np
import pytest
from inputs.plain_messages import Robot, scan

from pf_localization import Localizer
from pf_localization.geometry import between
from pf_localization.inputs.feeding import feed
from pf_localization.inputs.velocity import step_of, velocity_of
from pf_localization.sim.office import OFFICE
from pf_localization.sim.orazio import Orazio, arc


@pytest.mark.parametrize("turn_rate", [0.0, 2.0, -0.5])
def test_a_velocity_gives_its_arc_and_back(turn_rate):
    assert np.allclose(step_of((1.5, 0, turn_rate), 0.2), arc(0.3, 0.2 * turn_rate))
    assert np.allclose(velocity_of(step_of((1.5, -0.4, turn_rate), -0.2), -0.2), (1.5, -0.4, turn_rate))


def heading_error(deskew):
    """The median in degrees, on a circle at 1.2 rad/s with a sweep of 0.1 s."""
    world = Orazio(OFFICE, (2.0, 1.5, 0.0))
    robot = Robot(mounted_on=None, odom_source="lidar", sensor_mount_x=0.08, deskew=deskew, random_seed=1)
    localizer, errors = Localizer(OFFICE.grid(), settings=robot.settings), []
    localizer.set_pose(world.pose)
    for step in range(60):
        speed, turn_rate = min(step / 15, 1) * np.array([0.8, 1.2])
        seen = world.scan(arc(speed / 10, turn_rate / 10))
        fan = {"angle_min": seen.angle_min, "angle_increment": seen.angle_increment, "time_increment": 0.1 / 359}
        robot.add_scan(scan(step / 10, ranges=seen.ranges, **fan))
        estimate = feed(localizer, robot.ready()[0], scans=True, landmarks=False)
        errors.append(abs(between(world.pose, estimate.pose)[2]))
        world.drive(speed, turn_rate, 0.1)
    return math.degrees(np.median(errors))


def test_with_no_odometry_the_lidars_own_motion_deskews_the_next_scan():
    assert heading_error(deskew=True) < 0.5 and heading_error(deskew=False) > 2

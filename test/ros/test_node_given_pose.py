"""A given pose holds whatever the order of pose, odometry, scans and map."""

import math

import pytest
from ros.puppet import Puppet, miss, pose_message, start_node

from pf_localization.geometry import compose
from pf_localization.maps.grid import GridMap
from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.office import OFFICE

PLAIN_ROOM = FloorPlan(room(0, 0, 8, 5))  # the same when turned half round, so only the given pose can tell
DOCK = (0.5, 2.0, math.pi)


@pytest.mark.parametrize("order", ["odometry first", "pose first", "parameter"])
def test_odometry_between_the_pose_and_the_first_scan_counts(network, order):
    docked = dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), DOCK, strict=True))
    node = start_node(network, set_initial_pose=order == "parameter", **docked)
    puppet = Puppet(network, (), world=PLAIN_ROOM, pose=DOCK)
    puppet.robot.odometry = (7.0, -3.0, 1.0)
    puppet.send_map()
    puppet.send_mounts()

    def stand_until_odometry_is_heard():
        puppet.sends = {"tf"}
        puppet.until(lambda: puppet.until_diagnosed()[1]["odometry_age"] != "never", "odometry to be heard")

    if order == "odometry first":
        stand_until_odometry_is_heard()
    if order != "parameter":
        puppet.send("pose", pose_message(DOCK))
    puppet.until(lambda: node.lines("starting from") and node.lines("the map is ready"), "the pose and the map")
    stand_until_odometry_is_heard()
    for speed, turn_rate in [(-0.5, 0.0)] * 20 + [(0.0, math.pi / 2)] * 20:
        puppet.robot.drive(speed, turn_rate, 0.1)
        puppet.report(patience=0.01)

    puppet.sends.add("scan")
    puppet.until(lambda: puppet.corrections, "an answer")
    assert puppet.error < 0.2
    puppet.head_for([(6.0, 2.0)])
    puppet.until_tracking(puppet.drive)


def test_a_pose_may_come_shortly_before_its_map(network):
    """A lift takes the robot from the office to a plain room, whose map lies elsewhere in the map's frame."""
    node = start_node(network)
    puppet = Puppet(network)
    puppet.send_map()
    puppet.send_mounts()
    puppet.until_tracking(puppet.drive)

    # The office fits on after the pose has come, so the localizer goes back to it.
    shift, upstairs = (3.0, 2.0, 0.0), FloorPlan(room(-1, -1, 13, 9))
    puppet.send("pose", pose_message(compose(shift, puppet.robot.pose)))
    puppet.until(lambda: node.lines("starting from a given pose"), "the pose to be taken")
    puppet.until(lambda: puppet.error > 1, "the pose to be used")
    puppet.until_tracking(puppet.drive)
    puppet.robot.world = upstairs
    grid = upstairs.grid()
    puppet.send_map(GridMap(grid.cells, grid.resolution, compose(shift, grid.origin)))
    puppet.until(lambda: len(node.lines("the map is ready")) == 2, "the new map")
    puppet.drive_for(20)
    puppet.until(lambda: puppet.status == "tracking" and puppet.answered(), "a trusted pose", puppet.drive)
    assert miss(compose(puppet.correction, puppet.robot.odometry), compose(shift, puppet.robot.pose)) < 0.1


def test_a_pose_that_its_map_bore_out_is_not_taken_again_with_the_next(network):
    """As under SLAM, which publishes again and again. The click was 0.5 m off."""
    node = start_node(network)
    puppet = Puppet(network)
    puppet.send_map()
    puppet.send_mounts()
    puppet.send("pose", pose_message((2.4, 1.7, 0.2)))
    puppet.until_tracking(puppet.drive)
    puppet.drive_for(40)
    puppet.send_map(OFFICE.grid(0.04))
    errors = []
    puppet.until(lambda: node.lines("cells of 0.04 m"), "the new map", lambda: errors.extend(puppet.drive_for(1)))
    assert max(errors + puppet.drive_for(10)) < 0.08

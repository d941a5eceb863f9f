"""The live node where the map is wrong or the lidar fails: it stays true, and says why its status changes."""

import math
from dataclasses import replace

import numpy as np
from ros.puppet import Puppet, pose_message, scan_message, start_node
from scenes.test_traffic_scenes import CORRIDOR, cart_behind

from pf_localization.geometry import compose
from pf_localization.maps.grid import FREE, UNKNOWN, GridMap
from pf_localization.sim.floor_plan import wall
from pf_localization.sim.office import OFFICE, ROUTE, START

WARN, ERROR = 1, 2


def tracking_on(network, grid):
    puppet = Puppet(network)
    puppet.send_map(grid)
    puppet.send_mounts()
    puppet.send("pose", pose_message(START))
    puppet.until_tracking()
    return puppet


def errors_on_a_lap(puppet):
    """Of TF after each step, and whether the status was `tracking` then."""
    rows = [(*puppet.drive_for(1), puppet.status == "tracking") for _ in range(puppet.head_for(ROUTE))]
    return np.array([error for error, _ in rows]), np.array([trusted for _, trusted in rows])


def test_off_the_map_and_back(network):
    """The map ends at the office's middle wall. Over half of the lap lies beyond it."""
    whole = OFFICE.grid(unknown_outside=True)
    columns = round((4.6 - whole.origin[0]) / whole.resolution)
    node = start_node(network)
    puppet = tracking_on(network, GridMap(whole.cells[:, :columns], whole.resolution, whole.origin))
    errors, trusted = errors_on_a_lap(puppet)
    assert errors[trusted].max() < 0.3 and errors.max() < 0.5 and not node.lines("relocated")
    assert trusted[-20:].all() and errors[-20:].max() < 0.05, "the map takes hold again"


def test_through_a_wall_that_is_only_drawn(network):
    """Every door on the lap is drawn shut."""
    doors = [wall(4.5, 1.2, 4.5, 2.8), wall(4.5, 5.2, 4.5, 6.8), wall(1.2, 4.4, 2.8, 4.4)]
    node = start_node(network)
    puppet = tracking_on(network, OFFICE.with_boxes(doors).grid(unknown_outside=True))
    errors, trusted = errors_on_a_lap(puppet)
    assert errors.max() < 0.15 and trusted.mean() > 0.9 and not node.lines("relocated")


def test_each_change_of_status_and_each_relocation_has_its_reason(network):
    node, puppet = start_node(network), tracking_on(network, OFFICE.grid())
    puppet.drive_for(20)
    puppet.diagnostics.clear()
    puppet.robot.teleport((8.3, 6.0, 2.0))
    puppet.head_for(ROUTE[3:])
    puppet.until(lambda: puppet.status == "lost" or node.lines("status: lost"), "the loss")
    distances = []

    def step():
        distances.append(math.dist(compose(puppet.correction, puppet.robot.odometry)[:2], puppet.robot.pose[:2]))
        puppet.drive_for(1)

    puppet.until_tracking(step)
    entries = network.wait_for(lambda: [e.status[0] for e in puppet.diagnostics if e.status[0].level[0] == ERROR])
    reason = {pair.key: pair.value for pair in entries[0].values}["reason"]
    assert reason and reason in entries[0].message and node.lines("status: lost", reason)

    _, values = puppet.until_diagnosed("tracking")
    (line,) = node.lines("relocated by")
    moved = float(line.partition("relocated by ")[2].split()[0])
    assert values["relocations"] == "1" and values["reason"] and node.lines(values["reason"])
    assert abs(moved - [each for each in distances if each > 0.1][-1]) < 0.3, "by how much TF was wrong"


def test_a_blind_lidar_is_a_warning_until_it_sees_again(network):
    node, puppet = start_node(network), tracking_on(network, OFFICE.grid())
    sound = puppet.robot.lidar
    puppet.robot.lidar = replace(sound, dropouts=1.0)
    level, _ = puppet.until_diagnosed(";", "lidar", step=lambda: puppet.drive_for(1))
    assert level >= WARN and node.lines("[WARN]", "lidar")
    puppet.robot.lidar = sound
    puppet.until_healthy(puppet.drive)


def test_a_start_off_the_map_is_named(network):
    node, puppet = start_node(network), tracking_on(network, OFFICE.grid())
    puppet.send("pose", pose_message((500.0, 2.0, 0.0)))
    puppet.until(lambda: node.lines("[WARN]", "the map", "500"), "a notice")
    puppet.until_tracking(puppet.drive)


def test_a_map_with_no_walls_is_not_ready_and_one_with_no_free_cell_is(network):
    node, puppet, grid = start_node(network, first_map_only=True), Puppet(network), OFFICE.grid()
    puppet.send_mounts()
    puppet.send("pose", pose_message(START))
    puppet.send_map(GridMap(np.full_like(grid.cells, FREE), grid.resolution, grid.origin))
    level, _ = puppet.until_diagnosed("map cannot be used", "wall")
    assert level >= WARN and not node.lines("the map is ready")
    puppet.send_map(GridMap(np.where(grid.cells == FREE, UNKNOWN, grid.cells), grid.resolution, grid.origin))
    puppet.until_tracking(puppet.drive)
    puppet.until_healthy()


def statuses_since_tracking(puppet):
    statuses = [message.data for message in puppet.statuses]
    return statuses[statuses.index("tracking") :]


def test_a_robot_that_tows_a_cart_neither_stops_nor_slips(network):
    start_node(network)
    puppet = Puppet(network, world=CORRIDOR, pose=(2.0, 1.0, 0.0))
    puppet.robot.lidar = replace(puppet.robot.lidar, reach=6.0)
    puppet.send_map()
    puppet.send_mounts()
    puppet.send("pose", pose_message(puppet.robot.pose))
    puppet.until_tracking()
    errors = []
    for _ in range(puppet.head_for([(30.0, 1.0)])):
        puppet.move()
        puppet.robot.world = CORRIDOR.with_boxes(cart_behind(puppet.robot))
        if puppet.report(patience=2.0):
            errors.append(puppet.error)
    assert len(errors) > 300 and max(errors) < 0.4
    assert statuses_since_tracking(puppet) == ["tracking"]


def test_nor_does_one_whose_lidar_sends_garbled_scans(network):
    start_node(network)
    puppet = tracking_on(network, OFFICE.grid())
    errors = []
    for _ in range(5):
        errors += puppet.drive_for(20)
        puppet.move()
        puppet.send_odometry()
        scan = puppet.robot.scan()
        puppet.send("scan", scan_message(puppet.robot.time, replace(scan, ranges=np.roll(scan.ranges, 70))))
        if network.holds_within(2.0, puppet.answered):
            errors.append(puppet.error)
    errors += puppet.drive_for(20)
    assert len(errors) >= 124 and max(errors) < 0.15
    assert statuses_since_tracking(puppet) == ["tracking"]
    _, values = puppet.until_diagnosed("tracking")
    assert float(values["confidence"]) > 0.99

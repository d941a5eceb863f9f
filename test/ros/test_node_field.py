"""What goes wrong on real robots, played into one running node over DDS. No test depends on those before it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ros.harness import Network
from ros.puppet import (
    Puppet,
    grid_message,
    link,
    miss,
    odometry_message,
    planar,
    pose_message,
    scan_message,
    seconds_of,
    set_parameters,
    start_node,
)

from pf_localization.geometry import IDENTITY, compose
from pf_localization.maps.grid import GridMap
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import NO_DRIFT, arc
from pf_localization.sim.sensors import Lidar

# isort: split
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

REAR_MOUNT = (-0.2, 0.1, math.pi)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Network(tmp_path_factory.mktemp("field")) as network:
        node = start_node(network, extra_scan_topics="rear_scan", max_beam=30, alpha1=0)
        puppet = Puppet(network)
        puppet.publishers["rear"] = network.node.create_publisher(LaserScan, "rear_scan", 10)
        puppet.send_mounts(rear=REAR_MOUNT)
        yield node, puppet
        assert node.stop() == 0
        assert "Traceback" not in node.log and "Error" not in node.log
        assert all(np.isfinite(planar(t.transform.translation, t.transform.rotation)).all() for t in puppet.corrections)
        assert all(np.isfinite([*pose.pose.covariance, pose.pose.pose.position.x]).all() for pose in puppet.poses)


@pytest.fixture
def node(running):
    return running[0]


@pytest.fixture
def puppet(running, node):
    """Tracking at the start of the route."""
    puppet = running[1]
    puppet.restart()
    use_map(node, puppet)
    give_pose(node, puppet, pose_message(START))
    puppet.until_tracking()
    puppet.drive_for(15)
    return puppet


def give_pose(node, puppet, message):
    taken = len(node.lines("starting from a given pose"))
    puppet.stand()
    puppet.send("pose", message)
    puppet.until(lambda: len(node.lines("starting from a given pose")) > taken, "the pose to be taken")
    puppet.until(puppet.answered, "an answer")
    puppet.stand(patience=5.0)


def use_map(node, puppet, shift=IDENTITY, step=None, resolution=0.05):
    """The office, put at `shift` in the map frame. Returns once the node has prepared it, if it is a new one."""
    grid, maps = OFFICE.grid(resolution, unknown_outside=True), len(node.lines("the map is ready"))
    puppet.send_map(GridMap(grid.cells, grid.resolution, compose(shift, grid.origin)))
    if (shift, resolution) != getattr(puppet, "map_in_use", None):
        puppet.map_in_use = shift, resolution
        puppet.until(lambda: len(node.lines("the map is ready")) > maps, "the map", step)


def error_in(puppet, shift):
    return miss(compose(puppet.correction, puppet.robot.odometry), compose(shift, puppet.robot.pose))


def test_a_new_map_that_fits_keeps_the_pose_and_another_starts_a_search(node, puppet):
    maps, errors = len(node.lines("the map is ready")), []
    use_map(node, puppet, step=lambda: errors.extend(puppet.drive_for(1)), resolution=0.04)
    assert max(errors + puppet.drive_for(20)) < 0.08
    use_map(node, puppet, resolution=0.04)
    puppet.drive_for(20)
    assert len(node.lines("the map is ready")) == maps + 1, "the same map again is not prepared again"

    shift = (30.0, -10.0, 1.0)
    use_map(node, puppet, shift)
    puppet.until(lambda: puppet.status == "tracking" and error_in(puppet, shift) < 0.1, "the new place", puppet.drive)


def test_unusable_maps_leave_the_old_one_in_use(node, puppet):
    short = grid_message(OFFICE.grid())
    short.info.width += 1
    puppet.send_map_message(short)
    puppet.until(lambda: node.lines("dropped a message on /map", "but holds"), "a warning")
    puppet.send_map(GridMap(np.full((5, 5), 100), 0.05))
    assert max(puppet.drive_for(20)) < 0.08


def test_malformed_messages_are_dropped_with_one_warning_each(node, puppet):
    robot = puppet.robot
    before = len(node.lines("dropped a"))
    for step in range(20):
        time = robot.time + 0.05
        odometry = odometry_message(time, ((math.nan, math.inf, 1e30)[step % 3], 0.0, 0.0))
        transform = link(time, "odom", "base_footprint", (math.nan if step % 2 else 1.0, 0.0, 0.0))
        transform.transform.rotation.w = float(step % 2)
        scan = scan_message(time, robot.scan())
        scan.angle_increment = math.nan if step % 2 else 0.0
        puppet.send("topic", odometry)
        puppet.send("tf", TFMessage(transforms=[transform]))
        puppet.send("scan", scan)
        assert max(puppet.drive_for(1)) < 0.08
    puppet.send("pose", serialize_message(pose_message(START)).replace(b"map", b"\xff\xfe\xfd"))
    puppet.until(lambda: node.lines("/initialpose") + node.lines("refused an initial pose"), "a warning")
    assert node.lines("dropped a message on /odom", "position") and node.lines("dropped a message on /tf")
    assert node.lines("dropped a reading", "angle_increment")
    assert len(node.lines("dropped a")) - before < 12
    assert max(puppet.drive_for(5)) < 0.08


def test_the_pose_stays_when_the_base_driver_restarts(puppet):
    puppet.drive_for(20)
    puppet.robot.odometry = IDENTITY
    assert max(puppet.drive_for(20)) < 0.08 and puppet.status == "tracking"


def test_the_pose_follows_when_messages_were_lost_on_the_way(puppet):
    for _ in range(25):
        puppet.move()
    assert max(puppet.drive_for(20)) < 0.1 and puppet.status == "tracking"


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (pose_message((math.nan, 0.0, 0.0)), "position (nan"),
        (pose_message((9.0, 2.0, 0.0), np.eye(3) * 1e12), "covariance"),
        (pose_message((9.0, 2.0, 0.0), frame="odom"), "frame 'odom'"),
    ],
)
def test_a_bad_initial_pose_is_refused_with_the_reason(node, puppet, message, reason):
    puppet.send("pose", message)
    puppet.until(lambda: node.lines("refused an initial pose", reason), "the reason")
    assert max(puppet.drive_for(5)) < 0.08


@pytest.mark.parametrize("covariance", [np.zeros((3, 3)), [[0.2, -0.15, 0], [-0.15, 0.2, 0], [0, 0, 0.05]]])
def test_an_exact_or_correlated_initial_pose_is_taken(node, puppet, covariance):
    puppet.robot.teleport((8.3, 6.0, 2.0))
    give_pose(node, puppet, pose_message(puppet.robot.pose, covariance))
    assert puppet.error < 0.1


def test_an_initial_pose_in_utm_coordinates_is_taken(node, puppet):
    shift = (691_000.0, 5_334_000.0, 0.0)
    use_map(node, puppet, shift)
    give_pose(node, puppet, pose_message(compose(shift, puppet.robot.pose)))
    puppet.drive_for(20)
    assert error_in(puppet, shift) < 0.05 and puppet.status == "tracking"


def test_a_rough_click_snaps_onto_the_walls_without_motion(node, puppet):
    puppet.robot.teleport((8.3, 2.6, 1.0))
    give_pose(node, puppet, pose_message((8.7, 2.3, 1.25)))
    for _ in range(5):
        puppet.stand(patience=5.0)
    assert puppet.error < 0.03


def test_a_slow_lidar_on_a_spinning_robot_is_deskewed(puppet):
    robot, errors = puppet.robot, []
    robot.drift = NO_DRIFT
    for _ in range(30):  # 3 rad/s, and 5 scans a second
        stamp, pose, odometry = robot.time, robot.pose, robot.odometry
        scan = scan_message(stamp, robot.scan(arc(0.0, 0.6)), sweep_seconds=0.2)
        for _ in range(4):
            robot.drive(0.0, 3.0, 0.05)
            puppet.send_odometry()
        puppet.send("scan", scan)
        if puppet.network.holds_within(5.0, lambda stamp=stamp: puppet.answered(stamp)):
            errors.append(miss(compose(puppet.correction, odometry), pose))
    assert len(errors) > 25 and np.median(errors) < 0.03 and puppet.status == "tracking"


@pytest.mark.parametrize("topic", ["scan", "rear"])
def test_two_lidars_are_both_used(puppet, topic):
    """Each in turn is blind, and the odometry drifts so much that the other must do the work."""
    robot, rear = puppet.robot, Lidar(mount=REAR_MOUNT)
    robot.drift, puppet.sends = replace(robot.drift, right_scale=1.05), {"tf"}
    for blind in (0, 1):
        for _ in range(30):
            puppet.move()
            puppet.send_odometry()
            scans = [robot.scan(), rear.scan(OFFICE, robot.pose, np.random.default_rng(0), 0.0)]
            scans[blind].ranges[:] = math.inf
            puppet.send("scan", scan_message(robot.time - 0.001, scans[0]))
            puppet.send(topic, scan_message(robot.time, scans[1], "rear"))
            puppet.network.holds_within(1.0, puppet.answered)
        assert puppet.error < 0.08 and puppet.status == "tracking"


def test_time_may_run_backwards(node, puppet):
    """As when a bag loops. The static transforms are not sent again."""
    puppet.drive_for(20)
    puppet.restart()
    puppet.robot.time = 0.0
    puppet.until_tracking(puppet.drive)
    assert max(puppet.drive_for(20)) < 0.08
    assert node.lines("time ran backwards")


def test_a_scan_waits_for_its_odometry(puppet):
    for _ in range(10):
        puppet.move()
        puppet.send_readings()
        assert not puppet.network.holds_within(0.02, puppet.answered)
        puppet.send_odometry()
        puppet.network.holds_within(5.0, puppet.answered)
    assert puppet.answered() and puppet.error < 0.05


def test_a_pile_of_scans_builds_no_backlog(puppet):
    """Each is far enough from the last for an update, and one TF message completes them all at once."""
    robot, links, before = puppet.robot, [], len(puppet.poses)
    for _ in range(40):
        robot.drive(0.0, 6.0, 0.02)
        links.append(link(robot.time, "odom", "base_footprint", robot.odometry))
        puppet.send_readings()
        puppet.network.spin(0.005)
    puppet.send("tf", TFMessage(transforms=links))
    puppet.network.wait_for(lambda: seconds_of(puppet.poses[-1]) > robot.time - 0.1, "a pose for the newest scans")
    assert len(puppet.poses) - before < 10
    puppet.until_tracking()


def test_the_correction_agrees_with_tf_and_not_with_the_topic(puppet):
    puppet.topic_shift = (5.0, -3.0, 1.0)
    for sends in ({"tf", "topic"}, {"topic"}, {"tf", "topic"}):
        puppet.sends = {"scan", *sends}
        for _ in range(8):
            puppet.drive()  # the first scans after TF has stopped wait for it
        puppet.until(puppet.answered, "an answer", puppet.drive)
        assert max(puppet.drive_for(10)) < 0.08 and puppet.status == "tracking"


def test_parameters_are_checked_and_described(node, puppet):
    network = puppet.network
    assert len(node.lines("max_beam is unknown", "max_beams")) == 1
    for name, value in [("sigma_hit", math.nan), ("alpha2", -1), ("max_beams", "many"), ("min_particles", 5000)]:
        (result,) = set_parameters(network, **{name: value})
        assert not result.successful and name in result.reason
    names = ["sigma_hit", "max_beams"]
    values = network.call(GetParameters, "/pf_localization/get_parameters", GetParameters.Request(names=names)).values
    assert (values[0].double_value, values[1].integer_value) == (0.1, 60)
    request = DescribeParameters.Request(names=[*names, "do_beamskip"])
    sigma, beams, skip = network.call(DescribeParameters, "/pf_localization/describe_parameters", request).descriptors
    assert sigma.description and sigma.floating_point_range[0].from_value > 0 and beams.integer_range[0].from_value == 1
    assert skip.description.startswith("No effect")


def test_changing_a_parameter_never_moves_the_pose(puppet):
    changes = [
        {"max_particles": 3000, "min_particles": 3000, "laser_likelihood_max_dist": 1, "set_initial_pose": True},
        {"robot_model_type": "nav2_amcl::OmniMotionModel", "initial_pose.x": 9, "pf_err": 0.01},
    ]
    undo = {"min_particles": 500, "max_particles": 2000, "robot_model_type": "differential", "set_initial_pose": False}
    for change in (*changes, undo):
        assert all(result.successful for result in set_parameters(puppet.network, **change))
        assert max(puppet.drive_for(15)) < 0.08 and puppet.status == "tracking"

    set_parameters(puppet.network, transform_tolerance=2)
    puppet.until(lambda: seconds_of(puppet.corrections[-1]) > puppet.robot.time + 1.5, "a later date")
    set_parameters(puppet.network, tf_broadcast=False, transform_tolerance=1.0)
    silent_from = puppet.robot.time
    puppet.until(lambda: seconds_of(puppet.poses[-1]) > silent_from + 1, "poses", puppet.drive)
    assert seconds_of(puppet.corrections[-1]) <= silent_from + 2.01
    set_parameters(puppet.network, tf_broadcast=True)

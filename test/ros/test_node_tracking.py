"""The main job over DDS: a run is played into the real node, and its answers are checked against the truth."""

import math
import signal

import numpy as np
import pytest
from ros.puppet import LATCHED, Puppet, miss, planar, pose_message, seconds_of, start_node

from pf_localization.formats.maps import save_grid
from pf_localization.sim.office import OFFICE

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy, qos_profile_sensor_data
from visualization_msgs.msg import MarkerArray

ORAZIO_FRAMES = {"odom": "/odom", "base": "/base_frame", "laser": "/laser_frame", "child": ""}


@pytest.fixture
def landmark_file(tmp_path):
    np.savetxt(tmp_path / "landmarks.csv", OFFICE.landmarks, delimiter=",", header="x,y", comments="")
    return tmp_path / "landmarks.csv"


@pytest.mark.parametrize(("source", "frames"), [("topic", ORAZIO_FRAMES), ("tf", {})])
def test_tracks_from_a_rough_pose(network, source, frames):
    node = start_node(network)
    puppet = Puppet(network, (source, "scan"), **frames)
    clouds = network.collect(PoseArray, "/particlecloud", qos_profile_sensor_data)
    puppet.send_map()
    puppet.send_mounts()
    puppet.send("pose", pose_message((2.3, 1.8, 0.15)))
    puppet.until_tracking()

    errors = puppet.drive_for(200)
    assert np.median(errors) < 0.02 and max(errors) < 0.08
    assert miss(puppet.robot.odometry, (puppet.robot.pose[0] - 2, puppet.robot.pose[1] - 2, puppet.robot.pose[2])) > 0.3

    puppet.until(lambda: clouds and puppet.robot.time - seconds_of(clouds[-1]) < 0.15, "particles", puppet.drive)
    particles = np.array([planar(pose.position, pose.orientation) for pose in clouds[-1].poses])
    assert clouds[-1].header.frame_id == "map" and 500 <= len(particles) <= 2000
    assert math.dist(particles[:, :2].mean(axis=0), puppet.robot.pose[:2]) < 0.3
    estimate = puppet.poses[-1].pose
    assert miss(planar(estimate.pose.position, estimate.pose.orientation), puppet.robot.pose) < 0.4
    assert all(0 < estimate.covariance[i] < 0.1 for i in (0, 7, 35))
    assert len(node.lines("'base_frame' is the base", "base_frame_id")) == (source == "topic")

    def qos(endpoints, topic):
        (profile,) = network.wait_for(
            lambda: [each.qos_profile for each in endpoints(topic) if each.node_name == "pf_localization"], topic
        )
        return profile.reliability, profile.durability

    latched = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL
    fleeting = ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE
    outputs, inputs = network.node.get_publishers_info_by_topic, network.node.get_subscriptions_info_by_topic
    assert qos(outputs, "/amcl_pose") == qos(outputs, "/localization_status") == qos(inputs, "/map") == latched
    assert qos(outputs, "/particlecloud") == qos(inputs, "/scan") == fleeting
    assert node.stop(signal.SIGINT if source == "tf" else signal.SIGTERM) == 0
    assert "Traceback" not in node.log and not node.lines("[ERROR]")


def test_finds_itself_and_recovers_from_a_kidnapping(network, tmp_path):
    save_grid(OFFICE.grid(), tmp_path / "office.yaml")
    node = start_node(network, map_file=tmp_path / "office.yaml")
    puppet = Puppet(network)
    maps = network.collect(OccupancyGrid, "/map", LATCHED)
    diagnostics = network.collect(DiagnosticArray, "/diagnostics")
    network.wait_for(lambda: puppet.status == "searching", "the first status")  # only the last is latched
    puppet.send_mounts()
    puppet.until_tracking()
    puppet.drive_for(30)
    puppet.until(lambda: diagnostics and diagnostics[-1].status[0].message == "tracking", "diagnostics")
    values = {pair.key: pair.value for pair in diagnostics[-1].status[0].values}
    assert float(values["fit"]) > 0.8 and int(values["particles"]) >= 500 and float(values["update_ms"]) > 0
    assert all(float(values[f"{name}_age"]) >= 0 for name in ("scan", "odometry", "map"))

    puppet.robot.teleport((8.3, 6.0, 2.0))
    puppet.until(lambda: len(puppet.statuses) > 2, "another status")
    puppet.until_tracking()
    assert [status.data for status in puppet.statuses] == ["searching", "tracking", "lost", "tracking"]
    assert [len(node.lines(f"status: {word}")) for word in ("searching", "tracking", "lost")] == [1, 2, 1]
    network.wait_for(lambda: any(entry.status[0].level == DiagnosticStatus.ERROR for entry in diagnostics), "an error")
    assert np.array_equal(network.wait_for(lambda: maps)[0].data, OFFICE.grid().cells.ravel())


def test_landmarks_alone_from_no_pose_and_then_fused_with_a_grid(network, landmark_file):
    node = start_node(network, landmark_map_file=landmark_file)
    puppet = Puppet(network, ("topic", "landmarks"))
    markers = network.collect(MarkerArray, "/landmark_map", LATCHED)
    puppet.send_mounts()
    puppet.until(lambda: node.lines("the map is ready: 26 landmarks"), "the landmark map")
    puppet.until_tracking(puppet.drive)
    assert np.median(puppet.drive_for(100)) < 0.06
    assert not node.lines("waiting for a map") and not node.lines("waiting for scans")
    (marker,) = network.wait_for(lambda: markers)[0].markers
    assert np.allclose([(point.x, point.y) for point in marker.points], OFFICE.landmarks)

    puppet.send_map()
    puppet.sends.add("scan")
    puppet.until(lambda: node.lines("cells of 0.05 m and 26 landmarks"), "both maps")
    puppet.until_tracking()
    for sensor, bound in (("scan", 0.03), ("landmarks", 0.06)):
        puppet.sends = {"topic", sensor}
        assert np.median(puppet.drive_for(60)) < bound
    assert puppet.status == "tracking"

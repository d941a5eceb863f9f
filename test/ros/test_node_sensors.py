"""Other robots' sensors over DDS: a 3D lidar, reflectors, and two nodes that both publish odometry."""

import array
import math

import numpy as np
from ros.puppet import Puppet, header, link, pose_message, seconds_of, start_node

from pf_localization.geometry import compose
from pf_localization.sim.floor_plan import FloorPlan, wall
from pf_localization.sim.orazio import Drift
from pf_localization.sim.sensors import Lidar

# isort: split
import rclpy
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2, PointField
from tf2_msgs.msg import TFMessage

HEIGHT = 0.6  # of the 3D lidar above the floor


def cloud_message(robot):
    """16 rings that end on the walls, the floor or a ceiling, laid out as a Velodyne's."""
    scan = robot.scan()
    angles, slopes = scan.angle_min + scan.angle_increment * np.arange(360), np.tan(np.radians(np.arange(-15, 16, 2)))
    level = np.minimum(scan.ranges, (np.where(slopes < 0, -HEIGHT, 2.4 - HEIGHT) / slopes)[:, None])
    points = np.stack([level * np.cos(angles), level * np.sin(angles), level * slopes[:, None], level * 0], axis=-1)
    fields = [PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, name in enumerate("xyz")]
    message = PointCloud2(header=header(robot.time, "lidar"), height=16, width=360, fields=fields)
    message.point_step, message.row_step = 16, 16 * 360
    message.data = array.array("B", points.astype("<f4").tobytes())
    return message


def test_a_3d_lidar_alone_finds_and_tracks_the_robot(network):
    node = start_node(network, cloud_topics="points")
    puppet = Puppet(network, ("tf",))
    puppet.publishers["cloud"] = network.node.create_publisher(PointCloud2, "points", 5)
    mount = link(0, "base_footprint", "lidar", puppet.robot.lidar.mount)
    mount.transform.translation.z = HEIGHT
    puppet.publishers["static"].publish(TFMessage(transforms=[mount]))
    puppet.send_map()
    errors = []

    def step():
        puppet.move()
        puppet.send_odometry()
        puppet.send("cloud", cloud_message(puppet.robot))
        if network.holds_within(0.3, puppet.answered):
            errors.append(puppet.error)

    puppet.until_tracking(step)
    for _ in range(3):
        short = cloud_message(puppet.robot)
        short.width += 1
        puppet.send("cloud", short)
        step()
    errors.clear()
    puppet.until(lambda: len(errors) >= 100, "answers", step)
    assert np.median(errors) < 0.03 and max(errors) < 0.1
    assert len(node.lines("dropped a reading from 'lidar'")) == 1
    puppet.until_healthy(step)
    puppet.until_diagnosed("waiting for clouds on /points")
    assert not node.lines("waiting for scans")


def test_a_robot_with_a_cloud_and_no_scan_is_told_the_parameter(network):
    start_node(network)
    network.node.create_publisher(PointCloud2, "/velodyne_points", 5)
    level, _ = Puppet(network, ()).until_diagnosed("waiting for scans", "cloud_topics", "'/velodyne_points'")
    assert level == 1


def with_a_3d_lidar(network, qos):
    """Returns the puppet, and a step that sends a cloud."""
    puppet = Puppet(network, ("tf",))
    puppet.publishers["cloud"] = network.node.create_publisher(PointCloud2, "points", qos)
    puppet.send_mounts(lidar=puppet.robot.lidar.mount)  # with no height, which the ground must show
    puppet.send_map()

    def step():
        puppet.robot.drive(0.0, 0.0, 0.1)
        puppet.send_odometry()
        puppet.send_readings()
        puppet.publishers["cloud"].publish(cloud_message(puppet.robot))
        network.holds_within(0.3, puppet.answered)

    return puppet, step


def test_the_only_cloud_is_read_until_a_scan_comes(network):
    node = start_node(network)
    network.node.create_publisher(PointCloud2, "/local_costmap/voxel_marked_cloud", 5)
    puppet, step = with_a_3d_lidar(network, 5)
    puppet.until_tracking(step)
    puppet.until_healthy(step)
    assert len(node.lines("the clouds on /points are read")) == 1
    puppet.sends.add("scan")
    puppet.until(lambda: not puppet.publishers["cloud"].get_subscription_count(), "the clouds to be left", step)
    puppet.until_healthy()


def test_clouds_are_taken_as_reliably_as_all_their_publishers_offer(network):
    def subscribed(topic="/points"):
        subscriptions = network.node.get_subscriptions_info_by_topic(topic)
        return [each.qos_profile.reliability for each in subscriptions if each.node_name == "pf_localization"]

    node = start_node(network, cloud_topics="points")
    puppet, step = with_a_3d_lidar(network, 5)
    puppet.until(lambda: subscribed() == [ReliabilityPolicy.RELIABLE], "a reliable subscription", step)
    puppet.until(lambda: subscribed("/tf") == [ReliabilityPolicy.BEST_EFFORT], "TF that waits for no repair", step)
    puppet.until_tracking(step)
    puppet.publishers["cloud"] = network.node.create_publisher(PointCloud2, "points", qos_profile_sensor_data)
    puppet.until(lambda: subscribed() == [ReliabilityPolicy.BEST_EFFORT], "a best-effort subscription", step)
    puppet.until_tracking(step)
    stamps = [seconds_of(each) for each in puppet.corrections]
    assert len(set(stamps)) == len(stamps) and not node.lines("incompatible")

    def lossy_step():
        puppet.robot.drive(0.0, 0.0, 0.1 * (len(puppet.corrections) % 3))
        step()

    puppet.until_diagnosed("of the readings on /points are being lost", "best effort", step=lossy_step)


def test_reflectors_hold_the_pose_along_a_bare_corridor(network, tmp_path):
    """The wheels are 5% off, which is a metre by the end."""
    posts = [(x, (-1) ** number * 0.9) for number, x in enumerate(np.cumsum([2.0, 1.3, 2.9, 1.7, 2.4] * 3))]
    corridor = FloorPlan([wall(-15, -1, 45, -1), wall(-15, 1, 45, 1)], posts)
    np.savetxt(tmp_path / "posts.csv", posts, delimiter=",", header="x,y", comments="")
    node = start_node(network, landmark_map_file=tmp_path / "posts.csv", reflector_intensity=200)
    puppet = Puppet(network, world=corridor, pose=(1.0, 0.0, 0.0))
    puppet.robot.lidar = Lidar(beams=1080, reflector_radius=0.04)
    puppet.robot.drift = Drift(left_scale=1.05, right_scale=1.05)
    puppet.send_map(corridor.grid())
    puppet.send_mounts()
    puppet.until(lambda: node.lines("cells of 0.05 m and 15 landmarks"), "both maps")
    puppet.send("pose", pose_message(puppet.robot.pose, np.eye(3) * 0.01))
    puppet.until_tracking()
    errors = puppet.drive_for(puppet.head_for([(21.0, 0.0)]))
    assert np.median(errors) < 0.05 and max(errors) < 0.2 and puppet.status == "tracking"
    assert not node.lines("waiting for landmarks")


def test_two_publishers_of_odometry_are_named(network):
    node = start_node(network)
    puppet = Puppet(network)
    puppet.send_map()
    puppet.send_mounts()
    puppet.until_tracking(puppet.drive)
    ekf = rclpy.create_node("ekf", context=network.node.context, start_parameter_services=False)
    publisher = ekf.create_publisher(TFMessage, "/tf", 100)

    def step():
        rival = compose((0.0, 0.3, math.radians(2)), puppet.robot.odometry)
        publisher.publish(TFMessage(transforms=[link(puppet.robot.time + 0.05, "odom", "base_footprint", rival)]))
        puppet.stand()
        network.spin(0.02)

    level, _ = puppet.until_diagnosed("two nodes publish", "'/ekf'", "'/test_probe'", step=step)
    assert level >= 1 and node.lines("[WARN]", "two nodes publish")
    ekf.destroy_node()
    puppet.until_healthy(puppet.drive)

"""Starting the node: in any order, on a miswired robot, in namespaces, and where it cannot start at all."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from ros.harness import ROOT
from ros.puppet import EPOCH, Puppet, grid_message, pose_message, start_node

from pf_localization.formats.maps import save_grid
from pf_localization.maps.grid import GridMap
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.sensors import Lidar

# isort: split
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan


def without(tmp_path, *packages):
    """An environment in which these packages cannot be imported."""
    (tmp_path / "hidden").mkdir()
    for package in packages:
        (tmp_path / "hidden" / f"{package}.py").write_text(f"raise ModuleNotFoundError('absent', name='{package}')")
    return {"PYTHONPATH": ":".join([str(tmp_path / "hidden"), str(ROOT), *sys.path])}


def test_says_what_is_missing_at_each_stage_and_then_works(network, tmp_path):
    """The pose comes first and the map last, the reverse of the usual order."""
    node = start_node(network, environment=without(tmp_path, "nav2_msgs", "bond"))
    puppet = Puppet(network, ())
    right_topic = puppet.publishers.pop("scan")
    network.node.destroy_publisher(right_topic)
    puppet.publishers["scan"] = network.node.create_publisher(LaserScan, "base_scan", 10)
    volatile_map = network.node.create_publisher(OccupancyGrid, "map", 1)
    volatile_map.publish(grid_message(OFFICE.grid()))
    diagnostics = network.collect(DiagnosticArray, "/diagnostics")
    puppet.send("pose", pose_message(START))

    def expect(*words):
        """/diagnostics has the reason at once; the log, which is throttled, has the first of each kind."""
        puppet.until(lambda: diagnostics and all(word in diagnostics[-1].status[0].message for word in words), words)

    expect("waiting for scans on /scan", "'/base_scan'", "scan_topic", "waiting for a map on /map", "volatile")
    puppet.publishers["scan"] = network.node.create_publisher(LaserScan, "scan", 10)
    puppet.sends, puppet.frames["odom"] = {"scan", "tf"}, "wheels"
    puppet.frames["base"] = "chassis"
    expect("no odometry", "'wheels'", "odom_frame_id")
    puppet.frames["odom"], puppet.scan_lead = "odom", 5000.0
    expect("s after all from TF", "use_sim_time")
    puppet.scan_lead = 0.0
    expect("sensor's frame 'laser'", "sensor_mount.x")
    assert node.lines("waiting for scans") and node.lines("waiting for a map") and node.lines("no odometry")
    assert len(node.lines("[WARN]")) < puppet.robot.time / 10 + 8

    puppet.send_mounts()
    puppet.until(lambda: node.lines("odometry comes from TF"), "a complete reading")
    for _ in range(10):
        puppet.drive()
    puppet.send_map()
    puppet.until(lambda: puppet.corrections, "an answer")
    assert puppet.error < 0.1, "the pose was carried along while there was no map"
    puppet.until_tracking()
    assert node.lines("nav2_msgs is not installed") and node.lines("bond is not installed")


def test_a_mount_that_comes_late_replaces_the_assumed_one(network):
    node = start_node(network, environment={"HOME": "/nonexistent", "ROS_LOG_DIR": "", "ROS_HOME": "/proc/none"})
    puppet = Puppet(network, ("topic", "scan"))
    puppet.robot.lidar = Lidar(mount=(0.2, 0.0, 1.57))
    puppet.send_map()
    puppet.until(lambda: puppet.status == "tracking", "a pose for the lidar itself")
    assert node.lines("put at the base", "sensor_mount.x") and puppet.error > 1
    puppet.send_mounts()
    puppet.until_tracking()


def test_robots_in_namespaces_share_a_map_and_a_simulated_clock(network):
    nodes, puppets = [], []
    clock = network.node.create_publisher(Clock, "/clock", 1)
    for name, pose in (("one", START), ("two", (8.3, 6.0, 2.0))):
        frames = {frame: f"{name}/{frame}" for frame in ("odom", "base", "laser", "camera")}
        parameters = {"odom_frame_id": frames["odom"], "base_frame_id": frames["base"], "map_topic": "/map"}
        arguments = "-r", f"__ns:=/{name}", "--params-file", ROOT / "config" / "localization.yaml"
        nodes.append(start_node(network, *arguments, use_sim_time=True, save_pose_rate=0, **parameters))
        puppets.append(Puppet(network, namespace=f"/{name}", pose=pose, **frames))
        puppets[-1].send_mounts()
    diagnostics = network.collect(DiagnosticArray, "/diagnostics")
    puppets[0].send_map()
    for puppet in puppets:
        puppet.until_tracking()
    assert max(puppets[0].drive_for(20)) < 0.08 and puppets[1].error < 0.05
    assert nodes[1].lines("/two/scan", "/two/odom", " /map") and not nodes[1].lines("unknown")

    def dated_by_scans():
        return [each for each in diagnostics if each.status[0].name[:3] == "two" and each.header.stamp.sec >= EPOCH]

    puppets[1].until(dated_by_scans, "diagnostics that are dated by the scans, while those come")

    def names_at_simulated_time():
        return {entry.status[0].name for entry in diagnostics if entry.header.stamp.sec == 42}

    network.wait_for(
        lambda: names_at_simulated_time() == {f"{name}/pf_localization: localization" for name in ("one", "two")},
        meanwhile=lambda: clock.publish(Clock(clock=Time(sec=42))),
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-p", "sigma_hit:=-1"], "parameter sigma_hit must be between"),
        (["-p", "use_sim_time:=1"], "use_sim_time"),
        (["-p", "map_file:=/nonexistent/map.yaml"], "/nonexistent/map.yaml"),
        (["-p", "map_file:={full}"], "full.yaml: the map is all wall"),
        (["-p", "scan_topic:=two words"], "two words"),
    ],
)
def test_bad_input_ends_it_with_one_line(network, tmp_path, arguments, words):
    save_grid(GridMap([[100, 100]], 0.05), tmp_path / "full.yaml")
    node = network.start(
        "pf_localization.ros.localizer", *(text.format(full=tmp_path / "full.yaml") for text in arguments)
    )
    assert node.popen.wait(120) == 1
    (line,) = node.log.splitlines()
    assert words in line


def test_a_clean_exit_leaves_no_shared_memory_behind(network):
    node = start_node(network, map_file=ROOT / "description/office.yaml")
    network.wait_for(lambda: node.lines("the map is ready"), "the map")
    held = (Path(os.path.realpath(link)) for link in Path(f"/proc/{node.popen.pid}/fd").iterdir())
    own = [path for path in held if path.match("/dev/shm/fast*_el") and "port" not in path.name]
    if not own:
        pytest.skip("needs Fast DDS with shared memory")
    assert node.stop() == 0
    assert not [path for path in own if path.exists()]


def test_without_numba_it_says_what_it_needs(network, tmp_path):
    node = start_node(network, environment=without(tmp_path, "numba"))
    assert node.popen.wait(120) == 1
    assert "needs numba" in node.log.splitlines()[-1] and "Traceback" not in node.log


def test_without_ros_it_says_what_it_needs(tmp_path):
    command = [sys.executable, "-m", "pf_localization.ros.localizer"]
    result = subprocess.run(command, env=without(tmp_path, "rclpy"), capture_output=True, text=True, check=False)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "needs rclpy" in line and "source" in line


@pytest.mark.parametrize(
    ("program", "word"), [("localizer", "map_file"), ("driver", "max_speed"), ("simulator", "start.x")]
)
def test_help_needs_no_ros(tmp_path, program, word):
    command = [sys.executable, "-m", f"pf_localization.ros.{program}", "--help"]
    result = subprocess.run(command, env=without(tmp_path, "rclpy"), capture_output=True, text=True, check=True)
    assert result.stdout.startswith("usage: pf_localization_") and word in result.stdout

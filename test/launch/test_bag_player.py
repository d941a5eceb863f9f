"""The player of bag.launch.py. This needs no launch_testing."""

import os
import subprocess
import sys

import pytest
from ros.harness import ROOT, Network  # skips these tests where there is no ROS

# isort: split
from recorded_run import write_bag
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from pf_localization.inputs.messages import stamp_of
from pf_localization.ros.common.subscriptions import latched


def play(net, bag):
    environment = {**os.environ, "ROS_DOMAIN_ID": str(net.domain), "ROS_LOG_DIR": str(net.folder)}
    command = [sys.executable, "-m", "pf_localization.ros.bag_player", bag, "10"]
    return subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, text=True)


def test_it_plays_every_scan_on_the_bags_clock_leaves_out_the_old_localizer_and_ends(tmp_path):
    poses = write_bag(tmp_path / "run.db3", [(4, 2)])
    with Network(tmp_path) as net, play(net, tmp_path / "run.db3") as player:
        tf, static = net.collect(TFMessage, "/tf"), net.collect(TFMessage, "/tf_static", latched())
        clock, scans = net.collect(Clock, "/clock"), net.collect(LaserScan, "/scan")
        try:
            net.wait_for(lambda: player.poll() is not None and len(scans) == len(poses) and tf and static and clock)
        finally:
            player.terminate()
    assert player.returncode == 0
    assert [stamp_of(scan) for scan in scans] == pytest.approx(list(poses), abs=1e-6)
    assert (scans[0].header.frame_id, scans[0].angle_max) == ("laser", pytest.approx(3.1241, abs=1e-4))
    assert {link.header.frame_id for message in tf for link in message.transforms} == {"odom"}
    assert static[0].transforms[0].child_frame_id == "laser"
    assert min(poses) - 1 < clock[-1].clock.sec < max(poses) + 1


def test_a_missing_bag_gets_one_line(tmp_path):
    with Network(tmp_path) as net, play(net, tmp_path / "gone.mcap") as player:
        errors = player.communicate(timeout=120)[1]
    assert player.returncode == 1 and "gone.mcap" in errors.splitlines()[-1] and "Traceback" not in errors

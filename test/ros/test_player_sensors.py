"""The bag player on clouds, intensities and a zipped bag."""

import os
import shutil
import subprocess
import sys

import numpy as np
from formats.bag_writing import Messages, write_bag
from ros.harness import ROOT

from pf_localization import Scan

# isort: split
from sensor_msgs.msg import LaserScan, PointCloud2


def test_clouds_and_intensities_come_out_of_an_archive_as_they_were_recorded(network, tmp_path):
    make = Messages()
    cloud = make.cloud(1.0, np.arange(12.0).reshape(4, 3))
    scan = make.reading(1.0, Scan([1.0, 2.0], 0.0, 0.1, range_max=9.0), intensities=[40, 250])
    bag = write_bag(tmp_path / "run", [(1.0, "/points", cloud), (1.0, "/scan", scan)])
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, bag.name)
    clouds, scans = network.collect(PointCloud2, "/points"), network.collect(LaserScan, "/scan")
    environment = {**os.environ, "ROS_DOMAIN_ID": str(network.domain), "ROS_LOG_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pf_localization.ros.bag_player", archive, "1"]
    with subprocess.Popen(command, cwd=ROOT, env=environment) as player:
        try:
            network.wait_for(lambda: clouds and scans, "both messages")
        finally:
            player.terminate()
    assert list(scans[0].intensities) == [40, 250] and bytes(clouds[0].data) == cloud.data.tobytes()
    for name in ("name", "offset", "datatype", "count"):
        assert [getattr(field, name) for field in clouds[0].fields] == [getattr(field, name) for field in cloud.fields]
    assert (clouds[0].width, clouds[0].point_step, clouds[0].row_step) == (4, 14, 56)

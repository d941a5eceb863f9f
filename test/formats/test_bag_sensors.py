"""Bags of robots with no wheels, with 3D lidars and with reflectors."""

import pytest
from formats.bag_writing import Messages, write_bag
from formats.test_bags import MOUNT, drive, read


@pytest.mark.parametrize("mount_on", ["/tf_static", "/tf"])
def test_a_bag_with_no_odometry_is_left_to_the_lidar(tmp_path, caplog, mount_on):
    mount = (100, mount_on, Messages().transforms(100, ("base_link", "laser", MOUNT)))
    bag = write_bag(tmp_path / "run", [mount, *(entry for entry in drive() if entry[1] == "/scan")])
    readings = read(bag)
    assert len(readings) == 10 and "no odometry" in caplog.text
    assert all(p.odom_from_base is None and p.mount[0] == MOUNT[0] for p in readings)
    assert "no TF from 'wheels'" in read(bag, odom_frame_id="wheels")[0].problem


def test_odometry_that_starts_late_is_still_used(tmp_path):
    entries = (e for e in drive() if e[1] != "/odom" and (e[1] != "/tf" or e[0] > 101))
    assert read(write_bag(tmp_path / "run", entries))[-1].odom_from_base[0] == pytest.approx(0.9)

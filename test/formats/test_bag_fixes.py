"""Bags with absolute fixes in each of their three types."""

import math

import numpy as np
import pytest
from formats.bag_writing import Messages, write_bag

from pf_localization import InputError, Settings, Status
from pf_localization.formats.recording import open_recording
from pf_localization.replay import replay
from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import FixSource, Lidar

YARD = FloorPlan(room(0, 0, 40, 30))
ANTENNA = (-0.5, 0.2, 0.0)
EARTH = {"map_origin_latitude": -33.9, "map_origin_longitude": 151.2, "map_origin_yaw": 0.7}


def fix_message(make, kind, fix):
    x, y = fix.pose
    if kind == "NavSatFix":
        pymap3d = pytest.importorskip("pymap3d", reason="needs pymap3d, as the independent answer")
        on_earth = complex(x, y) * np.exp(1j * EARTH["map_origin_yaw"])
        place = pymap3d.enu2geodetic(on_earth.real, on_earth.imag, 0.0, -33.9, 151.2, 40.0)
        status = make.make("sensor_msgs/NavSatStatus", 2, 1)
        return make.make(
            "sensor_msgs/NavSatFix", make.header(fix.stamp, "gps"), status, *place, np.eye(3).ravel() / 1e3, 2
        )
    covariance = np.diag([1e-3, 1e-3, 0, 0, 0, 0]).ravel()
    pose = make.make("PoseWithCovariance", make.place("Pose", x, y), covariance)
    if kind == "Odometry":
        return make.make(
            "nav_msgs/Odometry", make.header(fix.stamp, "map"), "gps", pose, make.odometry(0, ANTENNA).twist
        )
    return make.make(kind, make.header(fix.stamp, "map"), pose)


def across_the_yard(folder, kind, storage="mcap", spoil=lambda message: None):
    """The lidar reaches no wall. Returns the bag, and the true pose at each scan."""
    source = FixSource(mount=(0, 0, 0) if kind == "PoseWithCovarianceStamped" else ANTENNA)
    robot = Orazio(YARD, (10.0, 12.0, 0.4), lidar=Lidar(beams=30, reach=4.0), fix_source=source)
    robot.time = 100.0
    make = Messages(storage == "ros1")
    mounts = ("base_footprint", "laser", robot.lidar.mount), ("base_footprint", "gps", ANTENNA)
    entries, truths = [(100.0, "/tf_static", make.transforms(100, *mounts))], []
    for truth in robot.follow([(20, 16)], speed=1.0):
        entries.append((robot.time, "/wheels", make.odometry(robot.time, robot.odometry)))
        entries.append((robot.time, "/scan", make.reading(robot.time, robot.scan())))
        entries.append((robot.time + 0.25, "/gnss", fix_message(make, kind, robot.fix())))
        spoil(entries[-1][2])
        truths.append(truth)
    return write_bag(folder / "run", sorted(entries, key=lambda entry: entry[0]), storage), truths


def play(bag, **values):
    settings = Settings(random_seed=1, **values)
    recording = open_recording(bag, settings, scans=True, landmarks=False)
    return [step.estimate for step in replay(recording, {"yard": YARD.grid(0.1)}, settings)]


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("kind", ["PoseWithCovarianceStamped", "Odometry", "NavSatFix"])
def test_fixes_localize_a_blind_robot_and_add_no_rows(tmp_path, kind, storage):
    bag, truths = across_the_yard(tmp_path, kind, storage)
    estimates = play(bag, fix_topics="gnss", **EARTH)
    assert len(estimates) == len(truths)
    for estimate, truth in list(zip(estimates, truths, strict=True))[40:]:
        assert estimate.status is Status.TRACKING and math.dist(estimate.pose[:2], truth[:2]) < 0.2


def test_fixes_are_read_only_when_named_and_bad_ones_are_counted(tmp_path, caplog):
    bag, truths = across_the_yard(
        tmp_path, "PoseWithCovarianceStamped", spoil=lambda message: setattr(message.header, "frame_id", "utm")
    )
    assert play(bag)[-1].pose is None and "utm" not in caplog.text
    assert play(bag, fix_topics="gnss")[-1].pose is None
    assert "'/gnss' is left out: the fix is in the frame 'utm'" in caplog.text
    assert f"{len(truths)} messages were left out" in caplog.text
    with pytest.raises(InputError, match=r"fix_topics names 'uwb', but the bag's .* '/gnss'"):
        play(bag, fix_topics="uwb")

"""Bags of robots with no wheels, with 3D lidars and with reflectors."""

import math

import numpy as np
import pytest
from formats.bag_writing import Messages, write_bag
from formats.test_bags import MOUNT, drive, read

from pf_localization import InputError, LandmarkMap, Settings, Status
from pf_localization.formats.recording import open_recording
from pf_localization.replay import replay
from pf_localization.sim.floor_plan import FloorPlan, room
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Drift, Orazio
from pf_localization.sim.sensors import Lidar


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


def with_clouds(entries, *topics, ros1=False):
    make = Messages(ros1)
    for time, topic, message in entries:
        yield time, topic, message
        for name in topics if topic == "/odom" else ():
            yield time, name, make.cloud(time, [(2, 0, 1), (0, 3, 0)])


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_the_only_cloud_topic_is_read_where_there_is_no_scan(tmp_path, caplog, storage):
    entries = with_clouds(drive(ros1=storage == "ros1"), "/lidar/points", ros1=storage == "ros1")
    readings = read(write_bag(tmp_path / "run", (entry for entry in entries if entry[1] != "/scan"), storage))
    assert [np.nansum(paired.reading.ranges) for paired in readings] == pytest.approx([2] * 10)
    assert "the clouds on '/lidar/points' are read" in caplog.text


def test_clouds_are_chosen_by_name_beside_scans_or_in_their_place(tmp_path):
    def topics(bag, **settings):
        return sorted({paired.reading.sensor.split()[0] for paired in read(bag, **settings)})

    entries = list(with_clouds(drive(), "/front", "/rear"))
    bag = write_bag(tmp_path / "all", entries)
    assert topics(bag) == ["/scan"]
    assert topics(bag, cloud_topics="front, rear") == ["/front", "/rear", "/scan"]
    assert topics(bag, cloud_topics="rear", scan_topic="none") == topics(bag, scan_topic="rear") == ["/rear"]
    with pytest.raises(InputError, match="cloud_topics names 'top', but the bag's cloud topics are '/front', '/rear'"):
        read(bag, cloud_topics="top")
    with pytest.raises(InputError, match="'/front', '/rear' with --set cloud_topics="):
        read(write_bag(tmp_path / "clouds", (entry for entry in entries if entry[1] != "/scan")))


def record(path, robot, route, message):
    """Returns the bag and the true poses. `message(make, stamp)` gives a topic and what is on it."""
    make, truths = Messages(), []
    entries = [(1, "/tf_static", make.transforms(1, ("base_footprint", "laser", robot.lidar.mount)))]
    for pose in robot.follow(route, speed=1.0):
        now = 1 + robot.time
        entries += [(now, "/odom", make.odometry(now, robot.odometry)), (now, *message(make, now))]
        truths.append(pose)
    return write_bag(path, entries), truths


def errors_of(bag, truths, *maps, **values):
    """With one step for each message."""
    start = dict(zip(("initial_pose_x", "initial_pose_y", "initial_pose_yaw"), truths[0], strict=True))
    settings = Settings(set_initial_pose=True, random_seed=1, **start, **values)
    landmarks = [isinstance(each, LandmarkMap) for each in maps]
    recording = open_recording(bag, settings, scans=not all(landmarks), landmarks=any(landmarks))
    estimates = [step.estimate for step in replay(recording, dict(enumerate(maps)), settings)]
    errors = [math.dist(each.pose[:2], truth[:2]) for each, truth in zip(estimates, truths, strict=True)]
    return np.array(errors), np.mean([each.status is Status.TRACKING for each in estimates])


def test_a_3d_lidar_that_sees_floor_and_ceiling_tracks(tmp_path):
    robot, slopes = Orazio(OFFICE, START), np.tan(np.radians(np.arange(-15, 16, 6)))[:, None]

    def message(make, stamp):
        scan = robot.scan()
        reach = np.minimum(np.abs(scan.ranges), np.where(slopes < 0, -0.2, 2.2) / slopes)
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        points = np.stack([reach * np.cos(angles), reach * np.sin(angles), reach * slopes + 0.2], axis=-1)
        return "/points", make.cloud(stamp, points.reshape(-1, 3))

    errors, tracking = errors_of(*record(tmp_path / "run", robot, ROUTE[:3], message), OFFICE.grid())
    assert tracking > 0.95 and np.median(errors) < 0.03 and errors.max() < 0.15


def test_reflectors_hold_the_pose_along_a_corridor_whose_walls_cannot(tmp_path, caplog):
    along = np.cumsum(np.random.default_rng(0).uniform(2, 4, 20))
    corridor = FloorPlan(room(0, 0, 70, 2.5), [(x, (0.05, 2.45)[i % 2]) for i, x in enumerate(along)])
    lidar, wheels = Lidar(beams=720, reach=8, reflector_radius=0.03), Drift(left_scale=1.05, right_scale=1.05)
    robot = Orazio(corridor, (12, 1.2, 0), lidar=lidar, drift=wheels)

    def message(make, stamp):
        scan, intensities = robot.scan_with_intensities()
        return "/scan", make.reading(stamp, scan, intensities=intensities)

    run = record(tmp_path / "run", robot, [(52, 1.2)], message)
    walls, posts = corridor.grid(), LandmarkMap(corridor.landmarks)
    assert errors_of(*run, walls, reflector_intensity=200)[0][-1] > 1 and "no landmark map" in caplog.text
    for maps in ((walls, posts), (posts,)):
        errors, tracking = errors_of(*run, *maps, reflector_intensity=200)
        assert tracking > 0.95 and errors.max() < 0.25
    assert "not used" not in caplog.text

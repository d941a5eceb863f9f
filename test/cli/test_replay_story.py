"""What replay tells of losses and relocations: in its summary, its picture and the bag that it writes."""

import csv
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from formats.bag_writing import Messages, write_bag
from PIL import Image

from pf_localization import Estimate, Scan, Status, load_map
from pf_localization.cli.main import main
from pf_localization.cli.summary import Summary
from pf_localization.formats.maps import save_grid
from pf_localization.geometry import compose
from pf_localization.inputs.paired import Paired
from pf_localization.replay import Step
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

ELSEWHERE = (10.3, 6.6, -1.5)


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def kidnapped(tmp_path_factory):
    folder, make, robot = tmp_path_factory.mktemp("story"), Messages(), Orazio(OFFICE, START, seed=1)
    entries = [(0, "/tf_static", make.transforms(0, ("base_footprint", "lidar", robot.lidar.mount)))]

    def drive(route):
        for _ in robot.follow(route, dt=0.2):
            entries.append((robot.time, "/odom", make.odometry(robot.time, robot.odometry)))
            entries.append((robot.time, "/scan", make.reading(robot.time, robot.scan(), "lidar")))

    drive(ROUTE[:1])
    taken_from, taken_at = robot.pose, robot.time
    robot.pose = ELSEWHERE
    drive([(9.3, 6.6), (10.3, 6.6), (9.3, 6.6)])
    save_grid(OFFICE.grid(), folder / "map.yaml")
    command = ["replay", write_bag(folder / "bag", entries), "--map", folder / "map.yaml"]
    return SimpleNamespace(folder=folder, command=command, taken_from=taken_from, taken_at=taken_at)


def replay(*words):
    assert main(map(str, words)) == 0


def test_the_summary_and_the_picture_show_the_kidnapping(kidnapped, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    replay(*kidnapped.command, "--plot", tmp_path / "p.png")
    summary = capsys.readouterr().out
    assert "losses 1, relocations 1" in summary
    (moved,) = re.findall(r", relocated.*? ([\d.]+) m\b", summary)
    assert float(moved) == pytest.approx(math.dist(kidnapped.taken_from[:2], ELSEWHERE[:2]), abs=0.5)
    assert re.search(r" s  lost at .*: \w", summary)
    with Image.open(tmp_path / "p.png") as plot:
        pixels = np.asarray(plot.convert("RGB"))[60:-90]  # without the status and the legend
    start, loss, relocation = (
        np.argwhere((pixels == colour).all(axis=2)).mean(axis=0)
        for colour in ((0x2D, 0xA4, 0x4E), (0xCF, 0x22, 0x2E), (0xFF, 0xD3, 0x3D))
    )
    pixels_a_metre = math.dist(start, relocation) / math.dist(START[:2], ELSEWHERE[:2])
    assert math.dist(start, loss) / pixels_a_metre == pytest.approx(
        math.dist(START[:2], kidnapped.taken_from[:2]), abs=1
    )


def test_the_fit_falls_where_the_robot_is_carried_off_and_may_not_relocate(kidnapped, tmp_path):
    given = ["--initial-pose", *START, "--set", "recovery_model=none"]
    replay(*kidnapped.command, *given, "--output", tmp_path / "out.csv")
    stamps, fits = np.array([(row["stamp"], row["fit"]) for row in rows_of(tmp_path / "out.csv")], float).T
    assert np.median(fits[stamps < kidnapped.taken_at]) > 0.9 and np.median(fits[stamps > kidnapped.taken_at]) < 0.7


def test_untrusted_poses_can_be_left_out(kidnapped, tmp_path, caplog):
    replay(*kidnapped.command, "--output", tmp_path / "out.csv", "--tum", tmp_path / "all")
    assert "are not trusted; --trusted-only" in caplog.text
    replay(*kidnapped.command, "--tum", tmp_path / "trusted", "--trusted-only")
    stamps = [float(row["stamp"]) for row in rows_of(tmp_path / "out.csv") if row["status"] == "tracking"]
    assert np.loadtxt(tmp_path / "trusted")[:, 0].tolist() == stamps
    assert len(np.loadtxt(tmp_path / "all")) > len(stamps)


def test_ros_itself_decodes_the_bag_to_what_the_csv_says(kidnapped, tmp_path):
    serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS 2 (rclpy)")
    from rosbags.rosbag2 import Reader

    (tmp_path / "marks.csv").write_text("x,y\n1,2\n")
    bag, given = tmp_path / "run.mcap", ["--set", "global_frame_id=floor"]
    replay(*kidnapped.command, *given, "--map", tmp_path / "marks.csv", "--output", tmp_path / "out.csv", "--bag", bag)
    topics, rows = {}, {float(row["stamp"]): row for row in rows_of(tmp_path / "out.csv")}
    with Reader(bag) as reader:
        for connection, time, data in reader.messages():
            package, _, name = connection.msgtype.split("/")
            kind = getattr(pytest.importorskip(f"{package}.msg"), name)
            topics.setdefault(connection.topic, {})[time / 1e9] = serialization.deserialize_message(bytes(data), kind)
    (grid,), (markers,) = topics["/map"].values(), topics["/landmark_map"].values()
    assert np.array_equal(np.reshape(grid.data, (-1, grid.info.width)), load_map(kidnapped.folder / "map.yaml").cells)
    assert grid.header.frame_id == "floor" and [(p.x, p.y) for p in markers.markers[0].points] == [(1, 2)]
    assert list(topics["/scan"]) == list(rows) and {scan.header.frame_id for scan in topics["/scan"].values()} == {
        "lidar"
    }
    statuses = {time: message.data for time, message in topics["/localization_status"].items()}
    assert "lost" in statuses.values() and all(rows[time]["status"] == word for time, word in statuses.items())
    assert all(topics["/diagnostics"][time].status[0].values[0].value == word for time, word in statuses.items())
    last = max(topics["/particlecloud"])
    pose = [float(rows[last][name]) for name in ("x", "y", "yaw")]
    links = {link.header.frame_id: link.transform for link in topics["/tf"][last].transforms}
    planar = {
        k: (t.translation.x, t.translation.y, 2 * math.atan2(t.rotation.z, t.rotation.w)) for k, t in links.items()
    }
    assert compose(planar["floor"], planar["odom"]) == pytest.approx(pose, abs=1e-4)
    assert topics["/amcl_pose"][last].pose.pose.position.x == pytest.approx(pose[0], abs=1e-4)
    assert np.mean([each.position.x for each in topics["/particlecloud"][last].poses]) == pytest.approx(
        pose[0], abs=0.3
    )


def test_the_written_bag_replays_to_the_same_poses(kidnapped, tmp_path):
    replay(*kidnapped.command, "--output", tmp_path / "first.csv", "--bag", tmp_path / "run.mcap")
    replay("replay", tmp_path / "run.mcap", *kidnapped.command[2:], "--output", tmp_path / "second.csv")
    first, second = (rows_of(tmp_path / name) for name in ("first.csv", "second.csv"))
    assert len(first) == len(second) and float(first[-1]["x"]) == pytest.approx(float(second[-1]["x"]), abs=0.05)


def step(time, status=Status.TRACKING, *, dropped=False, **fields):
    estimate = Estimate(status, (1.0, 2.0, 0.0), np.eye(3), None, 1.0, 1, None, **fields)
    return Step(Paired(time, None, None if dropped else Scan([1.0], 0, 1)), estimate, None)


def test_a_long_run_gives_a_short_summary_with_its_first_and_last_events():
    summary = Summary()
    for i in range(2000):
        summary.add(step(2 * i, reason=f"found {i}", relocated=i / 10 if i else None))
        summary.add(step(2 * i, reason=f"found {i}", relocated=i / 10, dropped=True))  # a repeat, not a new one
        summary.add(step(2 * i + 1, Status.LOST, reason=f"lost {i}"))
    lines = summary.lines()
    assert len(lines) < 40 and "losses 2,000, relocations 1,999 (the farthest 199.9 m)" in lines[2]
    for words in ("starts tracking at (1.00, 2.00): found 0", "3,970 more", "relocated by 199.9 m: found 1999"):
        assert any(words in line for line in lines)


def test_notices_are_passed_on_and_a_trouble_is_told_as_it_begins(caplog):
    summary = Summary()
    for i in range(100):
        trouble = f"blind for {i} s" if 10 <= i < 50 or i > 90 else ""
        summary.add(step(i, notices=(f"the wheels slip by {i} m",), trouble=trouble))
    summary.lines()
    assert caplog.messages == [
        *(f"at {i}.0 s: the wheels slip by {i} m" for i in range(3)),
        *(f"at {i}.0 s: blind for {i} s" for i in (10, 91)),
        "97 more notices like those above are not shown",
    ]

import gzip
import shutil
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
from formats.bag_writing import Messages, write_bag
from formats.saved_forms import damaged, result_or_refusal, written
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError, Scan, Settings, Sightings
from pf_localization.formats.bags import messages
from pf_localization.formats.recording import open_recording
from pf_localization.formats.source import naming
from pf_localization.geometry import as_matrix

MOUNT = (0.25, 0.0, 1.5)
KINDS = [("mcap", None), ("mcap", "STORAGE"), ("mcap", "FILE"), ("mcap", "MESSAGE"), ("sqlite3", None)]
KINDS += [("sqlite3", "FILE"), ("sqlite3", "MESSAGE"), ("ros1", None), ("ros1", "BZ2"), ("ros1", "LZ4")]


def ranges(step, beams=8):
    return np.random.default_rng(step).uniform(1, 9, beams).astype(np.float32)


def drive(steps=range(10), *, ros1=False, prefix="", beams=8, tf=True):
    """At each step the robot is a tenth of a metre further."""
    make = Messages(ros1)
    if tf and 0 in steps:
        yield 100, f"{prefix}/tf_static", make.transforms(100, ("base_footprint", "laser", MOUNT))
    for step in steps:
        time, pose = 100 + step / 4, (step / 10, 0.0, 0.0)
        if tf:
            yield time, f"{prefix}/tf", make.transforms(time, ("odom", "base_footprint", pose))
        yield time, f"{prefix}/odom", make.odometry(time, pose)
        yield time, "/battery", make.make("vendor_msgs/Battery", step)
        yield time, f"{prefix}/scan", make.reading(time, Scan(ranges(step, beams), -1, 0.25, range_max=10))


def read(path, landmarks=False, **settings):
    with naming(path):
        return list(open_recording(path, Settings(**settings), scans=True, landmarks=landmarks).readings())


def assert_drive(readings, steps=range(10), beams=8):
    assert [paired.stamp for paired in readings] == [100 + step / 4 for step in steps]
    for step, paired in zip(steps, readings, strict=True):
        assert paired.odom_from_base == pytest.approx((step / 10, 0, 0))
        assert np.array_equal(paired.reading.ranges, ranges(step, beams))
        assert np.allclose(paired.reading.mount, as_matrix(MOUNT))


def only_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_every_kind_of_bag_reads_however_it_is_named(tmp_path, caplog, storage, compression):
    bag = write_bag(tmp_path / "run", drive(ros1=storage == "ros1"), storage, compression)
    bag = bag.rename(tmp_path / "run 1 #é?")
    assert_drive(read(bag))
    assert_drive(read(only_file(bag)))
    if bag.is_dir():
        assert_drive(read(bag / "metadata.yaml"))
        assert_drive(read(written(bag / "metadata.yaml", "rosbag2_bagfile_information: [").parent))
        (bag / "metadata.yaml").unlink()
        assert_drive(read(bag))
    if compression != "FILE":
        assert_drive(read(written(tmp_path / "zipped", gzip.compress(only_file(bag).read_bytes()))))
    assert "cut short" not in caplog.text


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_a_bag_that_lost_its_end_gives_what_is_whole(tmp_path, caplog, storage, compression):
    bag = write_bag(tmp_path / "run", drive(range(120), ros1=storage == "ros1", beams=1500), storage, compression)
    file = only_file(bag)
    written(file, file.read_bytes()[: file.stat().st_size * 6 // 10])
    readings = read(bag)
    assert 40 < len(readings) < 90 and "cut short" in caplog.text
    assert_drive(readings, range(len(readings)), 1500)


def test_a_ros1_recorder_that_was_killed_leaves_an_open_chunk(tmp_path):
    data = bytearray(write_bag(tmp_path / "run", drive(ros1=True), "ros1").read_bytes())
    index, size = data.index(b"index_pos=") + 10, data.index(b"size=") + 5
    end = size + 8 + int.from_bytes(data[size : size + 4], "little")
    data[index : index + 8] = data[size : size + 8] = bytes(8)
    assert_drive(read(written(tmp_path / "run.bag.active", data[:end])))


def test_rows_that_are_only_in_sqlites_journal_are_read(tmp_path):
    file = only_file(write_bag(tmp_path / "run", drive(), "sqlite3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode=WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        copy = shutil.copytree(file.parent, tmp_path / "copy")
    before = {path: path.read_bytes() for path in copy.iterdir()}
    assert_drive(read(copy))
    assert {path: path.read_bytes() for path in copy.iterdir()} == before


def test_a_split_bag_reads_in_order_and_a_part_gets_the_static_transforms(tmp_path):
    (folder := tmp_path / "run").mkdir()
    for part in range(12):
        only_file(write_bag(tmp_path / str(part), drive([part]))).rename(folder / f"run_{part}.mcap")
    written(folder / "run_12.mcap", b"")
    assert_drive(read(folder), range(12))
    assert_drive(read(folder / "run_5.mcap"), [5])
    shutil.copy(folder / "run_5.mcap", folder / "another.mcap")
    with pytest.raises(InputError, match="several bags"):
        read(folder)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_bag_written_topic_by_topic_plays_in_order_of_time(tmp_path, storage):
    entries = sorted(drive(range(200), ros1=storage == "ros1", beams=1500), key=lambda entry: entry[1] != "/scan")
    assert_drive(read(write_bag(tmp_path / "run", entries, storage)), range(200), 1500)


def test_static_transforms_that_were_recorded_late_count_from_the_start(tmp_path):
    (_, *static), *rest = drive()
    assert_drive(read(write_bag(tmp_path / "run", [*rest, (103, *static)])))


def test_topics_are_found_in_a_namespace_and_chosen_among_robots(tmp_path, caplog):
    assert_drive(read(write_bag(tmp_path / "one", drive(prefix="/r1"))))
    assert "'/r1/scan' is read in place of 'scan'" in caplog.text
    bag = write_bag(tmp_path / "two", [*drive(range(3, 7), prefix="/r1"), *drive(prefix="/r2")])
    with pytest.raises(InputError, match="'/r1/scan', '/r2/scan' with --set scan_topic="):
        read(bag)
    assert_drive(read(bag, scan_topic="/r2/scan"))


@pytest.mark.parametrize("static", [False, True])
def test_several_odometry_topics_need_a_choice_only_without_tf(tmp_path, static):
    others = [(time, name, message) for time, topic, message in drive() if topic == "/odom" for name in ("/a", "/b")]
    assert_drive(read(write_bag(tmp_path / "tf", [*(e for e in drive() if e[1] != "/odom"), *others])))
    wheels = [(100, "/tf", Messages().transforms(100, ("base_footprint", "laser", MOUNT)))] * static
    bag = write_bag(tmp_path / "none", [*wheels, *(e for e in drive() if e[1] == "/scan"), *others])
    try:
        complaint = read(bag)[-1].problem
    except InputError as error:
        complaint = str(error)
    assert "'/a', '/b' with --set odom_topic=" in complaint
    assert read(bag, odom_topic="b")[-1].odom_from_base[0] == pytest.approx(0.9)


def test_two_lidars_and_landmarks_each_give_their_readings(tmp_path):
    make = Messages()
    rear = [(time, "/rear", message) for time, topic, message in drive() if topic == "/scan"]
    seen = [(101, topic, make.reading(101, Sightings([(1, 2)]))) for topic in ("/markers", "/particlecloud")]
    readings = read(write_bag(tmp_path / "run", [*drive(), *rear, *seen]), landmarks=True, extra_scan_topics="rear")
    assert len(readings) == 21
    assert [p.reading.points.tolist() for p in readings if isinstance(p.reading, Sightings)] == [[[1, 2, 0]]]


def test_a_bag_with_no_scans_lists_its_topics(tmp_path):
    with pytest.raises(InputError, match=r"no sensor_msgs/LaserScan messages.*'/battery', '/odom'"):
        read(write_bag(tmp_path / "run", (entry for entry in drive() if entry[1] != "/scan")))


def serialized(make, message, encoding):
    if encoding == "ros1":
        return bytes(make.store.serialize_ros1(message, message.__msgtype__))
    return bytes(make.store.serialize_cdr(message, message.__msgtype__, little_endian=encoding == "cdr"))


@pytest.mark.parametrize("encoding", ["cdr", "cdr big-endian", "ros1"])
@given(frame=st.text("ab/é", max_size=9), x=st.floats(-1e6, 1e6), data=st.data())
def test_messages_decode_as_rosbags_wrote_them(encoding, frame, x, data):
    make, pose = Messages(encoding == "ros1"), (x, 2.0, 0.0)

    def decoded(kind, message):
        whole = serialized(make, message, encoding)
        with suppress(InputError):  # and nothing else
            messages.decode(kind, encoding.split()[0], data.draw(damaged(whole)))
        return messages.decode(kind, encoding.split()[0], whole)

    odometry = decoded(messages.ODOMETRY, make.odometry(3.5, pose, frame, 4.0, 5.0))
    assert odometry.header == ((3, 500_000_000), "odom") and odometry.child_frame_id == frame
    assert (odometry.pose.pose.position.x, odometry.twist.twist.linear.x, odometry.twist.twist.angular.z) == (x, 4, 5)
    links = decoded(messages.TRANSFORMS, make.transforms(1, (frame, "b", pose), ("b", frame, pose))).transforms
    assert [(link.child_frame_id, link.transform.translation.x) for link in links] == [("b", x), (frame, x)]
    scan = decoded(messages.SCAN, make.reading(1, Scan(ranges(0), -1, 0.25, range_min=0.5, range_max=9), frame))
    assert scan[1:6] == (-1, 0.25, 0, 0.5, 9) and np.array_equal(scan.ranges, ranges(0))
    bright = decoded(messages.SCAN, make.reading(1, Scan(ranges(0), -1, 0.25), frame, ranges(1)))
    assert np.array_equal(bright.intensities, ranges(1)) and not len(scan.intensities)
    sent = make.cloud(1, [(x, 2, 3), (4, 5, 6)], frame)
    cloud = decoded(messages.CLOUD, sent)
    assert cloud[1:7] == (1, 2, [("z", 0, 7), ("tag", 4, 2), ("x", 5, 7), ("y", 9, 7)], False, 14, 28)
    assert np.array_equal(cloud.data, sent.data)
    poses = decoded(messages.LANDMARKS, make.reading(1, Sightings([(1, 2), (3, 4)]), frame)).poses
    assert [seen.position[:2] for seen in poses] == [(1, 2), (3, 4)]


@pytest.fixture(
    scope="module", params=[("mcap", None), ("mcap", "STORAGE"), ("sqlite3", None), ("ros1", None)], ids=str
)
def whole_bag(request, tmp_path_factory):
    entries = drive(ros1=request.param[0] == "ros1")
    return only_file(write_bag(tmp_path_factory.mktemp("b") / "run", entries, *request.param)).read_bytes()


@given(data=st.data())
def test_a_damaged_bag_is_refused_or_finite(tmp_path_factory, whole_bag, data):
    path = written(tmp_path_factory.mktemp("b") / "run.mcap", data.draw(damaged(whole_bag)))
    for paired in result_or_refusal(read, path) or []:
        assert np.isfinite([paired.stamp, *paired.odom_from_base]).all()


@pytest.mark.parametrize(
    ("bag", "run"), [("bham-pioneer/trace1", "trace1"), ("sapienza-dis/dis-underground.bag", "dis")]
)
def test_real_bags_agree_with_their_converted_runs(shared_data, bag, run):
    readings, known = read(shared_data / bag), np.load(shared_data / f"runs/{run}.npz")
    assert np.allclose([p.odom_from_base[:2] for p in readings], known["odometry"][:, :2], atol=0.05)
    returns = np.isfinite(known["readings"])
    assert np.allclose(np.array([p.reading.ranges for p in readings])[returns], known["readings"][returns])

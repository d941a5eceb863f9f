"""Parts of the node that need no second process."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ros.puppet import planar

from pf_localization import InputError, Settings
from pf_localization.geometry import wrap
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import rigid_of
from pf_localization.inputs.tree import TransformTree

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseArray, TransformStamped
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.time import Time as RosTime

from pf_localization.ros.common import particle_bytes, tf
from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.localizer import saved_pose


@given(st.text("ab/é", max_size=17), st.integers(1, 40), st.booleans())
def test_ros_reads_the_particles_that_were_written_as_bytes(frame, count, weighted):
    kind = pytest.importorskip("nav2_msgs.msg").ParticleCloud if weighted else PoseArray
    rng = np.random.default_rng(count)
    poses, weights, stamp = rng.uniform(-3, 3, (count, 3)), rng.random(count), Time(sec=7, nanosec=9)
    message = deserialize_message(particle_bytes.serialize(stamp, frame, poses, weights if weighted else None), kind)
    read = [particle.pose for particle in message.particles] if weighted else message.poses
    assert (message.header.stamp, message.header.frame_id) == (stamp, frame)
    assert np.allclose(wrap(poses - [planar(pose.position, pose.orientation) for pose in read]), 0)
    assert not weighted or [particle.weight for particle in message.particles] == weights.tolist()


@given(st.text("ab/é", max_size=17), st.integers(0, 40))
def test_the_particles_that_ros_wrote_are_read_from_bytes(frame, count):
    poses, message = np.random.default_rng(count).uniform(-3, 3, (count, 3)), PoseArray()
    message.header.frame_id = frame
    for pose in poses:
        message.poses.append(Pose())
        fill_pose(message.poses[-1], pose)
    data = serialize_message(message)
    assert np.allclose(particle_bytes.poses_in(data), poses)
    with pytest.raises(InputError, match="PoseArray"):
        particle_bytes.poses_in(data[:-9])


@given(st.integers(0, 2**32 - 1))
def test_our_transform_tree_agrees_with_tf2(seed):
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros")
    rng, tree, buffer = np.random.default_rng(seed), TransformTree(), tf2_ros.BufferCore()
    for child in range(1, 6):
        for stamp in (None,) if child % 2 else range(100, 104):
            turn = rng.normal(size=4)
            values = rigid.checked((*rng.random(3), *turn / np.linalg.norm(turn)), "a link")
            tree.add(str(child // 2), str(child), stamp, values)
            message = tf._fill(TransformStamped(), str(child // 2), str(child), values)
            message.header.stamp.sec = stamp or 0
            (buffer.set_transform if stamp else buffer.set_transform_static)(message, "the test")
    target, source, stamp = *map(str, rng.choice(6, 2, replace=False)), rng.uniform(100, 103)
    found = buffer.lookup_transform_core(target, source, RosTime(seconds=stamp)).transform
    expected = rigid_of(found.translation, found.rotation, "tf2's answer")
    assert np.allclose(rigid.to_matrix(tree.lookup(target, source, stamp)), rigid.to_matrix(expected), atol=1e-6)


def test_a_pose_file_of_nav2_is_read_and_ours_is_the_same(tmp_path):
    text = "timestamp: 12.500000000\nframe_id: map\nx: 1.250000\ny: -2.000000\nz: 0.000000\nyaw: 0.500000\n"
    saved_pose.write_pose(tmp_path / "pose", "map", 12.5, (1.25, -2.0, 0.5))
    assert (tmp_path / "pose").read_text() == text
    assert saved_pose.read_pose(tmp_path / "pose", "map") == (1.25, -2.0, 0.5)


@pytest.mark.parametrize("text", ["", "x: 1\ny: 2\n", "x: nan\ny: 0\nyaw: 0", "frame_id: upstairs\nx: 0\ny: 0\nyaw: 0"])
def test_a_damaged_or_foreign_pose_file_is_refused(tmp_path, text):
    (tmp_path / "pose").write_text(text)
    with pytest.raises(InputError, match=tmp_path.name):
        saved_pose.read_pose(tmp_path / "pose", "map")


def test_a_save_that_fails_leaves_the_last_pose_whole(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    saved_pose.write_pose(tmp_path / "pose", "map", 0.0, (1.0, 2.0, 3.0))
    monkeypatch.setattr(saved_pose.os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        saved_pose.write_pose(tmp_path / "pose", "map", 1.0, (4.0, 5.0, 6.0))
    assert saved_pose.read_pose(tmp_path / "pose", "map") == (1, 2, 3) and len(list(tmp_path.iterdir())) == 1


def test_robots_in_namespaces_do_not_share_the_default_pose_file():
    paths = [str(saved_pose.path_of(Settings(), namespace)) for namespace in ("/", "/fleet/one")]
    assert paths == ["/tmp/amcl_saved_pose", "/tmp/amcl_saved_pose_fleet_one"]
    assert str(saved_pose.path_of(Settings(saved_pose_filepath="/data/pose"), "/one")) == "/data/pose"

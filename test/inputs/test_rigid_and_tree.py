"""Transforms against plain matrix algebra."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.errors import InputError
from pf_localization.inputs import rigid
from pf_localization.inputs.track import Track
from pf_localization.inputs.tree import TransformTree

seeds = st.integers(0, 2**32 - 1)


def screw(axis, angle, offset):
    """The same transform as a tuple and, by Rodrigues' formula, as a matrix."""
    x, y, z = axis = np.array(axis) / np.linalg.norm(axis)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    matrix[:3, 3] = offset
    return (*offset, *(axis * math.sin(angle / 2)), math.cos(angle / 2)), matrix


def along_x(x):
    return rigid.from_pose((x, 0.0, 0.0))


@given(seeds)
def test_any_lookup_in_a_random_tree_is_the_product_of_its_matrices(seed):
    rng, tree, root_from = np.random.default_rng(seed), TransformTree(), [np.eye(4)]
    for child in range(1, 8):
        parent, axis, angle, start, end = (
            rng.integers(child),
            rng.normal(size=3),
            rng.uniform(-7, 7),
            *rng.random((2, 3)),
        )
        if rng.random() < 0.5:
            transform, matrix = screw(axis, angle, start)
            tree.add(str(parent), str(child), None, transform)
        else:
            tree.add(str(parent), str(child), 11.0, screw(axis, angle + 2 + math.tau, end)[0])  # the other sign
            tree.add(str(parent), str(child), 10.0, screw(axis, angle, start)[0])
            matrix = screw(axis, angle + 0.5, start + (end - start) / 4)[1]
        root_from.append(root_from[parent] @ matrix)
    target, source = rng.integers(8, size=2)
    found = rigid.to_matrix(tree.lookup(str(target), str(source), 10.25))
    assert np.allclose(found, np.linalg.inv(root_from[target]) @ root_from[source])


def test_loops_are_refused_and_a_frame_may_change_its_parent():
    tree = TransformTree()
    tree.add("a", "b", None, along_x(1))
    tree.add("c", "d", None, along_x(2))
    assert tree.lookup("a", "d", 0) is None
    for parent, child in (("b", "a"), ("a", "a"), ("", "e")):
        with pytest.raises(InputError):
            tree.add(parent, child, None, along_x(1))
    tree.add("b", "d", 1.0, along_x(3))
    assert tree.lookup("a", "d", 0)[0] == 4


@pytest.mark.parametrize(
    "values", [(math.nan, 0, 0, 0, 0, 0, 1), (1e30, 0, 0, 0, 0, 0, 1), (0,) * 7, (0,) * 6 + (1e300,)]
)
def test_absurd_transforms_are_refused(values):
    with pytest.raises(InputError, match="the odometry"):
        rigid.checked(values, "the odometry")


def test_a_reset_is_never_interpolated():
    track = Track()
    for stamp, x in ((1.00, 5.0), (1.02, 5.02), (1.04, 0.0)):
        track.add(stamp, along_x(x))
    assert [track.at(stamp)[0] for stamp in (1.01, 1.025, 1.035)] == pytest.approx([5.01, 5.02, 0.0])
    assert track.jumps_between(1.01, 1.03) and not track.jumps_between(1.0, 1.02)


def test_a_stray_stamp_neither_wipes_nor_freezes_a_track():
    for stray in (0.0, 1e9):
        track = Track()
        for step in range(20):
            track.add(stray if step == 10 else 100 + step / 10, along_x(step / 10))
        assert track.at(101.85)[0] == pytest.approx(1.85) and track.newest == 101.9
        assert track.oldest == (100.0 if stray == 0 else 101.1)


def test_history_is_bounded_but_keeps_sparse_samples():
    dense, sparse = Track(), Track()
    for step in range(30_000):
        dense.add(step / 50, along_x(0))
        sparse.add(step * 60.0, along_x(0))
    assert 500 < len(dense) < 1000 and 100 <= len(sparse) <= 200


@given(st.floats(-3.1, 3.1), st.one_of(st.floats(-1.5, 1.5), st.just(math.pi / 2)), st.floats(-3.1, 3.1))
def test_roll_pitch_and_yaw_turn_about_the_parents_axes_and_come_back(roll, pitch, yaw):
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    about_x, about_y = (
        np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]]),
        np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]]),
    )
    turned = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ about_y @ about_x
    transform = rigid.from_xyz_rpy(1, 2, 3, roll, pitch, yaw)
    for each in (transform, rigid.from_xyz_rpy(*rigid.to_xyz_rpy(transform))):
        assert np.allclose(rigid.to_matrix(each)[:3], np.column_stack([turned, (1, 2, 3)]), atol=1e-6)

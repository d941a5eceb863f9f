"""The local map and the alignment to it, against plain NumPy and brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization.geometry import IDENTITY, inverse, transform_points
from pf_localization.odometry.alignment import ANY_PARTNER, REACH, SOLID_PARTNER, align, overlaps
from pf_localization.odometry.local_map import LocalMap, Seen
from pf_localization.sensors.laser.outline import BODY, IN_CROWD, KIND, SOLID, SPACING, UNSURE

SEEDS = st.integers(0, 2**32 - 1)
PINNED, LOOSE = (1e15, 0.0, 1e15, 1e15), (1e-6, 0.0, 1e-6, 1e-6)


def scattered(rng, count, side=4.0, kinds=(SOLID, UNSURE)):
    angles = rng.uniform(0, math.tau, count)
    columns = rng.uniform(-side, side, (count, 2)), np.cos(angles), np.sin(angles), np.full(count, SPACING)
    return np.column_stack([*columns, rng.choice(kinds, count)])


def moved(pose, patches):
    normals = transform_points((0, 0, pose[2]), patches[:, 2:4])
    return np.column_stack([transform_points(pose, patches), normals, patches[:, 4:]])


def remembering(patches, pose=IDENTITY):
    surfaces, count = LocalMap(), len(patches)
    surfaces.add(Seen(patches, pose, np.full((count, 2), -1), np.zeros(count, bool), np.zeros(0, bool)), pose, 0.0)
    return surfaces


def nearest(kept, placed, least_kind, reach):
    distances = np.linalg.norm(placed[:, None, :2] - kept[:, :2], axis=2)
    distances[(placed[:, 2:4] @ kept[:, 2:4].T <= 0.5) | (kept[:, KIND] < least_kind)] = math.inf
    return np.where(distances.min(axis=1) < reach, distances.argmin(axis=1), -1)


@given(SEEDS, st.sampled_from([0.0, 31.0, -1e4]))
def test_partners_and_overlaps_are_those_of_brute_force(seed, far):
    rng = np.random.default_rng(seed)
    pose = (far, -far, rng.uniform(-3, 3))
    surfaces, scan = remembering(scattered(rng, 900, 2), pose), scattered(rng, 80, 2)
    solid = nearest(surfaces.patches, moved(pose, scan), SOLID, REACH)
    at_the_spot = nearest(surfaces.patches, moved(pose, scan), SOLID, SPACING)
    anything = np.where(at_the_spot >= 0, at_the_spot, nearest(surfaces.patches, moved(pose, scan), BODY, SPACING))
    _, _, partners = align(surfaces.index, scan, pose, pose, PINNED, SOLID)
    assert np.array_equal(partners[:, SOLID_PARTNER], solid)
    assert np.array_equal(partners[:, ANY_PARTNER], anything)
    halves = [2 * SPACING * (solid[first::2] >= 0).sum() for first in (0, 1)]
    assert overlaps(surfaces.index, scan, np.array([pose, pose])) == pytest.approx(halves)


@given(SEEDS)
def test_alignment_finds_the_motion_with_the_information_of_least_squares(seed):
    rng = np.random.default_rng(seed)
    world, truth = scattered(rng, 100, 8, [SOLID]), tuple(rng.uniform(-1, 1, 3) * (0.05, 0.05, 0.005))
    angles = rng.integers(4, size=100) * math.pi / 2
    world[:, 2:4] = np.column_stack([np.cos(angles), np.sin(angles)])
    world[:, :2] = np.indices((10, 10)).reshape(2, -1).T - 4.5
    pose, information, _ = align(
        remembering(world).index, moved(inverse(truth), world), IDENTITY, IDENTITY, LOOSE, SOLID
    )
    assert pose == pytest.approx(truth, abs=1e-4)
    (x, y), (nx, ny) = (world[:, :2] - truth[:2]).T, world[:, 2:4].T
    slopes = np.column_stack([nx, ny, ny * x - nx * y])
    assert information == pytest.approx(slopes.T @ slopes * 40 / 100 / 0.03**2, rel=0.02, abs=50)


@given(SEEDS)
def test_the_overlap_adds_up_the_widths(seed):
    rng = np.random.default_rng(seed)
    surfaces, scan, pose = remembering(scattered(rng, 600, 2)), scattered(rng, 80, 2), (0.2, -0.1, 0.7)
    kept, placed, solid = surfaces.patches, moved(pose, scan), scan[:, KIND] == SOLID
    partner, intruders, gone = nearest(kept, placed, SOLID, REACH), rng.random(80) < 0.3, rng.random(600) < 0.1
    agrees = (partner >= 0) & (abs(((placed[:, :2] - kept[partner, :2]) * kept[partner, 2:4]).sum(axis=1)) < 0.07)
    vanished = gone & (kept[:, KIND] == SOLID)
    appeared = intruders & solid & ~agrees
    found = surfaces.compare(Seen(scan, pose, np.column_stack([partner, partner]), intruders, gone), 0.0)
    assert found == pytest.approx(SPACING * np.array([agrees.sum(), vanished.sum(), appeared.sum(), solid.sum()]))


def test_what_is_seen_through_is_forgotten_and_what_is_new_is_added():
    rng = np.random.default_rng(0)
    old, new, gone = scattered(rng, 50, kinds=[SOLID]), scattered(rng, 20, kinds=[SOLID]), rng.random(50) < 0.5
    surfaces, pose = remembering(old), (1.0, 2.0, 0.5)
    surfaces.add(Seen(new, pose, np.full((20, 2), -1), np.zeros(20, bool), gone), pose, 0.1)
    expected = np.vstack([old[~gone], moved(pose, new)])
    assert surfaces.patches[:, : KIND + 1] == pytest.approx(expected)


def test_returns_on_bodies_are_dropped_unless_one_is_known_to_stand_there():
    scan = np.array([[x, 1, 0, -1, SPACING, kind] for x, kind in enumerate([SOLID, BODY, BODY, IN_CROWD, UNSURE])])
    surfaces = remembering(np.array([[2.02, 1, 0, -1, SPACING, SOLID]]))
    partners, owners = align(surfaces.index, scan, IDENTITY, IDENTITY, PINNED, SOLID)[2], np.arange(5).repeat(2)
    seen = Seen(scan, IDENTITY, partners, np.zeros(5, bool), np.zeros(1, bool))
    assert surfaces.without_people(seen, owners, scan[owners, :2])[:, 0].tolist() == [0, 0, 2, 2, 4, 4]

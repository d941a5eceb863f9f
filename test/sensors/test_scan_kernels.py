"""Matching, judging and searching, against the truth and against brute force."""

import math

import numpy as np
import pytest

from pf_localization import Settings
from pf_localization.geometry import between, transform_points
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.place import diagonal, offsets
from pf_localization.sensors.laser.fit import judge
from pf_localization.sensors.laser.matching import ScanMatcher
from pf_localization.sensors.laser.rays import clean, thin
from pf_localization.sensors.laser.search import ScanSearch
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE
from pf_localization.sim.orazio import Orazio
from pf_localization.trust.rivals import MOST_RIVALS, Rivals

FIELD = DistanceField(OFFICE.grid(unknown_outside=True))
PLACES = [(2.013, 2.031, 0.1), (8.3, 6.02, 2.0), (10.5, 4.2, -3.1)]


def rays_at(pose, world=OFFICE):
    return clean(Orazio(world, pose).scan(), Settings())


@pytest.mark.parametrize("truth", PLACES)
def test_matching_reaches_the_truth_to_a_fraction_of_a_cell(truth):
    rays, starts = rays_at(truth), truth + np.random.default_rng(0).uniform(-1, 1, (20, 3)) * (0.15, 0.15, 0.06)
    found = ScanMatcher(FIELD).match(
        rays.origin, rays.ends, starts, starts, np.array([diagonal(1, 1)] * 20), rough=True
    )
    assert np.abs(offsets(found.poses, truth)).max() < FIELD.resolution / 5


def test_the_covariance_of_a_match_is_that_of_least_squares():
    plan, truth = FloorPlan(room(0, 0, 6, 4, 0.3)), (2.0, 1.5, 0.0)
    rays, start = rays_at(truth, plan), np.array([truth])
    found = ScanMatcher(DistanceField(plan.grid())).match(
        rays.origin, rays.ends, start, start, diagonal(9, 9)[None], False
    )
    x, y = transform_points(truth, rays.ends).T
    upright = np.minimum(x, 6 - x) < np.minimum(y, 4 - y)
    slopes = np.column_stack([upright, ~upright, np.where(upright, -rays.ends[:, 1], rays.ends[:, 0])])
    expected = np.linalg.inv(slopes.T @ slopes * 40 / len(slopes) / 0.05**2)
    assert np.sqrt(found.covariances[0].diagonal()) == pytest.approx(np.sqrt(expected.diagonal()), rel=0.15)


def test_judging_tells_rays_cut_short_from_rays_through_a_wall():
    empty, truth = FloorPlan(room(0, 0, 10, 8)), (3.0, 4.0, 0.0)
    screened = empty.with_boxes([Box(5, 4, 0.1, 20)])
    for mapped, real in ((empty, screened), (screened.with_boxes([Box(10, 4, 0.1, 20)]), FloorPlan(room(0, 0, 8, 8)))):
        field, rays = DistanceField(mapped.grid()), rays_at(truth, real)
        ends = transform_points(truth, rays.ends)
        missing = np.mean([mapped.clearance(x, y) > 0.12 for x, y in ends])
        _, fit, conflict = judge(field, rays.origin, rays.ends, np.array([truth]))[0]
        assert missing > 0.15
        assert fit == pytest.approx(1 - missing, abs=0.03)
        assert conflict == pytest.approx(0 if mapped is empty else missing, abs=0.03)


@pytest.mark.parametrize("truth", PLACES)
def test_the_search_ranks_as_a_plain_likelihood_field_does_and_the_truth_first(truth):
    rays = rays_at(truth)
    poses = ScanSearch(FIELD).everywhere(rays.ends, 300)
    assert math.dist(poses[0, :2], truth[:2]) < 0.3
    assert abs(offsets(poses, truth)[0, 2]) < 0.08
    scores = []
    for pose in poses:
        ends = transform_points(between(FIELD.origin, pose), thin(rays.ends, 64)) // FIELD.resolution
        columns, rows = np.clip(ends, 0, np.array(FIELD.cells.shape[::-1]) - 1).astype(int).T
        scores.append(np.exp(-0.5 * FIELD.squared[rows, columns] * (FIELD.resolution / 0.25) ** 2).mean())
    assert np.corrcoef(np.argsort(np.argsort(scores)), np.arange(300))[0, 1] < -0.75
    assert min(OFFICE.clearance(x, y) for x, y, _ in poses) > 0


def test_the_nearby_search_stays_within_its_window():
    truth, guess = PLACES[0], (2.6, 1.6, -0.3)
    poses = ScanSearch(FIELD).near(rays_at(truth).ends, guess, 1.0, 0.6, 20)
    assert math.dist(poses[0, :2], truth[:2]) < 0.3
    assert np.hypot(*offsets(poses, guess).T[:2]).max() < 1.15
    assert np.abs(offsets(poses, guess)[:, 2]).max() <= 0.6


def test_pruning_agrees_with_a_plain_greedy_choice():
    rng, count = np.random.default_rng(0), 900
    poses, present = rng.uniform(-2, 2, (count, 3)), rng.uniform(-20, 0, count)
    prior, past, gain, streak = np.zeros((4, count))
    rivals = Rivals(poses, np.zeros((count, 3, 3)), np.ones((count, 3)), prior, past, present, gain, streak)
    kept = np.empty((0, 3))
    for pose in poses[np.argsort(-present)]:
        difference = offsets(kept, pose)
        if not ((np.hypot(*difference.T[:2]) < 0.3) & (abs(difference[:, 2]) < 0.25)).any():
            kept = np.vstack([kept, pose])
    assert np.array_equal(rivals.pruned().poses, kept[:MOST_RIVALS])

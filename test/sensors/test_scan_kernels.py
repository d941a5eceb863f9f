"""Matching, judging and searching, against the truth and against brute force."""

import math

import numpy as np
import pytest

from pf_localization import GridMap, Settings
from pf_localization.geometry import between, transform_points
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.distinct import distinct
from pf_localization.particles.place import Place, diagonal, offsets
from pf_localization.sensors.laser.evidence import ACROSS, CROSSED, IN_THE_OPEN, LOOSE, ON_WALL, tally
from pf_localization.sensors.laser.matching import ScanMatcher, rays_of_scan
from pf_localization.sensors.laser.outline import WIDTH
from pf_localization.sensors.laser.rays import clean, thin
from pf_localization.sensors.laser.search import ScanSearch
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sensors.observation import mixed
from pf_localization.sim.floor_plan import Box, FloorPlan, room
from pf_localization.sim.office import OFFICE
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

FIELD = DistanceField(OFFICE.grid(unknown_outside=True))
PLACES = [(2.013, 2.031, 0.1), (8.3, 6.02, 2.0), (10.5, 4.2, -3.1)]


def rays_at(pose, world=OFFICE):
    return clean(Orazio(world, pose).scan(), Settings())


@pytest.mark.parametrize("truth", PLACES)
def test_matching_reaches_the_truth_to_a_fraction_of_a_cell(truth):
    rays, starts = rays_at(truth), truth + np.random.default_rng(0).uniform(-1, 1, (20, 3)) * (0.15, 0.15, 0.06)
    found = ScanMatcher(FIELD).match(
        rays_of_scan(rays.origin, rays.ends), starts, starts, np.array([diagonal(1, 1)] * 20)
    )
    assert np.abs(offsets(found.poses, truth)).max() < FIELD.resolution / 5


def test_the_covariance_of_a_match_is_that_of_least_squares():
    plan, truth = FloorPlan(room(0, 0, 6, 4, 0.3)), (2.0, 1.5, 0.0)
    rays, matcher = rays_at(truth, plan), ScanMatcher(DistanceField(plan.grid()))
    found, _ = matcher.refine(rays_of_scan(rays.origin, rays.ends), truth, Place(truth, diagonal(1, 1)), 0.0)
    x, y = transform_points(truth, rays.ends).T
    upright = np.minimum(x, 6 - x) < np.minimum(y, 4 - y)
    slopes = np.column_stack([upright, ~upright, np.where(upright, -rays.ends[:, 1], rays.ends[:, 0])])
    expected = np.linalg.inv(slopes.T @ slopes * 40 / len(slopes) / 0.05**2)
    assert np.sqrt(found.covariance.diagonal()) == pytest.approx(np.sqrt(expected.diagonal()), rel=0.15)


@pytest.mark.parametrize("count", [0, 1, 2, 13, 200])
def test_the_scans_direction_at_each_end_is_that_of_its_shorter_chord(count):
    ends = rays_at(PLACES[0]).ends[:count]
    expected = np.zeros(count, complex)
    for i in range(count):
        ways = ([complex(*(end - ends[i])) for end in others[:12]] for others in (ends[:i][::-1], ends[i + 1 :]))
        chords = [[chord for k, chord in enumerate(way) if abs(chord) > 0.25 or k == 11][:1] for way in ways]
        chord = min(chords[0] + chords[1], key=abs, default=0)
        expected[i] = chord and (chord / abs(chord)) ** 2
    twice_cos, twice_sin = rays_of_scan((0.0, 0.0), ends)[4:6]
    assert twice_cos + 1j * twice_sin == pytest.approx(expected, abs=1e-4)


def test_a_match_does_not_move_a_pose_along_a_bare_corridor():
    """Its walls are askew on the grid, so their cells make steps."""
    plan = FloorPlan([Box(20, 5, 40, 0.2, 0.1), Box(20, 7.4, 40, 0.2, 0.1)])
    matcher, truth = ScanMatcher(DistanceField(plan.grid())), (20.0, 6.0, 0.3)
    robot = Orazio(plan, truth, lidar=Lidar(reach=5, field_of_view=1.2))
    place = Place(truth, diagonal(0.3, 0.02))
    for _ in range(100):
        rays = clean(robot.scan(), Settings())
        place, _ = matcher.refine(rays_of_scan(rays.origin, rays.ends), place.pose, place, 0.0)
    assert math.dist(place.pose[:2], truth[:2]) < 0.1
    assert place.spread > 0.25


def tally_of(mapped, real, truth):
    """In metres: without the scaling by the size of the view."""
    view = Laser(mapped.grid(), Settings()).observe(Orazio(real, truth).scan()).view
    unscaled = math.sqrt((1 + view.patches[:, WIDTH].sum()) / 10)
    return tally(DistanceField(mapped.grid()), view, np.array([truth]), unscaled)[0]


def test_the_tally_counts_metres_of_wall_in_each_direction():
    plan = FloorPlan(room(0, 0, 6, 4))
    metres = tally_of(plan, plan, (3.0, 2.0, 0.3))
    assert metres[ON_WALL] == pytest.approx(20, rel=0.1)
    assert metres[ACROSS] == pytest.approx(8, rel=0.2)
    assert metres[CROSSED] == 0


def test_a_thing_that_the_map_lacks_counts_by_its_width():
    empty = FloorPlan(room(0, 0, 10, 8))
    metres = tally_of(empty, empty.with_boxes([Box(5, 4, 0.1, 2)]), (3.0, 4.0, 0.0))
    assert metres[IN_THE_OPEN] + metres[LOOSE] == pytest.approx(2, rel=0.2)
    assert metres[CROSSED] == 0


@pytest.mark.parametrize("distance", [0.8, 3.0])
def test_a_door_that_is_only_drawn_counts_by_its_width_however_much_is_seen_through_it(distance):
    empty = FloorPlan(room(0, 0, 10, 8))
    metres = tally_of(empty.with_boxes([Box(3 + distance, 4, 0.1, 1)]), empty, (3.0, 4.0, 0.0))
    assert metres[CROSSED] == pytest.approx(1, abs=0.25)


def test_hatching_that_fits_any_scan_is_little_evidence():
    cells = np.zeros((240, 300))
    cells[::4] = cells[:, ::4] = 100
    scan = Laser(GridMap(cells, 0.05), Settings()).observe(Orazio(OFFICE, PLACES[0]).scan())
    assert scan.fit((5.0, 5.0, 0.0)) > 0.85
    on_its_map = Laser(OFFICE.grid(), Settings()).observe(Orazio(OFFICE, PLACES[0]).scan())
    assert mixed(scan.evidence((5.0, 5.0, 0.0))) < mixed(on_its_map.evidence(PLACES[0])) / 4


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
    assert np.hypot(*offsets(poses, guess).T[:2]).max() < 1.15 * 2**0.5
    assert np.abs(offsets(poses, guess)[:, 2]).max() <= 0.6


def test_pruning_agrees_with_a_plain_greedy_choice():
    rng, count = np.random.default_rng(0), 900
    poses, present = rng.uniform(-2, 2, (count, 3)), rng.uniform(-20, 0, count)
    kept = np.empty((0, 3))
    for pose in poses[np.argsort(-present)]:
        difference = offsets(kept, pose)
        if not ((np.hypot(*difference.T[:2]) < 0.3) & (abs(difference[:, 2]) < 0.25)).any():
            kept = np.vstack([kept, pose])
    assert np.array_equal(poses[distinct(poses, np.argsort(-present), 120)], kept[:120])

"""Landmarks alone, and fused with the laser."""

import numpy as np
import pytest
from scenes.scene import Scene
from scenes.test_recovery_scenes import PLACES, twin_rooms

from pf_localization import LandmarkMap, Sightings, Status
from pf_localization.sim.floor_plan import FloorPlan
from pf_localization.sim.office import OFFICE, ROUTE
from pf_localization.sim.sensors import LandmarkSensor


def landmark_scene(plan=OFFICE, *arguments, **options):
    scene = Scene(plan, *arguments, maps=[LandmarkMap(plan.landmarks)], **options)
    scene.read = lambda: [scene.robot.sightings()]
    return scene


@pytest.mark.parametrize("model", ["range_bearing", "cartesian"])
@pytest.mark.parametrize("seed", range(3))
def test_finds_itself_and_tracks(model, seed):
    scene = landmark_scene(known=False, landmark_model_type=model, robot={"seed": seed}).follow(ROUTE[:2])
    assert all(
        error < 0.5 for error, each in zip(scene.errors, scene.estimates, strict=True) if each.status == "tracking"
    )
    scene.forget().follow(ROUTE[2:]).assert_tracked(median=0.07, worst=0.3)


def test_false_sightings_do_not_lose_the_robot():
    scene = landmark_scene(robot={"landmark_sensor": LandmarkSensor(false_sightings=2)})
    scene.follow(ROUTE * 2).assert_tracked(median=0.08, worst=0.4)


def test_minutes_without_a_sighting_end_the_trust_and_sightings_restore_it():
    scene = landmark_scene().follow(ROUTE[:1])
    seeing, scene.read = scene.read, lambda: [Sightings([], stamp=scene.robot.time)]
    before = scene.last.covariance
    scene.follow(ROUTE[1:3], speed=0.04, dt=0.5)
    assert np.trace(scene.last.covariance) > 4 * np.trace(before)
    scene.read = seeing
    scene.follow(ROUTE[3:]).assert_found(within=0.15)
    assert scene.story == ["tracking", "lost", "tracking"]
    assert scene.trusted_errors.max() < 1


@pytest.mark.parametrize("place", PLACES[1:])
def test_recovers_from_a_kidnapping(place):
    scene = landmark_scene().follow([(3.5, 2.0)])
    scene.robot.teleport(place)
    scene.drive(0, 0.6, 20).assert_found(within=0.15)
    assert scene.story == ["tracking", "lost", "tracking"]


def test_finds_itself_among_thousands():
    plan = FloorPlan([], np.random.default_rng(0).uniform(0, 130, (3000, 2)))
    scene = landmark_scene(plan, (60.0, 70.0, 1.0), known=False).drive(0.5, 0.1, 10)
    assert "lost" not in scene.story
    scene.assert_found(within=0.15)


def test_landmarks_settle_a_place_that_the_laser_cannot():
    plan = FloorPlan(twin_rooms().boxes, [(5.8, 1.0), (4.0, 3.0), (11.0, 0.2), (13.8, 2.4)])
    scene = Scene(plan, (2.0, 1.8, 0.0), maps=[plan.grid(), LandmarkMap(plan.landmarks)], known=False)
    scene.follow([(3.2, 1.8), (2.0, 1.8)])
    assert scene.statuses == {Status.SEARCHING}
    scene.read = lambda: [scene.robot.scan(), scene.robot.sightings()]
    scene.follow([(3.2, 1.8)]).assert_found()

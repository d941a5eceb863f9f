"""The public library interface."""

import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes.scene import OFFICE_GRID, Scene

import pf_localization
from pf_localization import GridMap, InputError, LandmarkMap, Localizer, Scan, Settings, Sightings, Status, limits
from pf_localization.settings import PARAMETERS
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Orazio

SCAN = Orazio(OFFICE, START).scan()


def test_the_public_names():
    names = "Estimate Fix GridMap InputError LandmarkMap Localizer Scan Settings Sightings Status load_map"
    assert [getattr(pf_localization, name).__name__ for name in pf_localization.__all__] == names.split()


def test_one_seed_reproduces_a_run_and_another_does_not():
    def run(seed):
        scene = Scene(known=False, random_seed=seed).follow(ROUTE[:1])
        scene.robot.teleport((8.3, 6.0, 2.0))
        return [(each.status, each.pose, each.particles) for each in scene.drive(0, 0.5, 3).estimates]

    assert run(7) == run(7)
    assert run(7) != run(8)


@pytest.mark.parametrize("count_model", ["fixed", "decay"])
def test_threads_change_no_result(count_model):
    def run(threads):
        scene = Scene(threads=threads, min_particles=20_000, max_particles=25_000, particle_count_model=count_model)
        scene.drive(0.5, 0.2, 3).assert_tracked()
        return [(each.pose, each.particles) for each in scene.estimates], scene.localizer.particles()[0].tobytes()

    assert run(1) == run(3)


def test_the_initial_pose_can_come_from_the_settings_or_hold_at_an_earlier_odometry():
    settings = Settings(set_initial_pose=True, initial_pose_x=2, initial_pose_y=2)
    localizer, blind = Localizer(OFFICE_GRID, settings=settings), Scan([], 0, 1)
    assert localizer.update((5, 5, 1), blind).pose == pytest.approx(START)
    localizer.set_pose((1.0, 2.0, 0.0), odom_from_base=(5, 5, 0))
    assert localizer.update((5.2, 5, 1), blind).pose == pytest.approx((1.2, 2, 1))


def test_a_requested_update_weighs_without_motion():
    scene = Scene(resample_threshold=0).stand(0.2)
    before = scene.localizer.particles()[1]
    scene.localizer.request_update()
    assert scene.stand(0.1).last.update_ms > 0
    assert scene.localizer.particles()[1].max() > before.max()


@pytest.mark.parametrize(
    "change",
    [
        {"min_particles": 50, "max_particles": 100},
        {"min_particles": 3000, "max_particles": 4000},
        {"robot_model_type": "omnidirectional", "laser_model_type": "beam", "recovery_model": "averages"},
    ],
)
def test_changing_settings_never_moves_the_pose(change):
    scene = Scene().follow(ROUTE[:1]).stand(0.5)
    before = scene.last.pose
    scene.configure(**change)
    assert scene.stand(0.1).last.pose == pytest.approx(before, abs=0.01)
    scene.follow(ROUTE[1:2]).assert_tracked()
    assert scene.localizer.settings.min_particles <= scene.last.particles <= scene.localizer.settings.max_particles


@pytest.mark.parametrize("covariance", [np.zeros((3, 3)), [[0.25, -0.2, 0], [-0.2, 0.25, 0], [0, 0, 0.07]]])
def test_zero_and_negatively_correlated_covariances_are_taken(covariance):
    scene = Scene(known=False)
    scene.localizer.set_pose(START, covariance)
    scene.sense().assert_found()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda it: it.set_pose((math.nan, 0, 0)), "initial pose must be finite"),
        (lambda it: it.set_pose((1, 2)), "three numbers"),
        (lambda it: it.set_pose((5, 5, 0), np.eye(3) * 1e12), "covariance must be finite and at most"),
        (lambda it: it.set_pose((5, 5, 0), np.eye(6)), "3x3"),
        (lambda it: it.set_pose((5, 5, 0), -np.eye(3)), "negative variance"),
        (lambda it: it.set_pose((5, 5, 0), None, (math.inf, 0, 0)), "odometry must be finite"),
        (lambda it: it.update((0, 1e30, 0), SCAN), "odometry must be finite"),
        (lambda it: it.update((3, 0, 0), Sightings([[1, 1]])), "need a landmark map"),
        (lambda it: it.update((3, 0, 0), [1.0, 2.0]), "Scan or Sightings"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(call, cause):
    scene = Scene().stand(0.2)
    with pytest.raises(InputError, match=cause):
        call(scene.localizer)
    scene.stand(1).assert_tracked()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (Localizer, "not nothing"),
        (lambda: Localizer(OFFICE_GRID, OFFICE_GRID), "one of each"),
        (lambda: Localizer("map.yaml"), "not str"),
        (lambda: GridMap(np.zeros(4), 0.05), "two dimensions"),
        (lambda: GridMap(np.zeros((2, 2)), math.nan), "resolution"),
        (lambda: GridMap(np.broadcast_to(0, (30_000, 30_000)), 0.05), "map cells is over the limit"),
        (lambda: LandmarkMap([]), "no landmarks"),
        (lambda: LandmarkMap([[0, math.nan]]), "finite"),
        (lambda: Scan(np.ones(limits.BEAMS + 1), 0, 1e-5), "beams in a scan is over the limit"),
        (lambda: Scan([1, 2], math.nan, 0.1), "angle_min"),
        (lambda: Scan([1, 2], 0, 0), "angle_increment"),
        (lambda: Scan(["a"], 0, 1), "array of numbers"),
        (lambda: Scan([1], 0, 1, mount=np.full((4, 4), math.nan)), "mount"),
        (lambda: Sightings([1, 2, 3]), "shape"),
        (lambda: Settings(alpha1=-1), "alpha1 must be between"),
        (lambda: Settings(sigma_hit=math.nan), "sigma_hit"),
        (lambda: Settings(max_particles=10**9), "max_particles must be between"),
        (lambda: Settings(max_beams=2.5), "whole number"),
        (lambda: Settings(laser_model_type="magic"), "one of likelihood_field"),
        (lambda: Settings(min_particles=900, max_particles=800), "over max_particles"),
    ],
)
def test_bad_arguments_name_their_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


NUMBERS = st.floats(-3, 3) | st.sampled_from([0.0, 1e-30, 50.0, -1e4, 1e8, 1e300, math.inf, math.nan])
POSES = st.tuples(NUMBERS, NUMBERS, NUMBERS)
RANGES = st.lists(st.floats(0, 8) | st.sampled_from([999.0, 1e-30, math.inf, math.nan, -1.0]), max_size=40)
ACTIONS = st.one_of(
    st.tuples(st.just("scan"), POSES, RANGES, NUMBERS, POSES),
    st.tuples(st.just("real scan"), POSES),
    st.tuples(st.just("sightings"), POSES, st.lists(st.tuples(NUMBERS, NUMBERS), max_size=5)),
    st.tuples(st.just("pose"), POSES, st.tuples(*[st.sampled_from([0, 0.1, 1e6])] * 3)),
    st.tuples(st.sampled_from(["search", "request_update"])),
)
EXTREMES = {
    name: st.sampled_from(row.choices or ([True, False] if isinstance(row.default, bool) else [row.low, row.high]))
    for name, row in PARAMETERS.items()
    if row.group in ("Motion", "Laser", "Landmarks", "Search and recovery") or name.endswith(("_model", "refine_pose"))
}


@given(
    st.lists(ACTIONS, min_size=4, max_size=12), st.fixed_dictionaries({}, optional=EXTREMES), st.sampled_from([1, 100])
)
def test_any_input_is_refused_or_gives_finite_estimates(actions, changes, particles):
    changes = changes if changes.get("z_hit", 1) + changes.get("z_rand", 1) else {}
    settings = Settings(random_seed=0, min_particles=1, max_particles=particles, **changes)
    localizer = Localizer(OFFICE_GRID, LandmarkMap(OFFICE.landmarks), settings=settings)
    for stamp, (action, *values) in enumerate(actions):
        try:
            estimate = act(localizer, action, values, float(stamp % 5))
        except InputError:
            continue
        assert all(np.isfinite(part).all() for part in localizer.particles())
        if estimate:
            assert 0 <= estimate.fit <= 1
            assert estimate.pose or estimate.status is Status.SEARCHING
            parts = (estimate.pose, estimate.covariance, estimate.map_from_odom)
            assert all(np.isfinite(part).all() for part in parts if part is not None)


def act(localizer, action, values, stamp):
    if action == "scan":
        return localizer.update(values[0], Scan(values[1], 0.0, values[2], sweep=values[3], stamp=stamp))
    if action == "real scan":
        return localizer.update(values[0], replace(SCAN, stamp=stamp))
    if action == "sightings":
        return localizer.update(values[0], Sightings(values[1], stamp=stamp))
    if action == "pose":
        return localizer.set_pose(values[0], np.diag(values[1]))
    return getattr(localizer, action)()


def test_no_kernel_indexes_outside_its_arrays(tmp_path):
    """The test above again, with the kernels compiled to check every index."""
    checked = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    test = f"{__file__}::{test_any_input_is_refused_or_gives_finite_estimates.__name__}"
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", test], env=checked, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-3000:]

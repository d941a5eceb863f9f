"""Absolute fixes beside a lidar, and in its stead. The answers are the simulator's true poses."""

import math
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes.scene import AISLES, OFFICE_GRID, Scene

from pf_localization import Fix, InputError, Localizer, Settings, Status
from pf_localization.sim.floor_plan import Box, FloorPlan, room, wall
from pf_localization.sim.office import OFFICE, ROUTE, START
from pf_localization.sim.orazio import Drift
from pf_localization.sim.sensors import FixSource, Lidar

RTK = FixSource(mount=(-0.4, 0.2, 0.0))
TAGS = FixSource(noise=0.15, heading_noise=0.08, false_share=0.05)
EXACT = FixSource(false_share=0.0)
SHORT = Lidar(reach=6.0)
YARD = FloorPlan(room(0, 0, 60, 40))
CARS = [Box(x, y, 4.0, 1.8, x / 7) for x in range(14, 50, 6) for y in (16, 24)]
CORRIDOR = FloorPlan([wall(-30, -1, 60, -1), wall(-30, 1, 60, 1)])


class FixScene(Scene):
    """Every second scan has a fix while `sends` holds. It passes through `alter`, and comes `delay` scans late."""

    def __init__(self, plan=OFFICE, start=START, source=RTK, *, robot=None, wheels=True, delay=2, **options):
        super().__init__(plan, start, robot={"fix_source": source, **(robot or {})}, **options)
        self.sends = lambda: True
        self.alter = lambda fix: fix
        self._wheels = wheels
        self._under_way = deque([None] * delay)
        self._scans = 0

    def sense(self):
        robot = self.robot
        odometry = robot.odometry if self._wheels else None
        self._scans += 1
        self._under_way.append((odometry, self.alter(robot.fix())) if self._scans % 2 and self.sends() else None)
        if arrived := self._under_way.popleft():
            self.localizer.update(*arrived)
        self.estimates.append(self.localizer.update(odometry, robot.scan()))
        self.truths.append(robot.pose)
        return self


def shifted(dx, dy):
    return lambda fix: replace(fix, pose=(fix.pose[0] + dx, fix.pose[1] + dy, *fix.pose[2:]))


def in_the_yard(source=RTK, robot=None, **options):
    return FixScene(YARD, (10.0, 20.0, 0.3), source, robot={"lidar": SHORT, **(robot or {})}, **options)


@pytest.mark.parametrize("delay", [0, 2, 8])
def test_positions_alone_start_a_blind_robot_once_it_has_moved(delay):
    scene = in_the_yard(known=False, delay=delay).stand(5)
    assert scene.statuses == {Status.SEARCHING}  # nothing has shown the heading
    scene.drive(1.0, 0.0, 4).forget().follow([(40, 22), (45, 15)], speed=1.0)
    scene.assert_tracked(median=0.12, worst=0.4)


def test_one_fix_starts_no_robot_and_two_with_a_heading_do():
    localizer = Localizer(OFFICE_GRID, settings=Settings(random_seed=1))
    first, second = (localizer.update((0, 0, 0), Fix((3, 2, 1), np.eye(3) * 1e-3, stamp=t)) for t in (0.0, 0.2))
    assert first.status is Status.SEARCHING and second.status is Status.TRACKING
    assert second.pose == pytest.approx((3, 2, 1), abs=1e-3)


def test_a_given_pose_is_borne_out_by_sharp_fixes_and_not_by_coarse_ones():
    assert in_the_yard().stand(3).last.status is Status.TRACKING
    assert in_the_yard(FixSource(noise=3.0)).stand(10).statuses == {Status.SEARCHING}


def test_errors_that_repeat_do_not_average_out():
    scene = in_the_yard(FixSource(noise=0.01, heading_noise=0.01, false_share=0.0), known=False)
    scene.alter = lambda fix: replace(shifted(1.5, 0)(fix), covariance=np.diag([2.0, 2.0, 0.01]))
    scene.stand(20).drive(0.5, 0.0, 20)
    assert scene.statuses == {Status.SEARCHING} and scene.errors[-1] < 2


@pytest.mark.parametrize("known", [True, False])
def test_fixes_carry_the_robot_among_things_that_the_map_lacks(known):
    scene = in_the_yard(known=known)
    scene.robot.world = YARD.with_boxes(CARS)
    scene.follow([(16, 20)], speed=1.0).forget().follow([(50, 20)], speed=1.0)
    scene.assert_tracked(median=0.08, worst=0.3)


@pytest.mark.parametrize("way", [[(20, 25), (57, 20)], [(25, 20), (25, 28), (3, 20)]], ids=["across", "and back"])
def test_the_lidar_takes_over_again_after_a_blind_stretch(way):
    scene = FixScene(YARD, (3.0, 20.0, 0.0), robot={"lidar": SHORT}).stand(1).forget()
    scene.follow(way, speed=1.0).assert_tracked(median=0.08, worst=0.3)


def test_a_blind_robot_is_lost_once_the_fixes_have_ended_and_found_when_they_return():
    scene = in_the_yard().follow([(15, 20)])
    scene.sends = lambda: False
    scene.forget().follow([(35, 20)])
    assert scene.story == ["tracking", "lost"] and scene.trusted_errors.max() < 1
    scene.sends = lambda: True
    scene.forget().follow([(42, 20)]).assert_found(within=0.15)
    assert scene.trusted_errors.max() < 0.5


@pytest.mark.parametrize("off", [(0.0, 1.5), (0.0, 3.0), (3.0, 0.0)])
def test_a_false_fix_that_ends_a_long_silence_is_soon_outvoted(off):
    scene = in_the_yard(EXACT, robot={"drift": Drift(slip=0.03)}).drive(1.0, 0.0, 8)
    scene.sends = lambda: False
    scene.drive(1.0, 0.0, 8).forget()
    scene.localizer.update(scene.robot.odometry, shifted(*off)(scene.robot.fix()))
    scene.sends = lambda: True
    scene.drive(1.0, 0.0, 3).assert_found(within=0.2)
    assert scene.trusted_errors.max() < 0.5


@pytest.mark.parametrize("drift", [Drift(left_scale=0.0, right_scale=0.0), Drift(left_scale=2.0, right_scale=2.0)])
def test_wheels_that_fail_a_blind_robot_leave_no_wrong_pose_trusted(drift):
    scene = in_the_yard().follow([(15, 20)])
    scene.robot.drift = drift
    scene.follow([(21, 20)], speed=0.7)
    scene.robot.drift = Drift()
    scene.follow([(26, 20)]).assert_found(within=0.15)
    assert scene.trusted_errors.max() < 1


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(1)], ids=["in line", "on a thread"])
def test_tags_tell_look_alike_aisles_apart(executor):
    scene = FixScene(AISLES, (15.0, 6.5, 0.0), TAGS, known=False, robot={"lidar": SHORT}, executor=executor)
    scene.sends = lambda: False
    assert scene.stand(2).statuses == {Status.SEARCHING}
    scene.sends = lambda: True
    for _ in range(40):
        scene.stand(0.1)
        if executor:
            executor.submit(int).result()  # a search takes no time of the simulation's
    scene.assert_found(within=0.3)
    assert scene.trusted_errors.max() < 0.5


@pytest.mark.parametrize("off", [(0.0, 2.6), (1.5, 0.0), (6.0, 0.0)])
@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_many_fixes_that_agree_move_a_trusted_pose_that_fits_as_well(off, speed):
    scene = FixScene(AISLES, (12.0, 6.5, 0.0), TAGS, robot={"lidar": SHORT})
    scene.localizer.set_pose((12.0 + off[0], 6.5 + off[1], 0.0), np.eye(3) * 1e-3)
    scene.sends = lambda: False
    assert scene.drive(0.5, 0.0, 4).last.status is Status.TRACKING
    scene.sends = lambda: True
    scene.drive(speed, 0.0, 8).assert_found(within=0.3)


@given(st.sampled_from(["aisles", "yard", "corridor"]), st.floats(1.0, 30.0), st.integers(0, 7), st.booleans())
@settings(max_examples=12, deadline=None, derandomize=True)
def test_one_false_fix_never_moves_a_trusted_pose(place, metres, eighths, is_the_first):
    plan, start = {"aisles": (AISLES, (12, 6.5, 0)), "yard": (YARD, (10, 20, 0)), "corridor": (CORRIDOR, (0, 0, 0))}[
        place
    ]
    scene = FixScene(plan, start, EXACT, robot={"lidar": SHORT})
    scene.localizer.set_pose(start, np.eye(3) * 1e-3)
    scene.sends = lambda: place == "yard" or not is_the_first
    scene.drive(0.5, 0.0, 2)
    scene.sends = lambda: False
    before = scene.stand(0.5).last
    angle = eighths * math.tau / 8
    false = shifted(metres * math.cos(angle), metres * math.sin(angle))(scene.robot.fix())
    scene.localizer.update(scene.robot.odometry, false)
    scene.forget().stand(3)
    assert scene.statuses == {Status.TRACKING} and math.dist(scene.last.pose[:2], before.pose[:2]) < 0.03


def test_a_run_of_false_fixes_neither_moves_nor_stops_a_blind_robot():
    scene = in_the_yard(EXACT).drive(0.5, 0.0, 10).forget()
    scene.alter = shifted(3.0, -2.0)
    scene.drive(0.5, 0.0, 2)
    scene.alter = shifted(0.0, 0.0)
    scene.drive(0.5, 0.0, 5).assert_tracked(median=0.08, worst=0.3)


@pytest.mark.parametrize("off", [(0.3, 0.2), (1.2, 0.0), (3.0, 2.0), (80.0, 0.0)])
def test_the_map_outvotes_fixes_that_are_always_off(off):
    scene = FixScene(source=EXACT)
    scene.alter = shifted(*off)
    scene.follow(ROUTE[:3], speed=0.8).stand(10).assert_tracked()


def test_fixes_while_the_lidar_pauses_do_not_hide_that_the_robot_was_carried():
    marked = AISLES.with_boxes([Box(14.0, 7.2, 0.8, 0.5), Box(11.0, 5.8, 0.8, 0.5)])
    scene = FixScene(marked, (10.0, 6.5, 0.0), EXACT, robot={"lidar": SHORT}).drive(0.5, 0.0, 5)
    for _ in range(20):
        scene.robot.drive(0.0, 0.0, 0.1)
        scene.localizer.update(scene.robot.odometry, scene.robot.fix())
    scene.robot.teleport((12.5, 9.4, 0.4))
    scene.sends = lambda: False
    assert Status.LOST in scene.forget().stand(2).statuses


def test_a_kidnapped_robot_is_not_held_by_its_old_fixes():
    scene = FixScene(source=EXACT).follow(ROUTE[:1]).stand(5)
    scene.sends = lambda: False
    scene.robot.teleport((2.0, 6.0, 1.0))
    scene.stand(3).assert_found()


def test_with_no_wheels_late_fixes_hold_the_pose_along_a_bare_corridor():
    scene = FixScene(CORRIDOR, (0.0, 0.0, 0.0), EXACT, robot={"lidar": SHORT}, wheels=False).stand(2)
    scene.forget().drive(0.8, 0.0, 15)
    assert scene.errors.max() < 0.6 and scene.last.status is Status.TRACKING
    with pytest.raises(InputError, match="from those of the scans"):
        scene.localizer.update(None, replace(scene.robot.fix(), stamp=scene.robot.time + 18))


@pytest.mark.parametrize(
    ("pose", "covariance", "cause"),
    [
        ((math.nan, 0), np.eye(2), "must be finite"),
        ((0, 0, math.inf), np.eye(3), "must be finite"),
        ((0, 0, 0), np.zeros((3, 3)), "no covariance"),
        ((0, 0), np.full((2, 2), math.nan), "covariance must be finite"),
        ((0, 0), [[1, 2], [2, 1]], "not positive"),
        ((0, 0), np.diag([-1.0, 1.0]), "not positive"),
        ((0, 0), np.eye(3), "shapes"),
        ("ab", np.eye(2), "numbers"),
    ],
)
def test_a_bad_fix_is_refused_with_its_cause(pose, covariance, cause):
    with pytest.raises(InputError, match=cause):
        Fix(pose, covariance)


coordinates = st.floats(-20, 20) | st.floats(-1e8, 1e8)
variances = st.sampled_from([1e-300, 1e-12, 1e-4, 0.5, 1e3, 1e8])


@given(st.lists(st.tuples(coordinates, coordinates, variances, variances, variances, st.floats(-1, 1)), max_size=6))
@settings(max_examples=40, deadline=None, derandomize=True)
def test_any_fixes_that_are_accepted_leave_the_estimate_finite(fixes):
    scene = Scene(robot={"lidar": Lidar(beams=90)})
    for x, y, xx, yy, of_yaw, correlation in fixes:
        covariance = np.diag([xx, yy, of_yaw])
        covariance[0, 1] = covariance[1, 0] = correlation * math.sqrt(xx * yy)
        for _ in range(3):
            scene.robot.drive(0.3, 0.1, 1.5)
            fix = Fix((x, y, x), covariance, stamp=scene.robot.time)
            scene.estimates.append(scene.localizer.update(scene.robot.odometry, fix))
        scene.sense()
    for estimate in scene.estimates:
        assert np.isfinite([*estimate.pose, *estimate.covariance.ravel(), estimate.confidence]).all()

import math
from dataclasses import replace

import numpy as np
import pytest
from doctor.patient import TF_MOUNT, Faults, Record, drive, measure
from hypothesis import given, settings
from hypothesis import strategies as st

from pf_localization.doctor.calibration import NAMES, calibrating
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.robot import TOLERANCES
from pf_localization.doctor.robot_findings import robot_findings
from pf_localization.geometry import between, compose, inverse, wrap
from pf_localization.sim.floor_plan import FloorPlan, wall
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio, arc


def kinds(robot):
    return {finding.kind for finding in robot_findings(robot)}


def random_faults(seed):
    a, b, c, d, e, f, g = np.random.default_rng(seed).uniform(-1, 1, 7)
    return Faults(1 + 0.15 * a, 1 + 0.2 * b, 0.1 * c, 0.3 * d, 0.08 + 0.1 * e, 0.1 * f, math.pi * g**3)


def test_the_deviations_cover_the_truth_and_are_small_enough_to_act_on():
    scores = []
    for seed in range(12):
        calibration = measure(drive(faults := random_faults(seed), seed)).calibration
        scores += [wrap(calibration[name].value - getattr(faults, name)) / calibration[name].sigma for name in NAMES]
        assert all(calibration[name].sigma < TOLERANCES[name] / 2 for name in NAMES)
    assert np.mean(np.abs(scores) < 2) >= 0.95 and np.abs(scores).max() < 3.5


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_robot_gets_no_finding(seed):
    assert not kinds(measure(drive(seed=seed)))


@pytest.mark.parametrize(
    ("kind", "faults"),
    [
        ("distance_scale", Faults(distance_scale=0.85)),
        ("turn_scale", Faults(turn_scale=1.2)),
        ("veer", Faults(veer=-0.1)),
        ("scan_delay", Faults(scan_delay=0.9)),
        ("scan_delay", Faults(scan_delay=7.0)),
        ("scan_delay", Faults(scan_delay=-0.15)),
        ("mount", Faults(mount_x=-0.08)),
        ("mount", Faults(mount_y=0.1)),
        ("mount", Faults(mount_yaw=math.pi / 2)),
        ("mount", Faults(mount_yaw=math.pi)),
        ("mirrored_scan", Faults(mirrored=True)),
    ],
)
def test_each_fault_is_named_alone(kind, faults):
    assert kinds(measure(drive(faults))) == {kind}


def test_the_factors_for_the_wheels_undo_a_wrong_radius_and_track():
    radius, track = 1.1, 0.9  # as configured, over the truth
    fix = robot_findings(measure(drive(Faults(distance_scale=radius, turn_scale=radius / track))))[0].fix
    for_radius, for_track = (float(word.rstrip(",.")) for word in fix.split() if word[0].isdigit())
    assert radius * for_radius == pytest.approx(1, abs=0.01) and track * for_track == pytest.approx(1, abs=0.03)


@settings(max_examples=15)
@given(*(st.floats(-1, 1) for _ in range(6)))
def test_exact_steps_give_the_exact_answer(a, b, c, d, e, f):
    truth = Faults(1 + 0.3 * a, 1 + 0.3 * b, 0.1 * c, 0.0, 0.5 * d, 0.5 * e, 3 * f)
    shift = compose((truth.mount_x, truth.mount_y, truth.mount_yaw), inverse(TF_MOUNT))
    steps = Drive(10, latest=False)
    for i in range(600):
        distance, turn = 0.04 + 0.03 * math.sin(i / 17), 0.08 * math.sin(i / 11) ** 3
        wheels = arc(distance * truth.distance_scale, turn * truth.turn_scale + distance * truth.veer)
        steps.add(0.1, wheels, between(shift, compose(arc(distance, turn), shift)), np.eye(3) * 1e6)
    *_, calibration = calibrating(steps.paths(), TF_MOUNT)
    assert all(abs(wrap(calibration[name].value - getattr(truth, name))) < 1e-3 for name in NAMES)


def driven(speed, rate, seconds, world=OFFICE, start=START):
    robot, records = Orazio(world, start, seed=2), []
    for _ in range(10 * seconds):
        robot.drive(speed, rate, 0.1)
        records.append(Record(robot.time, robot.odometry, robot.scan(), robot.pose))
    return measure(records)


def told(robot):
    return {name for name, measured in robot.calibration.items() if measured}


def test_a_drive_tells_only_what_it_can():
    assert told(driven(0, 0, 20)) == set()
    assert told(driven(0.4, 0, 15)) == {"distance_scale", "veer", "mount_yaw"}
    assert told(driven(0, 0.6, 20)) <= {"turn_scale", "scan_delay"}
    assert not told(circle := driven(0.3, 0.5, 30, start=(2.0, 1.4, 0.0))) & {"turn_scale", "veer", "mount_x"}
    assert not kinds(circle)


def test_a_bare_corridor_cannot_tell_the_distance():
    corridor = FloorPlan([wall(-50, 1, 50, 1), wall(-50, 3, 50, 3)])
    assert "distance_scale" not in told(driven(0.5, 0, 30, corridor))


def test_a_kidnapping_and_a_reset_of_odometry_do_not_disturb_the_fit():
    first, second = drive()[:200], drive(seed=1)[60:]
    later = first[-1].stamp + 0.1 - second[0].stamp
    robot = measure(first + [each._replace(stamp=each.stamp + later) for each in second])
    assert told(robot) == set(NAMES) and not kinds(robot)


def test_odometry_that_stands_still_is_named_and_nothing_is_fitted_to_it():
    robot = measure([each._replace(odometry=(0.0, 0.0, 0.0)) for each in drive()])
    assert [each.message for each in robot_findings(robot)] == ["Odometry does not follow when the robot drives."]


def test_scans_without_returns_tell_nothing():
    blind = [each._replace(scan=replace(each.scan, ranges=np.full(240, np.inf))) for each in drive()]
    assert not told(robot := measure(blind)) and not kinds(robot)


@pytest.mark.parametrize("latest", [False, True])
def test_a_long_drive_is_kept_in_bounded_memory(latest):
    steps = Drive(4, latest=latest)
    for i in range(40 * 15):
        steps.add(1.0, (1.0, 0.0, 0.0), (1.0 + i, 0.0, 0.0), np.eye(3))
    kept = np.diff(steps.paths().lidar.real)
    kept = kept[kept > 0]
    assert 30 <= len(kept) <= 60 and kept.max() > 400 and (kept.min() > 500) == latest

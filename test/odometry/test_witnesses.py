import numpy as np
import pytest

from pf_localization import Settings
from pf_localization.geometry import IDENTITY, between
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.odometry.witnesses import Witnesses
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio

MODEL = DifferentialMotion(Settings())
LASER = Laser(OFFICE.grid(), Settings())


def half_a_metre(wheel_step, scans=True):
    robot, witnesses = Orazio(OFFICE, START), Witnesses()
    for speed in [0.0] + [0.5] * 10:
        robot.drive(speed, 0.0, 0.1)
        witnesses.add_wheels(wheel_step and (wheel_step if speed else IDENTITY), 0.1)
        if scans:
            witnesses.add_scan(LASER.observe(robot.scan()), MODEL, lambda: None, wanted=True)
    return witnesses.take(MODEL), between(START, robot.pose)


def test_each_witness_gives_its_own_motion():
    motion, truth = half_a_metre((0.01, 0.0, 0.0))
    assert motion.wheels.motion == pytest.approx((0.1, 0, 0))
    assert motion.scans.motion == pytest.approx(truth, abs=0.03)
    assert motion.verdict.gap


def test_either_may_be_missing():
    assert half_a_metre((0.05, 0.0, 0.0), scans=False)[0].scans is None
    motion, truth = half_a_metre(None)
    assert motion.wheels is None
    assert motion.scans.motion == pytest.approx(truth, abs=0.03)


def test_with_neither_the_robot_may_be_anywhere_within_its_reach():
    motion, _ = half_a_metre(None, scans=False)
    assert np.sqrt(motion.scans.covariance[0, 0]) > 0.5

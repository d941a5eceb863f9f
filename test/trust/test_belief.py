"""The belief on its own, with the truth as its odometry."""

import numpy as np
import pytest
from scenes.test_recovery_scenes import PLACES, twin_rooms

from pf_localization import Settings
from pf_localization.geometry import IDENTITY
from pf_localization.motion.step import Step
from pf_localization.odometry.continuity import Break
from pf_localization.odometry.witnesses import Motion
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.laser.sensor import Laser
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.belief import Belief

SETTINGS = Settings(random_seed=1)
STILL = Step(IDENTITY, np.zeros((3, 3)))


class Standing:
    def __init__(self, plan=OFFICE, given=None):
        self.plan = plan
        self.laser = Laser(plan.grid(unknown_outside=True), SETTINGS)
        self.belief = Belief(Tracker(SETTINGS, self.laser.random_poses), SETTINGS, None)
        if given:
            self.belief.start_at(Place(given, diagonal(0.2, 0.1)))

    def see(self, pose, count=1, **news):
        """Returns the doubts after that many scans from there."""
        for _ in range(count):
            self.belief.predict(Motion(STILL, **news), 0.1)
            self.belief.correct(self.laser.observe(Orazio(self.plan, pose).scan()), weigh=False)
        return self.belief.doubts(0.5)


def test_twin_rooms_share_the_belief_and_the_covariance_spans_both():
    robot = Standing(twin_rooms())
    assert robot.see((2.0, 1.8, 0.0)).rival == pytest.approx(0.5, abs=0.2)
    assert robot.belief.estimate().covariance[0, 0] > 4**2
    assert robot.belief.steering() is None


def test_odd_scans_are_no_evidence():
    robot = Standing(given=START)
    robot.see(START, 3)
    assert robot.see(PLACES[1], 5, odd=True).unknown < 0.01
    assert robot.see(START).within > 0.99


def test_after_a_break_the_old_pose_stays_if_it_fits():
    robot = Standing(given=START)
    robot.see(START, 3)
    assert robot.see(START, broke=Break(3.0, -10.0, 0.0)).within > 0.97
    assert robot.belief.accepted


def test_and_gives_way_if_another_place_does():
    robot = Standing(given=START)
    robot.see(START, 3)
    robot.see(PLACES[1], 3, odd=True)
    robot.see(PLACES[1], broke=Break(6.0, -10.0, 5.0))
    assert robot.belief.steering() is None
    assert robot.see(PLACES[1], 10).within > 0.97
    assert robot.belief.estimate().pose == pytest.approx(PLACES[1], abs=0.05)

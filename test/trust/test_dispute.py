"""The wheels count 0.2 m a step, and the scans none."""

import pytest
from trust.stub_observation import Bell

from pf_localization import fitted
from pf_localization.geometry import IDENTITY
from pf_localization.motion.step import Step
from pf_localization.odometry.comparison import Verdict
from pf_localization.odometry.witnesses import Lead, Motion
from pf_localization.particles.place import Place, diagonal
from pf_localization.trust.dispute import Dispute

NOISE = diagonal(0.01, 0.01)
WHEELS = Step((0.2, 0.0, 0.0), NOISE)
SCANS = Step(IDENTITY, NOISE)


class Robot:
    def __init__(self):
        self.dispute = Dispute()
        self.place = Place(IDENTITY, NOISE)

    def step(self, observation, vote=0.0):
        verdict = Verdict(WHEELS.motion, (vote / fitted.VOTE["constant"],))
        self.place = self.dispute.predict(Motion(WHEELS, SCANS, verdict), self.place).carried(self.place)
        self.place = self.dispute.correct(observation, self.place) or self.place
        return self.place.pose[0]


def test_while_they_agree_the_pose_follows_the_scans():
    dispute = Dispute()
    assert dispute.predict(Motion(WHEELS, SCANS, Verdict(None)), Place(IDENTITY, NOISE)) is SCANS
    assert (dispute.lead, dispute.probability) == (Lead.BOTH, 0)


def test_where_nothing_decides_the_wheels_win_and_the_covariance_spans_both():
    robot = Robot()
    for _ in range(25):
        robot.step(Bell())
    assert robot.place.pose[0] == pytest.approx(5)
    assert robot.dispute.second.pose == pytest.approx(IDENTITY)
    assert robot.dispute.scatter(robot.place.pose)[0, 0] == pytest.approx(robot.dispute.probability * 5**2)
    assert robot.dispute.probability > 0.01


@pytest.mark.parametrize(("observation", "vote"), [(Bell(IDENTITY, floor=-50), 0.0), (Bell(), 3.0)])
def test_the_map_or_the_vote_can_give_it_to_the_scans(observation, vote):
    robot = Robot()
    path = [robot.step(observation, vote) for _ in range(10)]
    assert path[0] == pytest.approx(0.2)
    assert path[4:] == pytest.approx([0] * 6)
    assert robot.dispute.lead is Lead.SCANS


def test_one_reading_cannot():
    robot = Robot()
    robot.step(Bell(IDENTITY, floor=-1000), vote=2.0)
    assert robot.step(Bell((0.4, 0.0, 0.0), floor=-1000)) == pytest.approx(0.4)
    assert robot.dispute.lead is Lead.WHEELS

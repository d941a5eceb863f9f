"""The status for a belief whose doubts the test sets."""

from types import SimpleNamespace

import pytest

from pf_localization import Status
from pf_localization.geometry import IDENTITY
from pf_localization.particles.place import Place, diagonal
from pf_localization.trust.confidence import Doubts, beyond
from pf_localization.trust.monitor import Monitor


class SetBelief:
    accepted = False
    broken = False
    contradicted = False
    vouched = False
    standing = None
    track = SimpleNamespace(shifted=None, confirmed=True, nearby=None)
    unknown = 0.0
    deviation = 0.0

    def doubts(self, limit):
        return Doubts(self.unknown, 0.0, 0.0, 0.0, beyond(limit, diagonal(self.deviation, 0.0)))

    def estimate(self):
        return Place(IDENTITY, diagonal(self.deviation, 0.0))

    def accept(self):
        self.accepted = True


def story(name, values, checked=True):
    belief = SetBelief()
    monitor = Monitor(belief, "")
    statuses = []
    for value in values:
        setattr(belief, name, value)
        monitor.judge(1.0, checked, None)
        statuses.append(monitor.status)
    return statuses, monitor


def test_trust_begins_at_twenty_to_one_and_ends_at_about_ten():
    statuses, monitor = story("unknown", [0.05, 0.045, 0.09, 0.1, 0.05, 0.045])
    assert statuses == ["searching", "tracking", "tracking", "lost", "lost", "tracking"]
    assert monitor.confidence == pytest.approx(0.955)


def test_a_likely_near_miss_does_not_stop_the_robot_but_the_risk_of_a_wrong_pose_does():
    statuses, monitor = story("deviation", [0.1, 0.35, 0.5])
    assert statuses == ["tracking", "tracking", "lost"]
    assert "drifted" in monitor.reason


def test_only_a_reading_can_begin_the_trust():
    assert story("unknown", [0.0], checked=False)[0] == [Status.SEARCHING]

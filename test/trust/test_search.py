import numpy as np
import pytest
from scenes.test_recovery_scenes import Deferred
from trust.stub_observation import Bell

from pf_localization.geometry import IDENTITY
from pf_localization.motion.step import Step
from pf_localization.trust.prior import Prior
from pf_localization.trust.search import Search
from pf_localization.trust.window import Frame

STILL = Step(IDENTITY, np.zeros((3, 3)))


class CountedBell(Bell):
    sweeps = 0

    def propose_everywhere(self, earlier):
        self.sweeps += 1
        return super().propose_everywhere(earlier)


def frames_of(observation):
    return [Frame(observation, IDENTITY, 0.0, 0.0, 0.0)]


def test_a_late_answer_is_carried_forward_by_the_motion_since():
    executor = Deferred()
    search = Search(executor)
    search.start(frames_of(Bell((1.0, 2.0, np.pi / 2))), Prior(), None)
    search.predict(Step((3.0, 0.0, 0.0), np.zeros((3, 3))), 5.0)
    assert search.collect() is None
    assert not search.due
    executor.finish()
    assert search.collect().best().pose == pytest.approx((1, 5, np.pi / 2))


def test_a_robot_that_stands_sweeps_the_map_ever_more_rarely():
    observation = CountedBell((1.0, 2.0, 0.0))
    search = Search(None)
    for _ in range(600):
        search.predict(STILL, 0.1)
        if search.due:
            search.start(frames_of(observation), Prior(), None)
            assert search.collect()
    assert observation.sweeps == 7  # at 0, 0.5, 1.5, 3.5, 7.5, 15.5 and 31.5 s


def test_a_reading_that_fits_nowhere_has_no_rivals():
    search = Search(None)
    search.start(frames_of(Bell()), Prior(), None)
    assert search.collect() is None

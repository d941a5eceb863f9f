import numpy as np
import pytest
from trust.stub_observation import Bell

from pf_localization import fitted
from pf_localization.motion.step import Step
from pf_localization.particles.place import diagonal
from pf_localization.trust.window import KEYFRAMES, Window


def driven(step, count):
    window = Window()
    for _ in range(count):
        window.predict(Step((step, 0.0, 0.0), diagonal(0.1, 0.01)), 0.1)
        window.add(Bell())
    return window


def test_a_robot_that_stands_gains_no_keyframe():
    assert len(driven(0.0, 100).frames(KEYFRAMES)) == 1


def test_keyframes_are_spaced_bounded_and_newest_first():
    frames = driven(0.1, 301).frames(100)
    assert [frame.weight for frame in frames] == [1.0] + [fitted.KEYFRAME_WEIGHT] * KEYFRAMES
    assert np.diff([frame.pose[0] for frame in frames]) == pytest.approx([-0.3] * KEYFRAMES)


def test_the_step_between_two_frames_has_the_variance_of_those_between():
    latest, keyframe = driven(0.1, 4).frames(1)
    step = latest.step_to(keyframe)
    assert step.motion == pytest.approx((-0.3, 0, 0))
    assert step.covariance == pytest.approx(3 * diagonal(0.1, 0.01))


def test_a_sensor_that_falls_silent_leaves_the_present():
    window = driven(0.0, 1)
    camera = Bell(source=("landmarks", "camera"))
    window.add(camera)
    assert len(window.frames(0)) == 2
    window.predict(Step((0.0, 0.0, 0.0), np.zeros((3, 3))), 5.0)
    window.add(camera)
    assert [frame.observation for frame in window.frames(0)] == [camera]

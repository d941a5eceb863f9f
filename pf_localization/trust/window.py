"""A sliding window of keyframes: the last readings that each showed something new, linked by odometry.

Readings from one spot repeat each other's errors, so multiplying their likelihoods would prove anything. The evidence
for a pose is instead that of each sensor's latest reading, plus a fitted share of each keyframe's.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import IDENTITY, Pose, between, compose
from pf_localization.motion.step import Step
from pf_localization.sensors.observation import Observation

KEYFRAMES = 12
_NOVELTY = 0.25  # the share of a sensor's view that must be new, from one keyframe to the next
_UNEXPLAINED = 0.4  # metres and radians; about what the robot drives from one keyframe to the next
_SILENCE = 2.0  # seconds after which a sensor's latest reading is no longer of the present


Source = tuple[str, str]  # as an observation gives it


class Frame(NamedTuple):
    """An observation, and the dead reckoning at its time. The sums count from the window's creation."""

    observation: Observation
    pose: Pose
    position_variance: float
    yaw_variance: float
    seconds: float
    weight: float = 1.0  # of its evidence

    def step_to(self, other: Frame) -> Step:
        position = abs(self.position_variance - other.position_variance)
        yaw = abs(self.yaw_variance - other.yaw_variance)
        return Step(between(self.pose, other.pose), np.diag([position, position, yaw]))


class Window:
    def __init__(self) -> None:
        self._pose = IDENTITY
        self._position_variance = 0.0
        self._yaw_variance = 0.0
        self._seconds = 0.0
        self._unexplained = 0.0
        self.clear()

    def clear(self) -> None:
        self.latest: dict[Source, Frame] = {}  # of each sensor; the newest is last
        self._next_keyframes: dict[Source, Frame] = {}  # each becomes one once the robot has moved on
        self._keyframes: deque[Frame] = deque(maxlen=KEYFRAMES)

    def predict(self, step: Step, seconds: float = 0.0) -> None:
        self._pose = compose(self._pose, step.motion)
        self._position_variance += max(step.covariance.item(0, 0), step.covariance.item(1, 1))
        self._yaw_variance += step.covariance.item(2, 2)
        self._seconds += seconds

    def note_unexplained(self, motion: Pose) -> None:
        """Takes motion that the scans show and the pose has not made. It changes the view just as well."""
        self._unexplained += math.hypot(*motion)

    def add(self, observation: Observation) -> bool:
        """Returns whether the robot has moved on, so that the window has gained a keyframe."""
        source = observation.source
        frame = Frame(observation, self._pose, self._position_variance, self._yaw_variance, self._seconds)
        self.latest.pop(source, None)
        for other, last in list(self.latest.items()):
            if self._seconds - last.seconds > _SILENCE:
                del self.latest[other], self._next_keyframes[other]
        self.latest[source] = frame
        earlier = self._next_keyframes.setdefault(source, frame)
        if observation.novelty(between(earlier.pose, frame.pose)) < _NOVELTY and self._unexplained < _UNEXPLAINED:
            return False
        self._unexplained = 0.0
        self._keyframes.append(earlier._replace(weight=fitted.KEYFRAME_WEIGHT))
        self._next_keyframes[source] = frame
        return True

    @property
    def is_blind(self) -> bool:
        """Whether no sensor has a reading that is of the present."""
        return all(self._seconds - frame.seconds > _SILENCE for frame in self.latest.values())

    def frames(self, keyframes: int) -> list[Frame]:
        """Each sensor's latest reading, and at most that many keyframes. The newest comes first."""
        return [*reversed(self.latest.values()), *list(reversed(self._keyframes))[:keyframes]]

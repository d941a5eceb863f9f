"""The robot's motion from reading to reading, from whatever measures it: the lidar, the wheels, or both."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, between, compose, inverse
from pf_localization.memory.scan_memory import UNKNOWN_SPEED, ScanMemory
from pf_localization.motion.differential import DifferentialMotion
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.sensors.laser.sensor import ScanObservation

_PERIOD, _STRIDE = 0.07, 0.05  # seconds, or metres and radians, between the scans that are matched; more add nothing
_SILENCE = 1.0  # seconds with no scan, after which the lidar no longer vouches for the motion
_PATCHES = 224  # of the surroundings; with fewer, the choice of them decides between places that look alike

Trusted = Callable[[], Place | None]  # the pose before this reading, if it is trusted


class DeadReckoning:
    _step_wheels: Pose | None  # since the step began, like the covariance by the lidar
    _covariance: Array | None

    def __init__(self) -> None:
        self._memory = ScanMemory()
        self.pose = IDENTITY  # of the base, in a frame that drifts and never jumps
        self._wheels: Pose | None = IDENTITY  # since the last scan that was matched, like the seconds
        self._seconds = math.inf
        self._begin_step()

    @property
    def moved(self) -> Pose:
        """The step so far."""
        return between(self._start, self.pose)

    @property
    def slipping(self) -> bool:
        return self._memory.slipping

    def roll(self, wheels: Pose | None, seconds: float) -> None:
        """Takes the wheels' motion and the time since the last reading."""
        self._wheels = wheels and self._wheels and compose(self._wheels, wheels)
        self._step_wheels = wheels and self._step_wheels and compose(self._step_wheels, wheels)
        self._seconds += seconds
        if wheels:
            self.pose = compose(self.pose, wheels)
        else:
            self._unmeasured += seconds

    def match(self, scan: ScanObservation, model: DifferentialMotion, trusted: Trusted, wanted: bool) -> None:
        """Corrects the pose by a scan, which gets its surroundings in turn. One that is not `wanted` may be skipped."""
        memory, wheels, seconds, before = self._memory, self._wheels, self._seconds, self._memory.pose
        if not (wanted or wheels is None or seconds > _PERIOD or max(map(abs, wheels)) > _STRIDE):
            return

        def on_map(step: Pose) -> float | None:
            place = trusted()
            return place and scan.evidence_alone(compose(place.pose, between(self.pose, compose(before, step))))

        variances = model.variances(wheels or IDENTITY)
        motion = memory.follow(scan.rays, wheels, variances, seconds if seconds < math.inf else 0.0, on_map)
        self.pose, self._wheels, self._seconds = memory.pose, IDENTITY, 0.0
        covariance = motion.covariance + math.hypot(*motion.step[:2]) * scan.warp
        self._covariance = covariance if self._covariance is None else self._covariance + covariance
        self.broken |= motion.discontinuity > 0.5
        surfaces = memory.surfaces
        scan.surround(motion.still, partial(surfaces.around, inverse(self.pose), _PATCHES), surfaces.turnover)

    def forget(self) -> None:
        """The surroundings start afresh. The pose goes on."""
        self._memory.forget()

    def take(self, model: DifferentialMotion) -> Step:
        """The step since the last one."""
        motion, wheels = self.moved, None if self.slipping else self._step_wheels
        if self._covariance is not None:
            step = Step(motion, self._covariance, wheels, True, self.broken)
        else:
            unknown = UNKNOWN_SPEED**2 * self._unmeasured * (self._seconds > _SILENCE)
            step = Step(motion, model.covariance(motion) + unknown * np.eye(3), wheels)
        self._begin_step()
        return step

    def _begin_step(self) -> None:
        self.broken = False  # whether a scan of this step did not follow on
        self._start, self._unmeasured = self.pose, 0.0  # seconds with no wheels
        self._step_wheels, self._covariance = IDENTITY, None

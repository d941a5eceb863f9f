"""A recording as it would be with the robot's faults mended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pf_localization.doctor.calibration import DEAD
from pf_localization.doctor.robot import Robot
from pf_localization.formats.recording import Recording
from pf_localization.geometry import Pose, between, compose
from pf_localization.inputs.paired import Paired
from pf_localization.readings import Scan


class Treated:
    """Gives each lidar in `robots` its true mount, and undoes the scales and the veer of `wheels`."""

    def __init__(self, recording: Recording, robots: Mapping[str, Robot], wheels: Robot) -> None:
        self.path, self.files = recording.path, recording.files
        self._recording = recording
        self._corrections = {sensor: robot.correction for sensor, robot in robots.items()}
        distance, turn, self._veer = map(wheels.best, ("distance_scale", "turn_scale", "veer"))
        self._distance, self._turn = (distance, turn) if min(distance, turn) >= DEAD else (1.0, 1.0)

    @property
    def progress(self) -> float:
        return self._recording.progress

    def readings(self) -> Iterator[Paired]:
        last: tuple[Pose, Pose] | None = None  # the odometry as recorded, and as mended
        for paired in self._recording.readings():
            if (paired.reading or paired.fix) and (recorded := paired.odom_from_base):
                last = recorded, compose(last[1], self._mended(between(last[0], recorded))) if last else recorded
                paired.odom_from_base = last[1]
            if isinstance(paired.reading, Scan):
                paired.reading.sweep = self._mended(paired.reading.sweep)
                if correction := self._corrections.get(paired.reading.sensor):
                    paired.reading.mount = correction[0] @ paired.reading.mount @ correction[1]
            yield paired

    def _mended(self, step: Pose) -> Pose:
        x, y = step[0] / self._distance, step[1] / self._distance
        return x, y, (step[2] - self._veer * x) / self._turn

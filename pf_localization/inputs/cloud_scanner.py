"""Makes scans of one sensor's clouds: levels each, corrects it for motion unless its driver has, and flattens it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.clouds import Cloud, Sample, sample_of
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.skew import Skew
from pf_localization.readings import Scan
from pf_localization.settings import Settings

_EMPTY_BANDS = 10  # clouds in a row, after which the user is told


class Carriage(NamedTuple):
    """How the robot carried the sensor during one sweep."""

    base_from_sensor: Rigid
    tilt: Rigid | None  # the base's roll and pitch, if the odometry has them
    velocity: Pose  # the base's, in its own frame; none where the cloud is not to be deskewed
    registered: bool  # whether the cloud comes in the odometry frame


class CloudScanner:
    def __init__(self, frame: str, notify: Callable[[str], None]) -> None:
        self._frame = frame
        self._notify = notify
        self._skew = Skew()
        self._empty_bands = 0

    def scan(self, cloud: Cloud, carriage: Carriage, settings: Settings) -> Scan:
        from pf_localization.inputs.flattening import flatten  # numba is slow to import
        from pf_localization.inputs.levelling import level_of

        sample = sample_of(cloud)
        # A band that begins under the ground would hold the ground, so its user has measured it from the base.
        from_ground = settings.cloud_find_ground and settings.cloud_min_height > 0
        points = sample.points if from_ground else np.empty((3, 0))
        level = level_of(points, carriage.base_from_sensor, carriage.tilt, carriage.registered)
        scan = flatten(cloud, level, self._velocity_to_undo(sample, carriage), settings)
        is_empty = len(cloud.x) and np.isnan(scan.ranges).all()
        self._empty_bands = self._empty_bands + 1 if is_empty and not level.on_ground else 0
        if self._empty_bands == _EMPTY_BANDS:
            self._notify(
                f"the clouds of '{self._frame}' have no point from {settings.cloud_min_height:g} to "
                f"{settings.cloud_max_height:g} m above the base; check the sensor's mount, "
                "cloud_min_height and cloud_max_height"
            )
        return scan

    def _velocity_to_undo(self, sample: Sample, carriage: Carriage) -> Pose:
        if carriage.velocity == IDENTITY:
            return IDENTITY
        self._skew.add(*sample, _velocity_of_sensor(carriage))
        if not self._skew.is_corrected:
            return carriage.velocity
        self._notify(f"the driver has deskewed the clouds of '{self._frame}', so their points' times are not used")
        return IDENTITY


def _velocity_of_sensor(carriage: Carriage) -> Array:
    """In its own frame."""
    forward, left, turn = carriage.velocity
    x, y = carriage.base_from_sensor[:2]
    return np.asarray((forward - turn * y, left + turn * x, 0.0) @ rigid.to_matrix(carriage.base_from_sensor)[:3, :3])

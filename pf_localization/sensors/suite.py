"""The sensors that the given maps allow."""

from __future__ import annotations

import numpy as np

from pf_localization.errors import InputError
from pf_localization.geometry import Array, Pose
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.motion.step import Step
from pf_localization.readings import Fix, Reading, Scan, Sightings
from pf_localization.sensors.fixes.observation import FixObservation
from pf_localization.sensors.landmarks.sensor import LandmarkSensor
from pf_localization.sensors.laser.sensor import Laser, ScanObservation
from pf_localization.sensors.observation import Observation
from pf_localization.settings import Settings


class Sensors:
    def __init__(self, maps: tuple[GridMap | LandmarkMap, ...], settings: Settings) -> None:
        grids = [each for each in maps if isinstance(each, GridMap)]
        landmarks = [each for each in maps if isinstance(each, LandmarkMap)]
        if not maps or len(grids) > 1 or len(landmarks) > 1 or len(grids) + len(landmarks) < len(maps):
            given = ", ".join(type(each).__name__ for each in maps) or "nothing"
            raise InputError(f"a Localizer takes one GridMap, one LandmarkMap or one of each, not {given}")
        self._laser = Laser(grids[0], settings) if grids else None
        self._landmarks = LandmarkSensor(landmarks[0], settings) if landmarks else None
        self._all = [sensor for sensor in (self._laser, self._landmarks) if sensor is not None]

    def configure(self, settings: Settings) -> None:
        for sensor in self._all:
            sensor.configure(settings)

    def random_poses(self, count: int, rng: np.random.Generator) -> Array:
        """Spread over the grid's free space, or else around the landmarks."""
        return self._all[0].random_poses(count, rng)

    def check(self, reading: Reading | Fix) -> None:
        if not isinstance(reading, (Scan, Sightings, Fix)):
            raise InputError(f"a reading is a Fix, a Scan or Sightings, not {type(reading).__name__}")
        if isinstance(reading, Scan) and self._laser is None:
            raise InputError("a scan needs a grid map, and there is only a landmark map")
        if isinstance(reading, Sightings) and self._landmarks is None:
            raise InputError("landmark sightings need a landmark map, and there is only a grid map")

    def observe_scan(self, scan: Scan) -> ScanObservation | None:
        """None, here and below, if the reading holds nothing to go by."""
        return self._laser.observe(scan) if self._laser else None

    def observe_sightings(self, sightings: Sightings, odometry: Pose) -> Observation | None:
        return self._landmarks.observe(sightings, odometry) if self._landmarks else None

    def observe_fix(self, fix: Fix, to_then: Pose, between: Step, is_late: bool) -> FixObservation:
        return FixObservation(fix, to_then, between, is_late, self._all[0].area)

    def remarks_on(self, start: Pose) -> tuple[str, ...]:
        """What is wrong with a pose to start from."""
        wrong = self._laser and self._laser.field.what_is_wrong_at(start)
        return (f"the given pose (x {start[0]:.2f}, y {start[1]:.2f}) {wrong}",) if wrong else ()

"""The whole algorithm: readings in, estimates out."""

from __future__ import annotations

import time
from concurrent.futures import Executor
from typing import Any

from pf_localization.estimate import Estimate
from pf_localization.geometry import Array, Pose, as_pose, between, compose, inverse
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.particles.place import Place, as_place
from pf_localization.readings import Reading
from pf_localization.sensors.observation import Observation
from pf_localization.sensors.suite import Sensors
from pf_localization.settings import Settings
from pf_localization.tracking.gate import Gate, Look
from pf_localization.tracking.odometer import Odometer
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.supervisor import Supervisor


class Localizer:
    """Localizes one robot on a grid map, a landmark map or both. Use it from one thread at a time.

    With an executor, searches of the whole map run on it and `update` never waits for one. Without, they run inside
    `update`, and `random_seed` reproduces a run exactly.
    """

    def __init__(
        self, *maps: GridMap | LandmarkMap, settings: Settings | None = None, executor: Executor | None = None
    ) -> None:
        self._settings = settings = settings or Settings()
        self._sensors = Sensors(maps, settings)
        self._tracker = Tracker(settings, self._sensors.random_poses)
        self._supervisor = Supervisor(self._tracker, settings, executor)
        self._gate, self._odometer = Gate(), Odometer()
        self._updated_at: Pose | None = None  # steady_from_base at the last update
        self._map_from_steady: Pose | None = None  # from the last pose that was given or trusted
        if settings.set_initial_pose:
            self.set_pose((settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw))

    def update(self, odom_from_base: Pose, reading: Reading) -> Estimate:
        """Takes every reading, with the odometry at its stamp."""
        started = time.perf_counter()
        odom_from_base = as_pose(odom_from_base, "the odometry")
        self._sensors.check(reading)
        odometry = self._odometer.read(odom_from_base)
        observation = self._sensors.observe(reading, odometry)
        look = self._look_at(reading, observation, odometry)
        if look is None:  # odometry alone carries the pose on
            return self._estimate(odometry, None)
        last, supervisor = self._updated_at or self._anchor(odometry), self._supervisor
        trusted = supervisor.estimate() if supervisor.settled else None
        self._updated_at = odometry = self._odometer.settle(observation, trusted, last, self._gate.elapsed)
        supervisor.predict(between(last, odometry))
        if observation is not None:
            supervisor.correct(observation, look)
            self._gate.used(odometry, reading, look)
        if supervisor.settled:
            self._anchor(odometry)
        return self._estimate(odometry, started)

    def set_pose(self, map_from_base: Pose, covariance: Any = None, odom_from_base: Pose | None = None) -> None:
        """Starts from a pose, which holds at that odometry or else at the next reading. The readings check it."""
        place = as_place(map_from_base, covariance)
        at = None if odom_from_base is None else self._odometer.steady(as_pose(odom_from_base, "the odometry"))
        self._start_at(place, at)

    def search(self) -> None:
        """Forgets the pose, and searches the whole map."""
        self._supervisor.search()
        self._gate.forget()

    def request_update(self) -> None:
        """Makes the next reading weigh the particles even if the robot has not moved."""
        self._gate.force()

    @property
    def settings(self) -> Settings:
        return self._settings

    def configure(self, settings: Settings) -> None:
        """Changes the settings and keeps the pose."""
        self._sensors.configure(settings)
        self._tracker.configure(settings)
        self._settings = self._supervisor.settings = settings

    def continue_from(self, other: Localizer) -> None:
        """Takes over from the localizer of another map: keeps its pose if that fits this map, and else searches."""
        self._odometer = other._odometer
        place = other._supervisor.held()
        if place:
            self._start_at(place, other._updated_at)
        else:
            self.search()
        self._map_from_steady = other._map_from_steady

    def particles(self) -> tuple[Array, Array]:
        """The (n, 3) poses in the map frame, and their weights, which sum to 1."""
        weights = self._tracker.particles.weights.astype(float)
        return self._tracker.particles.poses(), weights / weights.sum()

    def _look_at(self, reading: Reading, observation: Observation | None, odometry: Pose) -> Look | None:
        calm = self._supervisor.calm
        look = self._gate.look(odometry, reading, self._settings, eager=not calm)
        if look or self._odometer.jumped:
            return look or Look(weigh=True, novelty=1.0, weight=1.0)
        if calm and self._supervisor.is_startled_by(observation, between(self._updated_at or odometry, odometry)):
            return Look(weigh=False, novelty=0.0, weight=0.5)
        return None

    def _start_at(self, place: Place, at: Pose | None) -> None:
        self._supervisor.start_at(place)
        self._gate.forget()
        self._updated_at = None
        if at is not None:
            self._anchor(at)

    def _anchor(self, odometry: Pose) -> Pose:
        """Ties the map to the odometry at the pose in use, if there is one."""
        self._updated_at = odometry
        if place := self._supervisor.held():
            self._map_from_steady = compose(place.pose, inverse(odometry))
        return odometry

    def _estimate(self, odometry: Pose, started: float | None) -> Estimate:
        supervisor = self._supervisor
        place = supervisor.estimate()
        return Estimate(
            status=supervisor.status,
            pose=place and compose(place.pose, between(self._updated_at or odometry, odometry)),
            covariance=place and place.covariance.copy(),
            map_from_odom=self._map_from_steady and compose(self._map_from_steady, self._odometer.steady_from_odom),
            fit=supervisor.fit,
            particles=len(self._tracker.particles),
            update_ms=None if started is None else (time.perf_counter() - started) * 1e3,
        )

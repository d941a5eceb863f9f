"""The whole algorithm: readings in, estimates out."""

from __future__ import annotations

import copy
import time
from concurrent.futures import Executor
from typing import Any

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import IDENTITY, Array, Pose, as_pose, between, compose, inverse
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.memory.dead_reckoning import DeadReckoning
from pf_localization.memory.faults import Faults
from pf_localization.memory.jumps import JumpFilter
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place, as_place
from pf_localization.readings import Reading, Scan
from pf_localization.sensors.suite import Sensors
from pf_localization.settings import Settings
from pf_localization.tracking.gate import Gate
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.belief import Belief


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
        self._belief = Belief(self._tracker, settings, executor)
        self._gate, self._jumps, self._odometry, self._faults = Gate(), JumpFilter(), DeadReckoning(), Faults()
        self._given: tuple[Pose | None] | None = None  # the steady odometry at which a pose that was just given holds
        self._map_from_steady: Pose | None = None  # from the last pose that was safe to drive by
        self._notices: tuple[str, ...] = ()
        self._unreported = 0.0  # seconds of work since the last update
        if settings.set_initial_pose:
            self.set_pose((settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw))

    def update(self, odom_from_base: Pose | None, reading: Reading) -> Estimate:
        """Takes every reading, with the odometry at its stamp, or None if the robot has none."""
        started, belief, odometry = time.perf_counter(), self._belief, self._odometry
        if odom_from_base is not None:
            odom_from_base = as_pose(odom_from_base, "the odometry")
        self._sensors.check(reading)
        seconds = self._gate.tick(reading)
        scan = self._sensors.observe_scan(reading) if isinstance(reading, Scan) else None
        wheels = odom_from_base and self._jumps.step(odom_from_base, seconds, scan, self._trusted_place)
        odometry.roll(wheels, seconds)
        weigh = self._gate.moved_enough(odometry.pose, reading, self._settings)
        due = weigh or bool(self._given) or self._gate.check_is_due(reading, eager=belief.status is not Status.TRACKING)
        if scan:
            odometry.match(scan, self._tracker.wheel_model, self._trusted_place, due)
        self._notices += self._faults.notices(odometry, wheels, seconds)
        if isinstance(reading, Scan):
            self._faults.note_scan(reading.sensor, scan)
        observation = scan if isinstance(reading, Scan) else self._sensors.observe_sightings(reading, odometry.pose)
        if not (due or odometry.broken):
            self._unreported += time.perf_counter() - started
            return self._estimate(odom_from_base, None)
        belief.predict(self._take_step(odom_from_base), self._gate.take_seconds())
        if belief.status is Status.SEARCHING:  # a given pose moves the transform, even if the reading then refutes it
            self._tie_to_odometry(odom_from_base or odometry.pose, IDENTITY)
        if self._faults.covered and isinstance(reading, Scan):
            belief.suspend("the lidar is covered")
            observation = None
        if observation is not None:
            belief.correct(observation, weigh)
            self._gate.used(odometry.pose, reading, weigh)
        elif isinstance(reading, Scan):
            belief.fit = 0.0
        work, self._unreported = self._unreported + time.perf_counter() - started, 0.0
        return self._estimate(odom_from_base, work * 1e3)

    def set_pose(self, map_from_base: Pose, covariance: Any = None, odom_from_base: Pose | None = None) -> None:
        """Starts from a pose, which holds at that odometry or else at the next reading. The readings check it."""
        place = as_place(map_from_base, covariance)
        at = None if odom_from_base is None else self._jumps.steady(as_pose(odom_from_base, "the odometry"))
        self._belief.start_at(place, "a pose was given")
        self._gate.forget()
        self._given, self._notices = (at,), self._sensors.remarks_on(place.pose)

    def search(self) -> None:
        """Forgets the pose, and searches the whole map."""
        self._belief.search("a search was asked for")
        self._gate.forget()
        self._given = None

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
        self._settings = self._belief.settings = settings

    def continue_from(self, other: Localizer) -> None:
        """Takes over from the localizer of another map: keeps its pose if that fits this map, and else searches."""
        self._jumps, self._odometry, self._faults = copy.deepcopy((other._jumps, other._odometry, other._faults))
        self._gate, self._given = other._gate.restarted(), other._given
        self._map_from_steady = other._map_from_steady
        if place := other._belief.held():
            self._belief.start_at(place, "the map has changed")
        else:
            self._belief.search("the map has changed")

    def particles(self) -> tuple[Array, Array]:
        """The (n, 3) poses in the map frame, and their weights, which sum to 1."""
        weights = self._tracker.particles.weights.astype(float)
        return self._tracker.particles.poses(), weights / weights.sum()

    def _trusted_place(self) -> Place | None:
        place = self._tracker.place
        return (
            Place(compose(place.pose, self._odometry.moved), place.covariance)
            if self._belief.status is Status.TRACKING
            else None
        )

    def _take_step(self, odom_from_base: Pose | None) -> Step:
        """The motion since the last update, or since a pose was given."""
        model = self._tracker.wheel_model
        step = self._odometry.take(model)
        if self._given:
            (at,), self._given = self._given, None
            now = self._jumps.steady(odom_from_base) if odom_from_base else self._odometry.pose
            motion = between(at, now) if at else IDENTITY
            step = Step(motion, model.covariance(motion))
        return step

    def _tie_to_odometry(self, odom_from_base: Pose, moved: Pose) -> None:
        if pose := self._belief.driven_by():
            self._map_from_steady = compose(compose(pose, moved), inverse(self._jumps.steady(odom_from_base)))

    def _estimate(self, odom_from_base: Pose | None, update_ms: float | None) -> Estimate:
        belief, place = self._belief, self._belief.estimate()
        odom_from_base = odom_from_base or self._odometry.pose
        moved = IDENTITY if update_ms is not None else self._odometry.moved
        self._tie_to_odometry(odom_from_base, moved)
        notices, self._notices = self._notices, ()
        return Estimate(
            status=belief.status,
            pose=place and compose(place.pose, moved),
            covariance=place and place.covariance,
            map_from_odom=self._map_from_steady and compose(self._map_from_steady, self._jumps.steady_from_odom),
            fit=belief.fit,
            particles=len(self._tracker.particles),
            update_ms=update_ms,
            reason=belief.reason,
            relocated=belief.relocated if update_ms is not None else None,
            trouble=self._faults.trouble,
            notices=notices,
            odom_from_base=odom_from_base,
        )

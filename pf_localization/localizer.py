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
from pf_localization.sensors.observation import Observation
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
        started = time.perf_counter()
        odom_from_base = None if odom_from_base is None else as_pose(odom_from_base, "the odometry")
        self._sensors.check(reading)
        observation, weigh, due = self._measure_motion(odom_from_base, reading)
        if due:  # else dead reckoning alone carries the pose on
            self._predict(odom_from_base)
            self._correct(reading, observation, weigh)
        work = self._unreported + time.perf_counter() - started
        self._unreported = 0.0 if due else work
        return self._estimate(odom_from_base or self._odometry.pose, work * 1e3 if due else None)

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

    def _measure_motion(self, odom_from_base: Pose | None, reading: Reading) -> tuple[Observation | None, bool, bool]:
        """Returns what the reading shows, whether it may weigh the particles, and whether an update is due at all."""
        gate, odometry, seconds = self._gate, self._odometry, self._gate.tick(reading)
        scan = self._sensors.observe_scan(reading) if isinstance(reading, Scan) else None
        wheels = odom_from_base and self._jumps.step(odom_from_base, seconds, scan, self._trusted_place)
        odometry.roll(wheels, seconds)
        weigh = gate.moved_enough(odometry.pose, reading, self._settings)
        due = weigh or bool(self._given) or gate.check_is_due(reading, eager=self._belief.status is not Status.TRACKING)
        if scan:
            lifted = odometry.slipping and self._belief.status is Status.LOST
            odometry.match(scan, self._tracker.wheel_model, self._trusted_place, due)
            if lifted and not odometry.slipping:  # scans from someone's arms are tilted, and mislead a search
                odometry.forget()
        self._notices += self._faults.notices(odometry, wheels, seconds)
        if not isinstance(reading, Scan):
            return self._sensors.observe_sightings(reading, odometry.pose), weigh, due
        self._faults.note_scan(reading.sensor, scan)
        return scan, weigh, due or odometry.broken

    def _predict(self, odom_from_base: Pose | None) -> None:
        """By the motion since the last update, or since a pose was given."""
        model, now = self._tracker.wheel_model, odom_from_base or self._odometry.pose
        step, given, self._given = self._odometry.take(model), self._given, None
        if given:
            motion = between(given[0], self._jumps.steady(now)) if given[0] else IDENTITY
            step = Step(motion, model.covariance(motion))
        self._belief.predict(step, self._gate.take_seconds())
        if self._belief.status is Status.SEARCHING:  # a given pose moves the transform, even if the reading refutes it
            self._tie_to_odometry(now, IDENTITY)

    def _correct(self, reading: Reading, observation: Observation | None, weigh: bool) -> None:
        if isinstance(reading, Scan) and (observation is None or self._faults.covered):
            self._belief.fit = 0.0
            if self._faults.covered:
                self._belief.suspend("the lidar is covered")
        elif observation is not None:
            if not self._belief.correct(observation, weigh):
                self._odometry.forget()
            self._gate.used(self._odometry.pose, reading, weigh)

    def _tie_to_odometry(self, odom_from_base: Pose, moved: Pose) -> None:
        if pose := self._belief.driven_by():
            self._map_from_steady = compose(compose(pose, moved), inverse(self._jumps.steady(odom_from_base)))

    def _estimate(self, odom_from_base: Pose, update_ms: float | None) -> Estimate:
        belief, place = self._belief, self._belief.estimate()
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

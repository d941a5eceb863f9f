"""The whole algorithm: readings in, estimates out. docs/recovery.md explains it."""

from __future__ import annotations

import copy
import time
from concurrent.futures import Executor
from typing import Any, NamedTuple

from pf_localization.estimate import Estimate, Status
from pf_localization.geometry import IDENTITY, Array, Pose, as_pose, between, compose, inverse
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.odometry.faults import Faults
from pf_localization.odometry.jumps import JumpFilter
from pf_localization.odometry.repeats import Repeats
from pf_localization.odometry.trail import Trail
from pf_localization.odometry.witnesses import Lead, Motion, Witnesses
from pf_localization.particles.place import Place, as_place
from pf_localization.readings import Fix, Reading, Scan
from pf_localization.sensors.fixes.observation import FixObservation
from pf_localization.sensors.laser.sensor import ScanObservation
from pf_localization.sensors.observation import Observation
from pf_localization.sensors.suite import Sensors
from pf_localization.settings import Settings
from pf_localization.tracking.gate import Gate
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.belief import Belief
from pf_localization.trust.confidence import ALERT_LIMIT
from pf_localization.trust.monitor import TRUSTED, Monitor

_EARLY = 10.0  # seconds by which a given pose may come before the map that it is meant for
_QUIET = 0.5  # seconds with no scan or sightings, after which fixes move the estimate on in their stead


class _Given(NamedTuple):
    """A pose from the user."""

    place: Place
    steady_from_base: Pose | None  # the odometry at which it holds; None for that of the next reading
    age: float | None = None  # seconds since the first reading after it; None before that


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
        self._repeats = Repeats()
        self._jumps = JumpFilter()
        self._odometry = Witnesses()
        self._trail = Trail()
        self._odom_from_base: Pose | None = None  # at the moment that the estimate is of
        self._last_viewed: float | None = None  # the stamp of the last scan or sightings
        self._gate = Gate()
        self._tracker = Tracker(settings, self._sensors.random_poses)
        self._belief = Belief(self._tracker, settings, executor)
        self._monitor = Monitor(self._belief, "no pose was given")
        self._faults = Faults()
        self._given: _Given | None = None
        self._map_from_steady: Pose | None = None  # from the last pose that was safe to drive by
        self._notices: tuple[str, ...] = ()
        self._unreported = 0.0  # seconds of work since the last update
        if settings.set_initial_pose:
            self.set_pose((settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw))

    def update(self, odom_from_base: Pose | None, reading: Reading | Fix) -> Estimate:
        """Takes every reading, with the odometry at its stamp, or None if the robot has none. A fix may come late."""
        started = time.perf_counter()
        if odom_from_base is not None:
            odom_from_base = as_pose(odom_from_base, "the odometry")
        self._sensors.check(reading)
        if isinstance(reading, Fix):
            return self._update_by_fix(odom_from_base, reading, started)

        scan = self._observe_scan(reading, odom_from_base) if isinstance(reading, Scan) else None
        self._measure_wheels(odom_from_base, scan, self._gate.tick(reading))
        weigh = self._gate.moved_enough(self._odometry.pose, reading, self._settings)
        if odom_from_base is None and not isinstance(reading, Scan):
            weigh = True  # with no wheels, only landmarks show the motion along a bare corridor
        due = weigh or self._check_is_due(reading)
        if scan and (self._settings.lidar_odometry or odom_from_base is None):
            self._odometry.add_scan(scan, self._tracker.wheel_model, self._belief.pose_by_scans, wanted=due)
        observation: Observation | None = scan
        if not isinstance(reading, Scan):
            observation = self._sensors.observe_sightings(reading, self._odometry.pose)
        if odom_from_base is None:
            odom_from_base = self._odometry.pose
            if reading.stamp is not None:
                self._trail.add(reading.stamp, odom_from_base)
        self._odom_from_base = odom_from_base
        self._last_viewed = reading.stamp

        due = due or self._odometry.urgent  # else dead reckoning alone carries the pose on
        if due:
            seconds = self._gate.take_seconds()
            self._predict(odom_from_base, seconds)
            self._correct(reading, observation, weigh)
            self._judge(odom_from_base, seconds, checked=observation is not None)
            if observation and weigh and self._monitor.status is Status.TRACKING:
                observation.trust()

        work = self._unreported + time.perf_counter() - started
        self._unreported = 0.0 if due else work
        return self._estimate(odom_from_base, work * 1e3 if due else None)

    def set_pose(self, map_from_base: Pose, covariance: Any = None, odom_from_base: Pose | None = None) -> None:
        """Starts from a pose, which holds at that odometry or else at the next reading. The readings check it."""
        place = as_place(map_from_base, covariance)
        at = None if odom_from_base is None else self._jumps.steady(as_pose(odom_from_base, "the odometry"))
        self._start_at(_Given(place, at), "a pose was given")
        self._notices = self._sensors.remarks_on(place.pose)

    def search(self) -> None:
        """Forgets the pose, and searches the whole map."""
        self._start_at(None, "a search was asked for")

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
        self._jumps = copy.deepcopy(other._jumps)
        self._odometry = copy.deepcopy(other._odometry)
        self._trail = copy.deepcopy(other._trail)
        self._odom_from_base = other._odom_from_base
        self._last_viewed = other._last_viewed
        self._faults = copy.deepcopy(other._faults)
        self._gate = other._gate.restarted()
        self._map_from_steady = other._map_from_steady
        if other._given and not other._has_borne_out_the_given_pose():  # it may have been meant for this map
            self._start_at(other._given._replace(age=None), "the map has changed")
        elif place := other._pose_to_hand_over():
            self._belief.start_at(place)
            self._restart(None, "the map has changed")
        else:
            self._start_at(None, "the map has changed")

    def particles(self) -> tuple[Array, Array]:
        """The (n, 3) poses in the map frame, and their weights, which sum to 1."""
        particles = self._tracker.particles
        if rivals := self._belief.rivals():
            return rivals.sampled(len(particles))
        weights = particles.weights.astype(float)
        return particles.poses(), weights / weights.sum()

    def _has_borne_out_the_given_pose(self) -> bool:
        checked_twice = bool(self._given and self._given.age)
        return checked_twice and self._monitor.status is Status.TRACKING

    def _pose_to_hand_over(self) -> Place | None:
        """One that has only grown uncertain takes its covariance along. A doubt of the place itself would be lost."""
        if self._monitor.status is Status.LOST:
            doubts = self._belief.doubts(ALERT_LIMIT)
            if doubts.unknown + doubts.rival > 1 - TRUSTED:
                return None
        return self._belief.steering()

    def _start_at(self, given: _Given | None, reason: str) -> None:
        if given:
            self._belief.start_at(given.place)
        else:
            self._belief.forget()
        self._restart(given, reason)

    def _restart(self, given: _Given | None, reason: str) -> None:
        self._given = given
        self._monitor = Monitor(self._belief, reason)
        self._repeats = Repeats()
        self._gate.forget()

    def _update_by_fix(self, odom_from_base: Pose | None, fix: Fix, started: float) -> Estimate:
        """The filter does not go back for a late fix. Odometry carries the fix to the filter's last update instead."""
        seconds = 0.0
        if odom_from_base and self._is_moved_on_by(fix):
            self._measure_wheels(odom_from_base, None, self._gate.tick(fix))
            self._odom_from_base = odom_from_base
            seconds = self._gate.take_seconds()
            self._predict(odom_from_base, seconds)
        now = self._odom_from_base
        then = odom_from_base or (now if fix.stamp is None else self._trail.at(fix.stamp))
        awaits_a_reading = self._given is not None and self._given.age is None
        if now is None or then is None or awaits_a_reading:
            return self._estimate(now or IDENTITY, None)
        self._belief.correct_by_fix(self._observe_fix(fix, between(now, then)))
        self._odometry.lead = self._belief.track.dispute.lead
        vouched = self._belief.vouched
        if vouched:
            self._odometry.bridge()
        self._judge(now, seconds, checked=vouched)
        return self._estimate(now, (time.perf_counter() - started) * 1e3)

    def _observe_fix(self, fix: Fix, from_last_reading: Pose) -> FixObservation:
        model = self._tracker.wheel_model
        motion = model.corrected(from_last_reading)
        is_late = fix.stamp is not None and self._last_viewed is not None and fix.stamp < self._last_viewed
        step = model.step(inverse(motion) if is_late else motion)
        return self._sensors.observe_fix(fix, compose(self._odometry.moved, motion), step, is_late)

    def _is_moved_on_by(self, fix: Fix) -> bool:
        return fix.stamp is None or self._last_viewed is None or fix.stamp - self._last_viewed > _QUIET

    def _observe_scan(self, scan: Scan, odom_from_base: Pose | None) -> ScanObservation | None:
        """None if it has no return, or is an old one that was sent again."""
        observation = self._sensors.observe_scan(scan)
        stale = odom_from_base is not None and self._repeats.is_stale(scan, odom_from_base)
        self._faults.note_scan(scan.sensor, observation, stale, self._belief.track.fit)
        return None if stale else observation

    def _measure_wheels(self, odom_from_base: Pose | None, scan: ScanObservation | None, seconds: float) -> None:
        step = None
        if odom_from_base:
            step = self._jumps.step(odom_from_base, seconds, scan, self._trusted_place)
            step = self._tracker.wheel_model.corrected(step)
        self._odometry.add_wheels(step, seconds)
        self._notices += self._faults.note_wheels(step, self._odometry.lead is Lead.SCANS, seconds)

    def _check_is_due(self, reading: Reading) -> bool:
        eager = self._monitor.status is not Status.TRACKING
        return self._belief.track.dispute.urgent or self._gate.check_is_due(reading, eager)

    def _trusted_place(self) -> Place | None:
        if self._monitor.status is not Status.TRACKING:
            return None
        return Place(compose(self._tracker.place.pose, self._odometry.moved), self._tracker.place.covariance)

    def _predict(self, odom_from_base: Pose, seconds: float) -> None:
        """By the motion since the last update, or since a pose was given."""
        model = self._tracker.wheel_model
        motion = self._odometry.take(model)
        given = self._given
        if given and given.age is None:
            now = self._jumps.steady(odom_from_base)
            then = given.steady_from_base or now
            motion = Motion(model.step(between(then, now) if given.steady_from_base else IDENTITY))
            self._given = _Given(given.place, then, 0.0)
        elif given and given.age is not None:
            self._given = given._replace(age=given.age + seconds) if given.age < _EARLY else None
        self._belief.predict(motion, seconds)
        if self._monitor.status is Status.SEARCHING:  # a given pose moves the transform, even if the reading refutes it
            self._tie_to_odometry(odom_from_base)

    def _correct(self, reading: Reading, observation: Observation | None, weigh: bool) -> None:
        if observation:
            self._belief.correct(observation, weigh)
            self._gate.used(self._odometry.pose, reading, weigh)
        elif isinstance(reading, Scan):
            self._belief.track.fit = 0.0
        self._odometry.lead = self._belief.track.dispute.lead

    def _judge(self, odom_from_base: Pose, seconds: float, checked: bool) -> None:
        """`checked` says that a reading has just corrected the pose. A trusted pose then calibrates the wheels."""
        held = None
        if self._map_from_steady and self._monitor.status is Status.LOST:
            held = compose(self._map_from_steady, self._jumps.steady(odom_from_base))
        self._monitor.judge(seconds, checked, held)
        if self._monitor.status is not Status.TRACKING:
            self._tracker.distrust()
        elif checked:
            self._tracker.trust()

    def _tie_to_odometry(self, odom_from_base: Pose) -> None:
        if place := self._belief.steering():
            map_from_base = compose(place.pose, self._odometry.moved)
            self._map_from_steady = compose(map_from_base, inverse(self._jumps.steady(odom_from_base)))

    def _estimate(self, odom_from_base: Pose, update_ms: float | None) -> Estimate:
        self._tie_to_odometry(odom_from_base)
        place = self._belief.estimate()
        notices, self._notices = self._notices, ()
        return Estimate(
            status=self._monitor.status,
            pose=place and compose(place.pose, self._odometry.moved),
            covariance=place and place.covariance,
            map_from_odom=self._map_from_steady and compose(self._map_from_steady, self._jumps.steady_from_odom),
            fit=self._belief.track.fit,
            particles=len(self._tracker.particles),
            update_ms=update_ms,
            reason=self._monitor.reason,
            relocated=self._monitor.relocated if update_ms is not None else None,
            trouble=self._faults.trouble,
            notices=notices,
            odom_from_base=odom_from_base,
            confidence=self._monitor.confidence,
        )

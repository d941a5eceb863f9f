"""The simulated Orazio: a differential drive with drifting odometry, a lidar, a landmark sensor and fixes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, compose, wrap
from pf_localization.readings import Fix, Scan, Sightings
from pf_localization.sim import dimensions
from pf_localization.sim.floor_plan import FloorPlan
from pf_localization.sim.sensors import FixSource, LandmarkSensor, Lidar


@dataclass(frozen=True, kw_only=True)
class Drift:
    """How the wheel encoders err."""

    left_scale: float = 1.005  # measured travel over true travel
    right_scale: float = 1.015
    slip: float = 0.005  # deviation of a wheel's measured travel after one metre


NO_DRIFT = Drift(left_scale=1.0, right_scale=1.0, slip=0.0)


def arc(distance: float, turn: float) -> Pose:
    """The step that constant wheel speeds give."""
    chord = distance * math.sin(turn / 2) / (turn / 2) if abs(turn) > 1e-9 else distance
    return chord * math.cos(turn / 2), chord * math.sin(turn / 2), turn


class Orazio:
    """Any attribute may be replaced between steps: `world` for people who walk, `odometry` for a driver's restart."""

    def __init__(
        self,
        world: FloorPlan,
        pose: Pose,
        *,
        seed: int = 0,
        drift: Drift | None = None,
        lidar: Lidar | None = None,
        landmark_sensor: LandmarkSensor | None = None,
        fix_source: FixSource | None = None,
    ) -> None:
        self.world = world
        self.pose = pose  # the true map_from_base
        self.odometry = IDENTITY  # the measured odom_from_base
        self.velocity = (0.0, 0.0)  # the measured speed and turn rate
        self.time = 0.0
        self.bumps = 0  # steps that a box has blocked
        self.drift = drift or Drift()
        self.lidar = lidar or Lidar()
        self.landmark_sensor = landmark_sensor or LandmarkSensor()
        self.fix_source = fix_source or FixSource()
        # A stream each, so that reading one sensor more often leaves the others' noise as it was.
        self._wheel_rng, self._lidar_rng, self._landmark_rng = (np.random.default_rng([seed, i]) for i in range(3))
        self._fix_rng = np.random.default_rng([seed, 3])

    def drive(self, speed: float, turn_rate: float, dt: float) -> None:
        """Moves for `dt` seconds. The wheels stall where the robot would push into a box."""
        distance, turn = speed * dt, turn_rate * dt
        if self._blocked(distance, turn):
            self.bumps += 1
            distance = turn = 0.0
        self.pose = compose(self.pose, arc(distance, turn))
        distance, turn = self._measure(distance, turn)
        self.odometry = compose(self.odometry, arc(distance, turn))
        self.velocity = (distance / dt, turn / dt) if dt > 0 else (0.0, 0.0)
        self.time += dt

    def follow(
        self, route: Iterable[Sequence[float]], *, speed: float = 0.5, turn_rate: float = 1.0, dt: float = 0.1
    ) -> Iterator[Pose]:
        """Turns to each (x, y) and drives straight there, by the true pose, which it yields after every step."""
        for x, y, *_ in route:
            while (distance := math.hypot(x - self.pose[0], y - self.pose[1])) > 1e-6:
                turn = wrap(math.atan2(y - self.pose[1], x - self.pose[0]) - self.pose[2])
                bumps = self.bumps
                if abs(turn) > 1e-6:
                    self.drive(0.0, max(-turn_rate, min(turn / dt, turn_rate)), dt)
                else:
                    self.drive(min(distance / dt, speed), 0.0, dt)
                if self.bumps > bumps:
                    raise RuntimeError(
                        f"a box at ({self.pose[0]:.2f}, {self.pose[1]:.2f}) blocks the way to ({x}, {y})"
                    )
                yield self.pose

    def teleport(self, pose: Pose) -> None:
        """Carries the robot off; its odometry notices nothing."""
        self.pose = pose

    def scan(self, sweep: Pose = IDENTITY) -> Scan:
        """`sweep` skews the scan, as if the base made that step between the first ray and the last."""
        return self.lidar.scan(self.world, self.pose, self._lidar_rng, self.time, sweep)

    def scan_with_intensities(self, sweep: Pose = IDENTITY) -> tuple[Scan, Array]:
        return self.lidar.measure(self.world, self.pose, self._lidar_rng, self.time, sweep)

    def sightings(self) -> Sightings:
        return self.landmark_sensor.sightings(self.world, self.pose, self._landmark_rng, self.time)

    def fix(self) -> Fix:
        return self.fix_source.fix(self.pose, self._fix_rng, self.time)

    def _blocked(self, distance: float, turn: float) -> bool:
        """A robot that touches a box may still turn or back away. A long step is checked along its way."""
        parts = math.ceil(abs(distance) / dimensions.RADIUS)
        for part in range(1, parts + 1):
            x, y, _ = compose(self.pose, arc(distance * part / parts, turn * part / parts))
            clearance = self.world.clearance(x, y)
            if clearance < dimensions.RADIUS and clearance < self.world.clearance(*self.pose[:2]):
                return True
        return False

    def _measure(self, distance: float, turn: float) -> tuple[float, float]:
        swing = turn * dimensions.WHEEL_SEPARATION / 2
        left, right = (
            self._wheel_rng.normal(travel * scale, self.drift.slip * math.sqrt(abs(travel)))
            for travel, scale in ((distance - swing, self.drift.left_scale), (distance + swing, self.drift.right_scale))
        )
        return (left + right) / 2, (right - left) / dimensions.WHEEL_SEPARATION

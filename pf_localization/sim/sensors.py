"""Simulated sensors. Each reads the true world from the true pose, and adds its noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pf_localization.geometry import IDENTITY, Array, Pose, compose, inverse, transform_points
from pf_localization.readings import Fix, Scan, Sightings
from pf_localization.sim import dimensions
from pf_localization.sim.floor_plan import FloorPlan

_WALL_MOUNTED = 0.1  # metres; a landmark this deep in a surface is still seen
_ASTRAY = (3.0, 8.0)  # the least and the most metres by which a false fix is off
DULL, BRIGHT = 40.0, 250.0  # the intensities of a wall and of a reflector


@dataclass(frozen=True, kw_only=True)
class Lidar:
    mount: Pose = (dimensions.LIDAR_X, 0.0, 0.0)  # base_from_sensor
    beams: int = 360
    field_of_view: float = math.tau  # split evenly, from minus half of it
    range_min: float = 0.12
    reach: float = 12.0
    noise: float = 0.01  # deviation of a range, in metres
    dropouts: float = 0.0  # the share of rays with no return
    reflector_radius: float = 0.0  # above 0, each landmark is a reflective post

    def scan(
        self, world: FloorPlan, map_from_base: Pose, rng: np.random.Generator, stamp: float, sweep: Pose = IDENTITY
    ) -> Scan:
        """`sweep` is how the base moves from the first ray, at `map_from_base`, to the last."""
        return self.measure(world, map_from_base, rng, stamp, sweep)[0]

    def measure(
        self, world: FloorPlan, map_from_base: Pose, rng: np.random.Generator, stamp: float, sweep: Pose = IDENTITY
    ) -> tuple[Scan, Array]:
        """The scan, and the intensity of each of its rays."""
        angle_min, increment = -self.field_of_view / 2, self.field_of_view / self.beams
        x, y, yaw = compose(map_from_base, self.mount)
        if sweep != IDENTITY:
            steps = np.linspace(IDENTITY, sweep, self.beams)
            x, y, yaw = np.transpose([compose(compose(map_from_base, step), self.mount) for step in steps])
        angles = yaw + angle_min + increment * np.arange(self.beams)
        ranges, intensities = world.cast(x, y, angles, self.reach), np.full(self.beams, DULL, np.float32)
        if self.reflector_radius:
            posts = world.cast_at_landmarks(x, y, angles, self.reflector_radius)
            intensities[posts < ranges], ranges = BRIGHT, np.minimum(posts, ranges)
        ranges += rng.normal(0, self.noise, self.beams)
        ranges[(ranges > self.reach) | (rng.random(self.beams) < self.dropouts)] = math.inf
        ranges[ranges < self.range_min] = -math.inf  # too close, as REP 117 writes it
        intensities[np.isinf(ranges)] = 0
        scan = Scan(
            ranges,
            angle_min,
            increment,
            range_min=self.range_min,
            range_max=self.reach,
            mount=self.mount,
            sweep=sweep,
            stamp=stamp,
        )
        return scan, intensities


@dataclass(frozen=True, kw_only=True)
class FixSource:
    """Tells where its antenna is on the map, as GNSS or UWB does; or with a heading too, as a tag detector does."""

    mount: Pose = IDENTITY  # base_from_antenna
    noise: float = 0.03  # deviation of x and of y, in metres
    heading_noise: float = math.inf  # deviation, in radians; infinity gives no heading
    false_share: float = 0.03  # of fixes that are metres off, and do not say so

    def fix(self, map_from_base: Pose, rng: np.random.Generator, stamp: float) -> Fix:
        deviations = np.array([self.noise, self.noise, self.heading_noise])
        deviations = deviations[np.isfinite(deviations)]
        pose = rng.normal(compose(map_from_base, self.mount)[: len(deviations)], deviations)
        if rng.random() < self.false_share:
            direction = rng.uniform(0, math.tau)
            pose[:2] += rng.uniform(*_ASTRAY) * np.array([math.cos(direction), math.sin(direction)])
        return Fix(pose, np.diag(deviations**2), mount=self.mount, stamp=stamp)


@dataclass(frozen=True, kw_only=True)
class LandmarkSensor:
    """Sees where landmarks are, in no particular order, but not which they are. Boxes hide them."""

    mount: Pose = (dimensions.CAMERA_X, 0.0, 0.0)  # base_from_sensor
    field_of_view: float = math.pi
    reach: float = 6.0
    range_noise: float = 0.03  # deviation, in metres
    bearing_noise: float = 0.01  # deviation, in radians
    misses: float = 0.1  # the share of visible landmarks that go unseen
    false_sightings: float = 0.1  # the mean number in a reading

    def sightings(self, world: FloorPlan, map_from_base: Pose, rng: np.random.Generator, stamp: float) -> Sightings:
        x, y, yaw = map_from_sensor = compose(map_from_base, self.mount)
        ahead, left = transform_points(inverse(map_from_sensor), world.landmarks).T
        ranges, bearings = np.hypot(ahead, left), np.arctan2(left, ahead)
        in_view = (ranges <= self.reach) & (np.abs(bearings) <= self.field_of_view / 2)
        ranges, bearings = ranges[in_view], bearings[in_view]
        seen = world.cast(x, y, yaw + bearings, self.reach) >= ranges - _WALL_MOUNTED
        seen &= rng.random(len(ranges)) >= self.misses
        false = rng.poisson(self.false_sightings)
        ranges = np.append(rng.normal(ranges[seen], self.range_noise), self.reach * np.sqrt(rng.random(false)))
        bearings = np.append(
            rng.normal(bearings[seen], self.bearing_noise), self.field_of_view * (rng.random(false) - 0.5)
        )
        points = np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings)])
        return Sightings(points[rng.permutation(len(points))], mount=self.mount, stamp=stamp)

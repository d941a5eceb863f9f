"""The robots: their lidars, speeds and wheels. The figures are typical of each class of sensor."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pf_localization.geometry import Array, Pose

RANGE_MIN = 0.1  # metres


@dataclass(frozen=True)
class Robot:
    name: str
    reach: float  # metres
    field: float  # degrees
    rays: int
    rate: float  # scans a second
    speed: float  # metres a second, at most
    noise: float  # metres; the deviation of a short range
    noise_share: float  # of the range, on top of that
    dropouts: float  # the share of rays that do not return
    mount: Pose = (0.0, 0.0, 0.0)

    @property
    def increment(self) -> float:
        return math.radians(self.field) / self.rays

    @property
    def bearings(self) -> Array:
        return (np.arange(self.rays) - (self.rays - 1) / 2) * self.increment

    def measure(self, ranges: Array, rng: Generator) -> Array:
        """What the lidar reports of those true ranges."""
        deviation = self.noise + self.noise_share * np.minimum(ranges, self.reach)
        measured = ranges + deviation * rng.standard_normal(ranges.shape, np.float32)
        measured[rng.random(ranges.shape, np.float32) < self.dropouts] = np.inf
        return measured


# fmt: off
ROBOTS = (
    #     name                 reach field rays rate speed noise  share   dropouts
    Robot("3.5 m 360°",         3.5, 360,  360,  5,  0.5,  0.008, 0.008,  0.02, (-0.06, 0.0, 0.0)),
    Robot("12 m 360° hobby",   12.0, 360,  400,  6,  0.9,  0.008, 0.005,  0.25, (0.0, 0.0, math.pi)),
    Robot("5.6 m 240°",         5.6, 240,  342,  7,  1.1,  0.01,  0.004,  0.02, (0.15, 0.0, 0.0)),
    Robot("30 m 180°",         30.0, 180,  180,  5,  1.0,  0.012, 0.0003, 0.002),
    Robot("25 m 270° safety",  25.0, 270,  405, 10,  1.3,  0.02,  0.0005, 0.005, (0.18, 0.12, math.pi / 4)),
    Robot("5 m 70° camera",     5.0,  70,  160,  5,  0.7,  0.004, 0.012,  0.05, (0.12, -0.02, 0.0)),
)
# fmt: on


def wheel_steps(steps: Array, rng: Generator) -> Array:
    """What the wheels report of those true steps: scaled, veering, and with noise that grows as a random walk."""
    metres = np.hypot(steps[:, 0], steps[:, 1])
    radians = np.abs(steps[:, 2])
    roughness = rng.uniform(0.3, 1.5)
    measured = steps.copy()
    measured[:, :2] *= rng.uniform(0.97, 1.03)
    measured[:, 2] *= rng.uniform(0.97, 1.03)
    measured[:, 2] += rng.normal(0, 0.008) * metres
    measured[:, 0] += roughness * rng.normal(0, 0.015 * np.sqrt(metres))
    measured[:, 1] += roughness * rng.normal(0, 0.004 * np.sqrt(metres + radians))
    measured[:, 2] += roughness * rng.normal(0, np.sqrt(0.01**2 * metres + 0.02**2 * radians))
    return measured

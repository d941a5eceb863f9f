"""Paints troubles into real recordings, which were mostly made on quiet days."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.ground.poses import integrated, steps_of
from pf_localization import GridMap, Scan
from pf_localization.geometry import Array
from pf_localization.maps.grid import FREE, OCCUPIED

_SHORT_REACH = 3.5  # metres; a TurtleBot3's lidar
_NARROW_VIEW = math.radians(70)  # a depth camera's
_NARROW_REACH = 6.0  # metres
_SQUARE = 2.0  # metres; a stale map is altered in squares of this side
_BODY = 0.2  # metres; a person's radius
_PUSH_EVERY = 8.0  # metres, of which the wheels miss the last fifth


def cut_down(scans: list[Scan], rng: Generator) -> list[Scan]:
    """One run in six gets a short lidar, and one a depth camera."""
    kind = rng.integers(6)
    if kind == 0:
        return [replace(scan, range_max=min(scan.range_max, _SHORT_REACH)) for scan in scans]
    return [_narrowed(scan) for scan in scans] if kind == 1 else scans


def obstructed(scans: list[Scan], rng: Generator) -> list[Scan]:
    """One run in six each gets a vehicle that keeps its distance, the floor, and people."""
    kind = rng.integers(6)
    bearings = _bearings(scans[0])
    if kind == 0:
        ranges = _face(bearings, rng.uniform(1.0, 2.5), rng.uniform(0.3, 0.6))
    elif kind == 1:
        ranges = _face(bearings, rng.uniform(2.5, 8.0), math.inf)
    elif kind == 2:
        return _among_people(scans, bearings, rng)
    else:
        return scans
    return [_hidden(scan, ranges + rng.normal(0, 0.015, len(ranges))) for scan in scans]


def pushed(odometry: Array) -> Array:
    steps = steps_of(odometry)
    travelled = np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))
    steps[travelled % _PUSH_EVERY > 0.8 * _PUSH_EVERY] = 0
    return integrated(steps)


def stale(grid: GridMap, share: float, rng: Generator) -> GridMap:
    """What stands in that share of the squares is removed, copied aside, or both."""
    side = round(_SQUARE / grid.resolution)
    cells = grid.cells.copy()
    walls = np.argwhere(grid.cells == OCCUPIED)
    squares, square_of = np.unique(walls // side, axis=0, return_inverse=True)
    square_of = square_of.ravel()
    altered = rng.random(len(squares)) < share
    fate = rng.integers(3, size=len(squares))
    shifts = rng.integers(-side // 3, side // 3 + 1, (len(squares), 2))
    removed = (altered & (fate != 0))[square_of]
    copied = (altered & (fate != 1))[square_of]
    cells[tuple(walls[removed].T)] = FREE
    cells[tuple(np.clip(walls + shifts[square_of], 0, np.array(cells.shape) - 1)[copied].T)] = OCCUPIED
    return GridMap(cells, grid.resolution, grid.origin)


def _bearings(scan: Scan) -> Array:
    """From the robot's heading."""
    first = scan.angle_min + math.atan2(scan.mount[1, 0], scan.mount[0, 0])
    return np.asarray(first + scan.angle_increment * np.arange(len(scan.ranges)))


def _narrowed(scan: Scan) -> Scan:
    kept = np.flatnonzero(np.abs(_bearings(scan)) <= _NARROW_VIEW / 2)
    first = scan.angle_min + scan.angle_increment * float(kept[0])
    return replace(scan, ranges=scan.ranges[kept], angle_min=first, range_max=min(scan.range_max, _NARROW_REACH))


def _face(bearings: Array, ahead: float, half_width: float) -> Array:
    """The ranges to a flat face across the robot's way."""
    ranges = ahead / np.maximum(np.cos(bearings), 1e-6)
    return np.where(np.abs(ranges * np.sin(bearings)) < half_width, ranges, math.inf)


def _among_people(scans: list[Scan], bearings: Array, rng: Generator) -> list[Scan]:
    count = max(round(rng.uniform(1, 3) * np.ptp(bearings)), 1)
    where = rng.uniform(bearings.min(), bearings.max(), (count, 1))
    away = rng.uniform(0.7, 2.0, (count, 1))
    phases = rng.uniform(0, math.tau, (count, 1))
    crowded = []
    for scan in scans:
        sway = 0.3 * np.sin(0.5 * (scan.stamp or 0.0) + phases)
        centres = (away + sway) * np.exp(1j * (where + np.roll(sway, 1) - bearings))  # along and across each ray
        ranges = centres.real - np.sqrt(np.maximum(_BODY**2 - centres.imag**2, 0))
        hit = (np.abs(centres.imag) < _BODY) & (ranges > 0)
        crowded.append(_hidden(scan, np.where(hit, ranges, math.inf).min(axis=0)))
    return crowded


def _hidden(scan: Scan, ranges: Array) -> Scan:
    own = np.where(scan.ranges > scan.range_min, scan.ranges, math.inf)
    return replace(scan, ranges=np.where(ranges < own, ranges, scan.ranges))

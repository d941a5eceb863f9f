"""Finds a surface that keeps its distance ahead of the lidar or behind it: the floor, or something towed or carried.

A fixed surface that lies across the way comes nearer by as much as the robot drives. One that does not, in scan after
scan, moves with the robot. Walls along the way keep their distance too, so only surfaces across it count.

A tilted lidar's plane meets the floor in a straight line, and no ray gets past that line. A cart ends, and the rays
beside it do get past. That tells the two apart.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.doctor.finding import SERIOUS, Finding
from pf_localization.doctor.remedy import setting
from pf_localization.doctor.sample import EvenSample
from pf_localization.doctor.spacing import Spacing
from pf_localization.geometry import Array, Pose
from pf_localization.sensors.laser.rays import Rays

_APART = 0.25  # metres or radians between two scans that are compared
_FARTHEST_APART = 1.5  # metres
_STRAIGHT = 0.3  # the most turn in radians, and sideways motion in metres, for each metre forward
_KEEPS_DISTANCE = 0.35  # of the travel; the range to a fixed surface within 45° of square changes by twice that
_MOST_RAYS = 360
_MOST_VIEWS = 400
_FEWEST_VIEWS = 12
_BASELINE = math.radians(2)  # to each side of a ray, over which its surface's direction is taken
_NEAREST = 0.4  # metres; what is nearer is the robot itself
_FLAT = 0.1  # of its distance, by which a surface may be off a straight line

_FLOOR_SEEN = 0.15  # of the views; any nearer wall hides the floor
_NEAREST_FLOOR = 1.0  # metres
_NARROWEST_FLOOR = 1.0  # metres
_PAST = 1.15  # times the range to a line, from which a return is behind it
_FEW_PAST = 0.1  # returns behind the line, for each that is on it
_WELL_WITHIN = 1.5  # times the distance to the line; further along it, the floor may give no return
_FEW_MISSING = 0.3  # rays with no return there, for each return on the line
_FLOOR_MARGIN = 0.9  # of the floor's distance, up to which rays are kept

_LOAD_SEEN = 0.5  # of the views
_FARTHEST_LOAD = 3.5  # metres
_NARROWEST_LOAD = 0.2  # metres
_WIDEST_LOAD = 3.0  # metres; wider than a lorry
_LOAD_MARGIN = 0.05  # metres


class _View(NamedTuple):
    ranges: Array  # NaN for no return
    moves_along: Array  # for each ray, whether it ends on a surface across the way that has kept its distance


class Floor(NamedTuple):
    distance: float  # metres from the lidar to the line
    ahead: bool

    def finding(self, height: float) -> Finding:
        """`height` is the lidar's above the base, or 0 if nothing gives it."""
        message = f"The lidar sees the floor, as a wall that stays {self.distance:.1f} m {_side(self.ahead)} it"
        if height > 0:
            message += (
                f": from {height:.2f} m up, that is a tilt of {math.degrees(math.atan2(height, self.distance)):.1f}°"
            )
        farthest = f"{math.floor(10 * _FLOOR_MARGIN * self.distance) / 10:g}"
        fix = f"Level the lidar; until then, set laser_max_range: {farthest}"
        return Finding("floor", SERIOUS, f"{message}.", fix, setting("laser_max_range", farthest), "Level the lidar.")


class Load(NamedTuple):
    distance: float  # metres from the lidar
    ahead: bool
    width: float  # metres
    farthest: float  # the longest range to it

    def finding(self) -> Finding:
        message = (
            f"Something about {self.width:.1f} m wide stays {self.distance:.1f} m {_side(self.ahead)} the lidar as the "
            "robot drives: it is towed or carried, or keeps pace."
        )
        nearest = f"{math.ceil(10 * (self.farthest + _LOAD_MARGIN)) / 10:g}"
        fix = f"If it is always there, filter those rays out, or set laser_min_range: {nearest}"
        fallback = "If it is always there, filter only those rays out."
        return Finding("towed", SERIOUS, message, fix, setting("laser_min_range", nearest), fallback)


class Obstructions:
    def __init__(self) -> None:
        self._spacing = Spacing(_APART)
        self._views = EvenSample[_View](_MOST_VIEWS)
        self._directions = np.zeros(0, complex)  # of the rays, along the base's axes
        self._baseline = 1  # rays
        self._last: _View | None = None  # with all rays on surfaces across the way

    def add(self, odom_from_base: Pose, rays: Rays) -> None:
        if len(rays.scan.ranges) < 3 or not self._spacing.take(odom_from_base):
            return
        if not len(self._directions):
            self._take_fan(rays)
        ranges = self._ranges(rays)
        across = self._lies_across(ranges) & (ranges > _NEAREST)
        forward, sideways, turn = map(abs, self._spacing.step)
        if self._last and forward <= _FARTHEST_APART and max(sideways, turn) < _STRAIGHT * forward:
            kept_distance = np.abs(ranges - self._last.ranges) < _KEEPS_DISTANCE * forward
            self._views.add(_View(ranges, kept_distance & across & self._last.moves_along))
        self._last = _View(ranges, across)

    def found(self) -> list[Floor | Load]:
        """At most one ahead, and one behind."""
        if len(self._views.items) < _FEWEST_VIEWS:
            return []
        ranges = np.array([view.ranges for view in self._views.items])
        moves_along = np.array([view.moves_along for view in self._views.items])
        sides = (self._directions.real > 0, self._directions.real < 0)
        return [found for side in sides if (found := self._classify(ranges, moves_along & side))]

    def _classify(self, ranges: Array, moves_along: Array) -> Floor | Load | None:
        shares = moves_along.mean(axis=0)
        rays = np.flatnonzero(shares >= max(_FLOOR_SEEN, shares.max() / 2))
        if len(rays) < 3:
            return None
        usual = np.nanmedian(np.where(moves_along, ranges, np.nan)[:, rays], axis=0)
        points = usual * self._directions[rays]
        width = float(np.ptp(points.imag))
        if width < _NARROWEST_LOAD:
            return None
        slope, offset = np.polyfit(points.imag, points.real, 1).tolist()  # x = slope · y + offset
        distance = abs(offset) / math.hypot(1, slope)

        if np.median(np.abs(slope * points.imag + offset - points.real)) > _FLAT * distance:
            return None

        may_be_floor = width >= _NARROWEST_FLOOR and distance >= _NEAREST_FLOOR
        if may_be_floor and self._stops_all_rays(ranges, rays, slope, offset):
            return Floor(distance, ahead=offset > 0)
        if shares.max() >= _LOAD_SEEN and distance <= _FARTHEST_LOAD and width <= _WIDEST_LOAD:
            farthest = np.percentile(ranges[:, rays][moves_along[:, rays]], 99)
            return Load(distance, offset > 0, width, float(farthest))
        return None

    def _stops_all_rays(self, ranges: Array, rays: Array, slope: float, offset: float) -> bool:
        """Beside those `rays`, one with no return has also got past the line, if that was well within its reach."""
        inverse_ranges = (self._directions.real - slope * self._directions.imag) / offset  # to the line
        depths = ranges * inverse_ranges  # 1 on the line
        behind = np.count_nonzero(depths > _PAST)
        on_the_line = np.count_nonzero(depths > 1 / _PAST) - behind
        beside = inverse_ranges * min(np.nanmax(ranges), _WELL_WITHIN * abs(offset)) > 1
        beside[rays] = False
        missing = np.count_nonzero(np.isnan(ranges[:, beside]))
        return bool(behind < _FEW_PAST * on_the_line and missing < _FEW_MISSING * on_the_line)

    def _take_fan(self, rays: Rays) -> None:
        scan = rays.scan
        count = min(len(scan.ranges), _MOST_RAYS)
        angles = scan.angle_min + scan.angle_increment * (np.arange(count) * len(scan.ranges) // count)
        self._directions = complex(*scan.mount[:2, 0]) * np.cos(angles) + complex(*scan.mount[:2, 1]) * np.sin(angles)
        step = abs(scan.angle_increment) * len(scan.ranges) / count
        self._baseline = min(max(round(_BASELINE / step), 1), count // 3)

    def _ranges(self, rays: Rays) -> Array:
        """Some drivers give their longest range for no return, which would look like a surface that keeps away."""
        count = len(self._directions)
        ranges = rays.scan.ranges[np.arange(count) * len(rays.scan.ranges) // count]
        returned = (ranges > rays.nearest) & (ranges < rays.reach)
        longest = ranges == ranges[returned].max(initial=0)
        if np.count_nonzero(longest) > 2:
            returned &= ~longest
        return np.where(returned, ranges, np.nan)

    def _lies_across(self, ranges: Array) -> Array:
        """Whether the surface runs more sideways than forward, to either side of each ray."""
        points = ranges * self._directions
        chords = points[self._baseline :] - points[: -self._baseline]
        sideways = np.abs(chords.imag) > np.abs(chords.real)
        across = np.zeros(len(ranges), bool)
        across[: -self._baseline] = sideways
        across[self._baseline :] |= sideways
        return across


def _side(ahead: bool) -> str:
    return "ahead of" if ahead else "behind"

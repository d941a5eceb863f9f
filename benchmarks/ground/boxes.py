"""Everything solid is a box: a row of x, y, yaw, length and width. Here they are cast against and painted.

The caster works like a depth buffer. Each face that looks at the lidar covers a span of rays, and lowers their ranges.
It is exact, and shares neither a grid nor code with the localizer.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import helper, kernel

_BEARING_ERROR = 0.005  # radians; a bound on the error of _rough_bearing
_MOST_WARP = 0.2  # metres by which the points given to `painted` may lie from their cells' centres


class Box(NamedTuple):
    x: float
    y: float
    yaw: float
    length: float  # along its yaw
    width: float


def as_rows(boxes: list[Box]) -> Array:
    return np.array(boxes, float).reshape(-1, len(Box._fields))


def cast(sensors: Array, bearings: Array, reach: float, fixed: Array, moving: Array | None = None) -> Array:
    """The range of each ray from each sensor pose, or infinity beyond the reach.

    The bearings rise evenly within ±π. `moving` holds boxes for each pose, with an x of NaN where one is absent.
    """
    if moving is None:
        moving = np.empty((len(sensors), 0, len(Box._fields)))
    ranges = np.full((len(sensors), len(bearings)), reach, np.float32)
    rays = np.array([bearings, np.cos(bearings), np.sin(bearings)])
    _cast(np.ascontiguousarray(sensors), rays, reach, _with_axes(fixed), _with_axes(moving), ranges)
    ranges[ranges >= np.float32(reach)] = np.inf
    return ranges


def painted(boxes: Array, margin: float, xs: Array, ys: Array, resolution: float) -> Array:
    """Which cells lie in a box grown by the margin. `xs` and `ys` hold each cell's point, from the grid's corner."""
    cells = np.zeros(xs.shape, np.bool_)
    _paint(_with_axes(boxes), margin, xs, ys, resolution, cells)
    return cells


def cell_centres(width: float, height: float, resolution: float) -> list[Array]:
    """The x and the y of every cell of a grid of that size."""
    xs = np.arange(resolution / 2, width, resolution, dtype=np.float32)
    ys = np.arange(resolution / 2, height, resolution, dtype=np.float32)
    return list(np.meshgrid(xs, ys))


def distances(boxes: Array, points: Array) -> Array:
    """From each box to the nearest of the points."""
    nearest = np.empty(len(boxes))
    _distances(_with_axes(boxes), np.ascontiguousarray(points[:, :2]), nearest)
    return nearest


def _with_axes(boxes: Array) -> Array:
    """As the kernels take them: x, y, cosine, sine, half length and half width."""
    x, y, yaw, length, width = np.moveaxis(boxes, -1, 0)
    return np.ascontiguousarray(np.stack([x, y, np.cos(yaw), np.sin(yaw), length / 2, width / 2], axis=-1))


@helper
def _rough_bearing(x: float, y: float) -> float:
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-12)
    angle = ratio * (math.pi / 4 + 0.273 * (1 - ratio))
    if abs(y) > abs(x):
        angle = math.pi / 2 - angle
    if x < 0:
        angle = math.pi - angle
    return -angle if y < 0 else angle


@helper
def _draw_face(nx: float, ny: float, depth: float, low: float, high: float, rays: Array, ranges: Array) -> None:
    """The face lies `depth` along the unit vector (nx, ny), and reaches from `low` to `high` to the left of it."""
    first = _rough_bearing(nx * depth - ny * low, ny * depth + nx * low) - _BEARING_ERROR
    last = _rough_bearing(nx * depth - ny * high, ny * depth + nx * high) + _BEARING_ERROR
    if last < first:
        last += math.tau
    per_radian = 1 / (rays[0, 1] - rays[0, 0])
    for lap in range(2 if last > math.pi else 1):
        begin = max(math.ceil((first - lap * math.tau - rays[0, 0]) * per_radian), 0)
        end = min(math.floor((last - lap * math.tau - rays[0, 0]) * per_radian) + 1, len(ranges))
        for ray in range(begin, end):
            towards = rays[1, ray] * nx + rays[2, ray] * ny
            if depth < ranges[ray] * towards:
                aside = (rays[2, ray] * nx - rays[1, ray] * ny) * depth
                if low * towards <= aside <= high * towards:
                    ranges[ray] = depth / towards


@helper
def _draw_boxes(sensor: Array, boxes: Array, reach: float, rays: Array, ranges: Array) -> None:
    cos = math.cos(sensor[2])
    sin = math.sin(sensor[2])
    for i in range(len(boxes)):
        dx = boxes[i, 0] - sensor[0]
        dy = boxes[i, 1] - sensor[1]
        half_length = boxes[i, 4]
        half_width = boxes[i, 5]
        if not dx * dx + dy * dy < (reach + half_length + half_width) ** 2:
            continue
        ax = boxes[i, 2] * cos + boxes[i, 3] * sin
        ay = boxes[i, 3] * cos - boxes[i, 2] * sin
        along = dx * boxes[i, 2] + dy * boxes[i, 3]
        across = dy * boxes[i, 2] - dx * boxes[i, 3]
        if abs(along) > half_length:
            side = math.copysign(1.0, along)
            middle = side * across
            depth = abs(along) - half_length
            _draw_face(side * ax, side * ay, depth, middle - half_width, middle + half_width, rays, ranges)
        if abs(across) > half_width:
            side = math.copysign(1.0, across)
            middle = -side * along
            depth = abs(across) - half_width
            _draw_face(-side * ay, side * ax, depth, middle - half_length, middle + half_length, rays, ranges)


@kernel
def _cast(sensors: Array, rays: Array, reach: float, fixed: Array, moving: Array, ranges: Array) -> None:
    for row in range(len(sensors)):
        for layer in range(2):
            _draw_boxes(sensors[row], moving[row] if layer else fixed, reach, rays, ranges[row])


@kernel
def _paint(boxes: Array, margin: float, xs: Array, ys: Array, resolution: float, cells: Array) -> None:
    rows, columns = cells.shape
    for box in boxes:
        x, y, cos, sin = box[0], box[1], box[2], box[3]
        half_length = box[4] + margin
        half_width = box[5] + margin
        span_x = abs(cos) * half_length + abs(sin) * half_width + _MOST_WARP
        span_y = abs(sin) * half_length + abs(cos) * half_width + _MOST_WARP
        for row in range(max(int((y - span_y) / resolution), 0), min(int((y + span_y) / resolution) + 1, rows)):
            for i in range(max(int((x - span_x) / resolution), 0), min(int((x + span_x) / resolution) + 1, columns)):
                dx = xs[row, i] - x
                dy = ys[row, i] - y
                if abs(dx * cos + dy * sin) <= half_length and abs(dy * cos - dx * sin) <= half_width:
                    cells[row, i] = True


@kernel
def _distances(boxes: Array, points: Array, nearest: Array) -> None:
    for i in range(len(boxes)):
        least = math.inf
        for j in range(len(points)):
            dx = points[j, 0] - boxes[i, 0]
            dy = points[j, 1] - boxes[i, 1]
            along = max(abs(dx * boxes[i, 2] + dy * boxes[i, 3]) - boxes[i, 4], 0.0)
            across = max(abs(dy * boxes[i, 2] - dx * boxes[i, 3]) - boxes[i, 5], 0.0)
            least = min(least, along * along + across * across)
        nearest[i] = math.sqrt(least)

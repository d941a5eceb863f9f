"""The map with its changes, the paths and the events, as SVG."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image

from pf_localization.doctor.examination import Examination
from pf_localization.doctor.renewal import Changes, grown
from pf_localization.doctor.report.svg import Point, event_marker, line, marker, round_step, start_key
from pf_localization.doctor.timeline import Moment, Timeline
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Array, Pose, inverse, transform_points
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap
from pf_localization.maps.landmarks import LandmarkMap

# In pixels.
_WIDTH = 640
_LEAST_HEIGHT = 240
_MOST_HEIGHT = 640
_FOOT = 20  # the height of the ruler's strip
_LEAST_RULER = 50
_MOST_PIXELS = 1400  # along a side of the map's picture

_MARGIN = 8.0  # metres of the map around the path
_MOST_LANDMARKS = 3000
_JUMP = 2.0  # metres, and as many again each second; a longer step is not drawn
_PALETTE = [(226, 229, 233), (255, 255, 255), (70, 76, 86), (255, 92, 184), (0, 110, 255)]  # as in the style sheet
_UNKNOWN, _FREE, _WALL, _GONE, _NEW = range(5)  # where cells share a pixel, the later one shows


def corrected_path(examination: Examination) -> Timeline | None:
    """None too where that replay was on another map than the one that is drawn."""
    return examination.corrected.timeline if examination.corrected and not examination.map_is_misread else None


class MapView:
    """Drawn along the grid's own axes, as an image viewer shows it."""

    def __init__(self, examination: Examination) -> None:
        self._grid = examination.grid
        self._changes = examination.changes
        self._timeline = examination.as_recorded.timeline
        self._corrected = corrected_path(examination)
        self._view_from_map = inverse(self._grid.origin) if self._grid else IDENTITY
        landmarks = [each.points for each in examination.maps.values() if isinstance(each, LandmarkMap)]
        self._landmarks = transform_points(self._view_from_map, landmarks[0] if landmarks else np.zeros((0, 2)))

        low, high = self._bounds()
        width, height = high - low
        self._scale = min(_WIDTH / width, _MOST_HEIGHT / height)  # pixels a metre
        spare = np.array([_WIDTH / self._scale - width, max(_LEAST_HEIGHT / self._scale - height, 0)]) / 2
        self._low = low - spare
        self._high = high + spare

    def svg(self) -> str:
        height = (self._high[1] - self._low[1]) * self._scale
        parts = [self._picture(self._grid)] if self._grid else []
        parts += [self._landmarks_in_view(), *self._paths(), *self._markers(), *self._ruler(height)]
        label = 'role="img" aria-label="The map, with the path coloured by status"'
        return f'<svg class="map" {label} viewBox="0 0 {_WIDTH} {height + _FOOT:.0f}">{"".join(parts)}</svg>'

    def _landmarks_in_view(self) -> str:
        inside = ((self._landmarks >= self._low) & (self._landmarks <= self._high)).all(axis=1)
        points = self._landmarks[inside][:_MOST_LANDMARKS].tolist()
        return line("landmarks", ([self._pixel(x, y)] for x, y in points))

    def _paths(self) -> Iterator[str]:
        moments = self._timeline.moments
        yield line("recorded", self._runs(moments, lambda moment: moment.recorded))
        if self._corrected:
            yield line("corrected", self._runs(self._corrected.moments, _pose_while(Status.TRACKING)))
        for status in Status:
            yield line(status.value, self._runs(moments, _pose_while(status)))

    def _markers(self) -> Iterator[str]:
        if start := self._timeline.start:
            key = start_key(start)
            yield marker(key.kind, self._place(start.pose), key.title)
        for event in self._timeline.events:
            if event.pose and event.kind != "found":
                yield event_marker(event, self._place(event.pose))

    def _ruler(self, top: float) -> Iterator[str]:
        metres = round_step(_LEAST_RULER / self._scale)
        length = metres * self._scale
        yield f'<rect y="{top:.0f}" width="{_WIDTH}" height="{_FOOT + 1}" fill="#fff"/>'
        yield line("ruler", [[(2, top + 12), (2 + length, top + 12)]])
        yield f'<text x="{10 + length:.0f}" y="{top + 16:.0f}">{metres:g} m</text>'

    def _bounds(self) -> tuple[Array, Array]:
        """The trusted paths and the map around them; with none, all of the map."""
        known = self._landmarks
        if self._grid:
            known = np.vstack([known, _corners_of_the_walls(self._grid)])
        low = known.min(axis=0)
        high = known.max(axis=0)
        path = self._trusted_points()
        if len(path):
            low = np.clip(low, path.min(axis=0) - _MARGIN, path.min(axis=0))
            high = np.clip(high, path.max(axis=0), path.max(axis=0) + _MARGIN)
        edge = 0.04 * max(*(high - low), 5.0)
        return low - edge, high + edge

    def _trusted_points(self) -> Array:
        moments = self._timeline.moments + (self._corrected.moments if self._corrected else [])
        poses = [moment.pose for moment in moments if moment.status is Status.TRACKING]
        poses += [moment.recorded for moment in self._timeline.moments]
        if start := self._timeline.start:
            poses.append(start.pose)
        return transform_points(self._view_from_map, np.array([pose[:2] for pose in poses if pose]).reshape(-1, 2))

    def _picture(self, grid: GridMap) -> str:
        size = grid.cells.shape[::-1]
        left, bottom = np.clip(np.floor(self._low / grid.resolution), 0, size).astype(int).tolist()
        right, top = np.clip(np.ceil(self._high / grid.resolution), 0, size).astype(int).tolist()
        if left == right or bottom == top:
            return ""
        cells = grid.cells[bottom:top, left:right]
        colours = np.full(cells.shape, _UNKNOWN, np.uint8)
        colours[cells == FREE] = _FREE
        colours[cells == OCCUPIED] = _WALL
        cell_pixels = self._scale * grid.resolution
        if self._changes:
            bold = int(0.6 / cell_pixels + 0.5)  # cells; a change is at least two pixels wide
            _paint_changes(colours, bottom, left, self._changes, bold)

        merged = max(math.ceil(max(cells.shape) / _MOST_PIXELS), int(1.5 / cell_pixels), 1)  # cells along a pixel
        for axis in (0, 1):
            colours = np.maximum.reduceat(colours, np.arange(0, cells.shape[axis], merged), axis=axis)
        height, width = np.multiply(colours.shape, merged * cell_pixels)
        x, y = self._pixel(left * grid.resolution, bottom * grid.resolution)
        place = f'x="{x:.2f}" y="{y - height:.2f}" width="{width:.2f}" height="{height:.2f}" preserveAspectRatio="none"'
        return f'<image {place} href="data:image/png;base64,{_encoded(colours)}"/>'

    def _runs(self, moments: list[Moment], pose_of: Callable[[Moment], Pose | None]) -> Iterator[list[Point]]:
        run: list[Point] = []
        before = 0.0
        for moment in moments:
            pose = pose_of(moment)
            place = self._place(pose) if pose else None
            longest_step = _JUMP * (1 + moment.seconds - before) * self._scale
            if run and (place is None or math.dist(run[-1], place) > longest_step):
                yield run
                run = []
            if place:
                run.append(place)
            before = moment.seconds
        yield run

    def _place(self, pose: Pose) -> Point:
        return self._pixel(*transform_points(self._view_from_map, np.array([pose[:2]]))[0])

    def _pixel(self, x: float, y: float) -> Point:
        return (x - self._low[0]) * self._scale, (self._high[1] - y) * self._scale


def _corners_of_the_walls(grid: GridMap) -> Array:
    walls = grid.cells == OCCUPIED
    columns = np.flatnonzero(walls.any(axis=0))
    rows = np.flatnonzero(walls.any(axis=1))
    return np.array([[columns[0], rows[0]], [columns[-1] + 1, rows[-1] + 1]]) * grid.resolution


def _paint_changes(colours: Array, bottom: int, left: int, changes: Changes, bold: int) -> None:
    """`colours` covers the map from that row and column on."""
    for colour, mask in ((_GONE, changes.gone), (_NEW, changes.new)):
        rows, columns = np.nonzero(grown(mask, bold))
        rows += changes.part[0].start - bottom
        columns += changes.part[1].start - left
        inside = (rows >= 0) & (rows < colours.shape[0]) & (columns >= 0) & (columns < colours.shape[1])
        colours[rows[inside], columns[inside]] = colour


def _encoded(colours: Array) -> str:
    image = Image.fromarray(colours[::-1])
    image.putpalette([part for colour in _PALETTE for part in colour])
    png = io.BytesIO()
    image.save(png, "PNG")
    return base64.b64encode(png.getvalue()).decode()


def _pose_while(status: Status) -> Callable[[Moment], Pose | None]:
    return lambda moment: moment.pose if moment.status is status else None

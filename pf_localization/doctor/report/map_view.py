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
from pf_localization.doctor.report.svg import Point, event_marker, line, marker, round_step
from pf_localization.doctor.timeline import Moment
from pf_localization.estimate import Status
from pf_localization.geometry import IDENTITY, Array, Pose, inverse, transform_points
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap
from pf_localization.maps.landmarks import LandmarkMap

_WIDTH, _MOST_HEIGHT, _FOOT = 640, 640, 20  # pixels
_MARGIN = 8.0  # metres of the map around the path
_MOST_PIXELS = 1400  # along a side of the map's picture
_MOST_LANDMARKS = 3000
_JUMP = 2.0  # metres, and as many again each second; a longer step is not drawn
_PALETTE = [(226, 229, 233), (255, 255, 255), (70, 76, 86), (255, 92, 184), (0, 110, 255)]  # as in the style sheet
_UNKNOWN, _FREE, _WALL, _GONE, _NEW = range(5)  # where cells share a pixel, the later one shows


class MapView:
    """Drawn along the grid's own axes, as an image viewer shows it."""

    def __init__(self, examination: Examination) -> None:
        self._examination, maps = examination, examination.maps.values()
        self._grid = examination.grid
        self._view_from_map = inverse(self._grid.origin) if self._grid else IDENTITY
        landmarks = [each.points for each in maps if isinstance(each, LandmarkMap)]
        self._landmarks = transform_points(self._view_from_map, landmarks[0] if landmarks else np.zeros((0, 2)))
        low, high = self._bounds()
        self._scale = min(_WIDTH / (high[0] - low[0]), _MOST_HEIGHT / (high[1] - low[1]))  # pixels a metre
        spare = (
            np.array([_WIDTH / self._scale - (high[0] - low[0]), max(240 / self._scale - (high[1] - low[1]), 0)]) / 2
        )
        self._low, self._high = low - spare, high + spare

    def svg(self) -> str:
        examination, height = self._examination, (self._high[1] - self._low[1]) * self._scale
        moments = examination.timeline.moments
        parts = [self._picture(self._grid, examination.changes) if self._grid else ""]
        seen = self._landmarks[((self._landmarks >= self._low) & (self._landmarks <= self._high)).all(axis=1)]
        parts.append(line("landmarks", ([self._pixel(*point)] for point in seen[:_MOST_LANDMARKS].tolist())))
        parts.append(line("recorded", self._runs(moments, lambda each: each.recorded)))
        if examination.treated:
            parts.append(line("mended", self._runs(examination.treated.moments, _pose_while(Status.TRACKING))))
        parts += [line(status.value, self._runs(moments, _pose_while(status))) for status in Status]
        if start := next((each.pose for each in moments if each.pose and each.status is Status.TRACKING), None):
            parts.append(marker("start", self._place(start), "first trusted pose"))
        events = [event for event in examination.timeline.events if event.kind != "found"]
        parts += [event_marker(event, self._place(event.pose)) for event in events if event.pose]
        metres = round_step(50 / self._scale)
        parts.append(f'<rect y="{height:.0f}" width="{_WIDTH}" height="{_FOOT + 1}" fill="#fff"/>')
        parts.append(line("ruler", [[(2, height + 12), (2 + metres * self._scale, height + 12)]]))
        parts.append(f'<text x="{10 + metres * self._scale:.0f}" y="{height + 16:.0f}">{metres:g} m</text>')
        label = 'role="img" aria-label="The map, with the path coloured by status"'
        return f'<svg class="map" {label} viewBox="0 0 {_WIDTH} {height + _FOOT:.0f}">{"".join(parts)}</svg>'

    def _bounds(self) -> tuple[Array, Array]:
        """The trusted paths and the map around them; with none, all of the map."""
        timelines = filter(None, (self._examination.timeline, self._examination.treated))
        poses = [each.pose for timeline in timelines for each in timeline.moments if each.status is Status.TRACKING]
        poses += [each.recorded for each in self._examination.timeline.moments]
        path = transform_points(self._view_from_map, np.array([pose[:2] for pose in poses if pose]).reshape(-1, 2))
        known = self._landmarks
        if self._grid:
            mapped = self._grid.cells == OCCUPIED
            spans = [np.flatnonzero(mapped.any(axis=axis)) for axis in (0, 1)]
            corners = [[span[0], span[-1] + 1] if len(span) else [0, 1] for span in spans]
            known = np.vstack([known, np.transpose(corners) * self._grid.resolution])
        low, high = known.min(axis=0), known.max(axis=0)
        if len(path):
            least, most = path.min(axis=0), path.max(axis=0)
            low, high = np.clip(low, least - _MARGIN, least), np.clip(high, most, most + _MARGIN)
        edge = 0.04 * max(*(high - low), 5.0)
        return low - edge, high + edge

    def _picture(self, grid: GridMap, changes: Changes | None) -> str:
        size = grid.cells.shape[::-1]
        left, bottom = np.clip(np.floor(self._low / grid.resolution), 0, size).astype(int).tolist()
        right, top = np.clip(np.ceil(self._high / grid.resolution), 0, size).astype(int).tolist()
        if left == right or bottom == top:
            return ""
        cells = grid.cells[bottom:top, left:right]
        colours = (cells == FREE).astype(np.uint8)
        colours[cells == OCCUPIED] = _WALL
        bold = int(0.6 / (self._scale * grid.resolution) + 0.5)  # cells; a change is at least two pixels wide
        if changes:
            for colour, mask in ((_GONE, changes.gone), (_NEW, changes.new)):
                rows, columns = np.nonzero(grown(mask, bold))
                rows, columns = rows + changes.part[0].start - bottom, columns + changes.part[1].start - left
                inside = (rows >= 0) & (rows < top - bottom) & (columns >= 0) & (columns < right - left)
                colours[rows[inside], columns[inside]] = colour
        each = max(math.ceil(max(cells.shape) / _MOST_PIXELS), int(1.5 / (self._scale * grid.resolution)), 1)
        for axis in (0, 1):
            colours = np.maximum.reduceat(colours, np.arange(0, cells.shape[axis], each), axis=axis)
        image, png = Image.fromarray(colours[::-1]), io.BytesIO()
        image.putpalette([part for colour in _PALETTE for part in colour])
        image.save(png, "PNG")
        height, width = np.multiply(colours.shape, each * grid.resolution * self._scale)
        x, y = self._pixel(left * grid.resolution, bottom * grid.resolution)
        place = f'x="{x:.2f}" y="{y - height:.2f}" width="{width:.2f}" height="{height:.2f}" preserveAspectRatio="none"'
        return f'<image {place} href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'

    def _runs(self, moments: list[Moment], pose_of: Callable[[Moment], Pose | None]) -> Iterator[list[Point]]:
        run: list[Point] = []
        before = 0.0
        for moment in moments:
            pose = pose_of(moment)
            place = self._place(pose) if pose else None
            if run and (not place or math.dist(run[-1], place) > _JUMP * (1 + moment.seconds - before) * self._scale):
                yield run
                run = []
            run += [place] if place else []
            before = moment.seconds
        yield run

    def _place(self, pose: Pose) -> Point:
        return self._pixel(*transform_points(self._view_from_map, np.array([pose[:2]]))[0])

    def _pixel(self, x: float, y: float) -> Point:
        return (x - self._low[0]) * self._scale, (self._high[1] - y) * self._scale


def _pose_while(status: Status) -> Callable[[Moment], Pose | None]:
    return lambda moment: moment.pose if moment.status is status else None

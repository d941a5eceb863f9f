"""Draws a map in metres, with paths, particles, a reading and the status over it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from pf_localization.errors import InputError
from pf_localization.estimate import Status
from pf_localization.geometry import Array, Pose, compose, inverse, transform_points
from pf_localization.maps.grid import OCCUPIED, GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Reading, Scan

Box = tuple[float, float, float, float]  # left, right, bottom and top, in the map frame

STATUS_COLOURS = {Status.TRACKING: "#1a7f37", Status.SEARCHING: "#d97706", Status.LOST: "#cf222e"}

_PATH_STYLES: dict[str, dict[str, Any]] = {
    "reference": {"color": "#54c8c8", "linewidth": 4},
    "truth": {"color": "#54c8c8", "linewidth": 4},
    "odometry": {"color": "#8250df", "linewidth": 1.1, "linestyle": "--"},
    "estimate": {"color": "#0969da", "linewidth": 1.6},
    "untrusted": {"color": "#d97706", "linestyle": "", "marker": ".", "markersize": 3},
}
_MARK = {"linestyle": "", "markeredgecolor": "black", "markeredgewidth": 0.8, "zorder": 4}
_MARK_STYLES: dict[str, dict[str, Any]] = {
    "_jumps": {"color": "black", "linewidth": 1.0, "linestyle": ":"},
    "start": {"color": "#2da44e", "marker": "o", "markersize": 10, **_MARK},
    "first trusted": {"color": "#2da44e", "marker": "s", "markersize": 8, **_MARK},
    "loss": {"color": "#cf222e", "marker": "X", "markersize": 11, **_MARK},
    "relocation": {"color": "#ffd33d", "marker": "D", "markersize": 7, **_MARK},
}
_FORMATS = (".png", ".jpg", ".jpeg", ".svg", ".pdf")
_FREE_GREY, _UNKNOWN_GREY, _WALL_GREY = 255, 220, 40
_GREYS = np.r_[np.linspace(_FREE_GREY, _WALL_GREY, OCCUPIED + 1), [_UNKNOWN_GREY] * 155].astype(np.uint8)  # by cell
_LIKELY_WALL = 65  # percent, in a map of probabilities
_MOST_PIXELS = 1600  # along a side of the drawn grid
_MARGIN = 5.0  # metres around a path, where the map is too large to show whole


@dataclass
class Scene:
    """One moment. Every array is (n, 2) in the map frame; a row of NaN breaks a path."""

    title: str = ""
    status: Status | None = None
    pose: Pose | None = None
    particles: Array | None = None
    points: Array | None = None  # where the reading lies; see `reading_points`
    paths: dict[str, Array] = field(default_factory=dict)  # by the names of the styles above, marks included
    labels: Sequence[tuple[float, float, str]] = ()  # x, y and text; not shown in a video


class Picture:
    """`around` holds points that must be in view; a map that is far larger than they are is shown in part."""

    def __init__(self, maps: Sequence[GridMap | LandmarkMap], around: Array | None = None, width: int = 800) -> None:
        box = left, right, bottom, top = _view(maps, around)
        height = 2 * round((min(max((top - bottom) / (right - left), 0.4), 1.1) * (width - 90) + 110) / 2)
        self._figure = Figure(figsize=(width / 100, height / 100), dpi=100)
        self._canvas = FigureCanvasAgg(self._figure)
        axes = self._axes = self._figure.add_axes((75 / width, 75 / height, 1 - 90 / width, 1 - 110 / height))
        left, right, bottom, top = box = _widened(box, (height - 110) / (width - 90))
        for drawn in maps:
            if isinstance(drawn, GridMap):
                self._draw_grid(drawn, box)
            else:
                axes.plot(*drawn.points.T, "k*", markersize=7, label="landmarks", zorder=1)
        axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.tick_params(labelsize=8)
        axes.ticklabel_format(useOffset=False, style="plain")
        self._lines: dict[str, Any] = {}
        self._title = self._figure.text(75 / width, 1 - 25 / height, "", size=11)
        self._status = self._figure.text(1 - 15 / width, 1 - 25 / height, "", size=13, weight="bold", ha="right")

    def save(self, scene: Scene, path: Path) -> None:
        check_picture_path(path)
        self._prepare([scene])
        self._show(scene)
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
        style: dict[str, Any] = {"xytext": (7, 7), "textcoords": "offset points", "size": 8, "bbox": box, "zorder": 5}
        labels = [self._axes.annotate(text, (x, y), **style) for x, y, text in self._merged(scene.labels)]
        self._figure.savefig(path, dpi=150)
        for label in labels:
            label.remove()

    def _merged(self, labels: Iterable[tuple[float, float, str]]) -> list[tuple[float, float, str]]:
        """Those that would cover each other become one."""
        near, texts = np.ptp(self._axes.get_xlim()) / 35, dict[tuple[float, float], list[str]]()
        for x, y, text in labels:
            texts.setdefault(next((at for at in texts if math.dist(at, (x, y)) < near), (x, y)), []).append(text)
        return [(x, y, ", ".join(dict.fromkeys(each))) for (x, y), each in texts.items()]

    def frames(self, scenes: Sequence[Scene]) -> Iterator[Image.Image]:
        """The map is drawn once, and each scene over a copy of it."""
        self._prepare(scenes)
        self._show(Scene())
        self._canvas.draw()
        background = self._canvas.copy_from_bbox(self._figure.bbox)
        for scene in scenes:
            self._canvas.restore_region(background)
            self._show(scene)
            for artist in (*self._lines.values(), self._title, self._status):
                self._figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _prepare(self, scenes: Iterable[Scene]) -> None:
        """One line, and one entry in the legend, for each thing that any scene shows."""
        shown = {name for scene in scenes for name, points in _layers(scene).items() if np.isfinite(points).any()}
        styles = _PATH_STYLES | {
            "particles": {"color": "#e85aad", "linestyle": "", "marker": ".", "markersize": 3, "markeredgewidth": 0},
            "reading": {"color": "#e5240b", "linestyle": "", "marker": ".", "markersize": 2.5},
            "_robot": {"color": "black", "linewidth": 1.5},
            **_MARK_STYLES,
        }
        if any(line.get_label() == "landmarks" for line in self._axes.lines) and not self._axes.images:
            styles["reading"] |= {"marker": "o", "markersize": 10, "fillstyle": "none"}
        for stale in (*self._lines.values(), *self._figure.legends):
            stale.remove()
        self._lines = {name: self._axes.plot([], [], label=name, **styles[name])[0] for name in styles if name in shown}
        if handles := self._axes.get_legend_handles_labels()[0]:
            tight = {"fontsize": 8, "columnspacing": 0.8, "handlelength": 1.4, "handletextpad": 0.4}
            spacing: dict[str, Any] = tight if len(handles) > 6 else {"fontsize": 9}
            self._figure.legend(handles=handles, loc="lower center", ncol=len(handles), frameon=False, **spacing)

    def _show(self, scene: Scene) -> None:
        left, right = self._axes.get_xlim()
        layers = _layers(scene, (right - left) / 90)
        for name, line in self._lines.items():
            line.set_data(*layers.get(name, np.empty((0, 2))).T)
        self._title.set_text(scene.title)
        self._status.set(text=str(scene.status or ""), color=STATUS_COLOURS[scene.status or Status.TRACKING])

    def _draw_grid(self, grid: GridMap, box: Box) -> None:
        """Only the part in view, and no finer than it can be seen. Thin walls survive the thinning."""
        corners = transform_points(inverse(grid.origin), _corners(box)) / grid.resolution
        (left, bottom), (right, top) = np.clip([corners.min(0), corners.max(0) + 1], 0, grid.cells.shape[::-1]).astype(
            int
        )
        self._axes.set_facecolor((_UNKNOWN_GREY / 255,) * 3)
        cells = grid.cells[bottom:top, left:right]
        if not cells.size:
            return
        step = math.ceil(max(cells.shape) / _MOST_PIXELS)
        grey: Array = np.empty(cells[::step, ::step].shape, np.uint8)
        starts = np.arange(0, right - left, step)
        for row in range(len(grey)):
            likeliest = np.maximum.reduceat(cells[row * step : (row + 1) * step].max(axis=0), starts)
            grey[row] = _GREYS[likeliest.view(np.uint8)]
        x, y, yaw = compose(grid.origin, (left * grid.resolution, bottom * grid.resolution, 0.0))
        place = Affine2D().scale(step * grid.resolution).rotate(yaw).translate(x, y) + self._axes.transData
        extent = (0, grey.shape[1], 0, grey.shape[0])
        self._axes.imshow(grey, "gray", vmin=0, vmax=255, origin="lower", extent=extent, transform=place)


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"the picture {path.name} must end in one of {', '.join(_FORMATS)}")


def reading_points(map_from_base: Pose, reading: Reading) -> Array:
    """Where a scan's returns, or the sightings, lie in the map."""
    if isinstance(reading, Scan):
        rays = np.flatnonzero(
            (reading.ranges > max(reading.range_min, 0)) & (reading.ranges < min(reading.range_max, 1e3))
        )
        angles = reading.angle_min + reading.angle_increment * rays
        seen = reading.ranges[rays, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    else:
        seen = reading.points
    return transform_points(map_from_base, seen @ reading.mount[:2, :3].T + reading.mount[:2, 3])


def _layers(scene: Scene, robot_size: float = 1.0) -> dict[str, Array]:
    arrow = robot_size * np.array([(1.4, 0), (-0.8, 0.8), (-0.4, 0), (-0.8, -0.8), (1.4, 0)])
    robot = transform_points(scene.pose, arrow) if scene.pose else None
    layers = {**scene.paths, "particles": scene.particles, "reading": scene.points, "_robot": robot}
    return {name: np.reshape(points, (-1, 2)) for name, points in layers.items() if points is not None}


def _view(maps: Sequence[GridMap | LandmarkMap], around: Array | None) -> Box:
    whole = np.concatenate([_known_corners(drawn) if isinstance(drawn, GridMap) else drawn.points for drawn in maps])
    if around is not None and len(around := around[np.isfinite(around).all(axis=1)]):
        near = np.array([around.min(0) - _MARGIN, around.max(0) + _MARGIN])
        whole = near if np.ptp(whole, axis=0).max() > 2 * np.ptp(near, axis=0).max() else np.vstack([whole, around])
    pad = 0.03 * np.ptp(whole, axis=0).max() + 0.2
    (left, bottom), (right, top) = whole.min(0) - pad, whole.max(0) + pad
    return left, right, bottom, top


def _known_corners(grid: GridMap) -> Array:
    """Of the box around the walls: unknown space may have loaded as free."""
    walls = (grid.cells >= _LIKELY_WALL) & (grid.cells <= OCCUPIED)
    rows, columns = np.flatnonzero(walls.any(axis=1)), np.flatnonzero(walls.any(axis=0))
    box = (columns[0], columns[-1] + 1, rows[0], rows[-1] + 1) if len(rows) else (0, walls.shape[1], 0, walls.shape[0])
    return transform_points(grid.origin, _corners(box) * grid.resolution)


def _corners(box: Box) -> Array:
    return np.array([(x, y) for x in box[:2] for y in box[2:]], float)


def _widened(box: Box, aspect: float) -> Box:
    left, right, bottom, top = box
    half = max(right - left, (top - bottom) / aspect) / 2
    x, y = (left + right) / 2, (bottom + top) / 2
    return x - half, x + half, y - half * aspect, y + half * aspect

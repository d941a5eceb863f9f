"""Keeps a bounded sample of a replay, and draws it at the end, when the part of the map to show is known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pf_localization.estimate import Status
from pf_localization.geometry import Array, Pose, compose, inverse
from pf_localization.maps.grid import GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.pictures.events import Event, EventFinder
from pf_localization.pictures.scene import Picture, Scene, check_picture_path, reading_points
from pf_localization.pictures.start import StartFinder
from pf_localization.pictures.video import check_video_path, write_video
from pf_localization.replay import Step
from pf_localization.sensors.laser.rays import thin

_MOST_FRAMES, _MOST_PATH_POINTS, _MOST_DOTS = 300, 10_000, 2000
_JUMP = 1.0  # metres by which the estimate outruns odometry where the path is broken
_MOST_MARKS, _MOST_LABELS = 3000, 20


@contextmanager
def filming(
    maps: Sequence[GridMap | LandmarkMap], reference: Array | None, output: Path, *, video: bool
) -> Iterator[Callable[[Step], None]]:
    """Yields what to call with each step. The picture or video is drawn if the block succeeds."""
    (check_video_path if video else check_picture_path)(output)
    film = _Film(with_frames=video)
    yield film.add
    path = np.array(film.path).reshape(-1, 6)
    known = {} if reference is None else {"reference": thin(reference, _MOST_PATH_POINTS)}
    scenes = [
        replace(scene, paths=known | _paths(path[path[:, 0] <= count]) | _marked(film.marks, count))
        for count, scene in film.scenes()
    ]
    picture = Picture(maps, np.vstack([path[:, 2:4], *(mark.points for mark in film.marks)]))
    if video:
        write_video(output, picture.frames(scenes))
        return
    marks = [mark for mark in film.marks if mark.layer != "_jumps"]
    labels = [(*mark.points[0], f"{mark.seconds:.0f} s") for mark in marks] if len(marks) <= _MOST_LABELS else []
    picture.save(replace(scenes[-1], particles=None, labels=labels), output)


class _Mark(NamedTuple):
    step: int
    seconds: float
    layer: str
    points: Array


class _Film:
    """Whenever a list is full, every other entry goes, and from then on half as many are added."""

    def __init__(self, with_frames: bool) -> None:
        self.path: list[tuple[float, ...]] = []  # the step's count, whether tracking, the estimate, and odometry
        self._frames: list[tuple[int, Scene]] = []
        self._with_frames = with_frames
        self._count, self._frame_stride, self._path_stride = 0, 1, 1
        self._map_from_first_odom: Pose | None = None
        self.marks: list[_Mark] = []
        self._finder = EventFinder()
        self._start_finder = StartFinder()
        self._last: Step | None = None

    def add(self, step: Step) -> None:
        if step.paired.reading is None:
            return
        self._last = step
        if (event := self._finder.add(step)) and len(self.marks) < _MOST_MARKS:
            self._mark(event)
        if self._start_finder.start is None:
            self._mark_start(step)
        if self._count % self._path_stride == 0:
            self._extend_path(step)
        if self._with_frames and self._count % self._frame_stride == 0:
            self._frames.append((self._count, self._scene(step)))
        if len(self.path) > _MOST_PATH_POINTS:
            self.path, self._path_stride = self.path[::2], 2 * self._path_stride
        if len(self._frames) >= _MOST_FRAMES:
            self._frames, self._frame_stride = self._frames[::2], 2 * self._frame_stride
        self._count += 1

    def scenes(self) -> list[tuple[int, Scene]]:
        """With the count of the step that each one shows."""
        earlier = [frame for frame in self._frames if frame[0] < self._count - 1]
        return [*earlier, (self._count, self._scene(self._last) if self._last else Scene())]

    def _mark_start(self, step: Step) -> None:
        self._start_finder.add(step.estimate)
        if start := self._start_finder.start:
            place = np.array([start.pose[:2]])
            if start.is_known:
                self.marks.append(_Mark(self._count, 0.0, "start", place))
            else:
                self.marks.append(_Mark(self._count, self._finder.seconds, "first trusted", place))

    def _mark(self, event: Event) -> None:
        """A loss is marked at the last pose that was trusted."""
        pose, places = event.estimate.pose, dict[str, list[Pose]]()
        if event.is_loss and event.left:
            places["loss"] = [event.left]
        if pose and event.estimate.relocated is not None:
            places |= {"relocation": [pose], "_jumps": [event.left or pose, pose, (math.nan,) * 3]}
        self.marks += [_Mark(self._count, event.seconds, name, np.array(at)[:, :2]) for name, at in places.items()]

    def _extend_path(self, step: Step) -> None:
        """Raw odometry is drawn from the first trusted pose on."""
        pose, tracking = step.estimate.pose, step.estimate.status is Status.TRACKING
        if pose is None:
            return
        odom_from_base = step.estimate.odom_from_base or step.paired.odom_from_base
        if tracking and odom_from_base and self._map_from_first_odom is None:
            self._map_from_first_odom = compose(pose, inverse(odom_from_base))
        start = self._map_from_first_odom
        odometry = compose(start, odom_from_base)[:2] if start and odom_from_base else (math.nan, math.nan)
        self.path.append((self._count, tracking, *pose[:2], *odometry))

    def _scene(self, step: Step) -> Scene:
        pose, reading = step.estimate.pose, step.paired.reading
        points = thin(reading_points(pose, reading), _MOST_DOTS) if pose and reading else None
        particles = thin(step.localizer.particles()[0], _MOST_DOTS)[:, :2].copy()
        title = f"{self._finder.seconds:.1f} s, {step.estimate.particles:,} particles"
        return Scene(title, step.estimate.status, pose, particles, points)


def _marked(marks: list[_Mark], step: int) -> dict[str, Array]:
    layers: dict[str, list[Array]] = {}
    for mark in marks:
        if mark.step <= step:
            layers.setdefault(mark.layer, []).append(mark.points)
    return {name: np.vstack(points) for name, points in layers.items()}


def _paths(path: Array) -> dict[str, Array]:
    tracking, estimate, odometry = path[:, 1:2] > 0, path[:, 2:4], path[:, 4:6]
    moved, driven = (np.hypot(*np.diff(points, axis=0).T) for points in (estimate, odometry))
    trusted = np.insert(
        np.where(tracking, estimate, np.nan), np.flatnonzero(moved > driven + _JUMP) + 1, np.nan, axis=0
    )
    return {"odometry": odometry, "estimate": trusted, "untrusted": estimate[~tracking[:, 0]]}

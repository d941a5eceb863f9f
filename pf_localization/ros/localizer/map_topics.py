"""Where the maps come from, files or the map topic, and how those from files are shown to RViz."""

from __future__ import annotations

import array
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import Marker, MarkerArray

from pf_localization.errors import InputError
from pf_localization.formats.map_faults import grid_warnings, map_warnings
from pf_localization.formats.maps import load_map
from pf_localization.formats.source import as_path
from pf_localization.inputs.messages import Message, frame_name, grid_of
from pf_localization.maps.grid import GridMap, classified
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.poses import fill_pose
from pf_localization.ros.common.subscriptions import Inbox, latched
from pf_localization.settings import Settings

_MOST_MARKERS = 50_000
_MARKER_SIZE = 0.2  # metres


class MapTopics:
    """Reads the map files at once; InputError if one cannot be used. `on_grid` gets each new grid from the topic."""

    def __init__(self, node: Any, log: Log, settings: Settings, on_grid: Callable[[GridMap], None]) -> None:
        self._node, self._log, self._on_grid = node, log, on_grid
        self._frame = settings.global_frame_id
        self.grid, self.landmarks = _load(settings)
        if self.grid:
            for line in map_warnings(as_path(settings.map_file), self.grid):
                log.warning(line)
        self.received = time.monotonic() if self.grid or self.landmarks else None
        self.refusal = ""  # why the newest map on the topic is not in use
        self.inbox: Inbox | None = None
        self._warned: set[str] = set()
        self._publishers = []
        if self.grid:
            self._publishers.append(node.create_publisher(OccupancyGrid, settings.map_topic, latched()))
            self._publishers[-1].publish(self._grid_message(self.grid))
        else:
            self.inbox = Inbox(node, log, OccupancyGrid, settings.map_topic, latched(), self._take)
        if self.landmarks:
            self._publishers.append(node.create_publisher(MarkerArray, "landmark_map", latched()))
            self._publishers[-1].publish(self._markers(self.landmarks))

    def close(self) -> None:
        self.grid = self.landmarks = None
        if self.inbox:
            self.inbox.close()
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)

    def _take(self, message: Message) -> None:
        try:
            grid, frame = grid_of(message.info, message.data), frame_name(message.header.frame_id)
        except InputError as error:
            self.refusal = f"the newest map cannot be used: {error}"
            raise
        self.refusal = ""
        if frame != self._frame:
            line = f"the map is in the frame '{frame}', but is taken to be in '{self._frame}'; check global_frame_id"
            self._log.throttled("map frame", line)
        old, self.grid, self.received = self.grid, grid, time.monotonic()
        if not (old and (old.resolution, old.origin) == (grid.resolution, grid.origin)) or not np.array_equal(
            old.cells, grid.cells
        ):
            self._warn_of_faults(grid)
            self._on_grid(grid)

    def _warn_of_faults(self, grid: GridMap) -> None:
        """Each is told once, though a SLAM node sends its map again and again."""
        for line in grid_warnings(grid):
            if line not in self._warned:
                self._warned.add(line)
                self._log.warning(line)

    def _grid_message(self, grid: GridMap) -> Message:
        message = OccupancyGrid(data=array.array("b", grid.cells.tobytes()))
        message.header.frame_id, message.header.stamp = self._frame, self._node.get_clock().now().to_msg()
        message.info.height, message.info.width = grid.cells.shape
        message.info.resolution = grid.resolution
        fill_pose(message.info.origin, grid.origin)
        return message

    def _markers(self, landmarks: LandmarkMap) -> Message:
        marker = Marker(ns="landmarks", type=Marker.SPHERE_LIST, frame_locked=True)
        marker.header.frame_id = self._frame
        marker.scale.x = marker.scale.y = marker.scale.z = _MARKER_SIZE
        marker.color.r, marker.color.g, marker.color.a = 1.0, 0.55, 1.0
        marker.points = [Point(x=x, y=y) for x, y in landmarks.points[:_MOST_MARKERS].tolist()]
        if len(landmarks.points) > _MOST_MARKERS:
            self._log.info(f"all {len(landmarks.points):,} landmarks are used, and the first {_MOST_MARKERS:,} drawn")
        return MarkerArray(markers=[marker])


def _load(settings: Settings) -> tuple[GridMap | None, LandmarkMap | None]:
    first, second = (load_map(path) if path else None for path in (settings.map_file, settings.landmark_map_file))
    if isinstance(second, GridMap):
        raise InputError(f"{settings.landmark_map_file} is a grid map; give it as map_file, not landmark_map_file")
    if not isinstance(first, LandmarkMap):
        return first and _usable(first, settings.map_file), second
    if second:
        raise InputError(f"{settings.map_file} holds landmarks, but map_file must be a grid beside landmark_map_file")
    return None, first


def _usable(grid: GridMap, path: str) -> GridMap:
    """No other map can take a file's place, so its fault is not left for the background to find."""
    try:
        classified(grid.cells)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return grid

"""Replays one recording with any remedy, just as the user would after following it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from pf_localization import nav2
from pf_localization.doctor.corrected_wheels import CorrectedWheels
from pf_localization.doctor.remedy import NO_REMEDY, Entries, Remedy, WheelErrors
from pf_localization.doctor.replay_log import ReplayLog
from pf_localization.doctor.score import Trial
from pf_localization.errors import InputError
from pf_localization.formats.map_server import read_grid
from pf_localization.formats.maps import map_server_keys
from pf_localization.formats.recording import Recording, open_recording
from pf_localization.formats.source import naming
from pf_localization.maps.grid import GridMap, classified
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.replay import replay
from pf_localization.settings import Settings

Maps = Mapping[Path, GridMap | LandmarkMap]
Progress = Callable[[Recording], AbstractContextManager[Callable[[], object]]]


class Replays:
    """Each remedy is replayed once, with the same seed. InputError if no reading is of use."""

    def __init__(self, recording: Recording, maps: Maps, settings: Settings, progress: Progress) -> None:
        self.settings = settings
        self.grid_path = next((path for path, each in maps.items() if isinstance(each, GridMap)), None)
        self.map_keys = map_server_keys(self.grid_path) if self.grid_path else None
        self.maps = {path: _as_localized(path, each) for path, each in maps.items()}
        self._recording = recording
        self._progress = progress
        self._grids = {
            NO_REMEDY.map_keys: next((each for each in self.maps.values() if isinstance(each, GridMap)), None)
        }

        self.as_recorded = self._play(recording, self._grids[()], settings, measure=True)
        with naming(recording.path):
            _require_readings(self.as_recorded)
        self._logs = {NO_REMEDY: self.as_recorded}

    def log(self, remedy: Remedy) -> ReplayLog:
        if remedy not in self._logs:
            self._logs[remedy] = self.on_map(self.grid(remedy.map_keys), remedy)
        return self._logs[remedy]

    def measured(self, remedy: Remedy) -> ReplayLog:
        """As `log`, with the checks of the lidars."""
        if not (remedy in self._logs and self._logs[remedy].lidars):
            self._logs[remedy] = self.on_map(self.grid(remedy.map_keys), remedy, measure=True)
        return self._logs[remedy]

    def trial(self, before: Remedy, added: Remedy) -> Trial:
        return Trial(self.log(before).score, self.log(before.plus(added)).score)

    def on_map(self, grid: GridMap | None, remedy: Remedy, *, measure: bool = False) -> ReplayLog:
        """With that grid in place of the user's."""
        settings, _ = nav2.resolve_settings(dict(remedy.parameters), self.settings, strict=True)
        landmarks = any(isinstance(each, LandmarkMap) for each in self.maps.values())
        with _silence():
            recording = open_recording(self._recording.path, settings, scans=grid is not None, landmarks=landmarks)
            if remedy.wheels != WheelErrors():
                recording = CorrectedWheels(recording, remedy.wheels)
            return self._play(recording, grid, settings, measure=measure)

    def grid(self, changes: Entries) -> GridMap | None:
        """With those keys of its YAML file changed. InputError if it then cannot serve as a map."""
        if changes not in self._grids:
            self._grids[changes] = self._changed_grid(dict(changes))
        return self._grids[changes]

    def _changed_grid(self, changes: dict[str, str]) -> GridMap | None:
        grid = self._grids[()]
        resolution = changes.pop("resolution", None)
        if changes and self.grid_path and (keys := map_server_keys(self.grid_path)):
            keys.update(changes)
            with _silence():
                grid = read_grid(self.grid_path, keys)
            grid.cells = classified(grid.cells)
        return replace(grid, resolution=float(resolution)) if grid and resolution else grid

    def _play(self, recording: Recording, grid: GridMap | None, settings: Settings, *, measure: bool) -> ReplayLog:
        maps = dict(self.maps)
        if self.grid_path and grid:
            maps[self.grid_path] = grid
        log = ReplayLog(grid, settings, self.settings, measure=measure)
        with closing(replay(recording, maps, settings)) as steps, self._progress(recording) as advance:
            for step in steps:
                log.add(step)
                advance()
        log.finish()
        return log


def _as_localized(path: Path, given: GridMap | LandmarkMap) -> GridMap | LandmarkMap:
    """A map of probabilities has the walls and the floor that the localizer takes it to have."""
    with naming(path):
        return replace(given, cells=classified(given.cells)) if isinstance(given, GridMap) else given


def _require_readings(log: ReplayLog) -> None:
    if not log.gaps.readings:
        raise InputError("the recording has no scans or landmark messages that can be read")
    if log.gaps.dropped == log.gaps.readings:
        raise InputError(f"none of the {log.gaps.readings:,} readings can be used: {log.gaps.problem}")


@contextmanager
def _silence() -> Iterator[None]:
    """A further reading of the files would repeat every notice of the first."""
    logger = logging.getLogger("pf_localization")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = was_disabled

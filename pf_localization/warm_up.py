"""Compiles the kernels, or loads them from numba's cache, by localizing in a small room."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pf_localization.geometry import Array
from pf_localization.inputs import flattening
from pf_localization.localizer import Localizer
from pf_localization.maps.grid import FREE, OCCUPIED, GridMap
from pf_localization.maps.landmarks import LandmarkMap
from pf_localization.readings import Scan, Sightings
from pf_localization.settings import Settings

_RAYS = 120
# Metres by the wheels, and to the walls. The wheels slip, and then the room shrinks, which takes the other paths.
_DRIVE = ((0.0, 1.0), (0.01, 1.0), (0.02, 1.001), (0.21, 1.002), (0.4, 1.003), (0.41, 0.6))


def warm_up(settings: Settings | None = None) -> None:
    """Prepares the kernels that these settings use, or with None all of them."""
    flattening.warm_up()
    if settings is not None:
        _localize(settings, bool(settings.landmark_map_file))
        return
    _localize(Settings(), True)
    options = Settings(unknown_cells_uniform=True, discount_short_rays=True, reject_blocked_particles=True)
    for others in (options, Settings(laser_model_type="beam")):
        _localize(others, False)


def _ranges(wall: float) -> Array:
    """From the middle of a square."""
    angles = np.arange(_RAYS) * math.tau / _RAYS
    return np.asarray(wall / np.maximum(abs(np.cos(angles)), abs(np.sin(angles))))


def _localize(settings: Settings, with_landmarks: bool) -> None:
    room = GridMap(np.pad(np.full((20, 20), FREE), 1, constant_values=OCCUPIED), 0.1)
    landmarks = LandmarkMap(np.array([[0.5, 0.5], [1.5, 1.0]]))
    maps: tuple[GridMap | LandmarkMap, ...] = (room, landmarks) if with_landmarks else (room,)
    small = replace(settings, min_particles=50, max_particles=50, resample_threshold=1.0, set_initial_pose=False)
    localizer = Localizer(*maps, settings=small)
    for step, (ahead, wall) in enumerate(_DRIVE):
        localizer.request_update()
        localizer.update((ahead, 0.0, 0.0), Scan(_ranges(wall), 0.0, math.tau / _RAYS))
        if with_landmarks:
            localizer.update((ahead, 0.0, 0.0), Sightings(landmarks.points - 1))
        if step == 0:
            localizer.set_pose((1.0, 1.1, 0.0), odom_from_base=(-0.1, 0.0, 0.0))

"""Latitude and longitude as metres on the plane that touches the Earth at the map's origin."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array

_EQUATORIAL_RADIUS = 6378137.0  # metres, by WGS 84
_FLATTENING = 1 / 298.257223563  # by WGS 84
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)

Degrees = tuple[float, float]  # latitude and longitude


def east_north_up(origin: Degrees, place: Degrees, altitude: float) -> Array:
    """Both are taken to be at that height over the ellipsoid, so that a metre on the ground there is a metre."""
    latitude, longitude = map(math.radians, origin)
    east = (-math.sin(longitude), math.cos(longitude), 0.0)
    north = (-math.sin(latitude) * math.cos(longitude), -math.sin(latitude) * math.sin(longitude), math.cos(latitude))
    axes = np.array([east, north, np.cross(east, north)])
    return np.asarray(axes @ (_earth_centred(place, altitude) - _earth_centred(origin, altitude)))


def _earth_centred(place: Degrees, altitude: float) -> Array:
    latitude, longitude = map(math.radians, place)
    to_the_axis = _EQUATORIAL_RADIUS / math.sqrt(
        1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    )  # along the normal
    from_the_axis = (to_the_axis + altitude) * math.cos(latitude)
    z = (to_the_axis * (1 - _ECCENTRICITY_SQUARED) + altitude) * math.sin(latitude)
    return np.array([from_the_axis * math.cos(longitude), from_the_axis * math.sin(longitude), z])

"""Finds reflectors in a scan: short runs of bright rays."""

from __future__ import annotations

import math

import numpy as np

from pf_localization import limits
from pf_localization.geometry import IDENTITY, Array
from pf_localization.readings import Scan, Sightings
from pf_localization.settings import Settings

_APART = 0.15  # metres between two bright points, beyond the rays' own spacing, from which they are two reflectors
_WIDEST = 0.4  # metres; a wider bright surface is a sign or a jacket, and has no one place


def reflectors_in(scan: Scan, intensities: Array, settings: Settings) -> Sightings:
    """The middle of each, as seen from the sensor at the scan's stamp. Takes one intensity for each range."""
    nearest = max(scan.range_min, settings.laser_min_range, 0.0)
    reach = min(scan.range_max, settings.laser_max_range if settings.laser_max_range > 0 else math.inf, limits.RANGE)
    with np.errstate(invalid="ignore"):
        rays = np.flatnonzero(
            (intensities >= settings.reflector_intensity) & (scan.ranges > nearest) & (scan.ranges < reach)
        )
    origin = complex(*scan.mount[:2, 3])
    middles = _middles(_ends(scan, rays, settings.deskew), scan.ranges[rays] * abs(scan.angle_increment)) - origin
    middles = middles[np.argsort(np.abs(middles))[: limits.SIGHTINGS]]
    points = np.column_stack([middles.real, middles.imag])
    return Sightings(points, mount=(origin.real, origin.imag, 0.0), stamp=scan.stamp, sensor=scan.sensor)


def _ends(scan: Scan, rays: Array, deskew: bool) -> Array:
    """In the base's frame, as complex numbers."""
    angles, mount = scan.angle_min + scan.angle_increment * rays, scan.mount
    along = complex(*mount[:2, 0]) * np.cos(angles) + complex(*mount[:2, 1]) * np.sin(angles)
    x, y, turn = scan.sweep if deskew else IDENTITY
    share = rays / max(len(scan.ranges) - 1, 1)
    return np.asarray(
        share * complex(x, y) + np.exp(1j * turn * share) * (complex(*mount[:2, 3]) + scan.ranges[rays] * along)
    )


def _middles(ends: Array, spacing: Array) -> Array:
    """The last ray neighbours the first, as one reflector may lie across the seam of a full circle."""
    if not len(ends):
        return ends
    apart = np.abs(ends - np.roll(ends, 1)) > _APART + 1.5 * spacing
    first = int(apart.argmax())
    apart[first] = True
    ends, starts = np.roll(ends, -first), np.flatnonzero(apart) - first
    counts = np.diff(starts, append=len(ends))
    middles = np.add.reduceat(ends, starts) / counts
    radii = np.maximum.reduceat(np.abs(ends - middles.repeat(counts)), starts)
    return np.asarray(middles[radii <= _WIDEST / 2])

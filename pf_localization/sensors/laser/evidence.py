"""Holds remembered surfaces against the map: how many metres it explains, lacks, and contradicts."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import helper, kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED
from pf_localization.sensors.laser.outline import FROM_X, FROM_Y, KIND, NORMAL_X, NORMAL_Y, SOLID, WIDTH, X, Y

# The columns of a tally, in metres of surface:
ON_WALL = 0  # on a plain wall
ACROSS = 1  # the part of that which lies across the rest. Any corridor fits the walls along one
ON_INK = 2  # on lettering, hatching or clutter, which fits by chance
IN_THE_OPEN, LOOSE = 3, 4  # where the map has free space: solid things, and those that may be people
UNMAPPED = 5  # in unknown space
CROSSED = 6  # metres of mapped wall that the rays pass through, however much they see beyond it
BEHIND = 7  # on a wall behind such a one: glass, or a door that was drawn shut

_HIT_SIGMA = 0.1  # metres, or one and a half cells if that is more
_PROBE = 0.3  # metres before a surface, where a plain wall leaves room and lettering or hatching does not
_CLEAR = 0.25  # metres; a ray has passed a wall once it is this far from every surface again
_GIVE, _GIVE_PER_METRE = 0.08, 0.01  # sideways; a ray that clears an obstacle when moved this far is not through it


# Log-likelihood ratios for a metre of each column, against a place that is not on the map, and the probability of that
# state of the map. They began as a logistic fit to true and false places on twelve maps, and were then set by trial.
_STATES = np.array(
    [
        [0.40, 2.2, 0.1, -2.0, -0.3, -0.7, -2.0, 0.4],  # the map is as the place is
        [0.25, 2.1, 0.0, -0.3, -0.05, -0.15, -2.5, 0.4],  # the place has things that the map lacks
        [0.11, 1.2, 0.0, -0.02, 0.0, -0.02, -1.0, 0.4],  # things have moved or gone, too
        [0.0] * 8,  # the map is of no use here
    ]
)
_FAIR_SHARE, _PER_SHORTFALL = 0.45, -1.0  # of the surface, and the log-odds for each metre beyond the rest
_STATE_ODDS = np.log([0.38, 0.3, 0.3, 0.02])


def evidence(field: DistanceField, patches: Array, poses: Array, cast: bool = True) -> Array:
    """For each pose, the log of how much likelier these surfaces are from there than from an unmapped place."""
    return np.asarray(
        np.logaddexp.reduce(
            tally(field, patches, poses, cast) @ _STATES.T * field.reliability**0.5 + _STATE_ODDS, axis=1
        )
    )


def shortfall(field: DistanceField, patches: Array, pose: Pose) -> float:
    """Evidence against a pose that was picked by the map, where the map should then explain a fair share."""
    metres = tally(field, patches, np.array([pose]), cast=False)[0].tolist()
    missed = metres[IN_THE_OPEN] + metres[UNMAPPED] - (1 / _FAIR_SHARE - 1) * (metres[ON_WALL] + metres[ON_INK])
    return float(_PER_SHORTFALL * max(missed, 0.0))


def share_on_walls(field: DistanceField, ends: Array, pose: Pose) -> float:
    return _share_on_walls(field.cells, field.squared, field.resolution, field.blur, ends, between(field.origin, pose))


def tally(field: DistanceField, patches: Array, poses: Array, cast: bool = True) -> Array:
    """One row for each pose. Without casting, which takes most of the time, no ray crosses a wall."""
    tallies = np.zeros((len(poses), BEHIND + 1))
    _tally(field.cells, field.squared, field.frame, field.blur, cast, patches, poses, tallies)
    return tallies


@helper
def _crossing(cells: Array, squared: Array, start: complex, end: complex, clear: float, deep: float) -> float:
    """The share of a ray before the first wall that it gets `clear` cells past or `deep` into; 0 with none."""
    rows, columns = cells.shape
    length = math.sqrt((end - start).real ** 2 + (end - start).imag ** 2) + 1e-9
    dx, dy = (end - start).real / length, (end - start).imag / length
    gone, entered = clear, 0.0  # maps often have specks where the mapping robot stood
    while gone < length:
        x, y = start.real + gone * dx, start.imag + gone * dy
        if not (0 <= x < columns and 0 <= y < rows):
            return entered
        row, column = np.uint64(y), np.uint64(x)
        distance, inside = np.sqrt(np.float32(squared[row, column])), cells[row, column] == OCCUPIED
        if inside and not entered:
            entered = gone / length
        if entered and distance > (deep if inside else clear):
            return entered
        gone += max(distance - 0.5, 0.9)
    return 0.0


@helper
def _at(cells: Array, point: complex) -> tuple[np.uint64, np.uint64]:
    row, column = min(max(point.imag, 0.0), cells.shape[0] - 1.0), min(max(point.real, 0.0), cells.shape[1] - 1.0)
    return np.uint64(row), np.uint64(column)


@helper
def _hit(cells: Array, squared: Array, at: tuple[np.uint64, np.uint64], sigma: float, depth: float) -> float:
    """A bell from 1 on a wall to 0 at about two deviations from it, all in cells."""
    distance = math.sqrt(squared[at]) - (depth if cells[at] == OCCUPIED else 0.0)
    return max(1 - (max(distance, 0.0) / (2.2 * sigma)) ** 2, 0.0) ** 2


@kernel
def _share_on_walls(cells: Array, squared: Array, resolution: float, blur: float, ends: Array, pose: Pose) -> float:
    base, turn = complex(pose[0], pose[1]) / resolution, complex(math.cos(pose[2]), math.sin(pose[2])) / resolution
    hits, sigma = 0.0, max(_HIT_SIGMA / resolution, 1.5)
    for i in range(len(ends)):
        hits += _hit(
            cells, squared, _at(cells, base + turn * complex(ends[i, 0], ends[i, 1])), sigma, blur / resolution
        )
    return hits / len(ends)


@kernel
def _tally(
    cells: Array, squared: Array, frame: Array, blur: float, cast: bool, patches: Array, poses: Array, tallies: Array
) -> None:
    """Points are complex numbers here, in cells of the grid."""
    per_metre = 1 / frame[3]
    sigma, clear, depth = max(_HIT_SIGMA * per_metre, 1.5), max(_CLEAR * per_metre, 2.0), blur * per_metre
    grid_from_map, probe = complex(math.cos(frame[2]), -math.sin(frame[2])) * per_metre, _PROBE + blur
    for n in range(len(poses)):
        base = grid_from_map * complex(poses[n, 0] - frame[0], poses[n, 1] - frame[1])
        grid_from_base = grid_from_map * complex(math.cos(poses[n, 2]), math.sin(poses[n, 2]))
        own, facing = tallies[n], 0j
        for i in range(len(patches)):
            start = base + grid_from_base * complex(patches[i, FROM_X], patches[i, FROM_Y])
            end, width = base + grid_from_base * complex(patches[i, X], patches[i, Y]), patches[i, WIDTH]
            at, normal = _at(cells, end), complex(patches[i, NORMAL_X], patches[i, NORMAL_Y])
            hit = _hit(cells, squared, at, sigma, depth)
            length = math.sqrt((end - start).real ** 2 + (end - start).imag ** 2) + 1e-9
            left, give = (end - start) * complex(0, 1 / length), _GIVE * per_metre + _GIVE_PER_METRE * length
            through = 1.0 * cast
            for side in (0.0, 1.0, -1.0):
                if through:
                    shifted = start + side * depth * left, end + side * (depth + give) * left
                    through = _crossing(cells, squared, shifted[0], shifted[1], clear, clear + depth)
            if through:
                own[CROSSED] += through * width
                own[BEHIND] += hit * width
                continue
            before = _at(cells, end + grid_from_base * normal * probe)
            plain = cells[before] != OCCUPIED and squared[before] > (_PROBE * per_metre / 2) ** 2
            own[ON_WALL if plain else ON_INK] += hit * width
            facing += normal * normal * (hit * width * plain)
            missed = (
                UNMAPPED
                if cells[at] != FREE and cells[at] != OCCUPIED
                else IN_THE_OPEN
                if patches[i, KIND] == SOLID
                else LOOSE
            )
            own[missed] += (1 - hit) * width
        own[ACROSS] = (own[ON_WALL] - abs(facing)) / 2

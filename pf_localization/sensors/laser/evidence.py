"""The evidence of one scan for a pose, from casting its rays on the map.

Each ray is classed by how it agrees with the map, and counts by the metres of surface that it stands for. That tally
x is divided by the square root of all the surface in view, since neighbouring rays share their errors. The evidence is

    log sum over k of exp(weights[k] . x + log_share[k])

where k is the state of the surroundings, such as "as mapped" or "changed". `fitted.py` has two sets of weights. One is
for places that a search has picked because they fit, and mixes the states scan by scan. The other is for a tracked
pose, whose surroundings stay in one state for some metres, so `trust/odds.py` mixes them over the whole window.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import helper, kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED
from pf_localization.sensors.laser.outline import KIND, NORMAL_X, NORMAL_Y, SOLID, WIDTH, X, Y
from pf_localization.sensors.laser.view import View

# The columns of a tally:
ON_WALL = 0  # within a decimetre or two of a plain wall. Lettering and hatching fit by chance, and do not count
ACROSS = 1  # the part of that which lies across the rest. Any corridor fits the walls along one
EXACT = 2  # within half that distance of anything that is drawn
IN_THE_OPEN = 3  # solid things where the map has floor
LOOSE = 4  # the same for things that may be people
UNMAPPED = 5  # in unknown space
CROSSED = 6  # mapped wall that the rays pass through, however much they see beyond it
BEYOND = 7  # what they see there that is on no wall. Behind glass or an open door, it would be on one
MISSED = 8  # mapped wall within reach, where the scan has no return
EMPTY = 9  # the arc with no return, where the map has no wall either
COLUMNS = 10

_WEIGHTS = np.array(list(fitted.SEARCH.values())).T.copy()  # a row for each state of the map; its log-share is last
_TRACKING = np.array(list(fitted.TRACKING.values()))
_USUAL_VIEW = 10.0  # metres of surface, at which a tally is not scaled
_HIT_SIGMA = 0.1  # metres, or one and a half cells if that is more
_PROBE = 0.3  # metres before a surface, where a plain wall leaves room and lettering or hatching does not
_CLEAR = 0.25  # metres; a ray has passed a wall once it is this far from every surface again
_GIVE = 0.08  # metres sideways; a ray that clears an obstacle when moved this far is not through it
_GIVE_PER_METRE = 0.01
_NEAREST = 0.5  # metres; the least range at which a silent sector is measured

Walls = tuple[Array, Array, Array, float]  # cells, squared distances, frame and blur of a DistanceField


def evidence(field: DistanceField, view: View, poses: Array) -> Array:
    """For each pose, the log of how much likelier the scan is if the pose is right than if it is wrong."""
    found = np.empty(len(poses))
    _mix(search_tally(field, view, poses), _WEIGHTS, found)
    return found


def evidence_by_state(field: DistanceField, view: View, poses: Array) -> Array:
    """For tracked poses: a row for each, with a column for each state."""
    return np.asarray(tracking_tally(field, view, poses) @ _TRACKING)


def search_tally(field: DistanceField, view: View, poses: Array) -> Array:
    """A smeared map says less. A search picks the place where it is drawn best, so there it says less still."""
    return tally(field, view, poses, field.reliability)


def tracking_tally(field: DistanceField, view: View, poses: Array) -> Array:
    return tally(field, view, poses, math.sqrt(field.reliability))


def tally(field: DistanceField, view: View, poses: Array, reliability: float) -> Array:
    """One row for each pose, scaled by the size of the view and by that factor."""
    tallies = np.zeros((len(poses), COLUMNS))
    _tally((field.cells, field.squared, field.frame, field.blur), reliability, *view, poses, tallies)
    return tallies


def share_on_walls(field: DistanceField, ends: Array, pose: Pose) -> float:
    return _share_on_walls(field.cells, field.squared, field.resolution, field.blur, ends, between(field.origin, pose))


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


@helper
def _length(ray: complex) -> float:
    return math.sqrt(ray.real**2 + ray.imag**2) + 1e-9


@helper
def _through(walls: Walls, start: complex, end: complex) -> float:
    """As `_crossing`, but 0 if the ray gets past when it is moved a little to either side."""
    cells, squared, frame, blur = walls
    clear = max(_CLEAR / frame[3], 2.0)
    depth = blur / frame[3]
    length = _length(end - start)
    left = (end - start) * complex(0, 1 / length)
    give = _GIVE / frame[3] + _GIVE_PER_METRE * length
    share = 1.0
    for side in (0.0, 1.0, -1.0):
        if share:
            shifted_end = end + side * (depth + give) * left
            share = _crossing(cells, squared, start + side * depth * left, shifted_end, clear, clear + depth)
    return share


@helper
def _add_surfaces(walls: Walls, patches: Array, start: complex, base: complex, turn: complex, own: Array) -> None:
    cells, squared, frame, blur = walls
    sigma = max(_HIT_SIGMA / frame[3], 1.5)
    depth = blur / frame[3]
    facing = 0j  # the sum of the normals with their angles doubled, so that opposite walls count alike
    for i in range(len(patches)):
        width = patches[i, WIDTH]
        end = base + turn * complex(patches[i, X], patches[i, Y])
        at = _at(cells, end)
        hit = _hit(cells, squared, at, sigma, depth)
        through = _through(walls, start, end)
        if through:
            own[CROSSED] += through * width
            own[BEYOND] += (1 - hit) * width
            continue
        own[EXACT] += _hit(cells, squared, at, sigma / 2, depth) * width
        normal = complex(patches[i, NORMAL_X], patches[i, NORMAL_Y])
        before = _at(cells, end + turn * normal * (_PROBE + blur))
        if cells[before] != OCCUPIED and squared[before] > (_PROBE / frame[3] / 2) ** 2:
            own[ON_WALL] += hit * width
            facing += normal * normal * (hit * width)
        if cells[at] != FREE and cells[at] != OCCUPIED:
            own[UNMAPPED] += (1 - hit) * width
        else:
            own[IN_THE_OPEN if patches[i, KIND] == SOLID else LOOSE] += (1 - hit) * width
    own[ACROSS] = (own[ON_WALL] - abs(facing)) / 2


@helper
def _add_silence(walls: Walls, silent: Array, start: complex, base: complex, turn: complex, own: Array) -> None:
    cells, squared, frame, blur = walls
    clear = max(_CLEAR / frame[3], 2.0)
    for i in range(len(silent)):
        end = base + turn * complex(silent[i, 0], silent[i, 1])
        metres = _length(end - start) * frame[3]
        through = _crossing(cells, squared, start, end, clear, clear + blur / frame[3])
        if through:
            own[MISSED] += silent[i, 2] * max(through * metres, _NEAREST)
        else:
            own[EMPTY] += silent[i, 2] * max(metres, _NEAREST)


@kernel
def _tally(
    walls: Walls,
    reliability: float,
    origin: tuple[float, float],
    patches: Array,
    silent: Array,
    poses: Array,
    tallies: Array,
) -> None:
    """Points are complex numbers here, in cells of the grid. `turn` takes a vector there from the base's frame."""
    frame = walls[2]
    grid_from_map = complex(math.cos(frame[2]), -math.sin(frame[2])) / frame[3]
    in_view = 1.0
    for i in range(len(patches)):
        in_view += patches[i, WIDTH]
    scale = reliability * math.sqrt(_USUAL_VIEW / in_view)
    for n in range(len(poses)):
        base = grid_from_map * complex(poses[n, 0] - frame[0], poses[n, 1] - frame[1])
        turn = grid_from_map * complex(math.cos(poses[n, 2]), math.sin(poses[n, 2]))
        start = base + turn * complex(origin[0], origin[1])
        _add_surfaces(walls, patches, start, base, turn, tallies[n])
        _add_silence(walls, silent, start, base, turn, tallies[n])
        for column in range(COLUMNS):
            tallies[n, column] *= scale


@kernel
def _mix(tallies: Array, weights: Array, found: Array) -> None:
    for n in range(len(tallies)):
        total = -1e9
        for state in range(len(weights)):
            term = weights[state, COLUMNS]
            for column in range(COLUMNS):
                term += weights[state, column] * tallies[n, column]
            total = max(total, term) + math.log1p(math.exp(-abs(total - term)))
        found[n] = total

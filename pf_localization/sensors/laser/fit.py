"""How well the map explains a scan from a pose, with each ray that misses followed from the sensor to its end."""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import helper, kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED

# How likely each kind of ray is, beside one that ends on a wall.
_CUT_SHORT = 0.3  # it ends in the open, or in unknown space: people and furniture do that
_THROUGH_TO_UNKNOWN = 0.2  # it passes a wall into unmapped space, as through a door that was shut for the map
_THROUGH = 0.07  # it passes a wall and ends in the open

_FAR = 8.0  # metres; up to here a longer ray counts for more, since far walls tell places apart

_HIT_SIGMA = 0.1  # metres, or one and a half cells if that is more
_CLEAR = 0.25  # metres; a ray has passed a wall once it is this far from every surface again
_GIVE, _GIVE_PER_METRE = 0.08, 0.01  # sideways; a ray that clears an obstacle when moved this far is not through it


def judge(field: DistanceField, origin: tuple[float, float], ends: Array, poses: Array) -> Array:
    """For each pose: the mean log-likelihood of a ray, the share that hit, and the share lost through a wall."""
    verdicts = np.empty((len(poses), 3))
    _judge(field.cells, field.squared, field.frame, (field.blur, field.credence), origin, ends, poses, verdicts)
    return verdicts


@helper
def _crosses(cells: Array, squared: Array, start: complex, end: complex, clear: float, deep: float) -> bool:
    """Whether a ray, in cells, enters a wall and gets `clear` of it or `deep` into it. It strides across open space."""
    rows, columns = cells.shape
    length = math.sqrt((end - start).real ** 2 + (end - start).imag ** 2) + 1e-9
    dx, dy = (end - start).real / length, (end - start).imag / length
    gone, entered = clear, False  # maps often have specks where the mapping robot stood
    while gone < length:
        x, y = start.real + gone * dx, start.imag + gone * dy
        if not (0 <= x < columns and 0 <= y < rows):
            return entered
        row, column = np.uint64(y), np.uint64(x)
        distance, inside = np.sqrt(np.float32(squared[row, column])), cells[row, column] == OCCUPIED
        entered |= inside
        if entered and distance > (deep if inside else clear):
            return True
        gone += max(distance - 0.5, 0.9)
    return False


@kernel
def _judge(
    cells: Array,
    squared: Array,
    frame: Array,
    smear: tuple[float, float],
    origin: tuple[float, float],
    ends: Array,
    poses: Array,
    verdicts: Array,
) -> None:
    """Points are complex numbers here, in cells of the grid."""
    (rows, columns), (blur, credence) = cells.shape, smear
    per_metre = 1 / frame[3]
    sigma, clear, depth = max(_HIT_SIGMA * per_metre, 1.5), max(_CLEAR * per_metre, 2.0), blur * per_metre
    grid_from_map = complex(math.cos(frame[2]), -math.sin(frame[2])) * per_metre
    for n in range(len(poses)):
        base = grid_from_map * complex(poses[n, 0] - frame[0], poses[n, 1] - frame[1])
        grid_from_base = grid_from_map * complex(math.cos(poses[n, 2]), math.sin(poses[n, 2]))
        start = base + grid_from_base * complex(origin[0], origin[1])
        score = weights = hits = crossings = 0.0
        for i in range(len(ends)):
            end = base + grid_from_base * complex(ends[i, 0], ends[i, 1])
            row, column = int(min(max(end.imag, 0.0), rows - 1.0)), int(min(max(end.real, 0.0), columns - 1.0))
            distance = math.sqrt(squared[row, column]) - (depth if cells[row, column] == OCCUPIED else 0.0)
            hit = math.exp(-0.5 * min(max(distance, 0.0) / sigma, 6.0) ** 2)
            length = math.sqrt((end - start).real ** 2 + (end - start).imag ** 2) + 1e-9
            left, give = (end - start) * complex(0, 1 / length), _GIVE * per_metre + _GIVE_PER_METRE * length
            through = hit < 0.5  # a ray that ends on a wall counts whatever it passed: glass, or removed furniture
            for side in (0.0, 1.0, -1.0):
                shifted = start + side * depth * left, end + side * (depth + give) * left
                through = through and _crosses(cells, squared, shifted[0], shifted[1], clear, clear + depth)
            missed = _CUT_SHORT if not through else _THROUGH if cells[row, column] == FREE else _THROUGH_TO_UNKNOWN
            likelihood = hit + (1 - hit) * missed
            crossings += through * (1 - hit)
            weight = math.sqrt(min(length / per_metre, _FAR))
            score, weights, hits = score + weight * math.log(likelihood), weights + weight, hits + hit
        verdicts[n, 0] = score / weights * credence
        verdicts[n, 1], verdicts[n, 2] = hits / len(ends), crossings / len(ends)

"""Scores a scan at every pose of a coarse lattice, over the whole map or near one pose.

For one heading, a ray's end is the same number of cells from every position. Scoring a tile of positions is therefore
adding up shifted tiles of one table of bytes, which the processor does for 16 or more positions at once.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import kernel
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE
from pf_localization.sensors.laser.rays import thin

_SPACING = 0.2  # metres between positions
_SIGMA = 1.25  # of a hit, in spacings
_RAYS = 64  # the sum of their bytes must fit 16 bits
_HIGH, _WIDE = 16, 64  # positions in a tile
_PATCH = 4  # a patch of this many positions squared offers one pose for each sector of headings
_SECTOR = math.tau / 12
_TILES_AT_ONCE = 256  # bounds the memory


class ScanSearch:
    def __init__(self, field: DistanceField) -> None:
        self._field = field
        self._stride = stride = max(1, round(_SPACING / field.resolution))
        self._spacing = stride * field.resolution
        sigma = _SIGMA * max(self._spacing, _SPACING)
        lattice = np.s_[min(stride // 2, 16) :: stride, min(stride // 2, 16) :: stride]
        margin = ((_HIGH, 2 * _HIGH), (_WIDE, 2 * _WIDE))
        scores = field.tabulate(lambda distances: 255 * np.exp(-0.5 * (distances / sigma) ** 2), lattice)
        self._table: Array = np.pad(scores, margin)
        self._first = min(stride // 2, 16) + 0.5  # the lattice's first position, in cells
        free = field.cells[lattice] == FREE
        self._free: Array = np.pad(free, margin)
        rows, columns = (size // tile for size, tile in zip(self._free.shape, (_HIGH, _WIDE), strict=True))
        tiled = self._free[: rows * _HIGH, : columns * _WIDE].reshape(rows, _HIGH, columns, _WIDE)
        self._tiles: Array = np.argwhere(tiled.any(axis=(1, 3))) * (_HIGH, _WIDE)

    def everywhere(self, ends: Array, most: int) -> Array:
        """The best poses in free space, as (n, 3)."""
        return self._best(ends, self._tiles, self._free, (0, 0), 0.0, math.tau, most)

    def near(self, ends: Array, pose: Pose, radius: float, turn: float, most: int) -> Array:
        """The best poses within that distance and turn of one, free or not."""
        x, y, yaw = between(self._field.origin, pose)
        centre = (np.array([y, x]) / self._field.resolution - self._first) / self._stride + (_HIGH, _WIDE)
        reach = math.ceil(radius / self._spacing)
        size = 2 * reach + 1
        corner = np.rint(centre).astype(np.int64) - reach
        allowed = np.zeros((size + _HIGH, size + _WIDE), bool)
        allowed[:size, :size] = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach
        tiles = np.mgrid[0:size:_HIGH, 0:size:_WIDE].reshape(2, -1).T + corner
        return self._best(ends, tiles, allowed, (int(corner[0]), int(corner[1])), yaw - turn, 2 * turn, most)

    def _best(
        self, ends: Array, tiles: Array, allowed: Array, corner: tuple[int, int], first: float, span: float, most: int
    ) -> Array:
        """`allowed` marks the positions that count, from `corner` on. Headings run from `first` over `span`."""
        ends = thin(ends, _RAYS) / self._spacing
        long_ray = float(np.sort(np.hypot(*ends.T))[len(ends) * 3 // 4])
        sectors = math.ceil(span / _SECTOR - 1e-9)
        steps = min(max(math.ceil(span / sectors * long_ray / 1.5), 6), 40)  # its end moves 1.5 spacings a step
        headings = first + span * (np.arange(sectors * steps) + 0.5) / (sectors * steps)
        turned = np.exp(1j * headings)[:, None] * (ends[:, 0] + 1j * ends[:, 1])
        shifts = np.rint(np.stack([turned.imag, turned.real], axis=-1)).astype(np.int64)
        best = np.empty((0, 4), np.int64)
        for begin in range(0, len(tiles), _TILES_AT_ONCE):
            some = np.ascontiguousarray(tiles[begin : begin + _TILES_AT_ONCE], np.int64)
            found = np.empty((len(some) * sectors * _HIGH * _WIDE // _PATCH**2, 4), np.int64)
            sums, peaks = np.empty((_HIGH, _WIDE), np.uint16), np.empty((_HIGH, _WIDE), np.uint32)
            count = _score_tiles(self._table, allowed, corner, some, shifts, steps, sums, peaks, found)
            best = np.concatenate([best, found[:count]])
            if len(best) > most:
                best = best[np.argpartition(-best[:, 0], most)[:most]]
        best = best[np.argsort(-best[:, 0], kind="stable")]
        cells = (best[:, [2, 1]] - (_WIDE, _HIGH)) * self._stride + self._first
        return self._field.to_map(np.column_stack([cells, headings[best[:, 3]]]))


@kernel
def _score_tiles(
    table: Array,
    allowed: Array,
    corner: tuple[int, int],
    tiles: Array,
    shifts: Array,
    steps: int,
    sums: Array,
    peaks: Array,
    found: Array,
) -> int:
    """Fills rows of (score, row, column, heading) and returns their count. A peak is its score, then its heading."""
    count, high, wide = 0, sums.shape[0], sums.shape[1]
    all_sums, all_peaks = sums.reshape(high * wide), peaks.reshape(high * wide)
    for tile in range(len(tiles)):
        top, left = tiles[tile, 0], tiles[tile, 1]
        for heading in range(len(shifts)):
            all_sums[:] = 0
            for ray in range(shifts.shape[1]):
                row, column = top + shifts[heading, ray, 0], left + shifts[heading, ray, 1]
                if 0 <= row <= table.shape[0] - high and 0 <= column <= table.shape[1] - wide:
                    for j in range(high):
                        for i in range(wide):
                            sums[j, i] += table[np.uint64(row + j), np.uint64(column + i)]
            kept = np.uint32(0 if heading % steps == 0 else 0xFFFFFFFF)
            for i in range(high * wide):
                all_peaks[i] = max(np.uint32(all_peaks[i] & kept), np.uint32(np.uint32(all_sums[i]) << 16 | heading))
            if heading % steps < steps - 1:
                continue
            for patch in range(high * wide // _PATCH**2):
                peak = 0
                for cell in range(_PATCH**2):
                    j = patch // (wide // _PATCH) * _PATCH + cell // _PATCH
                    i = patch % (wide // _PATCH) * _PATCH + cell % _PATCH
                    if allowed[top + j - corner[0], left + i - corner[1]] and peaks[j, i] > peak:
                        peak = int(peaks[j, i])
                        found[count, 0], found[count, 1] = peak >> 16, top + j
                        found[count, 2], found[count, 3] = left + i, peak & 0xFFFF
                count += peak >> 16 > 0
    return count

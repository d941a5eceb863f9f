"""Finds the poses on a lattice from which some points lie on the walls, over the whole map or near one pose.

For one heading, a point is the same number of cells from every position. Scoring a tile of positions is therefore
adding up shifted tiles of one table of bytes, which the processor does for 16 or more positions at once. The whole map
is scored on a coarse table, each cell of which bounds a block of the fine one. Only the best blocks are opened.
"""

from __future__ import annotations

import math

import numpy as np

from pf_localization.geometry import Array, Pose, between
from pf_localization.jit import allocating_kernel, helper
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE
from pf_localization.sensors.laser.rays import thin

_SPACING = 0.2  # metres between the positions of the fine lattice; the coarse one has twice that
_SIGMA = 1.25  # of a hit, in spacings
_RAYS = 64  # the sum of their bytes must fit 16 bits
_HIGH, _WIDE = 16, 32  # coarse positions in a tile
_PATCH = 2  # a patch of this many coarse positions squared offers one pose for each sector of headings
_SECTOR = math.tau / 12
_TILES_AT_ONCE = 64  # bounds the memory
_OPENED = 8  # blocks for each pose that is wanted
_BLOCK = 4  # fine positions along a side of a block: a coarse cell, and one more on each side


class ScanSearch:
    def __init__(self, field: DistanceField) -> None:
        self._field = field
        self._stride = stride = max(1, round(_SPACING / field.resolution))
        self._spacing = stride * field.resolution
        sigma = _SIGMA * max(self._spacing, _SPACING)
        lattice = np.s_[min(stride // 2, 16) :: stride, min(stride // 2, 16) :: stride]
        self._first = min(stride // 2, 16) + 0.5  # the lattice's first position, in cells
        scores = field.tabulate(lambda distances: 255 * np.exp(-0.5 * (distances / sigma) ** 2), lattice)
        margin = [
            (2 * tile, 4 * tile + -size % (2 * tile)) for size, tile in zip(scores.shape, (_HIGH, _WIDE), strict=True)
        ]
        self._fine: Array = np.pad(scores, margin)
        self._free: Array = np.pad(field.cells[lattice] == FREE, margin)
        self._coarse, self._coarse_free = _pooled(self._fine), _pooled(self._free)
        tiled = self._coarse_free.reshape(-1, _HIGH, self._coarse.shape[1] // _WIDE, _WIDE)
        self._tiles: Array = np.ascontiguousarray(np.argwhere(tiled.any(axis=(1, 3))) * (_HIGH, _WIDE))

    def everywhere(self, ends: Array, most: int) -> Array:
        """The best poses in free space, as (n, 3)."""
        headings, shifts = self._headings(ends, 0.0, math.tau)
        coarse = np.ascontiguousarray(np.rint((shifts[::2] + shifts[1::2]) / 4), np.int64)
        steps, blocks, least = round(len(coarse) * _SECTOR / math.tau), np.empty((0, 4), np.int64), 0
        found = np.empty(
            (min(len(self._tiles), _TILES_AT_ONCE) * len(coarse) // steps * _HIGH * _WIDE // _PATCH**2, 4), np.int64
        )
        for begin in range(0, len(self._tiles), _TILES_AT_ONCE):
            tiles = self._tiles[begin : begin + _TILES_AT_ONCE]
            count = _score_tiles(self._coarse, self._coarse_free, tiles, coarse, steps, least, found)
            blocks = _best(np.concatenate([blocks, found[:count]]), _OPENED * most)
            least = int(blocks[:, 0].min()) if len(blocks) == _OPENED * most else 0
        return self._opened(2 * blocks - 1, _BLOCK, headings, shifts, True, most)

    def near(self, ends: Array, pose: Pose, radius: float, turn: float, most: int) -> Array:
        """The best poses within about that distance and turn of one, free or not."""
        x, y, yaw = between(self._field.origin, pose)
        row, column = (np.array([y, x]) / self._field.resolution - self._first) / self._stride + (2 * _HIGH, 2 * _WIDE)
        headings, shifts = self._headings(ends, yaw - turn, 2 * turn)
        side, sectors = math.ceil(2 * radius / self._spacing / _BLOCK), math.ceil(2 * turn / _SECTOR - 1e-9)
        steps = len(headings) // sectors
        blocks = np.indices((1, side, side, sectors)).reshape(4, -1).T * (0, _BLOCK, _BLOCK, steps)
        blocks += (0, round(row - (side * _BLOCK - 1) / 2), round(column - (side * _BLOCK - 1) / 2), 0)
        return self._opened(blocks, steps, headings, shifts, False, most)

    def _headings(self, ends: Array, first: float, span: float) -> tuple[Array, Array]:
        """An even number in each sector, and for each the points' rows and columns from the base."""
        ends = thin(ends, _RAYS) / self._spacing
        long_ray = float(np.sort(np.hypot(*ends.T))[len(ends) * 3 // 4])
        sectors = math.ceil(span / _SECTOR - 1e-9)
        steps = 2 * min(max(math.ceil(span / sectors * long_ray / 3), 3), 20)  # its end moves 1.5 spacings a step
        headings = first + span * (np.arange(sectors * steps) + 0.5) / (sectors * steps)
        turned = np.exp(1j * headings)[:, None] * (ends[:, 0] + 1j * ends[:, 1])
        return headings, np.stack([turned.imag, turned.real], axis=-1)

    def _opened(self, blocks: Array, steps: int, headings: Array, shifts: Array, free_only: bool, most: int) -> Array:
        """The best pose in each of the best blocks. One begins at (_, row, column, heading), and spans `steps`."""
        blocks = np.ascontiguousarray(blocks, np.int64)
        _open(self._fine, self._free, free_only, np.rint(shifts).astype(np.int64), steps, blocks)
        best = _best(blocks[blocks[:, 0] > 0], most)
        best = best[np.argsort(-best[:, 0], kind="stable")]
        cells = (best[:, [2, 1]] - (2 * _WIDE, 2 * _HIGH)) * self._stride + self._first
        return self._field.to_map(np.column_stack([cells, headings[best[:, 3]]]))


def _pooled(table: Array) -> Array:
    return np.asarray(
        np.maximum(np.maximum(table[::2, ::2], table[1::2, ::2]), np.maximum(table[::2, 1::2], table[1::2, 1::2]))
    )


def _best(rows: Array, most: int) -> Array:
    return rows if len(rows) <= most else rows[np.argpartition(-rows[:, 0], most)[:most]]


@allocating_kernel
def _score_tiles(table: Array, free: Array, tiles: Array, shifts: Array, steps: int, least: int, found: Array) -> int:
    """Fills rows of (score, row, column, heading) and returns their count. A peak is its score, then its heading."""
    count, (rows, columns), cells = 0, table.shape, table.reshape(table.size)
    starts, sums, peaks = (
        np.zeros(_RAYS, np.uint64),
        np.empty(_HIGH * _WIDE, np.uint16),
        np.empty(_HIGH * _WIDE, np.uint32),
    )
    for tile in range(len(tiles)):
        top, left = tiles[tile, 0], tiles[tile, 1]
        for heading in range(len(shifts)):
            sums[:] = 0
            for ray in range(shifts.shape[1]):  # off the table, a point reads the empty margin
                row, column = top + shifts[heading, ray, 0], left + shifts[heading, ray, 1]
                starts[ray] = (
                    row * columns + column if 0 <= row <= rows - _HIGH and 0 <= column <= columns - _WIDE else 0
                )
            for group in range(0, shifts.shape[1], 4):
                a, b, c, d = starts[group], starts[group + 1], starts[group + 2], starts[group + 3]
                for j in range(_HIGH):
                    down, target = np.uint64(j * columns), np.uint64(j * _WIDE)
                    for i in range(_WIDE):
                        at = down + np.uint64(i)
                        sums[target + np.uint64(i)] += cells[a + at] + cells[b + at] + cells[c + at] + cells[d + at]
            kept = np.uint32(0 if heading % steps == 0 else 0xFFFFFFFF)
            for i in range(len(sums)):
                peaks[i] = max(np.uint32(peaks[i] & kept), np.uint32(np.uint32(sums[i]) << 16 | heading))
            if heading % steps < steps - 1:
                continue
            for patch in range(len(sums) // _PATCH**2):
                peak = least << 16 | 0xFFFF
                for cell in range(_PATCH**2):
                    j = patch // (_WIDE // _PATCH) * _PATCH + cell // _PATCH
                    i = patch % (_WIDE // _PATCH) * _PATCH + cell % _PATCH
                    if peaks[j * _WIDE + i] > peak and free[top + j, left + i]:
                        peak = int(peaks[j * _WIDE + i])
                        found[count, 0], found[count, 1] = peak >> 16, top + j
                        found[count, 2], found[count, 3] = left + i, peak & 0xFFFF
                count += peak >> 16 > least
    return count


@allocating_kernel
def _open(table: Array, free: Array, free_only: bool, shifts: Array, steps: int, blocks: Array) -> None:
    """Replaces each block by its best (score, row, column, heading). Four 16-bit sums share one 64-bit word."""
    (rows, columns), cells, u = table.shape, table.reshape(table.size), np.uint64
    sums = np.empty(_BLOCK, np.uint64)
    for block in blocks:
        top, left, first, block[0] = block[1], block[2], block[3], 0
        if not (0 <= top <= rows - _BLOCK and 0 <= left <= columns - _BLOCK):
            continue
        for step in range(steps):
            heading = (first + step + len(shifts)) % len(shifts)
            a = b = c = d = u(0)
            for ray in range(shifts.shape[1]):
                row, column = top + shifts[heading, ray, 0], left + shifts[heading, ray, 1]
                if 0 <= row <= rows - _BLOCK and 0 <= column <= columns - _BLOCK:
                    at = u(row * columns + column)
                    a, b = a + _four(cells, at), b + _four(cells, at + u(columns))
                    c, d = c + _four(cells, at + u(2 * columns)), d + _four(cells, at + u(3 * columns))
            sums[0], sums[1], sums[2], sums[3] = a, b, c, d
            for cell in range(_BLOCK**2):
                j, i = cell // _BLOCK, cell % _BLOCK
                score = np.int64(sums[j] >> u(16 * i) & u(0xFFFF))
                if score > block[0] and (free[top + j, left + i] or not free_only):
                    block[0], block[1], block[2], block[3] = score, top + j, left + i, heading


@helper
def _four(cells: Array, at: np.uint64) -> np.uint64:
    u = np.uint64
    return u(u(cells[at]) | u(cells[at + u(1)]) << u(16) | u(cells[at + u(2)]) << u(32) | u(cells[at + u(3)]) << u(48))

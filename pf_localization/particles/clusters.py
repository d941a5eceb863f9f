"""Groups particles into clusters of touching bins, and summarises the heaviest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel, helper
from pf_localization.particles.cloud import COS, SIN, YAW, Particles, X, Y
from pf_localization.particles.place import Place

BIN_SIZE = 0.5  # metres
YAW_BINS = 32
_SIDE = 1 << 13  # bins along x and y in a key; beyond 4 km they repeat
_FAINT = 1e-3  # a bin with less than this share of an average particle's weight does not join two clusters
_WHOLE = 2.0**50  # all weight; bins count it in integers, which are quicker to add to
_F, _I = np.float32, np.int32


class Cluster(NamedTuple):
    place: Place  # the weighted mean and covariance of the heaviest cluster
    share: float  # of all weight
    bins: float  # how many bins of the whole cloud are expected to keep a particle when it is resampled


def heaviest_cluster(particles: Particles) -> Cluster:
    slots, covariance = 2 << len(particles.weights).bit_length(), np.empty((3, 3))
    (share, x, y, yaw), bins = _summarise(particles.state, particles.weights, slots, covariance)
    return Cluster(Place((x + particles.origin[0], y + particles.origin[1], yaw), covariance), share, bins)


@helper
def _key(column: np.int32, row: np.int32, heading: np.int32) -> np.int32:
    return _I(((column & (_SIDE - 1)) * _SIDE + (row & (_SIDE - 1))) * YAW_BINS + (heading & (YAW_BINS - 1)))


@helper
def _slot(table: Array, keys: Array, key: np.int32) -> np.uint64:
    """Where a key is, or would go, in an open hash table that holds each bin's number plus one."""
    mask = np.uint64(len(table) - 1)
    slot = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & mask
    while table[slot] and keys[np.uint32(table[slot] - 1)] != key:
        slot = (slot + np.uint64(1)) & mask
    return slot


@helper
def _fill_bins(state: Array, weights: Array, table: Array, bin_of: Array, keys: Array, bin_weights: Array) -> int:
    x, y, yaw = state[X], state[Y], state[YAW]
    for i in range(len(x)):
        column, row = _I(np.floor(x[i] * _F(1 / BIN_SIZE))), _I(np.floor(y[i] * _F(1 / BIN_SIZE)))
        bin_of[i] = _key(column, row, _I(np.floor(yaw[i] * _F(YAW_BINS / math.tau))))
    bins = 0
    for i in range(len(x)):
        slot = _slot(table, keys, bin_of[i])
        if not table[slot]:
            keys[bins], bin_weights[bins] = bin_of[i], 0
            bins += 1
            table[slot] = bins
        found = np.uint32(table[slot] - 1)
        bin_of[i] = found
        bin_weights[found] += np.int64(weights[i] * _F(_WHOLE))
    return bins


@helper
def _mark_heaviest(table: Array, keys: Array, weights: Array, faint: float, scratch: Array) -> None:
    """Floods each cluster in turn, and sets the last row of `scratch` to 1 for the bins of the heaviest."""
    queue, seen, member = scratch[0], scratch[1], scratch[2]
    end, best_begin, best_end, best_weight = 0, 0, 0, -1.0
    for seed in range(len(keys)):
        if seen[seed] or weights[seed] < faint:
            continue
        begin, visited, weight = end, end, 0.0
        queue[end], seen[seed] = seed, 1
        end += 1
        while visited < end:
            key = keys[queue[visited]]
            weight += weights[queue[visited]]
            visited += 1
            column, row = key // (YAW_BINS * _SIDE), key // YAW_BINS
            for around in range(27):
                near = _key(_I(column + around // 9 - 1), _I(row + around // 3 % 3 - 1), _I(key + around % 3 - 1))
                other = table[_slot(table, keys, near)] - 1
                if other >= 0 and not seen[other] and weights[other] >= faint:
                    queue[end], seen[other] = other, 1
                    end += 1
        if weight > best_weight:
            best_begin, best_end, best_weight = begin, end, weight
    for i in range(best_begin, best_end):
        member[queue[i]] = 1


@helper
def _moments(state: Array, weights: Array, covariance: Array) -> tuple[float, float, float, float]:
    """Fills in the covariance, and returns the total weight and the mean x, y and yaw."""
    x, y, yaw, cos, sin = state[X], state[Y], state[YAW], state[COS], state[SIN]
    total = sum_x = sum_y = sum_cos = sum_sin = 0.0
    for i in range(len(x)):
        total += weights[i]
        sum_x += weights[i] * x[i]
        sum_y += weights[i] * y[i]
        sum_cos += weights[i] * cos[i]
        sum_sin += weights[i] * sin[i]
    mean_x, mean_y, mean_yaw = sum_x / total, sum_y / total, math.atan2(sum_sin, sum_cos)
    xx = xy = xa = yy = ya = aa = _F(0)
    for i in range(len(x)):
        dx, dy, da, weight = x[i] - _F(mean_x), y[i] - _F(mean_y), yaw[i] - _F(mean_yaw), weights[i]
        da -= _F(math.tau) * np.floor(da * _F(1 / math.tau) + _F(0.5))
        xx, xy, xa = xx + weight * dx * dx, xy + weight * dx * dy, xa + weight * dx * da
        yy, ya, aa = yy + weight * dy * dy, ya + weight * dy * da, aa + weight * da * da
    for i, value in enumerate((xx, xy, xa, xy, yy, ya, xa, ya, aa)):
        covariance[i // 3, i % 3] = value / total
    return total, mean_x, mean_y, mean_yaw


@allocating_kernel
def _summarise(
    state: Array, weights: Array, slots: int, covariance: Array
) -> tuple[tuple[float, float, float, float], float]:
    count, table = len(weights), np.zeros(slots, np.int32)
    numbers, bin_weights = np.empty((5, count), np.int32), np.empty(count, np.int64)
    bin_of, keys, own_weights = numbers[0], numbers[1], np.empty(count, np.float32)
    bins = _fill_bins(state, weights, table, bin_of, keys, bin_weights)
    surviving, member = 0.0, numbers[4]
    for i in range(bins):
        surviving += min(bin_weights[i] / _WHOLE * count, 1.0)
        numbers[3, i] = member[i] = 0
    _mark_heaviest(table, keys[:bins], bin_weights, _FAINT * _WHOLE / count, numbers[2:])
    for i in range(count):
        own_weights[i] = weights[i] * _F(member[np.uint32(bin_of[i])])
    return _moments(state, own_weights, covariance), surviving

"""Finds connected floor, and cheap ways across it, on a grid."""

from __future__ import annotations

import heapq
import math

import numpy as np

from pf_localization.geometry import Array
from pf_localization.jit import allocating_kernel


@allocating_kernel
def largest_region(free: Array) -> Array:
    """The largest connected set of free cells that does not touch the grid's edge."""
    columns = free.shape[1]
    unseen = free.copy().ravel()
    queue = np.empty(free.size, np.int32)
    end = 0
    best = queue[:0]
    for seed in range(free.size):
        if not unseen[seed]:
            continue
        begin = end
        head = end
        queue[end] = seed
        unseen[seed] = False
        end += 1
        outdoors = False
        while head < end:
            cell = queue[head]
            head += 1
            for neighbour in (cell - 1, cell + 1, cell - columns, cell + columns):
                if not 0 <= neighbour < free.size:
                    outdoors = True
                elif unseen[neighbour]:
                    unseen[neighbour] = False
                    queue[end] = neighbour
                    end += 1
        if not outdoors and end - begin > len(best):
            best = queue[begin:end]
    region = np.zeros(free.size, np.bool_)
    for cell in best:
        region[cell] = True
    return region.reshape(free.shape)


@allocating_kernel
def cheapest_way(costs: Array, start: int, goal: int) -> Array:
    """Flat indices from start to goal, by A*. A cell costs at least 1, or 0 if barred, as the grid's edge must be."""
    columns = costs.shape[1]
    flat = costs.ravel()
    spent = np.full(costs.size, np.inf, np.float32)
    parent = np.empty(costs.size, np.int32)
    done = np.zeros(costs.size, np.bool_)
    spent[start] = 0
    frontier = [(0.0, start)]
    while frontier and not done[goal]:
        cell = heapq.heappop(frontier)[1]
        if done[cell]:
            continue
        done[cell] = True
        rows_left = goal // columns - cell // columns
        columns_left = goal % columns - cell % columns
        for up in range(-1, 2):
            for right in range(-1, 2):
                neighbour = cell + up * columns + right
                total = spent[cell] + flat[neighbour] * math.sqrt(up * up + right * right)
                if flat[neighbour] and not done[neighbour] and total < spent[neighbour]:
                    spent[neighbour] = total
                    parent[neighbour] = cell
                    left = math.sqrt((rows_left - up) ** 2 + (columns_left - right) ** 2)
                    heapq.heappush(frontier, (total + 1.5 * left, neighbour))  # greedy: a good way will do
    way = [goal]
    while done[goal] and way[-1] != start:
        way.append(int(parent[way[-1]]))
    return np.array(way[::-1])

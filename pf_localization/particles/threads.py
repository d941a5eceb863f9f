"""Shares the work on a large cloud. numba's own thread layers spin while idle, or abort when called twice at once."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_SMALLEST_SHARED_CLOUD = 20_000
_PARTS_EACH, _SMALLEST_PART = 12, 2048  # with several parts a thread, none waits long for one on a slower core


class Threads:
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count - 1, "particles") if count > 1 else None

    def share(self, work: Callable[..., None], particles: int, arguments: tuple[Any, ...]) -> None:
        """Calls `work(begin, end, *arguments)` for ranges that together cover every particle once."""
        if self._pool is None or particles < _SMALLEST_SHARED_CLOUD:
            work(0, particles, *arguments)
            return
        size = max(particles // (_PARTS_EACH * self._count * _SMALLEST_PART), 1) * _SMALLEST_PART
        unclaimed = iter(range(0, particles, size))

        def take_parts() -> None:
            for begin in unclaimed:
                work(begin, min(begin + size, particles), *arguments)

        others = [self._pool.submit(take_parts) for _ in range(1, self._count)]
        take_parts()
        for other in others:
            if not other.cancel():
                other.result()

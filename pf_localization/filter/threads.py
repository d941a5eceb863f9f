"""Shares particles between threads. numba's own layers spin while idle, or abort when called twice at once."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

SMALLEST_SHARED_CLOUD = 20_000


class Threads:
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count - 1, "particles") if count > 1 else None

    def share(self, work: Callable[..., None], particles: int, arguments: tuple[Any, ...]) -> None:
        """Calls `work(begin, end, *arguments)` for ranges that together cover every particle once."""
        if self._pool is None or particles < SMALLEST_SHARED_CLOUD:
            work(0, particles, *arguments)
            return
        cuts = [particles * i // self._count for i in range(self._count + 1)]
        others = [self._pool.submit(work, cuts[i], cuts[i + 1], *arguments) for i in range(1, self._count)]
        work(0, cuts[1], *arguments)
        for other in others:
            other.result()

"""Says when numba compiles, and keeps that time out of the filter's."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from numba.core import event

from pf_localization.formats.source import notice
from pf_localization.replay import Step


class Compiling(event.Listener):
    """numba holds its lock both to compile a kernel and to load one from its cache."""

    def __init__(self) -> None:
        self.compiled = False
        self.seconds = 0.0
        self._depth, self._began = 0, 0.0
        self._spans: list[tuple[float, float]] = []  # since the last step

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compiler_lock":
            self._began = self._began if self._depth else time.perf_counter()
            self._depth += 1
        elif not self.compiled:
            self.compiled = True
            notice("compiling the kernels, which takes a while but happens only once after an install")

    def on_end(self, happening: Any) -> None:
        if happening.kind == "numba:compiler_lock":
            self._depth -= 1
            if not self._depth:
                self._spans.append((self._began, now := time.perf_counter()))
                self.seconds += now - self._began

    def left_out_of(self, steps: Iterable[Step]) -> Iterator[Step]:
        """An update is the last thing before its step, so it began `update_ms` ago."""
        for step in steps:
            if self._spans and (took := step.estimate.update_ms) is not None:
                began = time.perf_counter() - took / 1e3
                waited = sum(max(end - max(start, began), 0.0) for start, end in self._spans)
                step = step._replace(estimate=replace(step.estimate, update_ms=max(took - 1e3 * waited, 0.0)))
            self._spans.clear()
            yield step


@contextmanager
def watching_numba() -> Iterator[Compiling]:
    watcher = Compiling()
    with event.install_listener("numba:compiler_lock", watcher), event.install_listener("numba:compile", watcher):
        yield watcher

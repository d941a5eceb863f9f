"""A node's log, with warnings that may come at the rate of a sensor held to a readable rate."""

from __future__ import annotations

import logging
import math
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pf_localization.errors import InputError, printable
from pf_localization.ros.common.program import one_line

_THROTTLE = 10.0  # seconds between two warnings on one subject


class Log:
    def __init__(self, node: Any) -> None:
        self._logger = node.get_logger()
        self._last: dict[str, float] = {}

    def info(self, line: str) -> None:
        self._logger.info(printable(line))

    def warning(self, line: str) -> None:
        self._logger.warning(printable(line))

    def error(self, line: str) -> None:
        self._logger.error(printable(line))

    def relay_file_notices(self) -> None:
        """The file readers know no ROS, and say through Python's logging what they have repaired."""
        handler = logging.Handler()
        handler.emit = lambda record: self.warning(record.getMessage())  # type: ignore[method-assign]
        logging.getLogger("pf_localization").addHandler(handler)

    def throttled(self, subject: str, line: str) -> None:
        now = time.monotonic()
        if now - self._last.get(subject, -math.inf) >= _THROTTLE:
            self._last = {other: then for other, then in self._last.items() if now - then < _THROTTLE} | {subject: now}
            self.warning(line)

    @contextmanager
    def surviving(self, what: str) -> Iterator[None]:
        """No message may end the node, not even one that finds a fault in it. `what` says what was given up."""
        try:
            yield
        except Exception as error:
            self.throttled(what, f"{what}: {cause(error)}")


def cause(error: Exception) -> str:
    """One line: the reason for bad input, or the place of anything else."""
    if isinstance(error, InputError):
        return str(error)
    place = "".join(f" ({frame.filename}:{frame.lineno})" for frame in traceback.extract_tb(error.__traceback__)[-1:])
    return f"{type(error).__name__}: {one_line(error)}{place}"

"""The executable pf_localization_node."""

from __future__ import annotations

import gc
import os
import sys
from typing import Any, NoReturn

from pf_localization.ros.common.program import help_if_asked, run_node

_NEW_OBJECTS = 20_000  # between collections; with Python's default, they take a tenth of the start-up
_DESCRIPTION = """\
Localizes a robot from `scan`, `map` and odometry, and publishes map to odom. It needs no argument.
`-p map_file:=map.yaml` loads a map with no map server; `ros2 param dump` lists every parameter."""


def main() -> NoReturn:
    help_if_asked("pf_localization_node", _DESCRIPTION)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are 3x3, and its threads spin after each use
    gc.set_threshold(_NEW_OBJECTS)
    code = run_node(_make_node)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)  # a compilation or a search may still run in the background, and is not worth waiting for


def _make_node() -> Any:
    from pf_localization.ros.localizer.node import LocalizerNode

    return LocalizerNode()

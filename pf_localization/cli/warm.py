"""`pf_localization warm`: fills numba's cache, for an installer or a first boot."""

from __future__ import annotations

import argparse
import compileall
import time
from pathlib import Path

from pf_localization.doctor import renewal
from pf_localization.warm_up import warm_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it as the user who runs the node. NUMBA_CACHE_DIR chooses where the code is kept."


def run(options: argparse.Namespace) -> None:
    started = time.perf_counter()
    warm_up()
    renewal.warm_up()
    compileall.compile_dir(Path(__file__).parents[1], quiet=2)  # for installs that Python cannot write to later
    print(f"The kernels are ready ({time.perf_counter() - started:.1f} s).")

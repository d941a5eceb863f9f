"""Refits `pf_localization/fitted.py`: `python -m benchmarks.fitting`."""

from __future__ import annotations

import argparse
import zlib
from pathlib import Path

from benchmarks.fitting.check import check
from benchmarks.fitting.examples import Examples, gather
from benchmarks.fitting.table import as_module, fit
from pf_localization import fitted

_HELD_OUT = 3  # one building in this many
_FEWEST_RUNS = 48  # with fewer, some kinds of example are missing from the buildings that are held out


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fitting", description=__doc__)
    parser.add_argument("--runs", type=int, default=320, help="generated days, and as many stretches of real runs")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--output", type=Path, default=Path(fitted.__file__), help="where the table is written")
    options = parser.parse_args()
    if options.runs < _FEWEST_RUNS:
        parser.error(f"--runs must be at least {_FEWEST_RUNS}")
    refit(gather(options.runs, options.jobs), options.output)


def refit(examples: list[Examples], output: Path) -> None:
    """Checks a fit on buildings that it has not seen, and then fits on all of them."""
    buildings = sorted({each.building for each in examples}, key=lambda name: zlib.crc32(name.encode()))
    held_out = set(buildings[::_HELD_OUT])
    seen = [each for each in examples if each.building not in held_out]
    unseen = [each for each in examples if each.building in held_out]
    columns = {
        "seen": seen,
        "unseen, generated": [each for each in unseen if not each.real],
        "unseen, real": [each for each in unseen if each.real],
    }
    table = fit(seen)
    figures = {heading: check(table, some) for heading, some in columns.items() if some}
    print(f"Fitted on {len(buildings) - len(held_out)} buildings, and checked on {len(held_out)} others")
    print(f"{'':48}", *(f"{heading:>20}" for heading in figures))
    for name in figures["seen"]:
        print(f"{name:48}", *(f"{column[name]:>20}" for column in figures.values()))
    output.write_text(as_module(fit(examples), examples))
    print(f"Wrote the fit on all {len(buildings)} buildings to {output}")


if __name__ == "__main__":
    main()

"""Runs every benchmark, or the named ones: `python -m benchmarks update ground`."""

import argparse
from importlib import import_module

NAMES = (
    "ground",
    "update",
    "large_maps",
    "landmarks",
    "clouds",
    "reflectors",
    "node",
    "replay",
    "models",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
for name in names:
    print(f"\n== {name}", flush=True)
    import_module(f"benchmarks.{name}").main()

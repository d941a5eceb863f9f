"""Past a limit, a file is refused in a process that has little memory and little processor time."""

import bz2
import gzip
import os
import re
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from formats.saved_forms import written

from pf_localization import limits

CAPPED = """
import resource, sys
from pf_localization import InputError, Settings, load_map
from pf_localization.formats import map_server, parameter_file, recording

readers = {
    "map": load_map,
    "parameters": parameter_file.read_parameters,
    "log": lambda path: list(recording.open_recording(path, Settings(), scans=True, landmarks=True).readings()),
}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
try:
    readers[sys.argv[1]](sys.argv[2])
except InputError as error:
    print(error)
"""
GRID = "{image: image, resolution: 0.05, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196}"
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30))
CHUNK = struct.pack("<QQQII4sQ", 0, 0, 10**12, 0, 4, b"zstd", 0)


def two_gigabytes_of(piece):
    return gzip.compress(piece * (10**6 // len(piece))) * 2000


def packed_log(piece):
    """Ten gigabytes in under a megabyte."""
    return bz2.compress(b"ODOM 0 0 0 0 0 0 1.0 host 1.0\n") + bz2.compress(piece * (10**7 // len(piece))) * 1000


CASES = {
    "image": ("map", "m.yaml", lambda: GRID, limits.MAP_CELLS),
    "wean": (
        "map",
        "w.dat",
        lambda: "robot_specifications->resolution 10\nglobal_map[0]: 90000 90000",
        limits.MAP_CELLS,
    ),
    "side": ("map", "w.dat", lambda: "robot_specifications->resolution 10\nglobal_map[0]: 1 200000", limits.MAP_SIDE),
    "yaml size": ("parameters", "p.yaml", lambda: two_gigabytes_of(b"# a\n"), limits.YAML_BYTES),
    "nesting": ("parameters", "p.yaml", lambda: "a: [\n" * 200, limits.YAML_DEPTH),
    "aliases": ("parameters", "p.yaml", lambda: ALIASES, limits.YAML_VALUES),
    "line": ("log", "log", lambda: two_gigabytes_of(b"1 "), limits.LINE_LENGTH),
    "landmarks": ("map", "l.csv", lambda: two_gigabytes_of(b"1,2\n"), limits.LANDMARKS),
    "empty lines": ("log", "log", lambda: packed_log(b"\n"), limits.PACKED_LINES),
    "comments": ("log", "log", lambda: packed_log(b"#\n"), limits.PACKED_LINES),
    "long comments": ("log", "log", lambda: packed_log(b"#" * 9999 + b"\n"), limits.TEXT_BYTES),
    "padding": ("log", "log", lambda: packed_log(b"\0"), limits.TEXT_BYTES),
    "beams": ("log", "log", lambda: f"FLASER 200000 {'1 ' * 200_006} 1 host 1", limits.BEAMS),
    "sightings": ("log", "log", lambda: "EDGE_SE2 1 2 0 0 0\n" + "EDGE_SE2_XY 1 5 1 1\n" * 2000, limits.SIGHTINGS),
    "chunk": (
        "log",
        "b.mcap",
        lambda: b"\x89MCAP0\r\n" + struct.pack("<BQ", 6, len(CHUNK)) + CHUNK,
        limits.BAG_RECORD_BYTES,
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
@pytest.mark.parametrize(("reader", "name", "content", "limit"), CASES.values(), ids=CASES)
def test_a_file_past_a_limit_is_refused_before_it_is_held(tmp_path, reader, name, content, limit):
    written(tmp_path / "image", "P5 90000 90000 255\n")
    command = [sys.executable, "-c", CAPPED, reader, str(written(tmp_path / name, content()))]
    done = subprocess.run(
        command, capture_output=True, text=True, check=False, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    assert f"over the limit of {limit:,}" in done.stdout, done.stderr


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/files.md").read_text().partition("## Limits")[2]
    stated = sorted(int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+)[ \w]*\|$", page, re.MULTILINE))
    known = [value for name, value in vars(limits).items() if name.isupper()]
    assert stated == sorted(known)

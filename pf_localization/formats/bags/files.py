"""Finds the files of a bag, and opens each by what it holds."""

from __future__ import annotations

import math
import re
import tempfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pf_localization.errors import InputError
from pf_localization.formats.bags import mcap, ros1, sqlite
from pf_localization.formats.bags.storage import Storage
from pf_localization.formats.scratch import Unpacker
from pf_localization.formats.source import COMPRESSED_SUFFIX, FileError, Source, naming, notice
from pf_localization.formats.yaml_file import read_yaml
from pf_localization.inputs.frames import listed

METADATA = "metadata.yaml"

_NAME = re.compile(rf"(?i)(.*?)\.(?:mcap|db3|bag)(?:\.active)?(?:{COMPRESSED_SUFFIX})*\Z")
_TIME = r"\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d"
_NUMBERINGS = (
    re.compile(rf"(?P<number>\d+)_(?P<bag>.*)_{_TIME}"),  # the newest rosbag2
    re.compile(rf"(?!.*{_TIME}$)(?P<bag>.*)_(?P<number>\d+)"),
)
_MAGICS = (mcap.MAGIC, sqlite.MAGIC, b"#ROSBAG V", b"#ROSRECORD V")
_OVERLAP, _PAUSE = 0.5e9, 2e9  # nanoseconds by which one part may begin before or after the end of the last


class _Part(NamedTuple):
    number: int  # -1 if its name has none
    bag: str  # what the names of its bag's parts share
    file: Path


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == METADATA:
        return True
    with Source(path) as source:
        return source.read(16).startswith(_MAGICS) or bool(_NAME.fullmatch(path.name))


def bag_files(path: Path) -> list[Path]:
    """In the order of their recording. A file that is named by itself is read by itself."""
    if not path.is_dir() and path.name != METADATA:
        return [path]
    folder = path if path.is_dir() else path.parent
    if files := _listed_in_metadata(folder):
        return files
    parts = _parts(folder)
    if not parts:
        raise FileError(folder, "the folder holds no bag: no .mcap, .db3 or .bag file")
    return _in_order(folder, parts) if len(parts) > 1 else [parts[0].file]


def first_part(file: Path) -> Path | None:
    """The first file of the split bag to which `file` belongs, if it does."""
    if not (named := _part(file)) or named.number < 0:
        return None
    parts = [part for part in _parts(file.parent) if part.bag == named.bag and part.number >= 0]
    firsts = [part.file for part in parts if part.number == 0]
    return firsts[0] if len(firsts) == 1 and len(parts) > 1 else None


def has_bag_name(file: Path) -> bool:
    return _part(file) is not None


def open_storage(path: Path, scratch: Path) -> Storage:
    """A file that is compressed as a whole is expanded into `scratch`."""
    with naming(path):
        plain = path
        with Source(path) as source:
            if source.compressed:
                plain = Path(tempfile.mkdtemp(dir=scratch), "bag")
                Unpacker(source.size).write(source.read, plain)
        with plain.open("rb") as file:
            start = file.read(16)
        if start.startswith(mcap.MAGIC):
            return mcap.Mcap(plain)
        if start.startswith(sqlite.MAGIC):
            return sqlite.open_sqlite(plain, scratch)
        if start.startswith(ros1.MAGIC):
            return ros1.Ros1Bag(plain)
        if not start.strip(b"\0"):
            return Storage(plain, damaged=True)
        if start.startswith(b"version https"):
            raise InputError("this is a Git LFS pointer, not the bag; run `git lfs pull`")
        raise InputError("this is not an MCAP, SQLite or ROS 1 (format 2.0) bag")


def _part(file: Path) -> _Part | None:
    if not (name := _NAME.fullmatch(file.name)) or file.name.startswith("."):
        return None
    numbered = next(filter(None, (numbering.fullmatch(name[1]) for numbering in _NUMBERINGS)), None)
    return _Part(int(numbered["number"]), numbered["bag"], file) if numbered else _Part(-1, name[1], file)


def _parts(folder: Path) -> list[_Part]:
    """By number. Where compression was under way, the uncompressed file is the whole one."""
    parts: dict[str, _Part] = {}
    for file in sorted(folder.iterdir()):
        if (part := _part(file)) and file.is_file():
            parts.setdefault(_NAME.sub(r"\1", file.name), part)
    return sorted(parts.values())


def _in_order(folder: Path, parts: list[_Part]) -> list[Path]:
    """By the times that they hold. Files that are not numbered as one bag must follow on from each other."""
    spans = {part: _span(part.file) for part in parts}
    # By their ends, since a recorder may repeat latched messages, with their old times, at the start of a part.
    ordered = sorted(parts, key=lambda part: (spans[part] or (math.inf, math.inf))[1])
    numbers, names = {part.number for part in parts}, {re.sub(r"\d", "", part.bag) for part in parts}
    if len(names) > 1 or -1 in numbers or len(numbers) < len(parts):
        pairs = pairwise(filter(None, map(spans.get, ordered)))
        if not all(last[0] < this[0] and -_OVERLAP <= this[0] - last[1] <= _PAUSE for last, this in pairs):
            raise FileError(folder, f"the folder holds several bags; name one of {listed(p.file.name for p in parts)}")
    elif missing := max(numbers) - min(numbers) + 1 - len(numbers):
        notice(f"{folder}: by their numbers, {missing:,} of the bag's parts are missing")
    return [part.file for part in ordered]


def _span(file: Path) -> tuple[int, int] | None:
    with tempfile.TemporaryDirectory(prefix="pf_localization-") as scratch, naming(file):
        return open_storage(file, Path(scratch)).span()


def _listed_in_metadata(folder: Path) -> list[Path]:
    """Empty if the list is absent, unreadable or out of date: the files say all that is needed."""
    names = []
    with suppress(InputError, KeyError, TypeError):
        metadata = read_yaml(folder / METADATA, last_wins=True)["rosbag2_bagfile_information"]
        names = [Path(name).name for name in metadata["relative_file_paths"]]
    if missing := [name for name in names if not (folder / name).is_file()]:
        notice(f"{folder}: {METADATA} lists {listed(missing)}, which the folder lacks; reading the files that it has")
        return []
    given = [part for name in names if (part := _part(folder / name))]
    known = {(part.bag, part.number) for part in given}
    bags = {bag for bag, _ in known}
    if unlisted := [p.file.name for p in _parts(folder) if p.bag in bags and (p.bag, p.number) not in known]:
        notice(f"{folder}: {METADATA} does not list {listed(unlisted)}; reading the files that the folder has")
        return []
    if [part.number for part in given] != sorted(part.number for part in given) and len(given) == len(names):
        return _in_order(folder, given)  # as where a tool has sorted the names as text
    return [folder / name for name in names]

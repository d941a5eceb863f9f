"""Finds the files of a bag, and opens each by what it holds."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from pf_localization.errors import InputError
from pf_localization.formats.bags import mcap, ros1, sqlite
from pf_localization.formats.bags.compression import ZSTD_MAGIC, expand
from pf_localization.formats.bags.storage import BLOCK_BYTES, Storage
from pf_localization.formats.source import FileError, Source, naming, notice
from pf_localization.formats.yaml_file import read_yaml
from pf_localization.inputs.frames import listed

METADATA = "metadata.yaml"

_NAME = re.compile(r"(?i)(.*?)(?:_(\d+))?\.(mcap|db3|bag)(?:\.active)?(?:\.zstd?|\.gz)?")
_MAGICS = (mcap.MAGIC, sqlite.MAGIC, b"#ROSBAG V", b"#ROSRECORD V", ZSTD_MAGIC)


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
    numbers, stems = [part[0] for part in parts], {re.sub(r"\d", "", part[1]) for part in parts}
    if len(parts) > 1 and (len(stems) > 1 or -1 in numbers or len(set(numbers)) < len(numbers)):
        raise FileError(folder, f"the folder holds several bags; name one of {listed(f.name for f in parts.values())}")
    return list(parts.values())


def first_part(file: Path) -> Path | None:
    """The first file of the split bag to which `file` belongs, if it does."""
    if not (name := _NAME.fullmatch(file.name)) or not name[2]:
        return None
    parts = _parts(file.parent)
    return parts.get((0, name[1])) if sum(stem == name[1] for _, stem in parts) > 1 else None


def open_storage(path: Path, scratch: Path) -> Storage:
    """A file that is compressed as a whole is expanded into `scratch`."""
    with naming(path):
        with Source(path) as source:
            start = source.read(16)
        plain = _expanded(path, scratch, start) if source.zipped or start.startswith(ZSTD_MAGIC) else path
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


def _expanded(path: Path, scratch: Path, start: bytes) -> Path:
    plain = Path(tempfile.mkdtemp(dir=scratch), "bag")
    with Source(path) as source, plain.open("wb") as file:
        blocks = iter(partial(source.read, BLOCK_BYTES), b"")
        file.writelines(expand(blocks, "zstd") if start.startswith(ZSTD_MAGIC) else blocks)
    return plain


def _parts(folder: Path) -> dict[tuple[int, str], Path]:
    """By number and stem. Where compression was under way, the uncompressed file is the whole one."""
    parts: dict[tuple[int, str], Path] = {}
    for file in sorted(folder.iterdir()):
        if (name := _NAME.fullmatch(file.name)) and file.is_file() and not file.name.startswith("."):
            parts.setdefault((int(name[2] or -1), name[1]), file)
    return dict(sorted(parts.items()))


def _listed_in_metadata(folder: Path) -> list[Path]:
    """Empty if the list is absent, unreadable or out of date: the files say all that is needed."""
    names = []
    with suppress(InputError, KeyError, TypeError):
        metadata = read_yaml(folder / METADATA, last_wins=True)["rosbag2_bagfile_information"]
        names = [Path(name).name for name in metadata["relative_file_paths"]]
    if missing := [name for name in names if not (folder / name).is_file()]:
        notice(f"{folder}: {METADATA} lists {listed(missing)}, which the folder lacks; reading the files that it has")
        return []
    return [folder / name for name in names]

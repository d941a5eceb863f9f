"""Unpacks zip and tar archives: plain files only, and only below the folder that is given.

The libraries' own `extractall` keeps links, devices and any size, and on Python 3.10 follows a tar's `..`.
"""

from __future__ import annotations

import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.scratch import Unpacker
from pf_localization.formats.source import Source, notice

_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_READ = {b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR"}
_DEEPEST = 50  # folders
_TAR_HEADER_BYTES = 1 << 20  # a header is read into memory, and may claim any length

Member = tuple[str, Callable[[int], bytes] | None]  # its name, and how to read it if it is a plain file


def is_archive(path: Path) -> bool:
    if not path.is_file():
        return False
    with Source(path) as source:
        start = source.read(512)
    for magic, kind in _NOT_READ.items():
        if start.startswith(magic):
            raise InputError(f"this is a {kind} archive, and only zip and tar are read; unpack it first")
    return start.startswith(_ZIP_MAGICS) or start[257:262] == b"ustar"


def unpack(path: Path, folder: Path, below: tuple[str, ...] = ()) -> None:
    """With `below`, only the members whose names begin with those parts."""
    unpacker, written = Unpacker(path.stat().st_size), set()
    with path.open("rb") as file:
        members = _zip_members(path) if file.read(4) in _ZIP_MAGICS else _tar_members(path, unpacker)
    for count, (name, read) in enumerate(members, 1):
        limits.require_at_most(count, limits.ARCHIVE_FILES, "files in an archive")
        parts = tuple(part for part in re.split(r"[/\\]", name) if part not in ("", "."))
        if ".." in parts or "\0" in name or len(parts) > _DEEPEST:
            raise InputError(f"the archive holds {name!r:.80}, which is not a name inside it")
        if read and parts and parts[: len(below)] == below and "__MACOSX" not in parts:
            if parts in written:
                notice(f"{path} holds {name!r:.80} twice; the later one is read")
            written.add(parts)
            unpacker.write(read, folder.joinpath(*parts))


def _zip_members(path: Path) -> Iterator[Member]:
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if member.is_dir() or stat.S_ISLNK(member.external_attr >> 16):
                    yield member.filename, None
                    continue
                if member.flag_bits & 1:
                    raise InputError("the archive needs a password; unpack it first")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile bounds no other
                    raise InputError("the archive is packed by another method than Deflate; unpack it first")
                with archive.open(member) as file:
                    yield member.filename, partial(_read_zipped, file)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError, OverflowError, OSError):
        raise InputError("the zip archive is cut short or damaged") from None


def _read_zipped(file: IO[bytes], count: int) -> bytes:
    try:
        return file.read(count)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        raise InputError("the zip archive is cut short or damaged") from None


class _TarStream:
    """What tarfile reads from. It bounds the bytes that a header may take, and notes a cut."""

    def __init__(self, source: Source) -> None:
        self.allowance, self.ran_out = _TAR_HEADER_BYTES, False
        self._source = source

    def read(self, count: int) -> bytes:
        if self.allowance < 0:
            raise InputError("the tar archive is damaged")
        data = self._source.read(count)
        self.allowance -= len(data)
        self.ran_out |= not data
        return data


def _tar_members(path: Path, unpacker: Unpacker) -> Iterator[Member]:
    """An archive that was cut short gives what comes before the cut."""
    with Source(path) as source:
        stream = _TarStream(source)
        try:
            with tarfile.open(fileobj=stream, mode="r|") as archive:  # type: ignore[call-overload]
                for member in archive:
                    stream.allowance = member.size + _TAR_HEADER_BYTES
                    file = archive.extractfile(member) if member.isfile() else None
                    yield member.name, file and partial(_read_up_to_a_cut, file)
                    unpacker.count(max(member.size - (file.tell() if file else 0), 0))  # skipping takes time too
        except InputError:
            raise
        except (tarfile.TarError, ValueError, RecursionError):
            if not stream.ran_out:
                raise InputError("the tar archive is damaged") from None
        spoiled = bool(source.read(_TAR_HEADER_BYTES).strip(b"\0"))  # tarfile ends quietly at a bad header
    if stream.ran_out or source.cut_short or spoiled:
        notice(f"{path} is cut short or damaged; only what comes before that is used")


def _read_up_to_a_cut(file: IO[bytes], count: int) -> bytes:
    """In small steps, since tarfile drops all of a read that it cannot finish."""
    pieces = []
    with suppress(tarfile.TarError):
        while count > 0 and (piece := file.read(1 << 13)):
            pieces.append(piece)
            count -= len(piece)
    return b"".join(pieces)

"""Opens input files, and words what goes wrong with them."""

from __future__ import annotations

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from pf_localization.errors import InputError, printable

PathLike = str | os.PathLike[str]
ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
COMPRESSED_SUFFIX = r"\.(?:gz|bz2|xz|zstd?|lz4)"
SCRATCH_PREFIX = "pf_localization-"  # of our temporary folders

_RANDOM_NAME = r"[a-z0-9_]{8}"  # as tempfile makes them
_COMPRESSIONS = {  # the module whose `open` reads a file that begins so
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "lzma": rb"\xfd7zXZ\x00",
    ZSTD: rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18",  # pzstd begins with a frame that is skipped
    "lz4.frame": rb"\x04\x22\x4d\x18",
}


def notice(line: str) -> None:
    """For what was chosen, repaired or left out."""
    logging.getLogger("pf_localization").warning(printable(without_scratch(line)))


def without_scratch(text: str) -> str:
    """With the paths that the user knows: an output's own, and a recording's within its archive."""
    if SCRATCH_PREFIX not in text:
        return text
    folder = f"{SCRATCH_PREFIX}{_RANDOM_NAME}/"
    text = re.sub(rf"(?<![\w/.-]){re.escape(tempfile.gettempdir())}/{folder}", "", text)
    return re.sub(rf"(?<=/)\.{folder}", "", text)


class FileError(InputError):
    """Bad input whose text already names its file."""

    def __init__(self, path: PathLike, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


def as_path(path: PathLike) -> Path:
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name")
    return Path(os.path.expanduser(path))


@contextmanager
def naming(path: PathLike, line: int | None = None) -> Iterator[None]:
    """Puts the file's name before any complaint about its content, and words the system's errors."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error), line) from None
    except OSError as error:
        raise FileError(path, (error.strerror or str(error)).lower()) from None


class Source:
    """A file's bytes, decompressed if need be. A compressed file that was cut short reads up to the cut."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.cut_short = False
        with naming(self.path):
            self._file = open(self.path, "rb")  # noqa: SIM115
            self.size = os.fstat(self._file.fileno()).st_size
            start = self._file.peek(10)
        self._module = next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, start)), "")
        self.compressed = bool(self._module)
        try:
            self._stream = import_module(self._module).open(self._file, "rb") if self.compressed else self._file
        except ModuleNotFoundError:
            self._file.close()
            package = self._module.removesuffix(".frame")
            raise FileError(self.path, f"its compression needs a package: pip install {package}") from None

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()
        self._file.close()

    @property
    def position(self) -> int:
        """The bytes of the file itself that were read so far."""
        return self._file.tell() if self._file.seekable() else self.size

    @property
    def progress(self) -> float:
        """The share of the file that was read."""
        return 1.0 if self._file.closed or not self.size else self._file.tell() / self.size

    def read(self, count: int) -> bytes:
        """Fewer bytes come only at the end. Memory follows what the file holds, not what `count` asks for."""
        with naming(self.path):
            if not self.compressed:
                return self._file.read(min(count, self.size) if self.size else count)
            pieces = []
            while count > 0 and (piece := self._decompressed(min(count, 1 << 20))):
                pieces.append(piece)
                count -= len(piece)
        return b"".join(pieces)

    def _decompressed(self, count: int) -> bytes:
        try:
            return b"" if self.cut_short else self._stream.read1(count)
        except MemoryError:
            raise
        except Exception as error:  # each library has an error of its own
            # A recorder that lost power leaves a zstd file that ends in anything, not just early.
            if not (isinstance(error, EOFError) or self._module == ZSTD):
                raise InputError("the compressed data is damaged") from None
            self.cut_short = True
            return b""

"""Opens input files, and words what goes wrong with them."""

from __future__ import annotations

import gzip
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from pf_localization.errors import InputError

PathLike = str | os.PathLike[str]
GZIP_MAGIC = b"\x1f\x8b"

notice = logging.getLogger("pf_localization").warning  # for what was chosen, repaired or left out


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
    except (gzip.BadGzipFile, zlib.error):
        raise FileError(path, "the compressed data is damaged") from None
    except OSError as error:
        raise FileError(path, (error.strerror or str(error)).lower()) from None


class Source:
    """A file's bytes, unzipped if need be. A zipped file that was cut short reads up to the cut."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self.cut_short = False
        with naming(self.path):
            self._file = open(self.path, "rb")  # noqa: SIM115
            self.size = os.fstat(self._file.fileno()).st_size
            self.zipped = self._file.peek(2).startswith(GZIP_MAGIC)
        self._stream = cast(BinaryIO, gzip.GzipFile(fileobj=self._file)) if self.zipped else self._file

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()
        self._file.close()

    @property
    def progress(self) -> float:
        """The share of the file that was read."""
        return 1.0 if self._file.closed or not self.size else self._file.tell() / self.size

    def read(self, count: int) -> bytes:
        """Fewer bytes come only at the end. Memory follows what the file holds, not what `count` asks for."""
        if not self.zipped:
            return self._file.read(min(count, self.size) if self.size else count)
        pieces = []
        with naming(self.path):
            try:
                while count > 0 and (piece := cast(gzip.GzipFile, self._stream).read1(min(count, 1 << 20))):
                    pieces.append(piece)
                    count -= len(piece)
            except EOFError:
                self.cut_short = True
        return b"".join(pieces)

    def seek(self, offset: int) -> None:
        """Only for a file that is not zipped."""
        self._file.seek(min(offset, self.size))

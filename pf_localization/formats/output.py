"""Writes a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pf_localization.formats.source import FileError, PathLike, as_path, naming

STDOUT = Path("/dev/stdout")


def output_path(given: PathLike) -> Path:
    """`-` is standard output, and `./-` a file."""
    return STDOUT if given in ("-", "/dev/fd/1", "/proc/self/fd/1") else as_path(given)


@contextmanager
def atomic_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yields a temporary path with the same name, which takes the place of `path` if the block succeeds.

    What cannot be written, or is one of `inputs`, is refused on entry. A link keeps pointing at the new content,
    and a device or pipe such as /dev/stdout is written to, not replaced. Any OSError in the block is blamed on this
    file, so where several are open, each is written under its own `naming_system_errors`.
    """
    path = output_path(path)
    with naming(path):
        _check(path, inputs)
        device = path.exists() and (not path.is_file() or (path.parts[:2] == ("/", "dev") and path.is_symlink()))
        streamed = device or path == STDOUT
        target = Path(os.path.realpath(path))
        folder = tempfile.TemporaryDirectory(prefix=".pf_localization-", dir=None if streamed else target.parent)
    with folder, naming_system_errors(path):
        temporary = Path(folder.name, path.name)
        yield temporary
        with temporary.open("rb") as written:
            if streamed:
                _stream(written, path)
                return
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def _stream(written: BinaryIO, path: Path) -> None:
    """A reader that has seen enough, as `head` does, is no failure. Opening /dev/stdout anew would fail on a socket."""
    if path == STDOUT:
        sys.stdout.flush()
    with suppress(BrokenPipeError), open(os.dup(1) if path == STDOUT else path, "ab") as stream:
        shutil.copyfileobj(written, stream)


@contextmanager
def naming_system_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written: {(error.strerror or str(error)).lower()}") from None


def _check(path: Path, inputs: Iterable[PathLike]) -> None:
    if path.is_dir():
        raise FileError(path, "is a folder; name a file to write")
    if not path.parent.is_dir():
        raise FileError(path, f"the folder {path.parent} does not exist")
    if not path.exists():
        return
    if any(as_path(given).exists() and path.samefile(as_path(given)) for given in inputs):
        raise FileError(path, "is an input, and is not overwritten; name another output")
    if path != STDOUT and not os.access(path, os.W_OK):
        raise FileError(path, "is read-only")

"""Writes a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pf_localization.formats.source import FileError, PathLike, as_path, naming


@contextmanager
def atomic_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yields a temporary path with the same name, which takes the place of `path` if the block succeeds.

    What cannot be written, or is one of `inputs`, is refused on entry. A link keeps pointing at the new content,
    and a device or pipe such as /dev/stdout is written to, not replaced.
    """
    path = as_path(path)
    with naming(path):
        _check(path, inputs)
        streamed = path.exists() and (not path.is_file() or (path.parts[:2] == ("/", "dev") and path.is_symlink()))
        target = Path(os.path.realpath(path))
        folder = tempfile.TemporaryDirectory(prefix=".pf_localization-", dir=None if streamed else target.parent)
    with folder, naming_system_errors(path):
        temporary = Path(folder.name, path.name)
        yield temporary
        with temporary.open("rb") as written:
            if streamed:
                with path.open("ab") as stream:
                    shutil.copyfileobj(written, stream)
                return
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


@contextmanager
def naming_system_errors(path: Path) -> Iterator[None]:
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
    if not os.access(path, os.W_OK):
        raise FileError(path, "is read-only")

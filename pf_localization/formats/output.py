"""Writes a set of files whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pf_localization.formats.interruption import uninterrupted
from pf_localization.formats.source import SCRATCH_PREFIX, FileError, PathLike, as_path, naming

STDOUT = Path("/dev/stdout")


def output_path(given: PathLike) -> Path:
    """`-` is standard output, and `./-` a file."""
    return STDOUT if given in ("-", "/dev/fd/1", "/proc/self/fd/1") else as_path(given)


@contextmanager
def atomic_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """`atomic_outputs` for one file, on which any OSError in the block is blamed."""
    path = output_path(path)
    with atomic_outputs({"file": path}, inputs) as drafts, naming_system_errors(path):
        yield drafts["file"]


@contextmanager
def atomic_outputs(paths: Mapping[str, Path], inputs: Iterable[PathLike] = ()) -> Iterator[dict[str, Path]]:
    """Yields a temporary path for each, with the same file name. If the block succeeds, all take their places.

    What cannot be written, or is one of `inputs`, is refused on entry. A link keeps pointing at the new content,
    and a device or pipe such as /dev/stdout is written to, not replaced. The block should write each file under its
    own `naming_system_errors`.
    """
    protected = list(inputs)
    drafts: dict[str, _Draft] = {}
    try:
        for name, path in paths.items():
            with uninterrupted(), naming(path):
                _check(path, protected)
                drafts[name] = _Draft(path)
        yield {name: draft.temporary for name, draft in drafts.items()}
        _publish(list(drafts.values()))
    finally:
        with uninterrupted():
            for draft in drafts.values():
                shutil.rmtree(draft.temporary.parent, ignore_errors=True)


class _Draft:
    """One output, while it is in a hidden folder beside its place."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.streamed = _is_stream(path)
        self._target = Path(os.path.realpath(path))
        folder = tempfile.mkdtemp(prefix=f".{SCRATCH_PREFIX}", dir=None if self.streamed else self._target.parent)
        self.temporary = Path(folder, path.name)
        self._previous = Path(folder, "previous" if path.name != "previous" else "older")

    def prepare(self) -> None:
        """All that is slow or likely to fail. The place itself is not touched."""
        with self.temporary.open("rb") as written:
            os.fsync(written.fileno())
        if self._target.exists():
            shutil.copymode(self._target, self.temporary)

    def put_in_place(self) -> None:
        if self._target.is_file():
            try:
                os.link(self._target, self._previous)
            except OSError:  # FAT has no hard links
                self._target.replace(self._previous)
        self.temporary.replace(self._target)

    def take_back(self) -> None:
        if self._previous.exists():
            self._previous.replace(self._target)
        elif not self.temporary.exists():
            self._target.unlink()


def _publish(drafts: list[_Draft]) -> None:
    """A stream cannot be taken back and is the likeliest to fail, so it goes before any file is replaced."""
    files = [draft for draft in drafts if not draft.streamed]
    for draft in files:
        with naming_system_errors(draft.path):
            draft.prepare()
    for draft in drafts:
        if draft.streamed:
            with naming_system_errors(draft.path), draft.temporary.open("rb") as written:
                _stream(written, draft.path)
    with uninterrupted():
        try:
            for draft in files:
                with naming_system_errors(draft.path):
                    draft.put_in_place()
        except FileError:
            for draft in files:
                with suppress(OSError):
                    draft.take_back()
            raise


def _is_stream(path: Path) -> bool:
    if path == STDOUT:
        return True
    if not path.exists():
        return False
    return not path.is_file() or (path.parts[:2] == ("/", "dev") and path.is_symlink())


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

"""Opens any kind of recording, telling the kinds apart by their content."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Protocol

from pf_localization.errors import InputError
from pf_localization.formats import carmen, g2o, wean
from pf_localization.formats.archive import is_archive, unpack
from pf_localization.formats.bags.files import has_bag_name, is_bag
from pf_localization.formats.bags.reader import Bag
from pf_localization.formats.source import PathLike, Source, as_path, naming, notice
from pf_localization.formats.text import read_lines
from pf_localization.inputs.frames import listed
from pf_localization.inputs.logged import corrected
from pf_localization.inputs.pairing import Paired
from pf_localization.settings import Settings

_HEAD = 1000  # lines in which a log must show its kind

LogReader = Callable[[Source], Iterator[Paired]]


class Recording(Protocol):
    path: Path
    files: list[Path]  # all that make it up

    @property
    def progress(self) -> float:
        """The share that was read."""

    def readings(self) -> Iterator[Paired]:
        """Streams every scan or landmark message, with its odometry or with the reason why it is of no use.

        Among them are the fixes that can be used.
        """


def open_recording(path: PathLike, settings: Settings, *, scans: bool, landmarks: bool) -> Recording:
    """`scans` and `landmarks` say which kinds of reading have a map."""
    path = as_path(path)
    with naming(path):
        archive = _archive_of(path)
    if not archive:
        return _open(path, settings, scans=scans, landmarks=landmarks)
    scratch = tempfile.TemporaryDirectory(prefix="pf_localization-")
    with ExitStack() as on_failure:
        on_failure.enter_context(scratch)
        recording = _open(unpacked(path, Path(scratch.name)), settings, scans=scans, landmarks=landmarks)
        on_failure.pop_all()
    weakref.finalize(recording, scratch.cleanup)
    recording.files.append(archive)
    return recording


def unpacked(path: Path, scratch: Path) -> Path:
    """The recording itself. If `path` is an archive, or a path inside one, that is unpacked into `scratch`."""
    with naming(path):
        if not (archive := _archive_of(path)):
            return path
        root, inside = scratch / archive.name, path.relative_to(archive)
        unpack(archive, root, inside.parts)
        if not (root / inside).exists():
            raise InputError("the archive holds no such file or folder" if inside.parts else "the archive is empty")
        files = [root / inside] if (root / inside).is_file() else sorted((root / inside).rglob("[!.]*"))
        files = [file for file in files if file.is_file()]
        bags = {file if file == root / inside else file.parent for file in files if has_bag_name(file)}
        found = sorted(bags) or [file for file in files if _is_recording(file)]
        if not found:
            names = listed(str(file.relative_to(root)) for file in files)
            raise InputError(f"the archive holds no bag or log, only {names}")
        if len(found) > 1:
            names = listed(str(archive / each.relative_to(root)) for each in found)
            raise InputError(f"the archive holds several recordings; name one of {names}")
        return found[0]


def _archive_of(path: Path) -> Path | None:
    file = next((each for each in (path, *path.parents) if each.is_file()), None)
    return file if file and ".." not in path.relative_to(file).parts and is_archive(file) else None


def _is_recording(file: Path) -> bool:
    with suppress(InputError):
        return is_bag(file) or bool(_log_reader(file))
    return False


def _open(path: Path, settings: Settings, *, scans: bool, landmarks: bool) -> Recording:
    with naming(path):
        if path.exists() and not (path.is_dir() or path.is_file()):
            raise InputError("a recording must be a file or a folder, as it is read more than once")
        if is_bag(path):
            return Bag(path, settings, scans=scans, landmarks=landmarks)
        reader = _log_reader(path)
        if reader is g2o.read_log and not landmarks:
            raise InputError("a g2o file holds landmark sightings, which need a landmark map; it can be its own --map")
        if reader is not g2o.read_log and not scans:
            raise InputError("the log holds laser scans, which need a grid map")
        return _Log(path, reader, settings)


class _Log:
    def __init__(self, path: Path, reader: LogReader, settings: Settings) -> None:
        self.path, self.files = path, [path]
        self.progress = 0.0
        self._reader, self._settings = reader, settings

    def readings(self) -> Iterator[Paired]:
        with Source(self.path) as source:
            for paired in corrected(self._reader(source), self._settings, notice):
                self.progress = source.progress
                yield paired
            if source.cut_short:
                notice(f"{source.path} is cut short; only its whole lines were used")


def _log_reader(path: Path) -> LogReader:
    with Source(path) as source:
        for _, line in islice(read_lines(source), _HEAD):
            for module in (carmen, wean, g2o):
                if module.is_record(line):
                    return module.read_log
    raise InputError(
        "this is not a ROS bag, a CARMEN log, a Wean Hall log or a g2o file" if source.size else "the file is empty"
    )

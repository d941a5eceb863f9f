"""The last trusted pose in a file, in nav2_amcl's format."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pf_localization.errors import InputError
from pf_localization.formats.text import read_text
from pf_localization.geometry import Pose, as_pose, between
from pf_localization.inputs.messages import frame_name
from pf_localization.ros.common.log import Log
from pf_localization.settings import PARAMETERS, Settings

_NOTICEABLE = 0.01  # metres or radians; a parked robot does not wear out its flash memory


def path_of(settings: Settings, namespace: str) -> Path:
    """Robots in namespaces do not share the default file."""
    name = settings.saved_pose_filepath
    if name == PARAMETERS["saved_pose_filepath"].default:
        name += namespace.rstrip("/").replace("/", "_")
    return Path(os.path.expanduser(name))


def read_pose(path: Path, frame: str) -> Pose:
    pairs = (line.partition(":") for line in read_text(path).splitlines())
    values = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if frame_name(values.get("frame_id") or frame) != frame:
        raise InputError(f"{path} holds a pose in the frame '{values['frame_id']:.60}', not in '{frame}'")
    return as_pose([values.get(key) for key in ("x", "y", "yaw")], f"the pose in {path}")


def write_pose(path: Path, frame: str, stamp: float, pose: Pose) -> None:
    """Whole or not at all, even if the power fails. The default folder is public, so a link is never followed."""
    text = f"timestamp: {stamp:.9f}\nframe_id: {frame}\nx: {pose[0]:.6f}\ny: {pose[1]:.6f}\nz: 0.000000\n"
    temporary = ""
    try:
        descriptor, temporary = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(f"{text}yaw: {pose[2]:.6f}\n")
            file.flush()
            os.fchmod(descriptor, 0o644)
            os.fsync(descriptor)
        if path.exists() and not path.is_file():
            raise OSError(0, "not a plain file")
        os.replace(temporary, path)
    except OSError as error:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise InputError(f"{path}: {error.strerror}; check saved_pose_filepath") from None


class PoseSaver:
    """Writes on a thread of its own, since a disk can stall for seconds."""

    def __init__(self, log: Log, namespace: str) -> None:
        self._log, self._namespace = log, namespace
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None
        self._time = -math.inf
        self._saved: tuple[Path, Pose] | None = None

    def offer(self, settings: Settings, stamp: float, pose: Pose, last: bool = False) -> None:
        """Saves if it is time to. The `last` pose is saved at any time, and is on disk when this returns."""
        now, rate = time.monotonic(), settings.save_pose_rate
        if rate > 0 and (last or (now - self._time >= 1 / rate and (not self._job or self._job.done()))):
            self._time = now
            self._job = self._worker.submit(self._save, settings, stamp, pose)
            if last:
                self._job.result()

    def _save(self, settings: Settings, stamp: float, pose: Pose) -> None:
        with self._log.surviving("the pose is not saved"):
            path, saved = path_of(settings, self._namespace), self._saved
            if not (saved and saved[0] == path and path.exists()) or math.hypot(*between(saved[1], pose)) > _NOTICEABLE:
                write_pose(path, settings.global_frame_id, stamp, pose)
                self._saved = path, pose

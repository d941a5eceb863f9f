"""Where each sensor is on the base: by TF, by sensor_mount.*, or else at the base itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pf_localization.inputs import rigid
from pf_localization.inputs.messages import frame_name
from pf_localization.inputs.odometry import SILENCE
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.tree import TransformTree
from pf_localization.settings import Settings

MOUNT_PARAMETERS = "sensor_mount.x, sensor_mount.y, sensor_mount.yaw and its height, sensor_mount.z"


class Mount(NamedTuple):
    base_from_sensor: Rigid
    assumed: bool = False  # neither TF nor a parameter gave it


def given_mount(settings: Settings) -> Rigid | None:
    """What sensor_mount.* says, if it says anything."""
    place = settings.sensor_mount_x, settings.sensor_mount_y, settings.sensor_mount_z
    turn = settings.sensor_mount_roll, settings.sensor_mount_pitch, settings.sensor_mount_yaw
    return rigid.from_xyz_rpy(*place, *turn) if settings.sensor_mount_override or any((*place, *turn)) else None


class Mounts:
    """In a `recorded` run a missing mount will never come, so it is assumed even where there is other TF."""

    def __init__(self, settings: Settings, tree: TransformTree, notify: Callable[[str], None], recorded: bool) -> None:
        self._given, self._override = given_mount(settings), settings.sensor_mount_override
        self._given_frame = frame_name(settings.sensor_mount_frame)
        self._tree, self._notify, self._recorded = tree, notify, recorded
        self._overridden: set[str] = set()

    def find(self, base: str, frame: str, stamp: float, *, patient: bool, assumed: bool) -> Mount | None:
        """None while it may still come. `assumed` says that this sensor has done without so far."""
        given = self._given if self._given_frame in ("", frame) else None
        links = self._tree.tracks(base, frame)
        if given and (links is None or frame == base):
            return Mount(given)
        if links is None:
            return self._at_the_base(frame, patient, assumed)
        if given and self._override:
            self._tell_of_override(base, frame, stamp)
            return Mount(given)
        if given:
            self._notify(
                f"sensor_mount.* has no effect on '{frame}', as TF gives its mount; "
                "set sensor_mount.override to true to use it all the same"
            )
        if patient and any(link.moving and 0 < stamp - link.newest < SILENCE for link in links):
            return None
        found = self._tree.lookup(base, frame, stamp)
        return found and Mount(found)

    def _at_the_base(self, frame: str, patient: bool, assumed: bool) -> Mount | None:
        if frame and not assumed:
            if patient or (self._tree.frames and not self._recorded):
                return None
            self._notify(
                f"TF does not say where '{frame}' is, so it is put at the base; "
                f"if it is elsewhere, set {MOUNT_PARAMETERS}"
            )
        return Mount(rigid.IDENTITY, assumed=bool(frame))

    def _tell_of_override(self, base: str, frame: str, stamp: float) -> None:
        if frame not in self._overridden and (found := self._tree.lookup(base, frame, stamp)):
            self._overridden.add(frame)
            values = "x {:.3f}, y {:.3f}, z {:.3f}, roll {:.3f}, pitch {:.3f}, yaw {:.3f}"
            self._notify(
                f"sensor_mount.* overrides the whole of TF's mount of '{frame}', which is "
                + values.format(*rigid.to_xyz_rpy(found)).replace("-0.000", "0.000")
            )

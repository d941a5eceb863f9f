"""The transform from the base to a sensor: where it came from, and how the user would change it."""

from __future__ import annotations

from typing import NamedTuple

from pf_localization.doctor.remedy import Remedy
from pf_localization.errors import printable
from pf_localization.inputs.mounts import given_mount
from pf_localization.inputs.paired import Paired
from pf_localization.settings import Settings


class Mount(NamedTuple):
    """In metres and radians, as a URDF has it."""

    x: float
    y: float
    z: float
    roll: float
    pitch: float
    yaw: float


class Link(NamedTuple):
    base: str
    sensor: str
    mount: Mount  # at the first reading
    settings: Settings
    assumed: bool = False  # nothing gave it
    among_others: bool = False  # the robot has more sensors

    @classmethod
    def of(cls, paired: Paired, settings: Settings) -> Link:
        base, sensor = paired.frames
        return cls(base, sensor, Mount(*paired.mount), settings, paired.mount_assumed)

    @property
    def is_in_tf(self) -> bool:
        """Whether two different frames are linked by TF, and that is the mount in use."""
        if self.assumed or not self.base or self.base == self.sensor:
            return False
        return not (self.settings.sensor_mount_override and self.settings.sensor_mount_frame in ("", self.sensor))

    def instruction(self, mount: Mount) -> str:
        """How to give the sensor that mount for good. It follows the word "set"."""
        if not self.is_in_tf:
            return ", ".join(f"{name}: {value}" for name, value in self.remedy(mount).parameters)
        origin = '<origin xyz="{} {} {}" rpy="{} {} {}"/>'.format(*map(_number, mount))
        return f"the transform from {printable(self.base)} to {printable(self.sensor)} to {origin}"

    def remedy(self, mount: Mount) -> Remedy:
        """The parameters that must change for that mount."""
        changes = {}
        needs_override = self.is_in_tf or not any(map(float, map(_number, mount)))
        if needs_override and not self.settings.sensor_mount_override:
            changes["override"] = "true"
        for axis, value in mount._asdict().items():
            if _number(value) != _number(getattr(self.settings, f"sensor_mount_{axis}")):
                changes[axis] = _number(value)
        is_for_another = given_mount(self.settings) and self.settings.sensor_mount_frame not in ("", self.sensor)
        if self.among_others or is_for_another:
            changes["frame"] = self.sensor
        return Remedy(parameters=tuple((f"sensor_mount.{name}", value) for name, value in changes.items()))


def _number(value: float) -> str:
    return f"{round(value, 3) + 0.0:g}"  # adding 0 takes the sign off -0

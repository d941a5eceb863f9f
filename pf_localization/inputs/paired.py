"""What became of one message."""

from __future__ import annotations

from dataclasses import dataclass

from pf_localization.geometry import IDENTITY, Pose
from pf_localization.inputs import rigid
from pf_localization.inputs.messages import Message
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.velocity import RecentMotion
from pf_localization.readings import Fix, Reading, Sightings


@dataclass(eq=False)
class Paired:
    """A scan, cloud or landmark message as a reading with its odometry, or the reason why it is of no use.

    A message of `fix_topics` has a `fix` in place of the reading.
    """

    stamp: float  # the header's; the reading's own is corrected by scan_delay
    message: Message
    reading: Reading | None = None  # None if it was dropped
    problem: str = ""  # why it was dropped
    malformed: bool = False  # the fault was in the message itself
    odom_from_base: Pose | None = IDENTITY  # continuous across a change of source; None where the lidar must tell
    shift: Pose = IDENTITY  # the map_from_odom to broadcast is the estimate's, composed with this
    mount_assumed: bool = False  # neither TF nor a parameter gave the mount
    reflectors: Sightings | None = None  # the bright spots of a scan, with reflector_intensity
    fix: Fix | None = None
    frames: tuple[str, str] = ("", "")  # the base's and the sensor's
    base_from_sensor: Rigid = rigid.IDENTITY
    odometry_gap: float = 0.0  # seconds between the two samples of odometry around the reading
    tf_odometry: Pose | None = None  # with odom_source lidar: odom_from_base, if someone publishes it on TF
    recent_motion: RecentMotion | None = None  # with odom_source lidar: wants the odometry that the localizer finds
    recorded_pose: Pose | None = None  # map_from_base by the recording's own localizer

    @property
    def mount(self) -> tuple[float, float, float, float, float, float]:
        """x, y, z, roll, pitch and yaw, as sensor_mount.* takes them."""
        return rigid.to_xyz_rpy(self.base_from_sensor)

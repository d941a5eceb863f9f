"""All the checks of one lidar that need no map."""

from __future__ import annotations

import math

from pf_localization.doctor.checkup import Checkup
from pf_localization.doctor.drive import Drive
from pf_localization.doctor.finding import Finding
from pf_localization.doctor.link import Link
from pf_localization.doctor.obstructions import Floor, Load, Obstructions
from pf_localization.doctor.robot import Robot
from pf_localization.doctor.self_hits import SelfHits
from pf_localization.doctor.stale_messages import OdometrySteps, ResentScans
from pf_localization.geometry import Pose
from pf_localization.inputs.paired import Paired
from pf_localization.sensors.laser.rays import Rays
from pf_localization.settings import Settings

_KEPT = 240  # stretches of driving, of 15 s each
_TURNED = 0.5  # the sine of 30°
_NO_HEIGHT = 0.05  # metres; any 3D lidar is taller itself


class LidarChecks:
    def __init__(self, first: Paired, rays: Rays, settings: Settings) -> None:
        self.link = Link.of(first, settings)
        self.scans = 0
        self.is_3d = hasattr(first.message, "point_step")
        self.checkup = Checkup(settings, Drive(_KEPT, latest=False), rays.scan.mount)
        self.odometry_steps = OdometrySteps()
        self.resent_scans = ResentScans()
        self._self_hits = SelfHits()
        self._obstructions = Obstructions()

    def add(self, seconds: float, paired: Paired, odometry: Pose, rays: Rays) -> None:
        """`odometry` is the wheels', or with none the lidar's own."""
        self.scans += 1
        if wheels := paired.odom_from_base:
            self.checkup.add(paired.stamp, wheels, rays.scan)
            self.odometry_steps.add(seconds, wheels)
            if len(rays.ends) and self.resent_scans.add(seconds, wheels, rays.scan):
                return
        self._self_hits.add(odometry, rays)
        self._obstructions.add(odometry, rays)

    @property
    def lacks_height(self) -> bool:
        """Only a cloud's scan depends on it."""
        return self.is_3d and abs(self.link.mount.z) < _NO_HEIGHT

    def view_findings(self, robot: Robot | None) -> list[Finding]:
        """What the lidar sees that is no part of the building. Each one's remedy masks it.

        To a lidar that is far from its mount's heading, the walls along the way would seem to lie across it.
        """
        is_turned = robot is not None and (robot.mirrored or abs(math.sin(robot.error("mount_yaw"))) > _TURNED)
        obstructions = [] if is_turned else self._obstructions.found()
        findings = []
        if not self.is_3d:  # whose floor is left out by height
            findings = [each.finding(self.link.mount.z) for each in obstructions if isinstance(each, Floor)]
        loads = sorted((each for each in obstructions if isinstance(each, Load)), key=lambda load: -load.farthest)
        findings += [load.finding() for load in loads]
        if not loads and (body := self._self_hits.body()):  # a load's mask covers the body too
            findings.append(body.finding())
        return findings

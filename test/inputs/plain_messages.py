"""Plain objects that have the fields of ROS messages, and a robot that sends them to a Pairing."""

import math
from types import SimpleNamespace as Fields

import numpy as np

from pf_localization import Settings
from pf_localization.geometry import between, compose
from pf_localization.inputs.pairing import Pairing

MOUNT = (0.2, 0.1, math.pi / 2)


def header(stamp, frame):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame)


def placed(pose, rotation=None):
    i, j, k, w = rotation or (0.0, 0.0, math.sin(pose[2] / 2), math.cos(pose[2] / 2))
    place, turn = Fields(x=pose[0], y=pose[1], z=0.0), Fields(x=i, y=j, z=k, w=w)
    return Fields(position=place, orientation=turn, translation=place, rotation=turn)


def tf(stamp, parent, child, pose, rotation=None):
    return Fields(
        transforms=[Fields(header=header(stamp, parent), child_frame_id=child, transform=placed(pose, rotation))]
    )


def odometry(stamp, pose, parent="odom", child="base_footprint", speeds=(0.0, 0.0), rotation=None):
    twist = Fields(linear=Fields(x=speeds[0], y=0.0), angular=Fields(z=speeds[1]))
    pose = Fields(pose=placed(pose, rotation))
    return Fields(header=header(stamp, parent), child_frame_id=child, pose=pose, twist=Fields(twist=twist))


def scan(stamp, frame="laser", **changes):
    fields = {"angle_min": -1.0, "angle_increment": 0.2, "time_increment": 0.0, "range_min": 0.1, "range_max": 9.0}
    return Fields(**{"header": header(stamp, frame), "ranges": [1.0] * 11, "intensities": [], **fields, **changes})


def circle(stamp):
    """1 m/s and 0.5 rad/s."""
    return 2 * math.sin(stamp / 2), 2 - 2 * math.cos(stamp / 2), stamp / 2


def same(first, second, tolerance=1e-3):
    return np.abs(between(first, second)).max() < tolerance


class Robot(Pairing):
    def __init__(self, mounted_on="base_footprint", recorded=False, **values):
        self.notices = []
        super().__init__(Settings(**values), self.notices.append, recorded=recorded)
        if mounted_on:
            self.add_transforms(tf(0, mounted_on, "laser", MOUNT), static=True)

    def said(self, *words):
        return sum(all(word in notice for word in words) for notice in self.notices)

    def run(self, start, end, *senders, **scan_fields):
        """Odometry at 50 Hz, and scans at 10 Hz that are stamped between two of its messages."""
        done = []
        for tick in range(round(start * 50), round(end * 50)):
            for send in senders:
                send(tick / 50)
            if tick % 5 == 1:
                self.add_scan(scan(tick / 50 - 0.007, **scan_fields))
            done += self.ready()
        return done

    def by_tf(self, stamp):
        self.add_transforms(tf(stamp, "odom", "base_footprint", circle(stamp)))

    def by_topic(self, stamp):
        self.add_odometry(odometry(stamp, circle(stamp)))

    def by_other_topic(self, stamp):
        self.add_odometry(odometry(stamp, compose((7.0, -3.0, 2.0), circle(stamp))))


def follows_circle(done):
    return len(done) >= 10 and all(each.reading and same(each.odom_from_base, circle(each.stamp)) for each in done)

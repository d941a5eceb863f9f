"""Applies the settings of the inputs to a text log, whose readings come with their odometry."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from pf_localization.inputs import rigid
from pf_localization.inputs.mounts import given_mount
from pf_localization.inputs.notices import idle_settings
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.track import Track
from pf_localization.readings import Scan
from pf_localization.settings import Settings

_MOST_WAITING = 1000  # readings, while a negative delay looks ahead


def corrected(readings: Iterable[Paired], settings: Settings, notify: Callable[[str], None]) -> Iterator[Paired]:
    """A log has no TF, so sensor_mount.* needs no override. A reading whose odometry is None stays so."""
    mount, kinds, told = given_mount(settings), set(), settings.odom_source == "lidar"
    for paired in _delayed(readings, settings.scan_delay) if settings.scan_delay else readings:
        if isinstance(paired.reading, Scan):
            kinds.add("scan")
            if settings.odom_source == "lidar":
                paired.odom_from_base = None
            elif paired.odom_from_base is None and not told:
                told = True
                notify("the log has no odometry, so motion comes from the lidar alone")
        if paired.reading is not None:
            if mount:
                paired.reading.mount = rigid.to_matrix(mount)
            (cos, _, _, x), (sin, _, _, y) = paired.reading.mount[:2].tolist()
            paired.base_from_sensor = mount or rigid.from_pose((x, y, math.atan2(sin, cos)))
        yield paired
    for line in idle_settings(settings, kinds, (), "log"):
        notify(line)
    if settings.odom_source == "lidar" and not kinds:
        notify("parameter odom_source has no effect: the log has no scans")


def _delayed(readings: Iterable[Paired], delay: float) -> Iterator[Paired]:
    """Gives each scan the odometry from `delay` seconds before its stamp."""
    track, waiting = Track(), deque[Paired]()
    for paired in chain(readings, [None]):
        if paired:
            waiting.append(paired)
            if paired.reading and paired.odom_from_base:
                track.add(paired.stamp, rigid.from_pose(paired.odom_from_base))
        while waiting and (not paired or waiting[0].stamp - delay <= paired.stamp or len(waiting) > _MOST_WAITING):
            oldest = waiting.popleft()
            if isinstance(oldest.reading, Scan):
                oldest.reading.stamp = oldest.stamp - delay
                oldest.odom_from_base = oldest.odom_from_base and rigid.to_pose(track.at(oldest.reading.stamp))
            yield oldest

"""Sends map→odom: with each reading or at a fixed rate, and unchanged while the user holds it."""

from __future__ import annotations

from typing import Any, NamedTuple

from pf_localization.geometry import Pose
from pf_localization.inputs.messages import Message
from pf_localization.ros.common import tf
from pf_localization.ros.common.clock import LazyClock, PacedTimer
from pf_localization.ros.common.poses import later_than


class Transform(NamedTuple):
    parent: str
    child: str
    map_from_odom: Pose
    tolerance: float  # seconds by which it is dated ahead


class Correction:
    def __init__(self, node: Any, clock: LazyClock, broadcaster: tf.Broadcaster) -> None:
        self.held: Pose | None = None
        self.latest: Transform | None = None  # as the localizer has it, whether or not another is held
        self._node = node
        self._clock = clock
        self._broadcaster = broadcaster
        self._timer: PacedTimer | None = None
        self._last_date = None

    @property
    def has_fixed_rate(self) -> bool:
        return self._timer is not None

    def set_rate(self, rate: float) -> None:
        """In Hz. With 0, it is sent with each reading."""
        if self._timer:
            self._timer.close()
        self._timer = PacedTimer(self._node, self._clock, 1 / rate, self._send_now) if rate else None

    def offer(self, transform: Transform | None, stamp: Message = None) -> None:
        """Takes the transform for a reading with that stamp. None ends the sending."""
        self.latest = transform
        if transform and not self._timer:
            self._send(transform, stamp)

    @property
    def in_force(self) -> Pose | None:
        return self.held or (self.latest.map_from_odom if self.latest else None)

    def _send_now(self) -> None:
        if self.latest:
            self._send(self.latest, self._clock.now().to_msg())

    def _send(self, transform: Transform, stamp: Message) -> None:
        """Once for each date: tf2 warns of a repeat."""
        date = later_than(stamp, transform.tolerance)
        if date != self._last_date:
            self._last_date = date
            self._broadcaster.send(transform.parent, transform.child, date, self.held or transform.map_from_odom)

"""Pairs each fix with the odometry at its stamp, and with its antenna's mount."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pf_localization import limits
from pf_localization.errors import InputError, printable
from pf_localization.inputs import rigid
from pf_localization.inputs.fix_messages import fix_of, fixed_frame
from pf_localization.inputs.frames import Frames, listed
from pf_localization.inputs.messages import Message, stamp_of
from pf_localization.inputs.odometry import Odometry
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.tree import TransformTree
from pf_localization.readings import Fix
from pf_localization.settings import Settings

_PATIENCE = 1.0  # seconds of later fixes, after which one makes do with what there is


class _Waiting(NamedTuple):
    paired: Paired
    fix: Fix
    frame: str  # on the robot; empty for the base


class FixPairing:
    """Only fixes that can be used come out. `notify` hears of each cause for which others are dropped."""

    def __init__(self, tree: TransformTree, odometry: Odometry, notify: Callable[[str], None]) -> None:
        self.waiting: list[_Waiting] = []
        self._tree = tree
        self._odometry = odometry
        self._notify = notify

    def add(self, message: Message, topic: str, settings: Settings) -> None:
        """InputError for a bad one."""
        if fix := fix_of(message, printable(topic), settings):
            self.waiting.append(_Waiting(Paired(stamp_of(message), message), fix, fixed_frame(message)))
        else:
            self._notify(f"fixes on '{topic}' are left out while their status says that the receiver has none")

    def release(self, frames: Frames, by_lidar: bool, final: bool) -> list[Paired]:
        """`by_lidar` says that the robot has no odometry, and `final` that nothing more will come."""
        waiting = self.waiting
        self.waiting = []
        done = []
        for index, each in enumerate(waiting):
            waited = abs(waiting[-1].paired.stamp - each.paired.stamp)
            patient = not final and waited < _PATIENCE and len(waiting) - index <= limits.WAITING_READINGS
            try:
                if self._complete(each, frames, by_lidar, patient):
                    done.append(each.paired)
                else:
                    self.waiting.append(each)
            except InputError as error:
                self._notify(f"fixes on '{each.fix.sensor}' are dropped while {error}")
        return done

    def _complete(self, waiting: _Waiting, frames: Frames, by_lidar: bool, patient: bool) -> bool:
        """False if it should go on waiting."""
        paired, fix, frame = waiting
        source = self._odometry.choose(frames, paired.stamp, patient)
        if source is None and not by_lidar:
            if patient:
                return False
            raise InputError("there is no odometry at their stamps; check that it flows, and has their sender's clock")
        mount = self._mount(frames.base, frame, paired.stamp, patient)
        if mount is None:
            return False
        tilt = source and self._odometry.tilt(source, paired.stamp)  # on a slope, a mast leans out from the base
        fix.mount = rigid.to_matrix(rigid.compose(tilt, mount) if tilt else mount)
        paired.fix = fix
        paired.odom_from_base = source and self._odometry.recall(source, paired.stamp)
        paired.shift = self._odometry.path_from_odom
        return True

    def _mount(self, base: str, frame: str, stamp: float, patient: bool) -> Rigid | None:
        """None while it may still come."""
        if frame in ("", base):
            return rigid.IDENTITY
        if found := self._tree.lookup(base, frame, stamp):
            if max(map(abs, found[:3])) > limits.RANGE:
                raise InputError(f"TF puts '{frame}' over {limits.RANGE:g} m from '{base}'")
            return found
        if not self._tree.frames:
            self._notify(f"there is no TF, so the fixes of '{frame}' are taken to be of the base")
            return rigid.IDENTITY
        if patient:
            return None
        raise InputError(f"there is no TF from '{base}' to '{frame}' (frames seen: {listed(self._tree.frames)})")

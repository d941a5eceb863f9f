"""Odometry at a reading's stamp, from TF or from the topic, as one continuous path."""

from __future__ import annotations

import math
from typing import NamedTuple

from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, Pose, between, compose, inverse
from pf_localization.inputs import rigid
from pf_localization.inputs.frames import UNNAMED, Frames
from pf_localization.inputs.messages import Message, frame_name, rigid_of, stamp_of
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.track import Track
from pf_localization.inputs.tree import TransformTree
from pf_localization.inputs.velocity import step_of

SILENCE = 0.5  # seconds; a transform that is further behind a reading has stopped, and is not waited for
EARLY = 0.2  # seconds by which a reading may precede all odometry
_STOPPED = 2.0  # seconds without a transform, after which nobody publishes it
_TOP_SPEED = 1e3  # m/s and rad/s
_LONGEST_TWIST = 5.0  # seconds for which one velocity is believed
_PLANAR = 1e-6  # radians of tilt; less is rounding
_OVERTURNED = math.pi / 3  # radians of tilt; more comes from the axes of a camera or an aircraft


class Source(NamedTuple):
    """One supply of odom_from_base."""

    name: str  # "tf", "topic" or "twist"
    frames: Frames
    track: Track | None  # sets the span of time that is covered; None where TF holds the base still


class Odometry:
    """The filter follows `path_from_base`, which a change of source does not move. It starts as odom_from_base."""

    def __init__(self, tree: TransformTree, preference: str) -> None:
        self.topic_frames = UNNAMED
        self.source: Source | None = None  # of the last reading
        self.path_from_odom = IDENTITY  # for the odometry frame as TF has it, whichever source is followed
        self._tree = tree
        self._preference = preference
        self._poses, self._twists = Track(), Track()
        self._integral: tuple[float, Pose] = (math.inf, IDENTITY)
        self._path_from_source = IDENTITY
        self._last: tuple[float, Pose] = (0.0, IDENTITY)  # the last reading's stamp and path_from_base

    def add(self, message: Message) -> None:
        """Takes a nav_msgs/Odometry."""
        stamp, pose = stamp_of(message), message.pose.pose
        if self._preference == "twist":
            self._integrate(stamp, message.twist.twist)
        try:
            self._poses.add(stamp, rigid_of(pose.position, pose.orientation, "the odometry"))
        except InputError:
            if self._preference != "twist":
                raise
        self.topic_frames = Frames(frame_name(message.header.frame_id), frame_name(message.child_frame_id))

    def rewind(self, now: float) -> None:
        self._poses.rewind(now)
        self._twists.rewind(now)

    def sources(self, frames: Frames) -> list[Source]:
        """Those that odom_source allows and that have been heard, best first. A static transform is the last resort."""
        allowed = [source for source in self._heard(frames) if self._preference in ("auto", source.name)]
        return allowed[1:] + allowed[:1] if allowed and allowed[0].track is None else allowed

    def in_tf(self, frames: Frames, stamp: float) -> Pose | None:
        """odom_from_base as TF has it, whatever odom_source says. None if it has none, or that has stopped."""
        for source in self._heard(frames)[:1]:
            if source.name == "tf" and (source.track is None or abs(stamp - source.track.newest) < _STOPPED):
                return self._pose(source, stamp)
        return None

    def choose(self, frames: Frames, stamp: float, patient: bool) -> Source | None:
        """The best source that covers the stamp. While `patient`, none if a better one is about to."""
        for source in self.sources(frames):
            if source.track is None or source.track.oldest - EARLY <= stamp <= source.track.newest:
                return source
            if patient and 0 < stamp - source.track.newest < SILENCE:
                break
        return None

    def advance(self, source: Source, stamp: float) -> Pose:
        """path_from_base at a reading."""
        if self.source is not None and source[:2] != self.source[:2]:
            self._hand_over(self.source, source, stamp)
        self.source = source
        self._last = stamp, self._path_from_base(source, stamp)
        self._follow_published(source, stamp)
        return self._last[1]

    def recall(self, source: Source, stamp: float) -> Pose:
        """As `advance`, but a stamp that is already past leaves the path and its source as they are."""
        if self.source and stamp <= self._last[0] and self._readable(self.source):
            return self._path_from_base(self.source, stamp)
        return self.advance(source, stamp)

    def path_at(self, stamp: float) -> Pose | None:
        """path_from_base at a recent time, at the oldest odometry for -inf, and at the newest for any other time.

        None until `advance` has taken a source.
        """
        source = self.source
        if source is None or not self._readable(source):
            return None
        if source.track and stamp == -math.inf:
            stamp = source.track.oldest
        return self._path_from_base(source, stamp if source.track and stamp >= source.track.oldest else math.inf)

    def sweep(self, source: Source, stamp: float, duration: float) -> Pose:
        """The base's motion during a scan. Where odometry ends before the scan does, the latest motion stands in."""
        if source.track is None or not duration:
            return IDENTITY
        start = stamp - max(0.0, stamp + duration - source.track.newest)
        end = start + duration
        if source.track.jumps_between(min(start, end), max(start, end)):
            return IDENTITY
        return between(self._pose(source, start), self._pose(source, end))

    def tilt(self, source: Source, stamp: float) -> Rigid | None:
        """The base's roll and pitch, as a rotation. None where the odometry is planar, or its z axis is not up."""
        _, _, _, roll, pitch, _ = rigid.to_xyz_rpy(self._transform(source, stamp))
        if not _PLANAR < math.hypot(roll, pitch) < _OVERTURNED:
            return None
        return rigid.from_xyz_rpy(0.0, 0.0, 0.0, roll, pitch, 0.0)

    def _heard(self, frames: Frames) -> list[Source]:
        links = self._tree.tracks(frames.odom, frames.base) if frames.odom != frames.base else None
        sources = [Source("tf", frames, links[0] if links else None)] if links is not None and all(links) else []
        tracks = ("topic", self._poses), ("twist", self._twists)
        return sources + [Source(name, frames, track) for name, track in tracks if track]

    def _readable(self, source: Source) -> bool:
        return any(source[:2] == other[:2] for other in self._heard(source.frames))

    def _pose(self, source: Source, stamp: float) -> Pose:
        return rigid.to_pose(self._transform(source, stamp))

    def _transform(self, source: Source, stamp: float) -> Rigid:
        odom, base = source.frames
        if source.name == "tf" or source.track is None:
            return self._tree.lookup(odom, base, stamp) or rigid.IDENTITY
        child_from_base = self._tree.lookup(self.topic_frames.base, base, stamp) or rigid.IDENTITY
        return rigid.compose(source.track.at(stamp), child_from_base)

    def _path_from_base(self, source: Source, stamp: float) -> Pose:
        pose = self._pose(source, stamp)
        return pose if self._path_from_source is IDENTITY else compose(self._path_from_source, pose)

    def _hand_over(self, old: Source, new: Source, stamp: float) -> None:
        """Follows the old source as far as it goes, and joins the new one on there."""
        joint, path_from_base = self._last
        if old.track and old.track.newest > joint and self._readable(old):
            joint = min(stamp, old.track.newest)
            path_from_base = self._path_from_base(old, joint)
        self._path_from_source = compose(path_from_base, inverse(self._pose(new, joint)))

    def _follow_published(self, source: Source, stamp: float) -> None:
        """Others chain map to odom with TF's odom to base, so that is what the correction must agree with."""
        published = source if source.name == "tf" else self._heard(source.frames)[0]
        if published.name == source.name:
            self.path_from_odom = self._path_from_source
            return
        shared = min(stamp, published.track.newest) if published.track else stamp
        if source.track and shared >= source.track.oldest:
            self.path_from_odom = compose(self._path_from_base(source, shared), inverse(self._pose(published, shared)))

    def _integrate(self, stamp: float, twist: Message) -> None:
        """A velocity describes the time since the message before it."""
        forward, left, turn = twist.linear.x, twist.linear.y, twist.angular.z
        if not math.hypot(forward, left, turn) <= _TOP_SPEED:
            raise InputError(f"the odometry has the velocity ({forward:g}, {left:g}, {turn:g})")
        before, pose = self._integral
        seconds = min(max(stamp - before, 0.0), _LONGEST_TWIST)
        pose = compose(pose, step_of((forward, left, turn), seconds))
        self._integral = stamp, pose
        self._twists.add(stamp, rigid.from_pose(pose))

"""Messages go in, in any order; readings come out with their odometry and their sensor's mount."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.geometry import IDENTITY, Pose
from pf_localization.inputs import messages, rigid
from pf_localization.inputs.frames import UNNAMED, Frames, choose_frames, listed
from pf_localization.inputs.messages import Message, frame_name
from pf_localization.inputs.odometry import EARLY, SILENCE, Odometry, Source
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.track import REWIND
from pf_localization.inputs.tree import TransformTree
from pf_localization.readings import Reading, Scan
from pf_localization.settings import Settings

_PATIENCE = 1.0  # seconds of later readings, after which a reading makes do with what there is
_LONGEST_SWEEP = 1.0  # seconds
_MOST_SENSORS = 32
_MOST_NOTICES = 100
_SOURCE_NAMES = {"tf": "TF", "topic": "the odometry topic", "twist": "the odometry topic's velocities"}


@dataclass(eq=False)
class Paired:
    """What became of one scan or landmark message."""

    stamp: float
    message: Message
    reading: Reading | None = None  # None if it was dropped
    problem: str = ""  # why it was dropped
    malformed: bool = False  # the fault was in the message itself
    odom_from_base: Pose = IDENTITY  # continuous across a change of source
    shift: Pose = IDENTITY  # the map_from_odom to broadcast is the estimate's, composed with this
    mount_assumed: bool = False  # neither TF nor a parameter gave the mount


@dataclass(eq=False)
class _Sensor:
    frame: str
    waiting: deque[tuple[Paired, Reading]] = field(default_factory=deque)
    newest: float = -math.inf
    period: float = math.inf
    mount_assumed: bool = False
    frames: Frames = UNNAMED
    frames_chosen_for: object = None


class Pairing:
    """Every scan or landmark message that is added comes out of `ready` or `flush` exactly once.

    `notify` gets one line for each choice that was made for the user. In a `recorded` run a missing mount will
    never come, so it is assumed even where there is other TF.
    """

    def __init__(
        self,
        settings: Settings,
        notify: Callable[[str], None],
        *,
        recorded: bool = False,
        tree: TransformTree | None = None,
    ) -> None:
        self.tree = tree or TransformTree()
        self.odometry = Odometry(self.tree, settings.odom_source)
        self.frames = Frames(frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id))  # as last used
        self._settings = settings
        self._global_frame, self._odom_frame = frame_name(settings.global_frame_id), self.frames.odom
        self._given_mount = settings.sensor_mount_x, settings.sensor_mount_y, settings.sensor_mount_yaw
        self._notify = notify
        self._recorded = recorded
        self._noticed: set[str] = set()
        self._sensors: dict[str, _Sensor] = {}
        self._done: list[Paired] = []

    def add_transforms(self, message: Message, static: bool = False) -> None:
        """Takes a tf2_msgs/TFMessage. InputError for a bad transform, after the good ones were taken."""
        refusal = None
        for link in message.transforms:
            parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
            if parent == self._global_frame or child == self._odom_frame:
                continue  # a localizer's output, ours or another's
            try:
                transform = messages.rigid_of(link.transform.translation, link.transform.rotation, f"TF to '{child}'")
                self.tree.add(parent, child, None if static else messages.stamp_of(link), transform)
            except InputError as error:
                refusal = error
        if refusal:
            raise refusal

    def add_odometry(self, message: Message) -> None:
        """Takes a nav_msgs/Odometry. InputError for a bad one."""
        self.odometry.add(message)

    def add_scan(self, message: Message, topic: str = "") -> None:
        """Takes a sensor_msgs/LaserScan. Sensors are told apart by topic and frame."""
        self._add_reading(message, topic or "scan", messages.scan_of)

    def add_landmarks(self, message: Message, topic: str = "") -> None:
        """Takes a geometry_msgs/PoseArray."""
        self._add_reading(message, topic or "landmarks", messages.sightings_of)

    @property
    def waiting(self) -> int:
        return sum(len(sensor.waiting) for sensor in self._sensors.values())

    def ready(self) -> list[Paired]:
        """The readings that are now complete or were dropped, oldest first. Cheap when there are none."""
        return self._release(final=False)

    def flush(self) -> list[Paired]:
        """All that still wait: the input has ended."""
        return self._release(final=True)

    def missing(self) -> str:
        """What the longest queue of readings waits for, in one line; empty if none waits."""
        sensor = max(self._sensors.values(), key=lambda other: len(other.waiting), default=None)
        return self._lack(sensor, sensor.waiting[0][0].stamp) if sensor and sensor.waiting else ""

    def _add_reading(self, message: Message, topic: str, convert: Callable[[Message, str], Reading]) -> None:
        paired, frame = Paired(messages.stamp_of(message), message), frame_name(message.header.frame_id)
        name = f"{topic} {frame}"
        try:
            reading = convert(message, name)
        except InputError as error:
            paired.problem, paired.malformed = str(error), True
            self._done.append(paired)
            return
        sensor = self._sensors.get(name) or self._new_sensor(name, frame)
        if paired.stamp < sensor.newest - REWIND:
            self._rewind(paired.stamp)
        sensor.period, sensor.newest = paired.stamp - sensor.newest, paired.stamp
        sensor.waiting.append((paired, reading))

    def _new_sensor(self, name: str, frame: str) -> _Sensor:
        if len(self._sensors) >= _MOST_SENSORS:
            quietest = min(self._sensors, key=lambda other: self._sensors[other].newest)
            self._drop_all(self._sensors.pop(quietest), f"readings come from over {_MOST_SENSORS} sensor frames")
        self._sensors[name] = _Sensor(frame)
        return self._sensors[name]

    def _rewind(self, now: float) -> None:
        self._notice("time ran backwards, so the odometry so far is forgotten; static transforms are kept")
        self.tree.rewind(now)
        self.odometry.rewind(now)
        for sensor in self._sensors.values():
            self._drop_all(sensor, "time ran backwards before its odometry came")
            sensor.newest = -math.inf

    def _drop_all(self, sensor: _Sensor, problem: str) -> None:
        while sensor.waiting:
            self._done.append(sensor.waiting.popleft()[0])
            self._done[-1].problem = problem

    def _release(self, final: bool) -> list[Paired]:
        sensors = [sensor for sensor in self._sensors.values() if sensor.waiting]
        while sensors:
            sensor = min(sensors, key=lambda other: other.waiting[0][0].stamp)
            settled = self._settle(sensor, last_chance=final or len(sensor.waiting) > limits.WAITING_READINGS)
            if settled:
                self._done.append(sensor.waiting.popleft()[0])
            if not (settled and sensor.waiting):
                sensors.remove(sensor)
        done, self._done = self._done, []
        return done

    def _settle(self, sensor: _Sensor, last_chance: bool) -> bool:
        """Completes or drops the sensor's oldest reading, unless it should go on waiting."""
        paired, reading = sensor.waiting[0]
        stamp, frames = paired.stamp, self._frames_for(sensor)
        patient = not last_chance and sensor.newest - stamp < _PATIENCE
        source = self.odometry.choose(frames, stamp, patient)
        if source is None:
            spans = [(other, other.track) for other in self.odometry.sources(frames) if other.track]
            if not (last_chance or (spans and all(stamp < track.oldest for _, track in spans))):
                return False
            source = next((other for other, track in spans if 0 < stamp - track.newest <= EARLY), None)
        mount = self._mount(sensor, stamp, patient) if source else None
        if source and mount:
            self._complete(paired, reading, sensor, source, mount)
        elif source and not last_chance:
            return False
        else:
            paired.problem = self._lack(sensor, stamp)
        return True

    def _complete(self, paired: Paired, reading: Reading, sensor: _Sensor, source: Source, mount: Rigid) -> None:
        if not math.hypot(*mount[:3]) <= limits.RANGE:
            paired.problem = f"TF puts '{sensor.frame}' over {limits.RANGE:g} m from '{sensor.frames.base}'"
            return
        self._notice(
            f"odometry comes from {_SOURCE_NAMES[source.name]} ('{source.frames.odom}' to '{source.frames.base}')"
        )
        reading.mount = rigid.to_matrix(mount)
        if isinstance(reading, Scan):
            duration = float(paired.message.time_increment) * (len(reading.ranges) - 1)
            if abs(duration) <= min(1.5 * sensor.period, _LONGEST_SWEEP):  # some drivers state ten times the truth
                reading.sweep = self.odometry.sweep(source, paired.stamp, duration)
        paired.reading, paired.mount_assumed = reading, sensor.mount_assumed
        paired.odom_from_base = self.odometry.advance(source, paired.stamp)
        paired.shift = self.odometry.path_from_odom
        self.frames = source.frames

    def _frames_for(self, sensor: _Sensor) -> Frames:
        known = self.tree.version, self.odometry.topic_frames
        if sensor.frames_chosen_for != known:
            sensor.frames = choose_frames(self._settings, self.tree, known[1], sensor.frame, self._notice)
            sensor.frames_chosen_for = known
        return sensor.frames

    def _mount(self, sensor: _Sensor, stamp: float, patient: bool) -> Rigid | None:
        """base_from_sensor, or None while it may still come."""
        base = sensor.frames.base
        links = self.tree.tracks(base, sensor.frame)
        given = self._given_mount != IDENTITY
        if links is not None and (sensor.frame != base or not given):
            sensor.mount_assumed = False
            if patient and any(link.moving and 0 < stamp - link.newest < SILENCE for link in links):
                return None
            return self.tree.lookup(base, sensor.frame, stamp)
        if sensor.frame and not (given or sensor.mount_assumed):
            if patient or (self.tree.frames and not self._recorded):
                return None
            sensor.mount_assumed = True
            self._notice(
                f"TF does not say where '{sensor.frame}' is, so it is put at the base; "
                "set sensor_mount.x, sensor_mount.y and sensor_mount.yaw if it is elsewhere"
            )
        return rigid.from_pose(self._given_mount)

    def _lack(self, sensor: _Sensor, stamp: float) -> str:
        frames, settings = self._frames_for(sensor), self._settings
        sources = self.odometry.sources(frames)
        if not sources:
            from_tf = f"no TF from '{frames.odom}' to '{frames.base}' (frames seen: {listed(self.tree.frames)})"
            from_topic = f"no usable message on '{settings.odom_topic}'"
            lacks = {"auto": f"{from_tf} and {from_topic}", "tf": from_tf}.get(settings.odom_source, from_topic)
            return f"no odometry: {lacks}; check odom_frame_id, base_frame_id, odom_topic and odom_source"
        track = sources[0].track
        if track and self.odometry.choose(frames, stamp, patient=False) is None:
            gap, side = (stamp - track.newest, "after") if stamp > track.newest else (track.oldest - stamp, "before")
            return (
                f"no odometry at the reading's stamp, which is {gap:.2f} s {side} all from "
                f"{_SOURCE_NAMES[sources[0].name]}; check that odometry flows and that every node has the same "
                "clock (use_sim_time)"
            )
        return (
            f"no TF from '{frames.base}' to the sensor's frame '{sensor.frame}' (frames seen: "
            f"{listed(self.tree.frames)}); publish it, or set sensor_mount.x, sensor_mount.y and sensor_mount.yaw"
        )

    def _notice(self, text: str) -> None:
        if text not in self._noticed and len(self._noticed) < _MOST_NOTICES:
            self._noticed.add(text)
            self._notify(text)

"""Messages go in, in any order; readings come out with their odometry and their sensor's mount."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pf_localization import limits
from pf_localization.errors import InputError, printable
from pf_localization.geometry import Pose, compose, inverse
from pf_localization.inputs import messages, rigid
from pf_localization.inputs.clouds import Cloud, cloud_of
from pf_localization.inputs.completion import Completion
from pf_localization.inputs.fix_pairing import FixPairing
from pf_localization.inputs.frames import UNNAMED, Frames, choose_frames, likely_base, listed
from pf_localization.inputs.messages import Message, frame_name
from pf_localization.inputs.mounts import MOUNT_PARAMETERS, Mount, Mounts
from pf_localization.inputs.notices import SOURCE_NAMES, Choice, Held, Notices, idle_settings
from pf_localization.inputs.odometry import EARLY, Odometry, Source
from pf_localization.inputs.paired import Paired
from pf_localization.inputs.rigid import Rigid
from pf_localization.inputs.rivalry import Zigzag
from pf_localization.inputs.track import REWIND
from pf_localization.inputs.tree import TransformTree
from pf_localization.readings import Reading, Sightings
from pf_localization.settings import Settings

__all__ = ["Paired", "Pairing"]

_PATIENCE = 1.0  # seconds of later readings, after which a reading makes do with what there is
_MOST_SENSORS = 32
_REVIEW_AFTER = 100  # readings; by then every sensor has been heard, and a setting that did nothing is idle


class _Waiting(NamedTuple):
    stamp: float  # when it was measured, by odometry's clock
    paired: Paired
    reading: Reading | Cloud


@dataclass(eq=False)
class _Sensor:
    frame: str
    waiting: deque[_Waiting] = field(default_factory=deque)
    newest: float = -math.inf
    period: float = math.inf
    most_waiting: int = limits.WAITING_READINGS
    mount_assumed: bool = False
    frames: Frames = UNNAMED
    frames_chosen_for: object = None
    held: Held = field(default_factory=Held)


class Pairing:
    """Every scan, cloud or landmark message that is added comes out of `ready` or `flush` exactly once.

    `notify` gets one line for each choice that was made for the user. `recorded` says that the run is a replay.
    """

    def __init__(self, settings: Settings, notify: Callable[[str], None], *, recorded: bool = False) -> None:
        self.settings = settings  # may be replaced, where only parameters that are live differ
        self.tree = TransformTree()
        self.odometry = Odometry(self.tree, settings.odom_source)
        self.frames = Frames(frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id))  # as last used
        self._global_frame, self._odom_frame = frame_name(settings.global_frame_id), self.frames.odom
        self._notices = Notices(self.frames, notify)
        self._mounts = Mounts(settings, self.tree, self._notices.once, recorded)
        self._recorded = recorded
        self._recorded_map_from_odom: Pose | None = None
        self._zigzag = Zigzag()
        self._sensors: dict[str, _Sensor] = {}
        self._completion = Completion(self.odometry, self._notices.once)
        self._fixes = FixPairing(self.tree, self.odometry, self._notices.once)
        self._completed = 0
        self._done: list[Paired] = []

    def add_transforms(self, message: Message, static: bool = False) -> None:
        """Takes a tf2_msgs/TFMessage. InputError for a bad transform, after the good ones were taken."""
        refusal = None
        for link in message.transforms:
            try:
                self._add_transform(link, None if static else messages.stamp_of(link))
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

    def add_cloud(self, message: Message, topic: str = "") -> None:
        """Takes a sensor_msgs/PointCloud2, which comes out as a scan. The first one loads numba."""
        self._add_reading(message, topic or "cloud", cloud_of)

    def add_landmarks(self, message: Message, topic: str = "") -> None:
        """Takes a geometry_msgs/PoseArray."""
        self._add_reading(message, topic or "landmarks", messages.sightings_of)

    def add_fix(self, message: Message, topic: str = "") -> None:
        """Takes a PoseWithCovarianceStamped, an Odometry or a NavSatFix. InputError for a bad one.

        It comes out only if it can be used.
        """
        self._fixes.add(message, topic or "fixes", self.settings)

    @property
    def waiting(self) -> int:
        return len(self._fixes.waiting) + sum(len(sensor.waiting) for sensor in self._sensors.values())

    @property
    def rivals(self) -> str:
        """One line while the odometry in TF shows two publishers; else empty."""
        if not self._zigzag.found:
            return ""
        return printable(
            f"TF from '{self.frames.odom}' to '{self.frames.base}' jumps back and forth, so two nodes publish it, "
            "such as a base driver and an EKF; turn one off"
        )

    def ready(self) -> list[Paired]:
        """The readings that are now complete or were dropped, oldest first. Cheap when there are none."""
        return self._release(final=False)

    def flush(self) -> list[Paired]:
        """All that still wait: the input has ended."""
        done = self._release(final=True)
        for sensor in self._sensors.values() if self._notices.told is None else ():
            self._notices.tell(sensor.held)
        if self._completed:
            self._review_settings()
        return done

    def missing(self) -> str:
        """What the longest queue of readings waits for, in one line; empty if none waits."""
        sensor = max(self._sensors.values(), key=lambda other: len(other.waiting), default=None)
        return printable(self._lack(sensor, sensor.waiting[0].stamp)) if sensor and sensor.waiting else ""

    def odometry_at(self, stamp: float) -> Pose | None:
        """As `Odometry.path_at`, but before the first reading too. None while no odometry has been heard."""
        if self.odometry.source is None:
            for source in self.odometry.sources(self._likely_frames())[:1]:
                self.odometry.advance(source, source.track.newest if source.track else 0.0)
        return self.odometry.path_at(stamp)

    def _likely_frames(self) -> Frames:
        """Before any reading has settled them."""
        frame = next((sensor.frame for sensor in self._sensors.values()), likely_base(self.settings, self.tree))
        return choose_frames(self.settings, self.tree, self.odometry.topic_frames, frame)

    def _add_transform(self, link: Message, stamp: float | None) -> None:
        parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
        is_correction = parent == self._global_frame or child == self._odom_frame  # a localizer's, ours or another's
        is_recorded = self._recorded and stamp is not None and (parent, child) == (self._global_frame, self.frames.odom)
        if is_correction and not is_recorded:
            return
        transform = messages.rigid_of(link.transform.translation, link.transform.rotation, f"TF to '{child}'")
        if is_recorded:
            self._recorded_map_from_odom = rigid.to_pose(transform)
            return
        self._watch_for_rivals(parent, child, stamp, transform)
        self.tree.add(parent, child, stamp, transform)

    def _watch_for_rivals(self, parent: str, child: str, stamp: float | None, transform: Rigid) -> None:
        odom, base = self.frames
        if parent != odom or not (child == base or child in self.tree.ancestry(base)):
            return
        if self.tree.parents.get(child) == odom and (stamp is None) == bool(self.tree.tracks(odom, child)):
            self._notices.once(f"two nodes publish TF from '{odom}' to '{child}', one of them as a static transform")
        if stamp is not None:
            self._zigzag.add(stamp, rigid.to_pose(transform))
            if self._zigzag.found:
                self._notices.once(self.rivals)

    def _add_reading(self, message: Message, topic: str, convert: Callable[[Message, str], Reading | Cloud]) -> None:
        paired, frame = Paired(messages.stamp_of(message), message), frame_name(message.header.frame_id)
        name = printable(f"{topic} {frame}")
        try:
            reading = convert(message, name)
        except InputError as error:
            paired.problem, paired.malformed = str(error), True
            self._done.append(paired)
            return
        reading.stamp = stamp = paired.stamp - (0.0 if isinstance(reading, Sightings) else self.settings.scan_delay)
        sensor = self._sensors.get(name) or self._new_sensor(name, frame)
        if stamp < sensor.newest - REWIND:
            self._rewind(stamp)
        sensor.period, sensor.newest = stamp - sensor.newest, stamp
        if isinstance(reading, Cloud):
            sensor.most_waiting = min(limits.CLOUD_BYTES // max(reading.size, 1), limits.WAITING_READINGS)
        sensor.waiting.append(_Waiting(stamp, paired, reading))

    def _new_sensor(self, name: str, frame: str) -> _Sensor:
        if len(self._sensors) >= _MOST_SENSORS:
            quietest = min(self._sensors, key=lambda other: self._sensors[other].newest)
            self._drop_all(self._sensors.pop(quietest), f"readings come from over {_MOST_SENSORS} sensor frames")
        self._sensors[name] = _Sensor(frame)
        return self._sensors[name]

    def _rewind(self, now: float) -> None:
        self._notices.once("time ran backwards, so the odometry so far is forgotten; static transforms are kept")
        self.tree.rewind(now)
        self.odometry.rewind(now)
        for sensor in self._sensors.values():
            self._drop_all(sensor, "time ran backwards before its odometry came")
            sensor.newest = -math.inf

    def _drop_all(self, sensor: _Sensor, problem: str) -> None:
        while sensor.waiting:
            self._done.append(sensor.waiting.popleft().paired)
            self._done[-1].problem = problem

    def _release(self, final: bool) -> list[Paired]:
        sensors = [sensor for sensor in self._sensors.values() if sensor.waiting]
        while sensors:
            sensor = min(sensors, key=lambda other: other.waiting[0].stamp)
            settled = self._settle(sensor, last_chance=final or len(sensor.waiting) > sensor.most_waiting)
            if settled:
                self._done.append(sensor.waiting.popleft().paired)
            if not (settled and sensor.waiting):
                sensors.remove(sensor)
        if self._fixes.waiting:
            if not self._completed:
                self.frames = self._likely_frames()
            self._done += self._fixes.release(self.frames, self.settings.odom_source == "lidar", final)
        done, self._done = self._done, []
        return done

    def _settle(self, sensor: _Sensor, last_chance: bool) -> bool:
        """Completes or drops the sensor's oldest reading, unless it should go on waiting."""
        (stamp, paired, _), frames = sensor.waiting[0], self._frames_for(sensor)
        patient = not last_chance and sensor.newest - stamp < _PATIENCE
        by_lidar = self.settings.odom_source == "lidar"
        source = self.odometry.choose(frames, stamp, patient)
        if source is None and not by_lidar:
            spans = [(other, other.track) for other in self.odometry.sources(frames) if other.track]
            if not (last_chance or (spans and all(stamp < track.oldest for _, track in spans))):
                return False
            source = next((other for other, track in spans if 0 < stamp - track.newest <= EARLY), None)
        if source or by_lidar:
            mount = self._mounts.find(frames.base, sensor.frame, stamp, patient=patient, assumed=sensor.mount_assumed)
            if mount:
                self._complete(sensor, source, mount)
            if mount or not last_chance:
                return bool(mount)
        paired.problem = printable(self._lack(sensor, stamp))
        return True

    def _complete(self, sensor: _Sensor, source: Source | None, mount: Mount) -> None:
        """With no source, the lidar is the odometer."""
        (stamp, paired, reading), frames = sensor.waiting[0], sensor.frames
        if not math.hypot(*mount.base_from_sensor[:3]) <= limits.RANGE:
            paired.problem = printable(f"TF puts '{sensor.frame}' over {limits.RANGE:g} m from '{frames.base}'")
            return
        paired.base_from_sensor, paired.mount_assumed = mount
        paired.frames, sensor.mount_assumed, self.frames = (frames.base, sensor.frame), mount.assumed, frames
        self._completion.fill(paired, reading, source, sensor.period, self.settings)
        self._add_odometry_to(paired, source, stamp)
        supply = "lidar" if source is None else "static" if source.track is None else source.name
        self._notices.choose(sensor.held, Choice(supply, frames), stamp)
        self._completed += 1
        if self._completed == _REVIEW_AFTER:
            self._review_settings()

    def _add_odometry_to(self, paired: Paired, source: Source | None, stamp: float) -> None:
        if source:
            paired.odom_from_base = self.odometry.advance(source, stamp)
            paired.shift = self.odometry.path_from_odom
            paired.odometry_gap = source.track.gap_at(stamp) if source.track else 0.0
        else:
            paired.odom_from_base, paired.tf_odometry = None, self.odometry.in_tf(self.frames, stamp)
        if self._recorded_map_from_odom and (path_from_base := paired.odom_from_base or paired.tf_odometry):
            paired.recorded_pose = compose(self._recorded_map_from_odom, compose(inverse(paired.shift), path_from_base))

    def _review_settings(self) -> None:
        frames, told = {sensor.frame for sensor in self._sensors.values()}, self._notices.told
        for line in idle_settings(self.settings, self._completion.kinds, frames, told.source if told else ""):
            self._notices.once(line)

    def _frames_for(self, sensor: _Sensor) -> Frames:
        known = self.tree.version, self.odometry.topic_frames
        if sensor.frames_chosen_for != known:
            sensor.frames = choose_frames(self.settings, self.tree, known[1], sensor.frame)
            sensor.frames_chosen_for = known
        return sensor.frames

    def _lack(self, sensor: _Sensor, stamp: float) -> str:
        frames, settings = self._frames_for(sensor), self.settings
        sources = self.odometry.sources(frames)
        if not sources and settings.odom_source != "lidar":
            from_tf = f"no TF from '{frames.odom}' to '{frames.base}' (frames seen: {listed(self.tree.frames)})"
            from_topic = f"no usable message on '{settings.odom_topic}'"
            lacks = {"auto": f"{from_tf} and {from_topic}", "tf": from_tf}.get(settings.odom_source, from_topic)
            return (
                f"no odometry: {lacks}; check odom_frame_id, base_frame_id and odom_topic, or set odom_source to lidar"
            )
        track = sources[0].track if sources else None
        if track and self.odometry.choose(frames, stamp, patient=False) is None:
            gap, side = (stamp - track.newest, "after") if stamp > track.newest else (track.oldest - stamp, "before")
            return (
                f"no odometry at the reading's stamp, which is {gap:.2f} s {side} all from "
                f"{SOURCE_NAMES[sources[0].name]}; check that odometry flows and that every node has the same "
                "clock (use_sim_time)"
            )
        return (
            f"no TF from '{frames.base}' to the sensor's frame '{sensor.frame}' (frames seen: "
            f"{listed(self.tree.frames)}); publish it, or set {MOUNT_PARAMETERS}"
        )

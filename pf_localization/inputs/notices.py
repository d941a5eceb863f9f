"""What the user is told about the inputs: the choices made for them, and the settings that do nothing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pf_localization.errors import printable
from pf_localization.inputs.frames import Frames, listed
from pf_localization.inputs.messages import frame_name
from pf_localization.settings import PARAMETERS, Settings

SOURCE_NAMES = {
    "tf": "TF",
    "topic": "the odometry topic",
    "twist": "the odometry topic's velocities",
    "lidar": "the lidar alone",
}
_LASTING = 1.5  # seconds; a choice that is dropped sooner only bridged the start, while TF was still arriving
_MOST_NOTICES = 100


class Choice(NamedTuple):
    source: str  # a key of SOURCE_NAMES, or "static"
    frames: Frames


@dataclass
class Held:
    """One sensor's present choice."""

    choice: Choice | None = None
    since: float = 0.0
    told: bool = False


class Notices:
    def __init__(self, wanted: Frames, notify: Callable[[str], None]) -> None:
        self.told: Choice | None = None  # the choice that the user last heard of
        self._wanted, self._notify = wanted, notify
        self._said: set[str] = set()
        self._count = 0

    def once(self, text: str) -> None:
        if text not in self._said and self._count < _MOST_NOTICES:
            self._said.add(text)
            self._say(text)

    def choose(self, held: Held, choice: Choice, stamp: float) -> None:
        """Tells of a choice once it has lasted, so that no notice is at once belied by the next."""
        if choice != held.choice:
            held.choice, held.since, held.told = choice, stamp, False
        best = self.told is None and choice == ("tf", self._wanted)
        if not held.told and (best or abs(stamp - held.since) >= _LASTING):
            self.tell(held)

    def tell(self, held: Held) -> None:
        if held.choice and not held.told:
            if held.choice != self.told:
                for line in self._lines(held.choice, self.told):
                    self._say(line)
            held.told, self.told = True, held.choice

    def _lines(self, new: Choice, old: Choice | None) -> Iterator[str]:
        roles = ("the odometry frame", "odom_frame_id"), ("the base", "base_frame_id")
        befores = old.frames if old else self._wanted
        for (role, parameter), wanted, before, used in zip(roles, self._wanted, befores, new.frames, strict=True):
            if used != before and used == wanted:
                yield f"the frame '{wanted}' has appeared, and is {role} from now on"
            elif used != before:
                yield f"TF does not link '{wanted}' to the sensor, so '{used}' is {role}; set {parameter} to choose"
        link = f"'{new.frames.odom}' to '{new.frames.base}'"
        if new.source == "static":
            yield f"{link} is a static transform, which shows no motion; without it, set odom_source to lidar"
        elif old is None or old.source != new.source:
            yield f"odometry {'now ' if old else ''}comes from {SOURCE_NAMES[new.source]} ({link})"

    def _say(self, text: str) -> None:
        self._count += 1
        if self._count <= _MOST_NOTICES:
            self._notify(printable(text))


def idle_settings(settings: Settings, kinds: Collection[str], frames: Collection[str], source: str) -> Iterator[str]:
    """A line for each setting that was changed to no effect.

    `kinds` holds those of "scan", "intensities" and "cloud" that have come, and `frames` the sensors' frames.
    """
    reasons = {
        "scan_delay": "scan" not in kinds and "cloud" not in kinds and "no scan or cloud has come",
        "cloud_min_height": "cloud" not in kinds and "no cloud has come",
        "cloud_max_height": "cloud" not in kinds and "no cloud has come",
        "cloud_find_ground": "cloud" not in kinds and "no cloud has come",
        "reflector_intensity": "intensities" not in kinds and "no scan has come with an intensity for each range",
        "sensor_mount.frame": frame_name(settings.sensor_mount_frame) not in frames
        and f"the sensors' frames are {listed(frames)}",
        "fix_topics": source == "log" and "a text log has no fixes",
        "odom_topic": source == "tf"
        and settings.odom_topic != "/odom"
        and f"odometry comes from TF, and odom_source is {settings.odom_source}",
    }
    for name, reason in reasons.items():
        if reason and getattr(settings, PARAMETERS[name].attribute) != PARAMETERS[name].default:
            yield f"parameter {name} has no effect: {reason}"

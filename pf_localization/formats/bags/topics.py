"""Chooses which of a bag's topics to read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from pf_localization.errors import InputError, printable
from pf_localization.formats.bags.messages import LANDMARKS, ODOMETRY, SCAN, TRANSFORMS
from pf_localization.formats.bags.storage import Channel
from pf_localization.formats.source import notice
from pf_localization.inputs.frames import listed
from pf_localization.settings import Settings


@dataclass
class Topics:
    """Any of them may be empty."""

    scans: list[str]
    landmarks: str
    odometry: str = ""
    tf: str = ""
    tf_static: str = ""
    unchosen: str = ""  # what to do about several odometry topics, should TF turn out to have no odometry

    def kinds(self) -> set[tuple[str, str]]:
        others = {(self.odometry, ODOMETRY), (self.tf, TRANSFORMS), (self.tf_static, TRANSFORMS)}
        return {(topic, SCAN) for topic in self.scans} | {(self.landmarks, LANDMARKS)} | others


def choose_topics(channels: Collection[Channel], settings: Settings, *, scans: bool, landmarks: bool) -> Topics:
    """`channels` are those with messages. `scans` and `landmarks` say which kinds of reading have a map."""

    def of_kind(kind: str) -> list[str]:
        return sorted({channel.topic for channel in channels if channel.kind == kind})

    point_sets = [t for t in of_kind(LANDMARKS) if "particle" not in t or t == _absolute(settings.landmarks_topic)]
    topics = Topics(_choose_scans(of_kind(SCAN), settings) if scans else [], "")
    if landmarks:
        topics.landmarks = _choose(point_sets, settings.landmarks_topic, "landmarks_topic", "".join(topics.scans[:1]))
    asked = [(SCAN, scans, topics.scans), (LANDMARKS, landmarks, topics.landmarks)]
    lacking = " and no ".join(kind for kind, mapped, found in asked if mapped and not found)
    if not (topics.scans or topics.landmarks):
        other = (
            "; its scans need a grid map" if of_kind(SCAN) else "; its landmarks need a landmark map" * bool(point_sets)
        )
        raise InputError(f"the bag has no {lacking} messages{other} (topics: {listed({c.topic for c in channels})})")
    if lacking:
        notice(f"the bag has no {lacking} messages, so one of the maps is not used")
    sensor = (*topics.scans, topics.landmarks)[0]
    topics.tf, topics.tf_static = (_named(of_kind(TRANSFORMS), name, sensor) for name in ("tf", "tf_static"))
    try:
        if settings.odom_source not in ("tf", "lidar"):
            topics.odometry = _choose(of_kind(ODOMETRY), settings.odom_topic, "odom_topic", sensor)
    except InputError as error:
        if not topics.tf or settings.odom_source != "auto":
            raise
        topics.unchosen = str(error)
    return topics


def _choose_scans(candidates: list[str], settings: Settings) -> list[str]:
    scans = [first] if (first := _choose(candidates, settings.scan_topic, "scan_topic", "")) else []
    for name in settings.extra_scan_topics.replace(",", " ").split():
        if not (topic := _named(candidates, name, first)):
            raise InputError(f"extra_scan_topics names '{name}', but the bag's scan topics are {listed(candidates)}")
        scans.append(topic)
    return scans


def _choose(candidates: list[str], name: str, parameter: str, beside: str) -> str:
    topic = _named(candidates, name, beside)
    if not topic and len(candidates) > 1:
        raise InputError(
            f"the bag has no topic '{name}'; choose one of {listed(candidates)} with --set {parameter}=TOPIC"
        )
    topic = topic or "".join(candidates)
    if topic and topic != _absolute(name):
        notice(f"'{printable(topic)}' is read in place of '{name}'; set {parameter} to choose")
    return topic


def _named(candidates: list[str], name: str, beside: str) -> str:
    """A relative name is looked for in each namespace around the topic `beside`, and then in any single one."""
    namespace = "" if name.startswith("/") else beside
    while True:
        namespace = namespace.rpartition("/")[0]
        if namespace + _absolute(name) in candidates:
            return namespace + _absolute(name)
        if not namespace:
            elsewhere = [topic for topic in candidates if topic.endswith(_absolute(name))]
            return elsewhere[0] if len(elsewhere) == 1 else ""


def _absolute(name: str) -> str:
    return "/" + name.lstrip("/")

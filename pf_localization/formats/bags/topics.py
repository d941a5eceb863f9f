"""Chooses which of a bag's topics to read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from pf_localization.errors import InputError, printable
from pf_localization.formats.bags.messages import CLOUD, FIXES, LANDMARKS, ODOMETRY, SCAN, TRANSFORMS
from pf_localization.formats.bags.storage import Channel
from pf_localization.formats.source import notice
from pf_localization.inputs.frames import listed
from pf_localization.settings import Settings


@dataclass
class Topics:
    """Any of them may be empty."""

    scans: list[str]
    clouds: list[str]
    landmarks: str = ""
    odometry: str = ""
    tf: str = ""
    tf_static: str = ""
    unchosen: str = ""  # what to do about several odometry topics, should TF turn out to have no odometry
    fixes: list[str] = field(default_factory=list)

    def kinds(self) -> set[tuple[str, str]]:
        others = {(self.odometry, ODOMETRY), (self.tf, TRANSFORMS), (self.tf_static, TRANSFORMS)}
        ranges = {(topic, SCAN) for topic in self.scans} | {(topic, CLOUD) for topic in self.clouds}
        fixes = {(topic, kind) for topic in self.fixes for kind in FIXES}
        return ranges | {(self.landmarks, LANDMARKS)} | fixes | others


def choose_topics(channels: Collection[Channel], settings: Settings, *, scans: bool, landmarks: bool) -> Topics:
    """`channels` are those with messages. `scans` and `landmarks` say which kinds of reading have a map."""

    def of_kind(kind: str) -> list[str]:
        return sorted({channel.topic for channel in channels if channel.kind == kind})

    point_sets = [t for t in of_kind(LANDMARKS) if "particle" not in t or t == _absolute(settings.landmarks_topic)]
    reflectors = landmarks and settings.reflector_intensity > 0
    topics = Topics([], [])
    if scans or reflectors:
        topics = _choose_lidars(of_kind(SCAN), of_kind(CLOUD) if scans else None, settings)
    lidars = [*topics.scans, *topics.clouds]
    if landmarks:
        topics.landmarks = _choose(point_sets, settings.landmarks_topic, "landmarks_topic", "".join(lidars[:1]))
    asked = [(SCAN, scans, lidars), (LANDMARKS, landmarks, topics.landmarks or (reflectors and topics.scans))]
    lacking = " and no ".join(kind for kind, mapped, found in asked if mapped and not found)
    if not (lidars or topics.landmarks):
        hints = [
            (of_kind(SCAN), "; its scans need a grid map, or reflector_intensity"),
            (of_kind(CLOUD), "; its clouds need a grid map"),
            (point_sets, "; its landmarks need a landmark map"),
            (scans, f", nor any {CLOUD}"),
        ]
        other = next((hint for applies, hint in hints if applies), "")
        raise InputError(f"the bag has no {lacking} messages{other} (topics: {listed({c.topic for c in channels})})")
    if lacking:
        notice(f"the bag has no {lacking} messages, so one of the maps is not used")
    if settings.reflector_intensity and not landmarks:
        notice("parameter reflector_intensity has no effect: there is no landmark map")
    sensor = (*lidars, topics.landmarks)[0]
    topics.tf, topics.tf_static = (_named(of_kind(TRANSFORMS), name, sensor) for name in ("tf", "tf_static"))
    of_fixes = [topic for kind in FIXES for topic in of_kind(kind)]
    topics.fixes = _all_named(of_fixes, settings.fix_topics, "fix_topics", "pose and NavSatFix", sensor)
    wheels = [topic for topic in of_kind(ODOMETRY) if topic not in topics.fixes]
    try:
        if settings.odom_source not in ("tf", "lidar"):
            topics.odometry = _choose(wheels, settings.odom_topic, "odom_topic", sensor)
    except InputError as error:
        if not topics.tf or settings.odom_source != "auto":
            raise
        topics.unchosen = str(error)
    return topics


def _choose_lidars(scans: list[str], clouds: list[str] | None, settings: Settings) -> Topics:
    """`clouds` is None where they are of no use. A topic that was not named is read only for want of any other."""
    first = _named(scans, settings.scan_topic, "")
    chosen = [] if clouds is None else _all_named(clouds, settings.cloud_topics, "cloud_topics", "cloud", first)
    if clouds and not first and (cloud := _named(clouds, settings.scan_topic, "")):
        chosen.append(cloud)
    if clouds and not (scans or chosen):
        if len(clouds) > 1:
            raise InputError(
                f"the bag has no scans; choose among the clouds {listed(clouds)} with --set cloud_topics=TOPIC"
            )
        notice(f"the bag has no scans, so the clouds on {listed(clouds)} are read")
        chosen = clouds
    if first or not chosen:
        first = _choose(scans, settings.scan_topic, "scan_topic", "")
    extra = _all_named(scans, settings.extra_scan_topics, "extra_scan_topics", "scan", first)
    return Topics([first, *extra] if first else extra, chosen)


def _all_named(candidates: list[str], names: str, parameter: str, kind: str, beside: str) -> list[str]:
    topics = []
    for name in names.replace(",", " ").split():
        if not (topic := _named(candidates, name, beside)):
            raise InputError(f"{parameter} names '{name}', but the bag's {kind} topics are {listed(candidates)}")
        topics.append(topic)
    return topics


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

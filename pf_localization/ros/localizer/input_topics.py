"""Everything that a configured node listens to, and what of it is missing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.reading_topics import ReadingTopics
from pf_localization.ros.localizer.map_topics import MapTopics
from pf_localization.ros.localizer.silence import cloud_hint, only_cloud, silence
from pf_localization.settings import Settings

_QUIET = 1.5  # seconds without a scan that are worth a word
_DISCOVERY = 3.5  # seconds that DDS may take to find the publishers


class InputTopics:
    def __init__(
        self,
        node: Any,
        log: Log,
        settings: Settings,
        on_grid: Callable[[GridMap], None],
        on_readings: Callable[[list[Paired]], None],
    ) -> None:
        self._node, self._settings = node, settings
        self._log = log
        self._opened = time.monotonic()
        self.maps = MapTopics(node, log, settings, on_grid)
        try:
            self.readings = ReadingTopics(
                node, settings, on_readings, log=log, landmarks=self.maps.landmarks is not None, fixes=True
            )
        except Exception:
            self.maps.close()
            raise
        if settings.reflector_intensity and not self.maps.landmarks:
            log.warning("parameter reflector_intensity has no effect: there is no landmark_map_file")
        topics = [inbox.topic for inbox in (*self.readings.inboxes, self.maps.inbox) if inbox]
        log.info(f"listening to {', '.join([*topics, *self.readings.fixes.topics])}")

    def heard(self) -> dict[str, float | None]:
        """When each input last spoke, in monotonic seconds."""
        readings = self.readings
        inboxes = {"scan": readings.scans, "cloud": readings.clouds, "landmarks": readings.landmarks}
        kinds = {kind: [inbox.topic for inbox in of_kind] for kind, of_kind in inboxes.items()}
        kinds["fix"] = list(readings.fixes.topics)
        names = {
            f"{kind}{number + 1 if number else ''}": topic
            for kind, topics in kinds.items()
            for number, topic in enumerate(topics)
        }
        if self._settings.odom_source != "lidar":
            names["odometry"] = "odometry"
        return {**{name: readings.heard.get(topic) for name, topic in names.items()}, "map": self.maps.received}

    def troubles(self) -> dict[str, str]:
        """One line for each input that keeps the node from working. Call it about once a second."""
        lines = {"pairing": self.readings.lack(), "rivals": self.readings.rivals(), "bad map": self.maps.refusal}
        lines["losses"] = self.readings.losses()
        if time.monotonic() - self._opened > _DISCOVERY:
            self._stand_in_for_scans()
            lines.update(self._silences())
            lines.update(self.readings.fixes.troubles())
        return {subject: line for subject, line in lines.items() if line}

    def _stand_in_for_scans(self) -> None:
        """The only cloud topic is read until a scan comes: it may be a camera's, while the lidar starts."""
        readings = self.readings
        if self._settings.cloud_topics or not self.maps.grid:
            return
        if any(inbox.topic in readings.heard for inbox in readings.scans):
            if readings.clouds:
                self._log.info(f"scans have come, so the clouds on {readings.clouds[0].topic} are no longer read")
                readings.drop_clouds()
        elif not readings.clouds and (topic := only_cloud(self._node, [inbox.topic for inbox in readings.scans])):
            self._log.info(f"no scan has come, so the clouds on {topic} are read; set cloud_topics to choose")
            readings.add_clouds(topic)

    def _silences(self) -> Iterator[tuple[str, str]]:
        readings, maps, now = self.readings, self.maps, time.monotonic()
        lidars = dict.fromkeys(readings.scans[1:], "extra_scan_topics")
        clouds = [inbox for inbox in readings.clouds if self._settings.cloud_topics or inbox.topic in readings.heard]
        if not clouds or readings.scans[0].topic in readings.heard:  # a robot with clouds needs no scan
            lidars[readings.scans[0]] = "scan_topic"
        lidars.update(dict.fromkeys(clouds, "cloud_topics"))
        quiet = [inbox for inbox in lidars if now - readings.heard.get(inbox.topic, self._opened) > _QUIET]
        # A landmark sensor may stay quiet for minutes, and a robot that has one needs no lidar and no grid.
        by_reflectors = bool(maps.landmarks and self._settings.reflector_intensity)
        has_landmarks = by_reflectors or any(inbox.topic in readings.heard for inbox in readings.landmarks)
        needs_grid = not maps.landmarks or (len(quiet) < len(lidars) and not has_landmarks)
        if maps.inbox and needs_grid and not (maps.grid or maps.refusal):
            yield "map", silence(self._node, maps.inbox, "a map", "map_topic or map_file")
        for inbox in quiet if maps.grid or by_reflectors or not maps.landmarks else ():
            line = silence(self._node, inbox, "clouds" if inbox in clouds else "scans", lidars[inbox])
            yield (
                inbox.topic,
                line + ("" if clouds or readings.heard.get(inbox.topic) else cloud_hint(self._node)),
            )
        for inbox in () if has_landmarks else readings.landmarks:
            yield inbox.topic, silence(self._node, inbox, "landmarks", "landmarks_topic")

    def close(self) -> None:
        self.readings.close()
        self.maps.close()

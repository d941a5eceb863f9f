"""Everything that a configured node listens to, and what of it is missing."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from pf_localization.inputs.pairing import Paired
from pf_localization.maps.grid import GridMap
from pf_localization.ros.common.log import Log
from pf_localization.ros.common.reading_topics import ReadingTopics
from pf_localization.ros.localizer.map_topics import MapTopics
from pf_localization.ros.localizer.silence import silence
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
        self._node = node
        self._opened = time.monotonic()
        self.maps = MapTopics(node, log, settings, on_grid)
        try:
            self.readings = ReadingTopics(
                node, settings, on_readings, log=log, landmarks=self.maps.landmarks is not None
            )
        except Exception:
            self.maps.close()
            raise
        topics = ", ".join(inbox.topic for inbox in (*self.readings.inboxes, self.maps.inbox) if inbox)
        log.info(f"listening to {topics}")

    def heard(self) -> dict[str, float | None]:
        """When each input last spoke, in monotonic seconds."""
        readings = self.readings
        names = {f"scan{number + 1 if number else ''}": inbox.topic for number, inbox in enumerate(readings.scans)}
        names.update((("landmarks", inbox.topic) for inbox in readings.landmarks), odometry="odometry")
        return {**{name: readings.heard.get(topic) for name, topic in names.items()}, "map": self.maps.received}

    def missing(self) -> dict[str, str]:
        """One line for each input that keeps the node from working. Call it about once a second."""
        readings, maps, now = self.readings, self.maps, time.monotonic()
        lines = {"pairing": readings.lack()}
        if now - self._opened > _DISCOVERY:
            quiet = [inbox for inbox in readings.scans if now - readings.heard.get(inbox.topic, self._opened) > _QUIET]
            # A landmark sensor may stay quiet for minutes, and a robot that has one needs no lidar and no grid.
            landmarks_came = any(inbox.topic in readings.heard for inbox in readings.landmarks)
            if (
                maps.inbox
                and not maps.grid
                and (not maps.landmarks or (quiet != readings.scans and not landmarks_came))
            ):
                lines["map"] = silence(self._node, maps.inbox, "a map", "map_topic or map_file")
            for inbox in quiet if maps.grid or not maps.landmarks else ():
                parameter = "scan_topic" if inbox is readings.scans[0] else "extra_scan_topics"
                lines[inbox.topic] = silence(self._node, inbox, "scans", parameter)
            for inbox in () if landmarks_came else readings.landmarks:
                lines[inbox.topic] = silence(self._node, inbox, "landmarks", "landmarks_topic")
        return {subject: line for subject, line in lines.items() if line}

    def close(self) -> None:
        self.readings.close()
        self.maps.close()

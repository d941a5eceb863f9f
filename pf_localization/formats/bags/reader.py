"""Plays a bag into the same pairing of readings and odometry that the node uses."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from pf_localization.errors import InputError, printable
from pf_localization.formats.bags.files import bag_files, first_part, open_storage
from pf_localization.formats.bags.messages import CLOUD, ENCODINGS, LANDMARKS, ODOMETRY, SCAN, TRANSFORMS, decode
from pf_localization.formats.bags.storage import Channel, Storage
from pf_localization.formats.bags.topics import Topics, choose_topics
from pf_localization.formats.source import notice
from pf_localization.inputs.frames import sounds_like_odometry
from pf_localization.inputs.pairing import Paired, Pairing
from pf_localization.settings import Settings

_MOST_LATCHED = 100  # static transform messages that are read ahead


class Bag:
    def __init__(self, path: Path, settings: Settings, *, scans: bool, landmarks: bool) -> None:
        self.path, self._settings, self._mapped = path, settings, {"scans": scans, "landmarks": landmarks}
        self._files = bag_files(path)
        self.files = [*self._files, self._files[0].with_name("metadata.yaml")]
        self._read = self._total = self._refused = 0

    @property
    def progress(self) -> float:
        return min(self._read / max(self._total, 1), 1.0)

    def readings(self) -> Iterator[Paired]:
        with tempfile.TemporaryDirectory(prefix="pf_localization-") as scratch:
            storages = [open_storage(file, Path(scratch)) for file in self._files]
            latched = storages
            if first := first_part(self.path):
                notice(f"{self.path} is one part of a split bag; name the folder to replay it all")
                if first != self.path:
                    latched = [*storages, open_storage(first, Path(scratch))]
            topics = self._choose_topics(storages, latched)
            yield from self._play(storages, latched, topics)
        for file, storage in zip(self._files, storages, strict=True):
            if storage.damaged:
                notice(f"{file} is cut short or damaged; only its whole messages were used")
        if self._refused > 1:
            notice(f"{self._refused:,} messages were left out in all")

    def _choose_topics(self, storages: list[Storage], latched: list[Storage]) -> Topics:
        channels = {channel for storage in storages for channel in _readable(storage).values()}
        channels |= {channel for channel in _readable(latched[-1]).values() if channel.topic.endswith("/tf_static")}
        if not channels:
            damaged = any(storage.damaged for storage in storages)
            raise InputError(
                "the bag is cut short or damaged before its first message" if damaged else "the bag has no ROS messages"
            )
        return choose_topics(channels, self._settings, **self._mapped)

    def _play(self, storages: list[Storage], latched: list[Storage], topics: Topics) -> Iterator[Paired]:
        settings, kinds = self._settings, topics.kinds()
        if self._needs_lidar_odometry(storages, latched, topics):
            notice("the bag has no odometry, on TF or on a topic, so odom_source is lidar")
            settings = replace(settings, odom_source="lidar")
        pairing = Pairing(settings, notice, recorded=True)
        self._total = sum(storage.counts[number] for storage in storages for number in _readable(storage, kinds))
        for channel, data in _static_transforms(latched, topics.tf_static):
            self._deliver(pairing, topics, channel, data, quiet=True)
        for storage in storages:
            for channel, data in _messages(storage, kinds):
                self._read += 1
                self._deliver(pairing, topics, channel, data)
                yield from _explained(pairing.ready(), topics)
        yield from _explained(pairing.flush(), topics)

    def _needs_lidar_odometry(self, storages: list[Storage], latched: list[Storage], topics: Topics) -> bool:
        """Not where the user has named a source or a frame: its absence is then a mistake to report."""
        named = (self._settings.odom_source, self._settings.odom_frame_id) != (
            Settings.odom_source,
            Settings.odom_frame_id,
        )
        if named or topics.odometry or topics.unchosen or not (topics.scans or topics.clouds):
            return False
        moving = (each for storage in storages for each in _messages(storage, {(topics.tf, TRANSFORMS)}))
        for channel, data in chain(_static_transforms(latched, topics.tf_static), moving):
            with suppress(InputError):
                links = decode(channel.kind, channel.encoding, data).transforms
                if any(sounds_like_odometry(link.header.frame_id) for link in links):
                    return False
        return True

    def _deliver(self, pairing: Pairing, topics: Topics, channel: Channel, data: bytes, quiet: bool = False) -> None:
        try:
            message = decode(channel.kind, channel.encoding, data)
            if channel.kind == TRANSFORMS:
                pairing.add_transforms(message, static=channel.topic == topics.tf_static)
            elif channel.topic in topics.fixes:
                pairing.add_fix(message, channel.topic)
            elif channel.kind == ODOMETRY:
                pairing.add_odometry(message)
            else:
                adders = {SCAN: pairing.add_scan, CLOUD: pairing.add_cloud, LANDMARKS: pairing.add_landmarks}
                adders[channel.kind](message, channel.topic)
        except InputError as error:
            self._refused += not quiet
            if self._refused == 1 and not quiet:
                notice(f"a message on '{printable(channel.topic)}' is left out: {error}")


def _readable(storage: Storage, kinds: set[tuple[str, str]] | None = None) -> dict[int, Channel]:
    channels = {n: c for n, c in storage.channels.items() if storage.counts[n] and c.encoding in ENCODINGS}
    return {number: channel for number, channel in channels.items() if kinds is None or channel[:2] in kinds}


def _messages(storage: Storage, kinds: set[tuple[str, str]]) -> Iterator[tuple[Channel, bytes]]:
    channels = _readable(storage, kinds)
    for _, number, data in storage.messages(channels) if channels else ():
        yield channels[number], data


def _static_transforms(storages: list[Storage], topic: str) -> list[tuple[Channel, bytes]]:
    """They are latched, so a node has them from its start, however late the recorder heard them. The earliest last."""
    kinds = {(topic, TRANSFORMS)}
    for storage in storages:
        if count := sum(storage.counts[number] for number in _readable(storage, kinds)):
            return list(islice(_messages(storage, kinds), min(count, _MOST_LATCHED)))[::-1]
    return []


def _explained(readings: list[Paired], topics: Topics) -> list[Paired]:
    for paired in readings:
        if topics.unchosen and paired.problem.startswith("no odometry:"):
            paired.problem = f"TF has no odometry, and {topics.unchosen}"
    return readings

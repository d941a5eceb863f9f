"""What the three kinds of bag file have in common."""

from __future__ import annotations

import heapq
import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from pf_localization import limits
from pf_localization.formats.bags.compression import ZSTD_MAGIC, decompress

BLOCK_BYTES = 1 << 20


class Channel(NamedTuple):
    topic: str  # with a leading slash
    kind: str  # such as sensor_msgs/LaserScan
    encoding: str  # cdr, ros1, or one that is not read


class Block(NamedTuple):
    """A stretch of the file that can be read by itself."""

    first_time: int
    begin: int
    end: int


Stored = tuple[int, int, bytes]  # when it was recorded, its channel's number, and the serialized message


class Storage:
    """One file of a bag. This class itself is an empty one."""

    def __init__(self, path: Path, *, damaged: bool = False) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self.counts: Counter[int] = Counter()
        self.damaged = damaged  # may turn true while the messages are read

    def add_channel(self, number: int, topic: str, kind: str, encoding: str) -> None:
        kind = "tf2_msgs/TFMessage" if kind == "tf/tfMessage" else kind.replace("/msg/", "/")
        self.channels[number] = Channel("/" + topic.lstrip("/"), kind, encoding)
        limits.require_at_most(len(self.channels), limits.BAG_TOPICS, "topics")

    def messages(self, wanted: Collection[int]) -> Iterator[Stored]:
        """In the order of their recording times, as the bag would be played."""
        for time, number, data in self.stored(wanted):
            packed = data.startswith(ZSTD_MAGIC) and self.channels[number].encoding == "cdr"  # CDR begins with 0
            yield time, number, decompress(data, "zstd") if packed else data

    def stored(self, wanted: Collection[int]) -> Iterator[Stored]:
        """As `messages`, but each may still be compressed."""
        yield from ()

    def span(self) -> tuple[int, int] | None:
        """When its first and last messages were recorded, in nanoseconds; None if it has none."""
        return None


class BlockStorage(Storage, ABC):
    """Finds its blocks in the file's index, or else by going through the file once."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.size = os.path.getsize(path)
        self.blocks: list[Block] = []

    def read(self, begin: int, end: int) -> bytes:
        end = min(end, self.size)
        if not 0 <= begin < end:
            return b""
        limits.require_at_most(end - begin, limits.BAG_RECORD_BYTES, "bytes in one record")
        with self.path.open("rb", buffering=0) as file:
            file.seek(begin)
            return file.read(end - begin)

    def survey(self, begin: int, end: int) -> None:
        """Adds the stretch as a block, and counts its messages."""
        if found := [(time, number) for time, number, _ in self.unpack(begin, end, None)]:
            self.counts.update(number for _, number in found)
            self.blocks.append(Block(min(found)[0], begin, end))

    @abstractmethod
    def unpack(self, begin: int, end: int, wanted: Collection[int] | None) -> Iterator[Stored]:
        """The whole messages in a block. None wants every message, and notes the channels too."""

    def span(self) -> tuple[int, int] | None:
        if not self.blocks:
            return None
        first, last = min(self.blocks), max(self.blocks)
        times = (time for time, _, _ in self.unpack(last.begin, last.end, self.channels))
        return first.first_time, max(times, default=last.first_time)

    def stored(self, wanted: Collection[int]) -> Iterator[Stored]:
        waiting: list[tuple[int, int, int, int, bytes]] = []  # blocks may overlap in time
        for block in sorted(self.blocks):
            while waiting and waiting[0][0] <= block.first_time:
                time, _, _, number, data = heapq.heappop(waiting)
                yield time, number, data
            for i, (time, number, data) in enumerate(self.unpack(block.begin, block.end, wanted)):
                heapq.heappush(waiting, (time, block.begin, i, number, data))
        for time, _, _, number, data in sorted(waiting):
            yield time, number, data

"""ROS 1 bag files, format 2.0 (https://wiki.ros.org/Bags/Format/2.0)."""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from pathlib import Path

from pf_localization.formats.bags.compression import decompress
from pf_localization.formats.bags.storage import Block, BlockStorage, Stored

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_LENGTH = struct.Struct("<I")
_LONGEST_HEAD = 1 << 13  # of a record outside a chunk
_MALFORMED = (struct.error, KeyError)

Fields = dict[bytes, bytes]


class Ros1Bag(BlockStorage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            self._read_index()
        except _MALFORMED:
            self.blocks.clear()
            self.counts.clear()
            self.damaged = True
            self._survey_file()

    def _head_at(self, offset: int) -> tuple[Fields, int, int]:
        """A record's header, and the extent of its data in the file."""
        header, begin, end = _record(self.read(offset, offset + _LONGEST_HEAD), 0)
        return header, offset + begin, offset + end

    def _read_index(self) -> None:
        header = self._head_at(len(MAGIC))[0]
        start, chunks = struct.unpack("<QI", header[b"index_pos"] + header[b"chunk_count"])
        index, end = self.read(start, self.size) if start else b"", 0
        while end < len(index):
            header, begin, end = _record(index, end)
            if header[b"op"] == _CONNECTION:
                self._note(header, index[begin:end])
            elif header[b"op"] == _CHUNK_INFO:
                (offset,) = struct.unpack("<Q", header[b"chunk_pos"])
                self.blocks.append(Block(_time(header[b"start_time"]), offset, self._head_at(offset)[2]))
                self.counts.update(dict(struct.iter_unpack("<II", index[begin:end])))
        if not start or len(self.blocks) != chunks or end > len(index):
            raise struct.error

    def _survey_file(self) -> None:
        offset = len(MAGIC)
        while offset < self.size:
            try:
                header, begin, end = self._head_at(offset)
            except _MALFORMED:
                return
            if header[b"op"] == _CHUNK:
                end = end if end > begin else self.size  # the recorder fills in the length when the chunk is full
                self.survey(offset, end)
            offset = end

    def unpack(self, begin: int, end: int, wanted: Collection[int] | None) -> Iterator[Stored]:
        data = self.read(begin, end)
        try:
            header, begin, _ = _record(data, 0)
            data, end = decompress(data[begin:], header[b"compression"].decode(errors="replace")), 0
            self.damaged |= _LENGTH.pack(len(data)) != header[b"size"]
            while end < len(data):
                header, begin, end = _record(data, end)
                if end > len(data):
                    raise struct.error
                if header[b"op"] == _MESSAGE:
                    (number,) = _LENGTH.unpack(header[b"conn"])
                    if wanted is None or number in wanted:
                        yield _time(header[b"time"]), number, data[begin:end]
                elif header[b"op"] == _CONNECTION and wanted is None:
                    self._note(header, data[begin:end])
        except _MALFORMED:
            self.damaged = True

    def _note(self, header: Fields, data: bytes) -> None:
        topic, kind = (
            header[b"topic"].decode(errors="replace"),
            _fields(data, 0, len(data))[b"type"].decode(errors="replace"),
        )
        self.add_channel(_LENGTH.unpack(header[b"conn"])[0], topic, kind, "ros1")


def _record(data: bytes, offset: int) -> tuple[Fields, int, int]:
    """The header of the record at `offset`, and the extent of its data."""
    middle = offset + 4 + _LENGTH.unpack_from(data, offset)[0]
    end = middle + 4 + _LENGTH.unpack_from(data, middle)[0]
    header = _fields(data, offset + 4, middle)
    if b"op" not in header:
        raise struct.error
    return header, middle + 4, end


def _fields(data: bytes, offset: int, end: int) -> Fields:
    fields = {}
    while offset < end:
        begin = offset + 4
        offset = begin + _LENGTH.unpack_from(data, offset)[0]
        name, _, value = data[begin:offset].partition(b"=")
        fields[name] = value
    return fields


def _time(field: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", field)
    return int(seconds * 10**9 + nanoseconds)

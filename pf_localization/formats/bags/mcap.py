"""MCAP files (https://mcap.dev/spec), the default storage of ROS 2 since Iron."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

from pf_localization import limits
from pf_localization.formats.bags.compression import decompress
from pf_localization.formats.bags.storage import BLOCK_BYTES, Block, BlockStorage, Stored

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 8, 11, 15
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, time of recording
_FOOTER_BYTES = _RECORD.size + 20 + len(MAGIC)


class Mcap(BlockStorage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, str] = {}
        try:
            self._read_summary()
        except struct.error:
            self.blocks.clear()
        if not (self.blocks and self.counts and set(self.counts) <= set(self.channels)):
            self.blocks.clear()
            self.counts.clear()
            self._survey_file()

    def _read_summary(self) -> None:
        footer = self.read(self.size - _FOOTER_BYTES, self.size)
        opcode, _, start = struct.unpack_from("<BQQ", footer)
        if opcode != _FOOTER or not footer.endswith(MAGIC) or not start:
            return
        summary = self.read(start, self.size - _FOOTER_BYTES)
        for opcode, begin, end in self._records(summary):
            self._note(opcode, summary[begin:end])
            if opcode == _CHUNK_INDEX:
                first_time, offset, length = struct.unpack_from("<Q8xQQ", summary, begin)
                self.blocks.append(Block(first_time, offset, offset + length))
            elif opcode == _STATISTICS:
                self.counts.update(dict(struct.iter_unpack("<HQ", _sized(summary, begin + 42)[0])))

    def _survey_file(self) -> None:
        begin = offset = len(MAGIC)
        opcode = 0
        with self.path.open("rb") as file:
            while offset + _RECORD.size <= self.size:
                file.seek(offset)
                opcode, length = _RECORD.unpack(file.read(_RECORD.size))
                if opcode in (0, _DATA_END, _FOOTER):
                    break
                if opcode not in (_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK) and length > BLOCK_BYTES:
                    self.survey(begin, offset)  # leaves out an attachment, which may be huge
                    begin = offset + _RECORD.size + length
                offset += _RECORD.size + length
                if offset - begin > BLOCK_BYTES:
                    self.survey(begin, offset)
                    begin = offset
        self.survey(begin, offset)
        self.damaged |= opcode not in (_DATA_END, _FOOTER)

    def unpack(self, begin: int, end: int, wanted: Collection[int] | None) -> Iterator[Stored]:
        self.damaged |= end > self.size
        return self._messages_in(self.read(begin, end), wanted, chunked=False)

    def _messages_in(self, data: bytes, wanted: Collection[int] | None, *, chunked: bool) -> Iterator[Stored]:
        try:
            for opcode, begin, end in self._records(data):
                if opcode == _MESSAGE:
                    number, time = _MESSAGE_HEAD.unpack_from(data, begin)
                    if wanted is None or number in wanted:
                        yield time, number, data[begin + _MESSAGE_HEAD.size : end]
                elif opcode == _CHUNK and not chunked:
                    yield from self._messages_in(self._open_chunk(data, begin, end), wanted, chunked=True)
                elif wanted is None:
                    self._note(opcode, data[begin:end])
        except struct.error:
            self.damaged = True

    def _records(self, data: bytes) -> Iterator[tuple[int, int, int]]:
        """Each whole record's opcode and extent; also a chunk that is cut, as it holds whole records."""
        end = 0
        while end < len(data):
            opcode, length = _RECORD.unpack_from(data, end)
            begin, end = end + _RECORD.size, end + _RECORD.size + length
            if not opcode or (end > len(data) and opcode != _CHUNK):
                raise struct.error
            yield opcode, begin, end

    def _open_chunk(self, data: bytes, begin: int, end: int) -> bytes:
        size, checksum = struct.unpack_from("<QI", data, begin + 16)
        limits.require_at_most(size, limits.BAG_RECORD_BYTES, "bytes in one record")
        method, offset = _text(data, begin + 28)
        records = decompress(data[offset + 8 : end], method)
        spoiled = len(records) == size and checksum and zlib.crc32(records) != checksum
        self.damaged |= bool(spoiled) or len(records) != size
        return b"" if spoiled else records

    def _note(self, opcode: int, record: bytes) -> None:
        if opcode == _SCHEMA:
            self._schemas[struct.unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif opcode == _CHANNEL:
            number, schema = struct.unpack_from("<HH", record)
            topic, offset = _text(record, 4)
            self.add_channel(number, topic, self._schemas.get(schema, ""), _text(record, offset)[0])


def _sized(data: bytes, offset: int) -> tuple[bytes, int]:
    """A field that begins with its length, and the offset after it."""
    end = offset + 4 + struct.unpack_from("<I", data, offset)[0]
    if end > len(data):
        raise struct.error
    return data[offset + 4 : end], end


def _text(data: bytes, offset: int) -> tuple[str, int]:
    field, end = _sized(data, offset)
    return field.decode(errors="replace"), end

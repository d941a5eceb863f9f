"""Takes the whole rows out of an SQLite file that SQLite refuses (https://sqlite.org/fileformat.html).

The tree that leads to the rows is spread over the file, so a cut can hide all of them. The leaves need no tree.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from pathlib import Path

from pf_localization.formats.bags.storage import BLOCK_BYTES, BlockStorage, Stored

_TABLE_LEAF = 0x0D
_WIDTHS = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # bytes in a value, by its type

Value = int | bytes | str | None


class SalvagedSqlite(BlockStorage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.damaged = True
        size = int.from_bytes(self.read(16, 18), "big")
        self._page = 65536 if size == 1 else max(size, 512)
        for begin in range(0, self.size, BLOCK_BYTES):
            self.survey(begin, begin + BLOCK_BYTES)

    def unpack(self, begin: int, end: int, wanted: Collection[int] | None) -> Iterator[Stored]:
        data = self.read(begin, end)
        for offset in range(0, len(data) - self._page + 1, self._page):
            for row_id, row in self._rows(data[offset : offset + self._page]):
                match row:
                    case [None, int(number), int(time), bytes(message)] if wanted is None or number in wanted:
                        yield time, number, message
                    case [None, str(topic), str(kind), "cdr", *_] if wanted is None:
                        self.add_channel(row_id, topic, kind, "cdr")

    def _rows(self, page: bytes) -> Iterator[tuple[int, list[Value]]]:
        if page[0] != _TABLE_LEAF:
            return
        for cell in range(min(int.from_bytes(page[3:5], "big"), self._page // 4)):
            try:
                length, offset = _varint(page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])
                row_id, offset = _varint(page, offset)
                yield row_id, _values(self._payload(page, offset, length))
            except (IndexError, struct.error):
                continue

    def _payload(self, page: bytes, offset: int, length: int) -> bytes:
        """A long row keeps its start in the leaf, and the rest in a chain of pages."""
        most, least = self._page - 35, (self._page - 12) * 32 // 255 - 23
        if length <= most:
            return page[offset : offset + length]
        local = least + (length - least) % (self._page - 4)
        local = local if local <= most else least
        pieces, following = [page[offset : offset + local]], struct.unpack_from(">I", page, offset + local)[0]
        visited = set()
        for _ in range((length - local + self._page - 5) // (self._page - 4)):
            if following in visited:
                raise IndexError
            visited.add(following)
            page = self.read((following - 1) * self._page, following * self._page)
            following = struct.unpack_from(">I", page)[0]
            pieces.append(page[4:])
        return b"".join(pieces)[:length]


def _values(payload: bytes) -> list[Value]:
    begin, offset = _varint(payload, 0)
    header_end = begin
    values: list[Value] = []
    while offset < header_end:
        kind, offset = _varint(payload, offset)
        end = begin + (_WIDTHS[kind] if kind < 12 else (kind - 12) // 2)
        if end > len(payload):
            raise IndexError
        field, begin = payload[begin:end], end
        if kind >= 12:
            values.append(field.decode(errors="replace") if kind % 2 else field)
        else:
            values.append(int.from_bytes(field, "big", signed=True) + (kind == 9) if kind else None)
    return values


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for i in range(offset, offset + 8):
        value = value << 7 | data[i] & 0x7F
        if data[i] < 0x80:
            return value, i + 1
    return value << 8 | data[offset + 8], offset + 9
